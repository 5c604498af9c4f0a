/** Runs a recorded body through its kernel, which is built on first sight. */

import { type Body, hasLoop, type Read, termsOf } from '../../kernels/forall/body.js';
import { type ForallJob, forallKernel, strandsFor } from '../../kernels/forall/kernel.js';
import { checkingKernel, STRAY } from '../../kernels/forall/watchers.js';
import { variants } from '../../kernels/language/index.js';
import { CmsslError, type ErrorDetails, showList, showPlace } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { isRowMajor, unravel } from '../arrays/geometry.js';
import { numbersOf } from '../arrays/host.js';
import { overlaps } from '../arrays/overlap.js';
import { allocate, type View } from '../arrays/view.js';
import { placeOf } from '../expressions/finite.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { account } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { takeCensus } from './census.js';
import type { Recorded } from './record.js';

// A body is plain data, so its text serves as its key.
const plain = variants((text: string, way: 'rows' | 'packed', strands: number) =>
  forallKernel(JSON.parse(text), way, strands),
);
const checking = variants((text: string) => checkingKernel(JSON.parse(text)));

/** A body with a loop takes several vectors at a time, and so needs longer rows. */
function hasShortRows({ shape, rank }: View, { block }: Body): boolean {
  return rank > 1 && shape[rank - 1] < tuning.packedRow * (hasLoop(block) ? 4 : 1);
}

/** Whether a body's results can go straight to their destination. A new array can always take them. */
export function canFill(destination: View, { body, recording }: Recorded): boolean {
  if (hasShortRows(destination, body) && !isRowMajor(destination)) return false;
  return !recording.sources.some((view) => overlaps(view, destination));
}

/** The traps of level 9 can name an element, and spare those that do not count, only if they come one at a time. */
function needsWatching({ block }: Body): boolean {
  if (getSafety() !== 1) return getSafety() === 9;
  return termsOf(block).some((term) => term.op === 'read' && term.outside === 'strict');
}

function strayRead(record: Float64Array, { body, recording }: Recorded, place: ErrorDetails): CmsslError {
  const { id, source } = termsOf(body.block).find((term) => term.id === record[STRAY.term]) as Read;
  const array = `an array of shape ${showList(recording.sources[source].shape)}`;
  const deed = `fn reads index ${record[STRAY.index]} on axis ${record[STRAY.axis]} of ${array}`;
  const line = recording.lines.get(id);
  const details = { argument: 'fn', ...place };
  return new CmsslError('INDEX', `${deed} ${showPlace(place)}${line ? `; the read is ${line}` : ''}`, details);
}

/** Fills results that lie alike, and that `canFill` allows. The elements belong to the PEs of `home`. */
export function launch(recorded: Recorded, results: readonly View[], home: View): void {
  const [result] = results;
  const { body, recording } = recorded;
  const closure = recording.closure();
  home.storage.checkLive();
  if (result.size === 0) return;
  const work = (result.size * recording.work) / 4;
  const tasks = work < tuning.parallelWork ? 1 : Math.min(config().pes, Math.ceil(result.size / tuning.forallTask));
  const destinations = results.map((view) => (view.rank === 0 ? view.expand(0) : view));
  const job: ForallJob = { ...closure, destinations, tasks };
  const locate = (position: number): ErrorDetails => placeOf(result, unravel(position, result.shape));
  const schedule = { tasks, work, locate };
  account((ledger) => takeCensus(ledger, body, job, [home, ...recording.sources], work));

  if (!needsWatching(body)) {
    const way = hasShortRows(result, body) ? 'packed' : 'rows';
    superstep(plain(JSON.stringify(body), way, strandsFor(body, work >= tuning.heavyForall)), job, schedule);
    return;
  }
  const strays = allocate('float64', [tasks, STRAY.length]);
  const recordOf = (task: number): Float64Array => strays.storage.window('float64', task * STRAY.length, STRAY.length);
  numbersOf(strays).fill(-1);
  superstep(checking(JSON.stringify(body)), { ...job, strays }, schedule);
  for (let task = 0; task < tasks; task++) {
    const record = recordOf(task);
    if (record[STRAY.position] >= 0) throw strayRead(record, recorded, locate(record[STRAY.position]));
  }
}
