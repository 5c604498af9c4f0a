/** The counter-based engine: each element is Threefry of its own place in the stream. */

import type { RealType } from '../dtype.js';
import { copied } from '../intrinsics/pieces.js';
import { type Kernel, kernel, lanesOf, loop, scratch, share, variants } from '../language/index.js';
import { threefry } from './threefry.js';
import { type Distribution, type DrawJob, Variates } from './variates.js';

/** The bits for so many elements are made at once, in full vectors of words, and shaped while they are in the cache. */
const BATCH = 256;

/** The elements come in runs of `length` places of the stream, which start `stride` places apart. */
export interface Runs {
  readonly length: number;
  readonly stride: number;
}

export const counterDraw: (distribution: Distribution, dtype: RealType) => Kernel<DrawJob & Runs> = variants(
  (distribution: Distribution, dtype: RealType) =>
    kernel<DrawJob & Runs>('Threefry draw', (args, task) => {
      const variates = new Variates(args, distribution, dtype);
      const length = args.index((job) => Math.max(1, job.length));
      const stride = args.number('float64', (job) => job.stride);
      const batchesInRun = length.ceilDiv(BATCH);
      const [from, to] = share(
        variates.size.div(length).mul(batchesInRun),
        args.index(({ tasks }) => tasks),
        task,
      );
      const [xs, ys] = [scratch('int32', BATCH), scratch('int32', BATCH)];
      const lanes = lanesOf('int32');
      const abreast = Math.ceil(lanes / 2);
      loop(from, to, (batch) => {
        const [run, within] = [batch.div(batchesInRun), batch.mod(batchesInRun).mul(BATCH)];
        const first = run.mul(length).add(within);
        const count = length.sub(within).min(BATCH);
        const counterAt = variates.countersFrom(run.to('float64').mul(stride).add(within.to('float64')));
        loop(
          0,
          count,
          (j) => {
            const places = Array.from({ length: abreast }, (_, k) => j.add(k * lanes));
            const blocks = threefry(
              places.map((place) => counterAt(place, lanes)),
              variates.key,
            );
            blocks.forEach(([x, y], k) => {
              xs.at(places[k]).store(x, lanes);
              ys.at(places[k]).store(y, lanes);
            });
          },
          abreast * lanes,
        );
        variates.fill(first, count, (j, width) => [copied(xs.at(j), width), copied(ys.at(j), width)]);
      });
    }),
);
