/**
 * What the LU and QR routines share. As on the CM, the factors lie in the program's own array, which it passes to each
 * call; a set-up holds only what does not fit there, and the block-cyclic orders.
 */

import type { FloatType } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { arange } from '../../../runtime/api/create.js';
import { toNode } from '../../../runtime/api/expression.js';
import { HELD, type Holder, viewsIn } from '../../../runtime/api/scope.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { disposeAll, type View } from '../../../runtime/arrays/view.js';
import type { Node } from '../../../runtime/expressions/node.js';
import { argsort } from '../../../runtime/intrinsics/sort.js';
import { live } from '../../../runtime/router/arguments.js';
import { permute } from '../../../runtime/router/permute.js';
import { getSafety, withSafety } from '../../../safety/level.js';
import { remainingAxis, type Stack } from '../../dense/stacks.js';
import { type Coefficients, SINGULAR } from '../../dense/system.js';
import { integerIn, MOST } from '../arguments.js';
import { classic, fault, type Returned, withIer } from '../call.js';
import { checkApart, checkFloating, checkRank, checkRealOf, checkType, named } from '../checks.js';
import { checkFiniteCorner, checkFiniteResult, underNames } from '../finite.js';
import { checkInstances, checkRoom, embedding, head, matricesIn, stackOf, store } from '../matrices.js';
import { type Setup, Setups } from '../setup.js';
import { type Cycling, cyclingOf, type Orders, ordersOf, reorder } from './cyclic.js';

/** What a call to factor, or to restore, asks for. */
export interface Problem extends Cycling {
  readonly dtype: FloatType;
  readonly instances: Shape;
  readonly axes: readonly number[];
  readonly isPivoted: boolean;
  /** The columns go in the order of the rows, so that the diagonal stays the diagonal. */
  readonly isPrePermuted: boolean;
}

/** What the factorisation leaves outside A, with the instance axes first. */
export interface Extras {
  readonly status?: View;
  readonly pivots?: View;
  readonly taus?: View;
}

export interface State extends Holder {
  readonly problem: Problem;
  readonly orders: Orders;
  readonly extras: Extras;
}

/** A set-up, and the matrices of the A that came with it. */
export interface Opened extends State {
  readonly matrices: CMArray;
}

export function problemOf(
  A: CMArray,
  m: number,
  n: number,
  row_axis: number,
  col_axis: number,
  nblock: number,
): Omit<Problem, 'isPivoted' | 'isPrePermuted'> {
  const stack = embedding(A, m, n, row_axis, col_axis);
  checkFloating(-9, { name: 'A', array: A });
  withIer(-20, () => integerIn(n, 1, m, 'n'));
  const { instances, dataAxes: axes } = stack;
  return { ...cyclingOf(A, stack, m, n, nblock), dtype: A.dtype as FloatType, instances, axes };
}

export function checkSquare({ m, n }: Cycling, purpose: string): void {
  if (m !== n) throw fault(-80, 'SHAPE', 'A', `square ${purpose}`, `${m} × ${n}`);
}

export function stateOf(problem: Problem, extrasFor: (orders: Orders) => Extras): State {
  const { rows, cols } = ordersOf(problem);
  const orders = { rows, cols: problem.isPrePermuted ? rows : cols };
  const extras = extrasFor(orders);
  return { problem, orders, extras, [HELD]: [...viewsIn(orders), ...Object.values(extras).filter(Boolean)] };
}

/** The matrices as the library knows them, once they are in order. */
export function coefficientsFor({ instances, m, n }: Problem): Coefficients {
  return { name: 'A', instances, rows: m, cols: n, axes: undefined, fault: SINGULAR };
}

/** An argument that must go with the matrices that were factored. With `mayBeVectors`, it may lack the column axis. */
function fitting({ instances, axes: [row, col] }: Problem, name: string, value: unknown, mayBeVectors = false): Stack {
  const [given, rank] = [named(-1, name, value), instances.length + 2];
  checkRank(-102, given, mayBeVectors ? rank - 1 : rank, rank);
  const stack = stackOf(given, given.array.ndim === rank ? [row, col] : [remainingAxis(row, col), undefined]);
  checkInstances(-105, stack, instances);
  return stack;
}

/** The m × n matrices in A, or in an array like it. */
function matricesOf(problem: Problem, name: string, value: unknown): CMArray {
  const stack = fitting(problem, name, value);
  checkType(-108, named(-1, name, value), problem.dtype);
  checkRoom(-3, stack, 'rows', problem.m);
  checkRoom(-4, stack, 'cols', problem.n);
  return matricesIn(stack, problem.m, problem.n);
}

/** The first `rows` rows of right-hand sides, or of any other vectors that go with A. */
export function sidesIn(opened: Opened, name: string, value: unknown, rows: number, nrhs: number): [Stack, CMArray] {
  const stack = fitting(opened.problem, name, value, true);
  checkType(-108, named(-1, name, value), opened.problem.dtype);
  checkRoom(-3, stack, 'rows', rows);
  withIer(-20, () => integerIn(nrhs, 1, MOST, 'nrhs'));
  checkRoom(-60, stack, 'cols', nrhs);
  const sides = matricesIn(stack, rows, nrhs);
  checkApart([named(-1, 'A', opened.matrices), named(-1, name, sides)]);
  return [stack, sides];
}

/** Rows that are only moved need not be set, so level 9 must not see them go. */
function moveRows(x: CMArray, order: CMArray, options?: { inverse: true; out: CMArray }): CMArray {
  return withSafety(getSafety() > 0 ? 1 : 0, () => permute(x, order, { axis: -2, ...options }));
}

/**
 * How the elements of a vector are numbered: as the m rows of A, as its n columns, or as the columns and then the
 * m − n numbers that are left, which is how Figure 17 makes a triangle square.
 */
type Side = keyof Orders | 'padded';

function orderOn(side: Side, { problem: { m, n }, orders }: State): CMArray<'int32'> {
  if (side !== 'padded') return orders[side];
  const order = arange(0, m, 1, { dtype: 'int32' });
  order.slice(`:${n}`).assign(orders.cols);
  return order;
}

/** The rows of a stack that come after the first n in an order. */
function rowsAfter(n: number, order: CMArray, { view, dataAxes: [row] }: Stack): Node {
  const ranks = argsort(order).reshape(view.shape.map((_, axis) => (axis === row ? order.size : 1)));
  return toNode(ranks.ge(n), 'the rows');
}

type Applying<Kind extends string> = (B: CMArray, A: CMArray, setup: Setup<Kind>, nrhs: number) => Returned;

/** The routines of one factorisation, whose factors the library holds as an `F`. */
export class Factoring<Kind extends string, F> {
  readonly kind: Kind;
  readonly setups: Setups<Kind, State>;
  readonly #factorsOf: (opened: Opened) => F;

  constructor(kind: Kind, factorsOf: (opened: Opened) => F) {
    this.kind = kind;
    this.setups = new Setups(kind, (state) => {
      disposeAll(state[HELD]);
    });
    this.#factorsOf = factorsOf;
  }

  /** `factor` overwrites the matrices of A with their factors. */
  create(A: CMArray, problem: Problem, factor: (matrices: CMArray, orders: Orders) => Extras): { setup: Setup<Kind> } {
    const stack = fitting(problem, 'A', A);
    checkFiniteCorner(stack, problem.m, problem.n);
    const state = underNames({ a: 'A', 'the factors': 'A' }, () =>
      stateOf(problem, (orders) => factor(matricesOf(problem, 'A', A), orders)),
    );
    checkFiniteResult(stack, problem.m, problem.n);
    return { setup: this.setups.create(state) };
  }

  open(A: unknown, setup: unknown): Opened {
    const state = withIer(-100, () => this.setups.open(setup));
    withIer(-100, () => state[HELD].forEach(live)); // A scope may have freed it.
    const { problem } = state;
    const matrices = matricesOf(problem, 'A', A);
    checkFiniteCorner(fitting(problem, 'A', A), problem.m, problem.n);
    return { ...state, matrices };
  }

  /** A routine that takes B into block-cyclic order, applies something of the factors to it, and takes it back. */
  applying(
    name: string,
    from: Side,
    to: Side,
    apply: (factors: F, b: CMArray, problem: Problem) => CMArray,
  ): Applying<Kind> {
    return classic(name, (B: CMArray, A: CMArray, setup: Setup<Kind>, nrhs: number): undefined => {
      const opened = this.open(A, setup);
      const { problem } = opened;
      const [source, target] = [orderOn(from, opened), orderOn(to, opened)];
      const [stack, b] = sidesIn(opened, 'B', B, Math.max(source.size, target.size), nrhs);
      const isMoved = (order: CMArray): (() => Node) | undefined =>
        [from, to].includes('padded') ? () => rowsAfter(problem.n, order, stack) : undefined;
      checkFiniteCorner(stack, source.size, nrhs, isMoved(source));
      const x = underNames({ b: 'B', out: 'B', 'the result': 'B' }, () =>
        apply(this.#factorsOf(opened), moveRows(head(b, source.size), source), problem),
      );
      moveRows(x, target, { inverse: true, out: head(b, target.size) });
      checkFiniteResult(stack, target.size, nrhs, isMoved(target));
    });
  }

  /** A routine that applies the inverse of the upper triangle, or of its transpose. The other m − n rows only move. */
  dividing(
    name: string,
    transpose: boolean,
    divide: (factors: F, b: CMArray, options: { transpose: boolean; out: CMArray }, problem: Problem) => void,
  ): Applying<Kind> {
    const [from, to] = transpose ? (['padded', 'rows'] as const) : (['rows', 'padded'] as const);
    return this.applying(name, from, to, (factors, b, problem) => {
      const out = head(b, problem.n);
      divide(factors, out, { transpose, out }, problem);
      return b;
    });
  }

  /** A routine that stores a factor in B. `extract` gives it, and the orders of its rows and its columns. */
  extracting(
    name: string,
    extract: (factors: F, state: State) => [CMArray, Orders],
  ): (B: CMArray, A: CMArray, setup: Setup<Kind>) => Returned {
    return classic(name, (B: CMArray, A: CMArray, setup: Setup<Kind>): undefined => {
      const opened = this.open(A, setup);
      const out = matricesOf(opened.problem, 'B', B);
      checkApart([named(-1, 'A', opened.matrices), named(-1, 'B', out)]);
      reorder(...extract(this.#factorsOf(opened), opened), { inverse: true, out });
    });
  }

  /** A routine that stores a norm for each instance in `a`. */
  estimating(
    name: string,
    needsSquare: boolean,
    estimate: (factors: F) => CMArray,
  ): (a: CMArray, A: CMArray, setup: Setup<Kind>) => Returned {
    return classic(name, (a: CMArray, A: CMArray, setup: Setup<Kind>): undefined => {
      const opened = this.open(A, setup);
      const { problem } = opened;
      if (needsSquare) checkSquare(problem, 'to have an inverse');
      const stack = fitting(problem, 'a', a);
      checkRealOf(-108, named(-1, 'a', a), problem.dtype);
      checkRoom(-3, stack, 'rows', 1);
      checkRoom(-4, stack, 'cols', 1);
      store(matricesIn(stack, 1, 1).slice('...', 0, 0), estimate(this.#factorsOf(opened)));
      checkFiniteResult(stack, 1, 1);
    });
  }
}
