/** Runs a recorded body through its kernel, which is built on first sight. */

import { type Body, hasLoop } from '../../kernels/forall/body.js';
import { type ForallJob, forallKernel, strandsFor } from '../../kernels/forall/kernel.js';
import { mayStray } from '../../kernels/forall/strays.js';
import { checkingKernel } from '../../kernels/forall/watchers.js';
import { variants } from '../../kernels/language/index.js';
import type { ErrorDetails } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { isRowMajor, unravel } from '../arrays/geometry.js';
import { overlaps } from '../arrays/overlap.js';
import type { View } from '../arrays/view.js';
import { placeOf } from '../expressions/finite.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { account } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { takeCensus } from './census.js';
import type { Recorded } from './record.js';
import { checkingReads } from './strays.js';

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
  if (mayStray(body) || (hasShortRows(destination, body) && !isRowMajor(destination))) return false;
  return !recording.sources.some((view) => overlaps(view, destination));
}

/** Fills results that lie alike, and that `canFill` allows. The elements belong to the PEs of `home`. */
export function launch(recorded: Recorded, results: readonly View[], home: View): void {
  const [result] = results;
  const { body, key, recording } = recorded;
  const closure = recording.closure();
  home.storage.checkLive();
  if (result.size === 0) return;
  const work = (result.size * recording.work) / 4;
  const tasks = work < tuning.parallelWork ? 1 : Math.min(config().pes, Math.ceil(result.size / tuning.forallTask));
  const destinations = results.map((view) => (view.rank === 0 ? view.expand(0) : view));
  const locate = (position: number): ErrorDetails => placeOf(result, unravel(position, result.shape));
  const schedule = { tasks, work, locate };
  const way = hasShortRows(result, body) ? 'packed' : 'rows';
  const kernel = getSafety() === 9 ? checking(key) : plain(key, way, strandsFor(body, work >= tuning.heavyForall));
  checkingReads(recorded, schedule, (checks) => {
    const job: ForallJob = { ...closure, ...checks, destinations, tasks };
    account((ledger) => takeCensus(ledger, body, job, [home, ...recording.sources], work));
    superstep(kernel, job, schedule);
  });
}
