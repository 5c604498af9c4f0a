/**
 * Incomplete factorisations without fill, M = (I + L)·D·(I + U), and solves with them. L and U are strictly triangular
 * and in compressed rows. Cholesky's has U = Lᴴ and a real D, and stores no U.
 */

import { DTYPES, type FloatType, isComplex } from '../dtype.js';
import {
  type Arguments,
  constant,
  index,
  kernel,
  loop,
  loopDown,
  nonzero,
  type Pointer,
  repeatWhile,
  type Strided,
  select,
  share,
  type Value,
  variable,
  variants,
  vectorArgument,
  when,
} from '../language/index.js';

export interface CompressedRows {
  readonly rows: number;
  readonly starts: Strided;
  readonly columns: Strided;
  readonly values: Strided;
}

export interface IncompleteFactors {
  readonly lower: CompressedRows;
  readonly upper?: CompressedRows;
  /** D⁻¹. */
  readonly reciprocals: Strided;
}

/** A pivot counts as zero if cancellation has left no more than so many ε of the diagonal element. */
const CANCELLATION = 8;

type Order = (from: Value, to: Value, body: (k: Value) => void) => void;

/** Compressed rows in a kernel. */
class Rows<Job> {
  readonly count: Value;
  readonly #starts: Pointer;
  readonly #columns: Pointer;
  readonly #values: Pointer;

  constructor(args: Arguments<Job>, dtype: FloatType, read: (job: Job) => CompressedRows) {
    this.count = args.index((job) => read(job).rows);
    this.#starts = args.pointer('the row starts', 'int32', (job) => read(job).starts);
    this.#columns = args.pointer('the columns', 'int32', (job) => read(job).columns);
    this.#values = args.pointer('the values', dtype, (job) => read(job).values);
  }

  /** Visits the entries of row i, from the left unless `order` is `loopDown`. */
  each(i: Value, body: (j: Value, entry: Pointer) => void, order: Order = loop): void {
    const [from, to] = [i, i.add(1)].map((row) => index(this.#starts.at(row).load()));
    order(from, to, (k) => body(index(this.#columns.at(k).load()), this.#values.at(k)));
  }
}

/** The diagonal of a matrix, and in float64 the sum of the moduli in each row. */
export const surveyKernel = variants((dtype: FloatType) =>
  kernel<{ a: CompressedRows; diagonal: Strided; sums: Strided; tasks: number }>('diagonal survey', (args, task) => {
    const a = new Rows(args, dtype, (job) => job.a);
    const diagonal = vectorArgument(args, 'the diagonal', dtype, (job) => job.diagonal);
    const sums = vectorArgument(args, 'the sums', 'float64', (job) => job.sums);
    const tasks = args.index((job) => job.tasks);
    loop(...share(a.count, tasks, task), (i) => {
      const [own, sum] = [variable(constant(dtype, 0)), variable(constant('float64', 0))];
      a.each(i, (j, entry) => {
        own.set(select(j.eq(i), entry.load(), own.value));
        sum.update((total) => total.add(entry.load().abs().to('float64')));
      });
      diagonal.set(i, own.value);
      sums.set(i, sum.value);
    });
  }),
);

export interface FactorJob extends IncompleteFactors {
  readonly a: CompressedRows;
  readonly diagonal: Strided;
  /** It is A + shift·diag(A) that is factored. */
  readonly shift: number;
  /** A vector of zeros, in which each row is spread out in turn. */
  readonly row: Strided;
  /** int32: gets the number of rows that were factored before a pivot failed. */
  readonly done: Strided;
}

/** Both go a row at a time. While row i is worked on, w holds that row of L·D, and for LU that of D·U as well. */
export const factorKernel = variants((dtype: FloatType, isCholesky: boolean) =>
  kernel<FactorJob>('incomplete factorisation', (args) => {
    const a = new Rows(args, dtype, (job) => job.a);
    const lower = new Rows(args, dtype, (job) => job.lower);
    const upper = isCholesky ? undefined : new Rows(args, dtype, (job) => job.upper as CompressedRows);
    const [diagonal, reciprocals, w] = (['diagonal', 'reciprocals', 'row'] as const).map((name) =>
      vectorArgument(args, `the ${name}`, dtype, (job) => job[name]),
    );
    const { real, epsilon } = DTYPES[dtype];
    const boost = args.number(real, (job) => 1 + job.shift);

    /** What falls outside the pattern lands in w too, but is overwritten before it could be read. */
    function eliminate(i: Value, own: Value, above: Rows<FactorJob>): Value {
      a.each(i, (j, entry) => w.set(j, entry.load()));
      w.set(i, own);
      lower.each(i, (k, entry) => {
        const t = w.get(k);
        entry.store(t.mul(reciprocals.get(k)));
        above.each(k, (j, u) => w.update(j, (x) => x.subProduct(t, u.load())));
      });
      return w.get(i);
    }

    /** Here w must be 0 outside the pattern. */
    function eliminateHermitian(i: Value, own: Value): Value {
      const pivot = variable(own.re);
      a.each(i, (j, entry) => when(j.lt(i), () => w.set(j, entry.load())));
      lower.each(i, (k, entry) => {
        const t = variable(w.get(k));
        lower.each(k, (j, l) => t.update((x) => x.subProduct(w.get(j), l.load().conj())));
        const l = t.value.mul(reciprocals.get(k).re);
        w.set(k, t.value);
        entry.store(l);
        pivot.update((x) => x.sub(t.value.mul(l.conj()).re));
      });
      lower.each(i, (k) => w.set(k, 0));
      return pivot.value;
    }

    const [next, end] = [variable(index(0)), variable(a.count)];
    repeatWhile(
      () => next.value.lt(end.value),
      () => {
        const i = next.value;
        const own = diagonal.get(i).mul(boost);
        const pivot = upper ? eliminate(i, own, upper) : eliminateHermitian(i, own);
        const reciprocal = constant(pivot.type, 1).div(nonzero(pivot));
        reciprocals.set(i, reciprocal);
        upper?.each(i, (j, entry) => entry.store(w.get(j).mul(reciprocal)));
        const size = upper ? pivot.abs1() : pivot;
        const isFit = size.gt(own.abs1().mul(CANCELLATION * epsilon)).and(size.add(reciprocal.abs1()).lt(Infinity));
        when(
          isFit,
          () => next.set(i.add(1)),
          () => end.set(i),
        );
      },
    );
    args.pointer('the count', 'int32', (job) => job.done).store(next.value);
  }),
);

export interface SolveJob extends IncompleteFactors {
  /** They may be the same. */
  readonly x: Strided;
  readonly b: Strided;
}

/** `x ← M⁻¹·b`, or `M⁻ᴴ·b`. The factors have a type of their own, which is complex only if the vectors are. */
export const solveKernel = variants((dtype: FloatType, factorType: FloatType, form: 'lu' | 'adjoint' | 'cholesky') =>
  kernel<SolveJob>('incomplete solve', (args) => {
    const lower = new Rows(args, factorType, (job) => job.lower);
    const upper = form === 'cholesky' ? lower : new Rows(args, factorType, (job) => job.upper as CompressedRows);
    const reciprocals = args.pointer('the pivots', factorType, (job) => job.reciprocals);
    const [x, b] = (['x', 'b'] as const).map((name) => vectorArgument(args, name, dtype, (job) => job[name]));
    const read = (entry: Pointer): Value => entry.load().to(isComplex(factorType) ? dtype : DTYPES[dtype].real);

    /** The unknown that was found last is taken last, so that the rest of the sum need not wait for it. */
    function pull(triangle: Rows<SolveJob>, i: Value, start: Value, order?: Order): void {
      const sum = variable(start);
      triangle.each(i, (j, entry) => sum.update((total) => total.subProduct(read(entry), x.get(j))), order);
      x.set(i, sum.value);
    }

    /** Row i of a triangle is a column of its adjoint. */
    function push(triangle: Rows<SolveJob>, i: Value): void {
      const known = x.get(i);
      triangle.each(i, (j, entry) => x.update(j, (total) => total.subProduct(read(entry).conj(), known)));
    }

    const n = lower.count;
    if (form === 'adjoint') {
      x.sweep(0, n, (at) => x.set(at, b.get(at)));
      loop(0, n, (i) => push(upper, i));
    } else loop(0, n, (i) => pull(lower, i, b.get(i)));
    if (form === 'lu') loopDown(0, n, (i) => pull(upper, i, x.get(i).mul(read(reciprocals.at(i))), loopDown));
    else {
      loop(0, n, (i) => x.update(i, (y) => y.mul(read(reciprocals.at(i)).conj())));
      loopDown(0, n, (i) => push(lower, i));
    }
  }),
);
