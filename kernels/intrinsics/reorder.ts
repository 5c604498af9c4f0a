/** Applies and inverts the permutations that a sort makes, one for each row. They are trusted to be in range. */

import type { DType } from '../dtype.js';
import { type Arguments, type Kernel, kernel, loop, type Strided, type Value, variants } from '../language/index.js';
import { type Cut, copied, Pieces } from './pieces.js';

export interface OrderJob {
  readonly cut: Cut;
  readonly order: Strided;
  readonly result: Strided;
}

/** Runs `body` for each place i of a line that begins at `start`, with `order[start + i]`. */
function eachPlace<Job extends OrderJob>(
  args: Arguments<Job>,
  task: Value,
  body: (start: Value, i: Value, origin: Value) => void,
): void {
  const pieces = new Pieces(args, task);
  const order = args.pointer('the order', 'int32', (job) => job.order);
  pieces.each(({ line, from, to }) => {
    const start = line.mul(pieces.length);
    loop(from, to, (i) => body(start, i, order.at(start.add(i)).load().to('index')));
  });
}

/** result[i] = x[order[i]]. */
export const reorderKernel = variants(
  (dtype: DType): Kernel<OrderJob & { readonly x: Strided }> =>
    kernel('reorder', (args, task) => {
      const x = args.pointer('x', dtype, (job) => job.x);
      const result = args.pointer('the result', dtype, (job) => job.result);
      eachPlace(args, task, (start, i, origin) => result.at(start.add(i)).store(copied(x.at(start.add(origin)))));
    }),
);

/** result[order[i]] = i. */
export const invertKernel: Kernel<OrderJob> = kernel('inverse permutation', (args, task) => {
  const result = args.pointer('the result', 'int32', (job) => job.result);
  eachPlace(args, task, (start, i, origin) => result.at(start.add(origin)).store(i));
});
