/** Jobs: a module's function, run in the worker as one call. */

import { pathToFileURL } from 'node:url';
import { isDense, isRecord } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { checkSignal } from './arguments.js';
import type { Target } from './protocol.js';
import { submit } from './queue.js';
import type { Cancellable, Remote } from './types.js';

export interface JobOptions extends Cancellable {
  /** The function to call. By default, the default export. */
  readonly export?: string;
}

function urlOf(module: unknown): string {
  if (module instanceof URL) return module.href;
  if (typeof module !== 'string' || !module) throw misuse('ARGUMENT', 'module', 'a path or a URL', show(module));
  return /^(file|data):/.test(module) ? module : pathToFileURL(module).href;
}

function prepare(module: unknown, args: unknown, options: unknown): [Target, unknown[], AbortSignal | undefined] {
  const url = urlOf(module);
  if (!isDense(args)) throw misuse('ARGUMENT', 'args', 'a list of arguments', show(args));
  if (!isRecord(options)) throw misuse('OPTION', 'options', 'a plain object', show(options));
  const { export: name = 'default', signal, ...unknown } = options;
  for (const key in unknown) throw misuse('OPTION', 'an option', 'export or signal', show(key));
  if (typeof name !== 'string') throw misuse('OPTION', 'export', 'a string', show(name));
  return [{ kind: 'job', url, name }, [...args], checkSignal(signal)];
}

/**
 * Imports a module in the worker, calls its default export with `args`, and gives the result. There the handles are
 * ordinary arrays and objects of `cmssl`, and those that it returns become handles. `R` is the type that it returns.
 */
export function run<R = unknown>(
  module: string | URL,
  args: readonly unknown[] = [],
  options: JobOptions = {},
): Promise<Remote<Awaited<R>>> {
  return submit('run', () => prepare(module, args, options)) as never;
}
