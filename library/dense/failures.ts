/** Which instances of a stack have failed, and how an error names them. */

import type { Shape } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { showList } from '../../safety/errors.js';

/** An error names this many instances in its message, and all of them in its `instances`. */
const NAMED_INSTANCES = 5;

/** From this many instances on, comparing memory is faster than a loop. */
const LONG_STACK = 256;

export function hasFailure(status: View): boolean {
  const values = entriesOf(status);
  if (values.length < LONG_STACK) return values.some((value) => value !== 0);
  // All are zero if the first is, and each byte equals the next.
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  return values[0] !== 0 || Buffer.compare(bytes.subarray(1), bytes.subarray(0, -1)) !== 0;
}

/** The row-major numbers of the instances whose status is not 0. */
export function failedInstances(status: View): number[] {
  if (!hasFailure(status)) return [];
  const values = entriesOf(status);
  const failed: number[] = [];
  for (let number = 0; number < values.length; number++) if (values[number] !== 0) failed.push(number);
  return failed;
}

/** Where in a stack a routine failed, for its message. */
export function showInstances(instances: readonly Shape[]): string {
  const more = instances.length > NAMED_INSTANCES ? ` and ${instances.length - NAMED_INSTANCES} more` : '';
  const list = instances.slice(0, NAMED_INSTANCES).map(showList).join(', ');
  return `in instance${instances.length > 1 ? 's' : ''} ${list}${more}; onFailure: 'nan' keeps the rest`;
}
