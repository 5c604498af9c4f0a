/** The QR factorisation without pivoting, in the forms that the instance driver needs. */

import type { FloatType } from '../../kernels/dtype.js';
import { kernel, type Matrix, select, type Value, variants, when } from '../../kernels/language/index.js';
import { applyFromLeft, formTriangle } from '../../kernels/qr/block-reflector.js';
import { factorBlocked, factorPlainly } from '../../kernels/qr/factor.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from '../dense/blocks.js';
import { reflectorsPerBlock, SMALL_SIDE } from './blocks.js';

type Name = 'a' | 'taus' | 'spare' | 'triangles';

/** The reflectors `start ≤ k < end` of a factored cell, and the place of their triangular factor. */
export function reflectorBlock(
  { a, triangles }: Record<'a' | 'triangles', Matrix>,
  start: Value,
  end: Value,
): [Matrix, Matrix] {
  const count = end.sub(start);
  return [a.block(start, start, a.rows.sub(start), count), triangles.block(start, 0, count, count)];
}

export const factorMethod = variants((dtype: FloatType): Method<Name> => {
  const port = { dtype, access: 'write' } as const;
  const ports = { a: port, taus: port, spare: port, triangles: port };

  /**
   * The block of columns `start ≤ j < end` is factored, and each task applies it to some columns on its right. The
   * first task takes the next block alone, and goes on to factor it while the others are still at their updates.
   */
  const advance = kernel<Record<Name, View> & Record<'start' | 'end' | 'next', number>>('QR panel', (args, task) => {
    const cells = cellArguments(args, ports);
    const { a, taus, spare } = cells;
    const [start, end, next] = (['start', 'end', 'next'] as const).map((name) => args.index((job) => job[name]));
    const last = next.add(task.mul(args.index(blockWidth)));
    const first = select(task.eq(0), end, last.sub(args.index(blockWidth)));
    const columns = a.block(start, first, a.rows.sub(start), last.min(a.cols).sub(first));
    when(end.gt(start), () => applyFromLeft(...reflectorBlock(cells, start, end), columns, true));
    when(task.eq(0).and(next.gt(end)), () => {
      const [[v, t], own] = [reflectorBlock(cells, end, next), taus.row(0).slice(end, next)];
      factorBlocked(v, own, spare);
      when(next.lt(a.cols), () => formTriangle(v, own, t));
    });
  });

  return {
    name: 'QR',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small: ({ a, taus }) => factorPlainly(a, taus.row(0)),
    medium: ({ a, taus, spare }) => factorBlocked(a, taus.row(0), spare),
    large(cells, work) {
      const [cols, order] = [cells.a.shape[1], cells.taus.shape[1]];
      for (let [start, end] = [0, 0]; start < order && end < cols; ) {
        const next = Math.min(end + reflectorsPerBlock(), order);
        superstep(advance, { ...cells, start, end, next }, { tasks: end > 0 ? 1 + blocksIn(cols - next) : 1, work });
        [start, end] = [end, next];
      }
    },
  };
});
