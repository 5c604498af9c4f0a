/** Tells expressions of the writes that a public call makes to the program's arrays. */

import { CmsslError, type ErrorCode } from '../../safety/errors.js';
import type { View } from '../arrays/view.js';
import type { WriteLog } from '../arrays/write-log.js';

/** Errors that are raised before anything is stored. */
const USAGE_ERRORS: ReadonlySet<ErrorCode> = new Set([
  'ARGUMENT',
  'OPTION',
  'SHAPE',
  'DTYPE',
  'AXIS',
  'INDEX',
  'LAYOUT',
  'DISPOSED',
  'STALE',
  'OVERLAP',
  'STRUCTURE',
  'DISTRIBUTED',
  'MISMATCH',
]);

const pending: { readonly view: View; readonly log: WriteLog | undefined }[] = [];

/**
 * Announces that the running call will write these elements. The write is recorded when the call's scope ends, so its
 * other arguments may still be expressions that read them. By default it goes in the log of the view's storage.
 */
export function willWrite(view: View, log?: WriteLog): View {
  pending.push({ view, log });
  return view;
}

/** Runs a call, and then records the writes that it announced. */
export function recordingWrites<R>(call: () => R): R {
  const first = pending.length;
  try {
    return call();
  } catch (error) {
    if (error instanceof CmsslError && USAGE_ERRORS.has(error.code)) pending.length = first;
    throw error;
  } finally {
    while (pending.length > first) {
      const { view, log = view.storage.writes } = pending.pop() as (typeof pending)[number];
      log?.record(view);
    }
  }
}
