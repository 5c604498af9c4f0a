/** The matrix product, in the forms that the instance driver needs. */

import { multiplyVector, PIECE } from '../../kernels/dense/matrix-vector.js';
import { blockingOf, multiply, multiplyPlainly, type ProductForm } from '../../kernels/dense/product.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { kernel, share, type Value, variants, when } from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { tasksFor } from '../../runtime/instances/driver.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';

type Name = 'a' | 'b' | 'c';

interface Job extends Record<Name, View> {
  readonly rowParts: number;
  readonly colParts: number;
}

export const SMALL_SIDE = 12;

/** A task takes about this many bytes of each row of C: a packed block's width. */
const TASK_ROW_BYTES = 2048;
/** Tasks that share columns each pack B for themselves, which this many rows repay. */
const TASK_ROWS = 1024;

/** Cuts C into column blocks, and by rows as well where those are too few to keep all threads busy. */
function partsOf({ shape: [rows, cols], dtype }: View): [rowParts: number, colParts: number] {
  const blocks = Math.ceil((cols * DTYPES[dtype].bytes) / TASK_ROW_BYTES);
  if (cols >= rows || blocks >= tasksFor(1)) return [Math.ceil(rows / TASK_ROWS), tasksFor(blocks)];
  return [tasksFor(Math.ceil(rows / TASK_ROWS)), blocks];
}

export const productMethod = variants(
  (dtype: FloatType, update: ProductForm['update'], conjugateA: boolean, conjugateB: boolean): Method<Name> => {
    const form = { update, conjugateA, conjugateB };
    const factor = { dtype, access: 'read strided' } as const;
    const ports = { a: factor, b: factor, c: { dtype, access: 'write' } } as const;
    const blockOfProduct = kernel<Job>('matrix product', (args, task) => {
      const { a, b, c } = cellArguments(args, ports);
      const [rowParts, colParts] = [args.index((job) => job.rowParts), args.index((job) => job.colParts)];
      const inTiles = (extent: Value, tile: number, parts: Value, part: Value): [Value, Value] => {
        const [start, end] = share(extent.ceilDiv(tile), parts, part).map((tiles) => tiles.mul(tile).min(extent));
        return [start, end.sub(start)];
      };
      const { tileRows, tileCols } = blockingOf(dtype);
      const [i, rows] = inTiles(c.rows, tileRows, rowParts, task.div(colParts));
      const [j, cols] = inTiles(c.cols, tileCols / DTYPES[dtype].parts, colParts, task.mod(colParts));
      when(rows.gt(0), () =>
        multiply(a.block(i, 0, rows), b.block(0, j, b.rows, cols), c.block(i, j, rows, cols), form),
      );
    });
    return {
      name: 'matrix product',
      dtype,
      ports,
      smallSide: SMALL_SIDE,
      small: ({ a, b, c }) => multiplyPlainly(a, b, c, form),
      medium: ({ a, b, c }) => multiply(a, b, c, form),
      large(cells, work) {
        const [rowParts, colParts] = partsOf(cells.c);
        superstep(blockOfProduct, { ...cells, rowParts, colParts }, { tasks: rowParts * colParts, work });
      },
    };
  },
);

/** The product where `b` and `c` are one column each. */
export const vectorProductMethod = variants(
  (dtype: FloatType, update: ProductForm['update'], conjugateA: boolean, conjugateB: boolean): Method<Name> => {
    const form = { update, conjugateA, conjugateB };
    const factor = { dtype, access: 'read strided' } as const;
    const ports = { a: factor, b: factor, c: { dtype, access: 'write strided' } } as const;
    const someRows = kernel<Record<Name, View> & { tasks: number }>('matrix-vector product', (args, task) => {
      const [{ a, b, c }, tasks] = [cellArguments(args, ports), args.index((job) => job.tasks)];
      const [first, end] = share(c.rows, tasks, task);
      multiplyVector(a.block(first, 0, end.sub(first)), b, c.block(first, 0, end.sub(first)), form);
    });
    return {
      name: 'matrix-vector product',
      dtype,
      ports,
      smallSide: SMALL_SIDE,
      small: ({ a, b, c }) => multiplyPlainly(a, b, c.block(0, 0, c.rows, 1), form),
      medium: ({ a, b, c }) => multiplyVector(a, b, c, form),
      large(cells, work) {
        const tasks = tasksFor(Math.ceil(cells.c.shape[0] / PIECE));
        superstep(someRows, { ...cells, tasks }, { tasks, work });
      },
    };
  },
);
