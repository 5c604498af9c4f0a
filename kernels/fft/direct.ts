/** Convolution by its sum: `result[i] = Σₖ weights[k]·source[i + offsets[k]]`, along rows that are contiguous. */

import type { DType } from '../dtype.js';
import {
  constant,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  repeatWhile,
  type Strided,
  share,
  variable,
  variants,
} from '../language/index.js';
import { Walk } from './walk.js';

/** A task takes rows in pieces of this length. */
const PIECE = 1024;
/** So many vectors of sums are held in registers. */
const SUMS = 4;

/** The arrays have the same outer axes, and then a row. */
export interface DirectJob {
  readonly source: Strided;
  readonly destination: Strided;
  readonly weights: Strided;
  /** An int32 for each weight of a row. */
  readonly offsets: Strided;
  readonly tasks: number;
}

export const directKernel: (dtype: DType) => Kernel<DirectJob> = variants((dtype) =>
  kernel('direct convolution', (args, task) => {
    const walk = new Walk(args, (job) => job.destination, 1);
    const arrays = (['source', 'destination', 'weights'] as const).map((name) => ({
      origin: args.pointer(name, dtype, (job) => job[name]),
      offsetOf: walk.offsetsIn((job) => job[name]),
    }));
    const offsets = args.pointer('offsets', 'int32', (job) => job.offsets);
    const taps = args.index((job) => job.offsets.shape[0]);
    const length = args.index((job) => job.destination.shape.at(-1) as number);
    const tasks = args.index((job) => job.tasks);
    const pieces = length.ceilDiv(PIECE);

    loop(...share(walk.size.mul(pieces), tasks, task), (number) => {
      const outer = walk.coordinatesOf(number.div(pieces));
      const [source, destination, weights] = arrays.map(({ origin, offsetOf }) => origin.at(offsetOf(outer)));
      const first = number.mod(pieces).mul(PIECE);
      const next = variable(first);
      const end = first.add(PIECE).min(length);

      /** Goes on by `count` vectors at a time. The last of them reach back, if the piece is long enough for that. */
      function sweep(count: number, lanes: number): void {
        const size = count * lanes;
        repeatWhile(
          () => next.value.lt(end).and(end.sub(first).ge(size)),
          () => {
            const start = next.value.min(end.sub(size));
            const sums = Array.from({ length: count }, () => variable(constant(dtype, 0).spread(lanes)));
            loop(0, taps, (k) => {
              const [weight, from] = [weights.at(k).load(), source.at(start).at(offsets.at(k).load())];
              for (const [v, sum] of sums.entries())
                sum.set(sum.value.addProduct(weight, from.at(v * lanes).load(lanes)));
            });
            for (const [v, sum] of sums.entries())
              destination
                .at(start)
                .at(v * lanes)
                .store(sum.value, lanes);
            next.set(start.add(size));
          },
        );
      }
      sweep(SUMS, lanesOf(dtype));
      sweep(1, lanesOf(dtype));
      sweep(1, 1);
    });
  }),
);
