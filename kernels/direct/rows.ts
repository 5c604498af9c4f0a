/** What the direct solvers do to the matrix itself, a row at a time: measure it, scale it, and form residuals. */

import { LongSum } from '../dense/residual.js';
import { DTYPES, type FloatType } from '../dtype.js';
import {
  type Arguments,
  constant,
  type Kernel,
  kernel,
  loop,
  matrixArgument,
  nonzero,
  type Pointer,
  repeatWhile,
  type Strided,
  select,
  share,
  type Value,
  variable,
  variants,
  when,
} from '../language/index.js';
import { magnitude } from '../symmetric/spectrum.js';
import { indexAt } from './records.js';

/** A square matrix in compressed rows. */
export interface Rows {
  readonly rows: number;
  readonly starts: Strided;
  readonly columns: Strided;
  readonly values: Strided;
}

export interface RowsJob {
  readonly a: Rows;
  readonly tasks: number;
}

/** Powers of two, in float64, by which the rows and the columns are multiplied. */
export type Scales<Vector = Strided> = Readonly<Record<'rowScales' | 'columnScales', Vector>>;

/** No scale passes this power of two, or its reciprocal. */
export const MAX_EXPONENT = 1000;

type Pointers = Record<'starts' | 'columns' | 'values', Pointer>;

function rowsArgument<Job>(args: Arguments<Job>, dtype: FloatType, read: (job: Job) => Rows): Pointers {
  return {
    starts: args.pointer('starts', 'int32', (job) => read(job).starts),
    columns: args.pointer('columns', 'int32', (job) => read(job).columns),
    values: args.pointer('values', dtype, (job) => read(job).values),
  };
}

/** Visits the entries of a row: their values, columns and numbers. */
type Entries = (body: (value: Value, j: Value, k: Value) => void) => void;

function entriesOf({ starts, columns, values }: Pointers, i: Value): Entries {
  return (body) =>
    loop(indexAt(starts, i), indexAt(starts, i.add(1)), (k) => body(values.at(k).load(), indexAt(columns, k), k));
}

/** A kernel whose tasks share the rows. `prepare` declares the other arguments, and says what to do with row i. */
function byRows<Job>(
  dtype: FloatType,
  prepare: (args: Arguments<Job & RowsJob>) => (i: Value, entries: Entries) => void,
): Kernel<Job & RowsJob> {
  return kernel<Job & RowsJob>('sparse rows', (args, task) => {
    const [a, visit] = [rowsArgument(args, dtype, (job) => job.a), prepare(args)];
    const [rows, tasks] = [args.index((job) => job.a.rows), args.index((job) => job.tasks)];
    loop(...share(rows, tasks, task), (i) => visit(i, entriesOf(a, i)));
  });
}

function doubles<Name extends string, Job extends Record<Name, Strided>>(
  args: Arguments<Job>,
  ...names: Name[]
): Pointer[] {
  return names.map((name) => args.pointer(name, 'float64', (job) => job[name]));
}

export interface MeasureJob extends Scales {
  /** For each scaled row, the size of its largest element, and that of its diagonal one with the real part's sign. */
  readonly largest: Strided;
  readonly diagonal: Strided;
  /** The row's scale over about the square root of one of those sizes. */
  readonly next: Strided;
  readonly isByDiagonal: boolean;
}

export const measureKernel = variants((dtype: FloatType) =>
  byRows<MeasureJob>(dtype, (args) => {
    const [rowScales, columnScales, largest, diagonal, next] = doubles(
      args,
      'rowScales',
      'columnScales',
      'largest',
      'diagonal',
      'next',
    );
    const isByDiagonal = args.index((job) => Number(job.isByDiagonal)).eq(1);
    return (i, entries) => {
      const [most, own] = [0, 0].map((zero) => variable(constant('float64', zero)));
      const scale = rowScales.at(i).load();
      entries((value, j) => {
        const size = magnitude(value).to('float64').mul(scale).mul(columnScales.at(j).load());
        most.update((known) => known.max(size));
        when(j.eq(i), () => own.set(select(value.re.lt(0), size.neg(), size)));
      });
      largest.at(i).store(most.value);
      diagonal.at(i).store(own.value);
      const size = select(isByDiagonal, own.value.abs(), most.value)
        .max(2 ** -1022)
        .min(Number.MAX_VALUE);
      const exponent = scale.apply('logb').sub(size.apply('logb').add(1).mul(0.5).floor());
      next.at(i).store(exponent.max(-MAX_EXPONENT).min(MAX_EXPONENT).apply('pow2'));
    };
  }),
);

/** `scaled ← diag(rowScales)·a·diag(columnScales)`, entry for entry. */
export const scaleKernel = variants((dtype: FloatType) =>
  byRows<Scales & { readonly scaled: Strided }>(dtype, (args) => {
    const [rowScales, columnScales] = doubles(args, 'rowScales', 'columnScales');
    const scaled = args.pointer('scaled', dtype, (job) => job.scaled);
    return (i, entries) =>
      entries((value, j, k) => {
        const wide = value.to(value.isComplex ? 'complex128' : 'float64');
        scaled.at(k).store(wide.mul(rowScales.at(i).load()).mul(columnScales.at(j).load()));
      });
  }),
);

/** For each row, the size of its largest element in `A − Aᴴ`, among those that A stores. */
export const asymmetryKernel = variants((dtype: FloatType) =>
  byRows<{ readonly transposed: Rows; readonly gaps: Strided }>(dtype, (args) => {
    const { starts, columns, values } = rowsArgument(args, dtype, (job) => job.transposed);
    const [gaps] = doubles(args, 'gaps');
    return (i, entries) => {
      const [k, end, gap] = [variable(indexAt(starts, i)), indexAt(starts, i.add(1)), variable(constant('float64', 0))];
      entries((value, j) => {
        const difference = variable(value);
        // The column that is looked at past the end is the last one's, which exists.
        repeatWhile(
          () => k.value.lt(end).and(indexAt(columns, k.value.min(end.sub(1)).max(0)).le(j)),
          () => {
            when(indexAt(columns, k.value).eq(j), () => difference.set(value.sub(values.at(k.value).load().conj())));
            k.update((known) => known.add(1));
          },
        );
        gap.update((known) => known.max(magnitude(difference.value).to('float64')));
      });
      gaps.at(i).store(gap.value);
    };
  }),
);

/** `r ← b − A·x` and `bounds ← |b| + |A|·|x|`, for row-major matrices. If `isPrecise`, r is as if of twice the precision. */
export const residualKernel = variants((dtype: FloatType, isPrecise: boolean) =>
  byRows<Readonly<Record<'x' | 'b' | 'r' | 'bounds', Strided>>>(dtype, (args) => {
    const [x, b, r] = (['x', 'b', 'r'] as const).map((name) => matrixArgument(args, name, dtype, (job) => job[name]));
    const bounds = matrixArgument(args, 'bounds', DTYPES[dtype].real, (job) => job.bounds);
    return (i, entries) =>
      r.row(i).sweep(0, r.cols, (at) => {
        const side = b.row(i).get(at);
        const [total, bound] = [new LongSum(dtype, at.count), variable(side.abs1())];
        total.sum.set(side);
        entries((value, j) => {
          const term = x.row(j).get(at);
          if (isPrecise) total.addProduct(value.neg(), term);
          else total.sum.update((sum) => sum.subProduct(value, term));
          bound.update((known) => known.addProduct(value.abs1(), term.abs1()));
        });
        r.row(i).set(at, total.sum.value.add(total.error.value));
        bounds.row(i).set(at, bound.value);
      });
  }),
);

export interface SingletonsJob extends Readonly<Record<'x' | 'b' | 'rowOf' | 'columnOf', Strided>> {
  readonly a: Rows;
  /** So many pivots are taken, from `first` on, by a step of ±1. */
  readonly first: number;
  readonly count: number;
  readonly step: number;
}

/** Solves rows that have one unknown each, in turn. Elements of x are 0 until they are known. */
export const singletonsKernel = variants((dtype: FloatType) =>
  kernel<SingletonsJob>('sparse singletons', (args) => {
    const a = rowsArgument(args, dtype, (job) => job.a);
    const [x, b] = (['x', 'b'] as const).map((name) => matrixArgument(args, name, dtype, (job) => job[name]));
    const lists = (['rowOf', 'columnOf'] as const).map((name) => args.pointer(name, 'int32', (job) => job[name]));
    const [first, count, step] = (['first', 'count', 'step'] as const).map((name) => args.index((job) => job[name]));
    loop(0, count, (k) => {
      const [i, unknown] = lists.map((list) => indexAt(list, first.add(k.mul(step))));
      x.row(unknown).sweep(0, x.cols, (at) => {
        const [sum, pivot] = [variable(b.row(i).get(at)), variable(constant(dtype, 0))];
        entriesOf(
          a,
          i,
        )((value, j) => {
          sum.update((known) => known.subProduct(value, x.row(j).get(at)));
          pivot.update((known) => select(j.eq(unknown), value, known));
        });
        x.row(unknown).set(at, sum.value.div(nonzero(pivot.value)));
      });
    });
  }),
);
