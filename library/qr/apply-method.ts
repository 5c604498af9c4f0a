/** Products with Q, in the forms that the instance driver needs. */

import type { FloatType } from '../../kernels/dtype.js';
import { kernel, variants } from '../../kernels/language/index.js';
import { applyBlocked, applyPlainly, applyToFew, inOrder, prepare, reachOf, type Use } from '../../kernels/qr/apply.js';
import { applyFromLeft, formTriangle } from '../../kernels/qr/block-reflector.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, columnBlock } from '../dense/blocks.js';
import { reflectorsPerBlock, SMALL_SIDE } from './blocks.js';
import { reflectorBlock } from './factor-method.js';

type Name = 'a' | 'taus' | 'b' | 'spare' | 'triangles';

/** A few columns use `spare`, and stay on one PE. Many use `triangles` if they are shared. */
export const applyMethod = variants((dtype: FloatType, use: Use, areFew: boolean): Method<Name> => {
  const [read, write] = [{ dtype, access: 'read' } as const, { dtype, access: 'write' } as const];
  const ports = { a: read, taus: read, b: write, spare: write, triangles: write };
  const method: Method<Name> = {
    name: 'product with Q',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small: ({ a, taus, b }) => applyPlainly(a, taus.row(0), b, use),
    medium: ({ a, taus, b, spare }) =>
      areFew ? applyToFew(a, taus.row(0), b, spare, use) : applyBlocked(a, taus.row(0), b, use),
  };
  if (areFew) return method;

  const formTriangles = kernel<Record<Name, View>>('block reflectors', (args, task) => {
    const [cells, width] = [cellArguments(args, ports), args.index(reflectorsPerBlock)];
    const [start, end] = [task.mul(width), task.add(1).mul(width).min(cells.taus.cols)];
    const [v, t] = reflectorBlock(cells, start, end);
    formTriangle(v, cells.taus.row(0).slice(start, end), t);
  });
  const applyToBlock = kernel<Record<Name, View>>('product with Q', (args, task) => {
    const [cells, width] = [cellArguments(args, ports), args.index(blockWidth)];
    const [b, first] = [columnBlock(cells.b, 0, cells.b.cols, task, width), task.mul(width)];
    prepare(b, use, first);
    inOrder(cells.taus.cols, args.index(reflectorsPerBlock), use, (start, count) =>
      applyFromLeft(
        ...reflectorBlock(cells, start, start.add(count)),
        reachOf(b, start, use, first),
        use === 'adjoint',
      ),
    );
  });
  return {
    ...method,
    large(cells, work) {
      superstep(formTriangles, cells, { tasks: Math.ceil(cells.taus.shape[1] / reflectorsPerBlock()), work });
      superstep(applyToBlock, cells, { tasks: blocksIn(cells.b.shape[1]), work });
    },
  };
});
