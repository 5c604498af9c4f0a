/** The error for a read outside an array. */

import { type Read, termsOf } from '../../kernels/forall/body.js';
import { mayStray, STRAY, type StrayJob } from '../../kernels/forall/strays.js';
import { CmsslError, type ErrorDetails, showList, showPlace } from '../../safety/errors.js';
import { numbersOf } from '../arrays/host.js';
import { allocate } from '../arrays/view.js';
import type { Recorded } from './record.js';

function strayRead(record: Float64Array, { body, recording }: Recorded, place: ErrorDetails): CmsslError {
  const { id, source } = termsOf(body.block).find((term) => term.id === record[STRAY.term]) as Read;
  const array = `an array of shape ${showList(recording.sources[source].shape)}`;
  const read = `fn reads index ${record[STRAY.index]} on axis ${record[STRAY.axis]} of ${array} ${showPlace(place)}`;
  const line = recording.lines.get(id);
  const site = line ? `the read is ${line}` : 'with safety on, this message names the line';
  const advice = 'Give read the option outside, or guard it with when, or with a function as the side of where';
  return new CmsslError('INDEX', `${read.trimEnd()}; ${site}. ${advice}`, { argument: 'fn', ...place });
}

/** Has `run` launch a body's kernel on tasks that take the positions in order, and raises the first stray read. */
export function checkingReads(
  recorded: Recorded,
  { tasks, locate }: { readonly tasks: number; locate(position: number): ErrorDetails },
  run: (job: StrayJob) => void,
): void {
  const strays = mayStray(recorded.body) ? allocate('float64', [tasks, STRAY.length]) : undefined;
  if (strays) numbersOf(strays).fill(Infinity);
  run({ strays });
  for (let task = 0; strays && task < tasks; task++) {
    const record = strays.storage.window('float64', task * STRAY.length, STRAY.length);
    if (record[STRAY.position] < Infinity) throw strayRead(record, recorded, locate(record[STRAY.position]));
  }
}
