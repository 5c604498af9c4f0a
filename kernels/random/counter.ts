/** The counter-based engine: each element is Threefry of its own place in the stream. */

import type { RealType } from '../dtype.js';
import { copied } from '../intrinsics/pieces.js';
import { type Kernel, kernel, lanesOf, loop, scratch, share, variants } from '../language/index.js';
import { threefry } from './threefry.js';
import { type Distribution, type DrawJob, Variates } from './variates.js';

/** The bits for so many elements are made at once, in full vectors of words, and shaped while they are in the cache. */
const BATCH = 256;

export const counterDraw: (distribution: Distribution, dtype: RealType) => Kernel<DrawJob> = variants(
  (distribution: Distribution, dtype: RealType) =>
    kernel<DrawJob>((args, task) => {
      const variates = new Variates(args, distribution, dtype);
      const [from, to] = share(
        variates.size.ceilDiv(BATCH),
        args.index(({ tasks }) => tasks),
        task,
      );
      const [xs, ys] = [scratch('int32', BATCH), scratch('int32', BATCH)];
      const lanes = lanesOf('int32');
      const abreast = Math.ceil(lanes / 2);
      loop(from, to, (batch) => {
        const first = batch.mul(BATCH);
        const count = variates.size.sub(first).min(BATCH);
        const counterAt = variates.countersFrom(first);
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
