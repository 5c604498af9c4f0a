/** The products of a stack of dense blocks with what was gathered for each. */

import {
  type Arguments,
  constant,
  index,
  type Kernel,
  loop,
  type Span,
  type Strided,
  share,
  spansFrom,
  when,
} from '../language/index.js';
import {
  type Arithmetic,
  entriesArgument,
  inGroups,
  operandArgument,
  productKernel,
  Sums,
  sweepAbreast,
} from './operands.js';

/** Entries are requested this far ahead. */
const AHEAD = 512;

export interface BlockJob {
  /** Row-major `[count, n, m]`: each block by columns. */
  readonly columns: Strided;
  /** n rows for each block, and m. */
  readonly x: Strided;
  readonly y: Strided;
  readonly tasks: number;
}

/** One vector is multiplied as a weighted sum of columns, so that nothing is summed across lanes. */
export const blockKernel: (arithmetic: Arithmetic) => Kernel<BlockJob> = productKernel(
  'block sparse product',
  (args: Arguments<BlockJob>, task, arithmetic) => {
    const [count, n, m] = [0, 1, 2].map((axis) => args.index((job) => job.columns.shape[axis]));
    const entries = entriesArgument(args, arithmetic, (job) => job.columns);
    const [x, y] = [operandArgument(args, 'x', arithmetic), operandArgument(args, 'y', arithmetic)];
    const zero = constant(arithmetic.dtype, 0);
    const tasks = args.index((job) => job.tasks);

    loop(...share(count, tasks, task), (k) => {
      const [u, v] = [x.block(k.mul(n), 0, n), y.block(k.mul(m), 0, m)];
      const first = k.mul(n).mul(m);
      if (arithmetic.isWide) {
        inGroups(m, (rows) =>
          sweepAbreast(v.row(0), (spans) => {
            const sums = rows.map(() => new Sums(zero, spans));
            loop(0, n, (j) => {
              entries.origin
                .at(first.add(rows[0].mul(n)).add(j.mul(rows.length)))
                .at(n.mul(m).max(AHEAD))
                .prefetch();
              for (const [r, i] of rows.entries()) sums[r].add(entries.get(first.add(j.mul(m)).add(i)), u.row(j));
            });
            for (const [r, i] of rows.entries()) sums[r].store(v.row(i));
          }),
        );
        return;
      }

      function sum(spans: Span[]): void {
        const sums = new Sums(zero, spans);
        loop(0, n, (j) => {
          const column = first.add(j.mul(m));
          for (const { start } of spans) entries.origin.at(column.add(start)).at(AHEAD).prefetch();
          sums.add(u.get(j, 0), entries.from(column).row);
        });
        sums.store(v.column(0));
      }
      when(
        m.eq(1),
        () => sum(spansFrom(index(0), 1, 1)),
        () => sweepAbreast(v.column(0), sum),
      );
    });
  },
);
