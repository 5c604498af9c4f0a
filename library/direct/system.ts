/** A scaled matrix with its factors: substitution, residuals and iterative refinement. */

import { PRECISE_COST } from '../../kernels/dense/residual.js';
import { convertKernel } from '../../kernels/direct/convert.js';
import { SIDE } from '../../kernels/direct/front.js';
import { FRONT } from '../../kernels/direct/records.js';
import { residualKernel, singletonsKernel } from '../../kernels/direct/rows.js';
import { substituteKernel } from '../../kernels/direct/substitute.js';
import { DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import { entriesOf, numbersOf } from '../../runtime/arrays/host.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { cast, type Input, load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blockOf } from '../dense/cells.js';
import { newDice } from '../graphs/graph.js';
import { type Csr, viewsOfCsr } from '../sparse/csr.js';
import type { Triangles } from './multifrontal.js';
import type { Scaled } from './scaling.js';
import { overRows } from './square.js';
import { type Fronts, Table } from './table.js';

/** From this many columns on, a solve goes through the matrix product. */
const MANY_COLUMNS = 4;
/** A backward error of this many ε is what computing the residual may commit, so refinement stops there. */
export const GOAL = 8;
/** Each round at least halves the error, or is the last. */
const MAX_ROUNDS = 30;
/** The least normal numbers. */
const TINY = { float32: 2 ** -126, float64: 2 ** -1022 };

/** Below this size, rounding errors are subnormal. */
function tinyIn(dtype: FloatType): number {
  const { epsilon, real } = DTYPES[dtype];
  return TINY[real as keyof typeof TINY] / epsilon;
}

/** A backward error that stays above this shows that the pivots do not suit the solution. */
export const acceptableError = (dtype: FloatType): number => DTYPES[dtype].epsilon ** 0.8;

/** The largest element of an array of sizes. NaN counts as infinite. */
export function largest(sizes: Node): number {
  const known = where(operate('eq', sizes, sizes), sizes, Infinity);
  return reduce('maximum', known, [...sizes.shape.keys()]).read([]) as number;
}

export const sizesOf = (x: View): Node => operate('abs', load(x));

/** Its vectors are the columns of row-major matrices. */
export class System {
  readonly a: Scaled;
  readonly triangles: Triangles;
  /** The columns that have been substituted, for the profiler. */
  substitutions = 0;

  constructor(a: Scaled, triangles: Triangles) {
    this.a = a;
    this.triangles = triangles;
  }

  get dtype(): FloatType {
    return this.a.plain.values.dtype as FloatType;
  }

  get fronts(): Fronts {
    return new Table(FRONT, entriesOf(this.triangles.views.fronts));
  }

  get views(): View[] {
    const { plain, transposed, rowScales, columnScales } = this.a;
    return [
      ...viewsOfCsr(plain),
      ...viewsOfCsr(transposed),
      rowScales,
      columnScales,
      ...Object.values(this.triangles.views),
    ];
  }

  /** The same system, with a count of its own, in a type that holds this one's. */
  as(dtype: FloatType): System {
    const { a, triangles } = this;
    if (dtype === this.dtype) return new System(a, triangles);
    const { kind, schedule, nonzeros } = triangles;
    const matrix = (rows: Csr): Csr => ({ ...rows, values: evaluate(cast(load(rows.values), dtype)) });
    const views = { ...triangles.views, factors: allocate(dtype, triangles.views.factors.shape) };
    entriesOf(views.active).set(schedule.waves.flat());
    const job = { ...triangles.views, converted: views.factors };
    superstep(convertKernel(this.dtype, dtype, kind), job, { tasks: views.active.size, work: nonzeros });
    return new System({ ...a, plain: matrix(a.plain), transposed: matrix(a.transposed) }, { ...triangles, views });
  }

  /** `x ← A⁻¹·x`, or the same with Aᵀ, as well as the factors allow. */
  substitute(x: View, transpose: boolean): View {
    // The transpose of a Hermitian matrix is its conjugate.
    const isConjugated = transpose && this.triangles.kind === 'cholesky' && isComplex(this.dtype);
    const isFlipped = transpose && this.triangles.kind === 'lu';
    const [start, end] = this.triangles.core;
    if (isConjugated) assign(x, operate('conj', load(x)));
    if (end - start === x.shape[0]) this.#solveCore(x, x, isFlipped);
    else scope(() => void assign(x, load(this.#aroundCore(x, isFlipped))));
    this.substitutions += x.shape[1];
    return isConjugated ? assign(x, operate('conj', load(x))) : x;
  }

  /** `b − A·x`, and `|b| + |A|·|x|`. */
  residual(x: View, b: View, transpose: boolean, isPrecise: boolean): { r: View; bounds: View } {
    const [r, bounds] = [allocate(this.dtype, x.shape), allocate(DTYPES[this.dtype].real, x.shape)];
    const cost = x.shape[1] * (isPrecise ? PRECISE_COST : 2);
    overRows(
      residualKernel(this.dtype, isPrecise),
      transpose ? this.a.transposed : this.a.plain,
      { x, b, r, bounds },
      cost,
    );
    return { r, bounds };
  }

  /** `−A·x`, and `|A|·|x|`. */
  product(x: View, transpose: boolean, isPrecise: boolean): { r: View; bounds: View } {
    return this.residual(x, zeros(x.dtype, x.shape), transpose, isPrecise);
  }

  /** Numbers from −1 to 1, the same on every call. */
  randomColumn(): View {
    const [column, dice, faces] = [allocate('float64', [this.a.plain.rows, 1]), newDice(), 2 ** 24];
    const numbers = numbersOf(column);
    for (let i = 0; i < numbers.length; i++) numbers[i] = (2 * dice(faces)) / faces - 1;
    return evaluate(cast(load(column), this.dtype));
  }

  /**
   * Corrects x until its componentwise backward error is down to rounding, and gives that error. If `isPrecise`, it
   * goes on, with residuals of twice the precision, for as long as the corrections shrink and matter.
   */
  refine(x: View, b: View, transpose: boolean, isPrecise: boolean): number {
    const { epsilon } = DTYPES[this.dtype];
    for (let round = 0, before = Infinity; ; round++) {
      const { r, bounds } = this.residual(x, b, transpose, isPrecise);
      const error = scope(() => this.#backwardError(x, r, bounds, transpose, before));
      const isOver = (size: number, goal: number): boolean =>
        size <= goal || !(size < before / 2) || round === MAX_ROUNDS;
      if (!isPrecise && isOver(error, GOAL * epsilon)) return error;
      const correction = this.substitute(r, transpose);
      const size = isPrecise ? largest(operate('div', sizesOf(correction), this.#largestUnknown(x, transpose))) : error;
      if (isPrecise && isOver(size, epsilon / 2)) return error;
      assign(x, operate('add', load(x), load(correction)));
      before = size;
      disposeAll([r, bounds]);
    }
  }

  /** A new array with the unrefined solution. */
  solve(b: View, transpose: boolean): View {
    return this.substitute(evaluate(load(b)), transpose);
  }

  /** For each unknown, the size of the largest one in the caller's units, which scaling may have moved far apart. */
  #largestUnknown(x: View, transpose: boolean): Node {
    const scales = load((transpose ? this.a.rowScales : this.a.columnScales).expand(1));
    const most = load(reduce('maximum', operate('mul', sizesOf(x), scales), [0]));
    return operate('add', operate('div', most, scales), tinyIn(this.dtype));
  }

  /**
   * The largest `|r| / (|b| + |A|·|x|)`. A row that meets only unknowns that should be 0 cannot make that small, so each
   * unknown counts as larger by √ε of what it would move by, if every row changed by its whole size.
   */
  #backwardError(x: View, r: View, bounds: View, transpose: boolean, before: number): number {
    const { epsilon } = DTYPES[this.dtype];
    const errorWith = (more: Input): number =>
      largest(operate('div', sizesOf(r), operate('add', load(bounds), operate('add', more, tinyIn(this.dtype)))));
    const error = errorWith(scalar(bounds.dtype, 0));
    const isConverging = error < Math.min(Math.cbrt(epsilon), before / 2);
    if (error <= acceptableError(this.dtype) || error === Infinity || isConverging) return error;
    const changes = evaluate(operate('mul', load(this.randomColumn()), load(bounds)));
    // One correction takes out what the rounding of the largest unknowns adds to the others.
    const rough = this.solve(changes, transpose);
    const correction = this.substitute(this.residual(rough, changes, transpose, false).r, transpose);
    const moves = operate('abs', operate('add', load(rough), load(correction)));
    const most = this.#largestUnknown(x, transpose);
    const negligible = operate('mul', where(operate('lt', moves, most), moves, most), Math.sqrt(epsilon));
    const allowance = load(this.product(evaluate(cast(negligible, this.dtype)), transpose, false).bounds);
    // A row whose terms do cancel to several digits is made of more than rounding errors.
    const isNoise = operate('gt', sizesOf(r), operate('mul', load(bounds), Math.cbrt(epsilon)));
    return errorWith(where(isNoise, allowance, 0));
  }

  /** Solves for the singletons on which the core depends, then for the core, and then for the other singletons. */
  #aroundCore(b: View, transpose: boolean): View {
    const [{ views, core }, size] = [this.triangles, b.shape[0]];
    const x = zeros(this.dtype, b.shape);
    const a = transpose ? this.a.transposed : this.a.plain;
    const [rowOf, columnOf] = transpose ? [views.columnOf, views.rowOf] : [views.rowOf, views.columnOf];
    const solveSingletons = ([start, end]: number[]): void => {
      const job = {
        a,
        x,
        b,
        rowOf,
        columnOf,
        first: transpose ? end - 1 : start,
        count: end - start,
        step: transpose ? -1 : 1,
      };
      superstep(singletonsKernel(this.dtype), job, { tasks: 1, work: (a.values.size * b.shape[1] * job.count) / size });
    };
    const [head, tail] = [
      [0, core[0]],
      [core[1], size],
    ];
    solveSingletons(transpose ? tail : head);
    if (core[0] < core[1]) this.#solveCore(x, this.residual(x, b, transpose, false).r, transpose);
    solveSingletons(transpose ? head : tail);
    return x;
  }

  #solveCore(x: View, b: View, transpose: boolean): void {
    const column = (view: View, j: number): View => blockOf(view, 0, j, undefined, 1);
    if (x.shape[1] >= MANY_COLUMNS) this.#upAndDown(x, b, transpose);
    else for (let j = 0; j < x.shape[1]; j++) this.#upAndDown(column(x, j), column(b, j), transpose);
  }

  #upAndDown(x: View, b: View, transpose: boolean): void {
    const { kind, views, schedule, slots: rows, nonzeros } = this.triangles;
    const count = x.shape[1];
    const slots = allocate(this.dtype, [rows, count]);
    const kernel = substituteKernel(this.dtype, kind, count === 1);
    for (const isForward of [true, false]) {
      const isByRows = kind === 'cholesky' || isForward !== transpose;
      const job = {
        ...views,
        x: isForward ? b : x,
        slots,
        isForward,
        side: isByRows ? SIDE.rows : SIDE.columns,
        rowOf: isByRows ? views.rowOf : views.columnOf,
      };
      for (const wave of isForward ? schedule.waves : schedule.waves.toReversed()) {
        entriesOf(views.active).set(wave);
        superstep(kernel, job, { tasks: wave.length, work: (nonzeros + 8 * rows) * count });
      }
    }
    slots.storage.dispose();
  }
}
