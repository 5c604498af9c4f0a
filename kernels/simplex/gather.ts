/** Columns of the constraints `A·x − s = 0`, from which a basis is factored and a tableau built. */

import { index, kernel, loop, matrixArgument, type Strided, share, vectorArgument, when } from '../language/index.js';

export interface Gathering {
  /** The transpose of A. */
  readonly a: Strided;
  /** Line k gets the column of `variables[k]`, in the order of `rows`. Its first `negated` elements change sign. */
  readonly into: Strided;
  readonly variables: Strided;
  readonly rows: Strided;
  readonly negated: number;
  readonly tasks: number;
}

export const gather = kernel<Gathering>('tableau gather', (args, task) => {
  const [a, into] = (['a', 'into'] as const).map((name) => matrixArgument(args, name, 'float64', (job) => job[name]));
  const [variables, rows] = (['variables', 'rows'] as const).map((name) =>
    vectorArgument(args, name, 'int32', (job) => job[name]),
  );
  const [negated, tasks] = [args.index((job) => job.negated), args.index((job) => job.tasks)];
  loop(...share(into.rows, tasks, task), (k) => {
    const [own, line] = [index(variables.get(k)), into.row(k)];
    when(
      own.lt(a.rows),
      () => loop(0, rows.length, (i) => line.set(i, a.get(own, rows.get(i)))),
      () => loop(0, rows.length, (i) => line.set(i, index(rows.get(i)).eq(own.sub(a.rows)).to('float64').neg())),
    );
    line.sweep(0, negated, (i) => line.update(i, (entry) => entry.neg()));
  });
});
