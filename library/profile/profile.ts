/** The profiler's public face. */

import { inspect } from 'node:util';
import { Recorder, type Recording } from '../../runtime/profile/recorder.js';
import { attribute, misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { toPage } from './page.js';
import { toText } from './text.js';

/** What a program did. It prints as a table, and `JSON.stringify` gives its figures. */
export interface Profile<R = undefined> extends Recording {
  /** What the function returned. */
  readonly result: R;
  toString(): string;
  /** One self-contained page, with the layouts, the traffic between PEs and a timeline. */
  toHtml(title?: string): string;
}

function profileOf<R>(recording: Recording, result: R): Profile<R> {
  const text = (): string => toText(recording);
  const toHtml = guard('profile.toHtml', (title: unknown = 'Profile'): string => {
    if (typeof title !== 'string') throw misuse('ARGUMENT', 'title', 'a string', show(title));
    return toPage(recording, title);
  });
  // Only the figures are enumerable, and so in JSON.
  return Object.defineProperties(
    { ...recording },
    {
      result: { value: result },
      toString: { value: text },
      [inspect.custom]: { value: text },
      toHtml: { value: toHtml },
    },
  ) as Profile<R>;
}

/**
 * Measures the library's calls in `fn`, which may be asynchronous: their time, their flops, and the messages that
 * cross subgrids. Without `fn`, it measures until `stop()`.
 */
export function profile(): { stop(): Profile };
export function profile<R>(fn: () => Promise<R>): Promise<Profile<R>>;
export function profile<R>(fn: () => R): Profile<R>;
export function profile(...args: [fn?: () => unknown]): unknown {
  const [fn] = args;
  let recorder: Recorder;
  try {
    if (args.length > 0 && typeof fn !== 'function') throw misuse('ARGUMENT', 'fn', 'a function', show(fn));
    recorder = new Recorder();
  } catch (error) {
    throw attribute(error, 'profile', profile);
  }
  const finish = (result?: unknown): Profile<unknown> => profileOf(recorder.stop(), result);
  const abandon = (error: unknown): never => {
    recorder.stop();
    throw error;
  };
  if (!fn) return { stop: () => finish() };
  try {
    const result = fn();
    return result instanceof Promise ? result.then(finish, abandon) : finish(result);
  } catch (error) {
    return abandon(error);
  }
}
