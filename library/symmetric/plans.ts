/** What the methods of this folder share: their ports, their settings, their supersteps and their accounts. */

import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { cases, kernel, type Matrix, type Value } from '../../kernels/language/index.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { cellArguments, input, type Method, type Operand, output, type Port } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { instancesOf, sidesOf, stretch, transposeCells } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';

/** Up to this order, instances go one in each lane. */
export const SMALL_ORDER = 72;
/** The same, for the eigenvalues alone of tridiagonal matrices. */
export const SMALL_ORDER_OF_VALUES = 64;

/** The diagonals and what lies beside them, as cells of one row. */
export interface Tridiagonals {
  readonly d: View;
  readonly e: View;
}

/** Where results go, as cells: a row of values, their vectors in columns if they are wanted, and a status. */
export interface Spectrum {
  readonly values: View;
  readonly vectors?: View;
  readonly status: View;
}

export const realOf = (dtype: DType): FloatType => DTYPES[dtype].real as FloatType;

export const reading = (dtype: DType): Port => ({ dtype, access: 'read strided' });
export const writing = (dtype: DType): Port => ({ dtype, access: 'write' });

/** Cells that the method writes if they are wanted, and that are otherwise empty. */
export function optional(to: View | undefined, from?: View): Operand {
  return to ? output(to, from) : { rows: 0, cols: 0 };
}

/** A row of numbers that is the same for every instance of `cells`. */
export function settingsFor(cells: View, numbers: readonly number[]): Operand {
  const row = allocate(realOf(cells.dtype), [1, numbers.length]);
  // What is positive must stay so in single precision.
  const least = row.dtype === 'float32' ? 2 ** -149 : 0;
  row.storage.window(row.dtype, 0, numbers.length).set(numbers.map((x) => (x > 0 ? Math.max(x, least) : x)));
  return input(stretch(row, instancesOf(cells)));
}

/** The two forms of a method whose lanes belong to one instance, so that it has no plan for bundles. */
export function oneAtATime<Name extends string>(
  medium: Method<Name>['medium'],
): Pick<Method<Name>, 'smallSide' | 'small' | 'medium'> {
  return { smallSide: -1, small: medium, medium };
}

/** What a task knows of its superstep. `at` and `count` are the caller's: a column, say, and a size. */
export type Turn = Record<'at' | 'count' | 'task' | 'tasks', Value>;

export type Stepper<Phase extends string> = (phase: Phase, tasks?: number, at?: number, count?: number) => void;

/** The supersteps of a large instance. They are the branches of one kernel, with one set of arguments. */
export function phases<Name extends string, Phase extends string>(
  title: string,
  ports: Readonly<Record<Name, Port>>,
  bodies: Record<Phase, (cells: Record<NoInfer<Name>, Matrix>, turn: Turn) => void>,
): (cells: Record<Name, View>, work: number, workspaceBytes?: number) => Stepper<Phase> {
  const names = Object.keys(bodies) as Phase[];
  const all = kernel<Record<Name, View> & Record<'phase' | 'at' | 'count' | 'tasks', number>>(title, (args, task) => {
    const cells = cellArguments(args, ports);
    const [phase, at, count, tasks] = (['phase', 'at', 'count', 'tasks'] as const).map((name) =>
      args.index((job) => job[name]),
    );
    cases(names.map((name, number) => [phase.eq(number), () => bodies[name](cells, { at, count, task, tasks })]));
  });
  return (cells, work, workspaceBytes) => {
    const job = { ...cells, phase: 0, at: 0, count: 0, tasks: 0 };
    return (phase, tasks = 1, at = 0, count = 0) =>
      superstep(all, Object.assign(job, { phase: names.indexOf(phase), at, count, tasks }), {
        tasks,
        work,
        workspaceBytes,
      });
  };
}

/** Enters work for which each PE that holds a part of `result` needs the whole tridiagonal matrix. */
export function accountTridiagonal({ d }: Tridiagonals, result: View, flops: number): void {
  const [instances, [rows, cols], [, n]] = [instancesOf(d), sidesOf(result), sidesOf(d)];
  const factors = [d.broadcast([...instances, rows, n]), transposeCells(d).broadcast([...instances, n, cols])] as const;
  accountProduct([...factors, result], flops);
}
