/** Some instances of a stack, whose cells can be copied to a list of their own and back. */

import { copy } from '../../kernels/dense/copy.js';
import type { DType } from '../../kernels/dtype.js';
import { kernel, Matrix, matrixArgument, variants } from '../../kernels/language/index.js';
import { offsetOf, unravel } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { sidesOf } from './cells.js';

/** An offset may pass the range of int32, so it is given as two digits of this radix. */
const RADIX = 2 ** 16;

/** Task k copies between cell k of the `list` and the one of `cells` that starts `offsets[k]` elements in. */
const moveKernel = variants((dtype: DType, isGather: boolean) =>
  kernel<Record<'cells' | 'list' | 'offsets', View>>('instance subset', (args, task) => {
    const [cells, list] = (['cells', 'list'] as const).map((name) =>
      matrixArgument(args, name, dtype, (job) => job[name], true),
    );
    const parts = args.pointer('offsets', 'int32', (job) => job.offsets).at(task.mul(2));
    const [high, low] = [0, 1].map((k) => parts.at(k).load().to('index'));
    const offset = high.mul(RADIX).add(low);
    const own = new Matrix(cells.origin.at(offset), cells.rows, cells.cols, cells.rowStride, cells.colStride);
    const listed = list.block(task.mul(list.rows), 0, list.rows);
    if (isGather) copy(own, listed);
    else copy(listed, own);
  }),
);

export class Subset {
  readonly #instances: number[][] = [];

  /** The instances for which a row-major int32 array has some value. */
  constructor(marks: View, wanted: number) {
    const values = entriesOf(marks);
    for (let number = values.indexOf(wanted); number >= 0; number = values.indexOf(wanted, number + 1))
      this.#instances.push(unravel(number, marks.shape));
  }

  get size(): number {
    return this.#instances.length;
  }

  /** A new list of cells like these. */
  allocateLike(cells: View): View {
    return allocate(cells.dtype, [this.size, ...sidesOf(cells)]);
  }

  gather(cells: View): View {
    const list = this.allocateLike(cells);
    this.#move(cells, list, true);
    return list;
  }

  /** The list is row-major. */
  scatter(list: View, cells: View): void {
    this.#move(cells, list, false);
  }

  #move(cells: View, list: View, isGather: boolean): void {
    const offsets = allocate('int32', [this.size, 2]);
    const digits = entriesOf(offsets);
    for (const [k, instance] of this.#instances.entries()) {
      const offset = offsetOf(instance, cells.strides);
      digits[2 * k] = Math.trunc(offset / RADIX);
      digits[2 * k + 1] = offset % RADIX;
    }
    superstep(moveKernel(cells.dtype, isGather), { cells, list, offsets }, { tasks: this.size, work: list.size });
  }
}
