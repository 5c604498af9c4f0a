/** Runs an iteration on a transformed problem, takes its values back, and checks them by their true residuals. */

import type { Scalar } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import { Accuracy, type Attempt, repeatIfRough } from './accuracy.js';
import type { Basis } from './basis.js';
import { Pencil, type Requests, type Transformation } from './pencil.js';
import { restarted } from './restarted.js';
import { normalise } from './scaling.js';
import type { Outcome, Settings, ShiftRequest } from './settings.js';
import { subspace } from './subspace.js';

export interface Problem extends Transformation, Omit<Settings, 'isWeighted' | 'isInverse' | 'asksShifts'> {
  readonly method: 'restarted' | 'subspace';
  readonly shifts?: (request: ShiftRequest) => readonly Scalar[];
}

export interface Pair {
  readonly value: Scalar;
  /** The slot of the vector, or those of its real and imaginary parts. */
  readonly slots: readonly number[];
  /** -1 if the vector is the conjugate of that. */
  readonly sign: number;
  readonly residual: number;
}

export interface Solution extends Omit<Attempt, 'error'> {
  readonly products: number;
  /** Ascending for a Hermitian problem, and otherwise with the most wanted first. */
  readonly pairs: readonly Pair[];
}

const isInverse = ({ mode, which }: Problem): boolean => mode !== 'regular' && which !== 'SM';

function* iterate(basis: Basis, pencil: Pencil, problem: Problem): Requests<Outcome> {
  const { isHermitian, hasB, mode, method, shifts } = problem;
  const iteration = (method === 'subspace' ? subspace : restarted)(basis, {
    ...problem,
    // Arnoldi's method needs no symmetry, and so it does without the inner product of B, which may then be any matrix.
    isWeighted: isHermitian && (hasB || mode === 'buckling'),
    isInverse: isInverse(problem),
    asksShifts: shifts !== undefined,
  });
  for (;;) {
    const { done, value } = iteration.next();
    if (done) return value;
    if (value.operator === 'shifts') value.shifts.push(...(shifts?.(value) ?? []));
    else yield* pencil.serve(value);
  }
}

/** A pair, or two conjugate ones, and its error: infinite if its residual is large even beside the norms. */
interface Checked extends Omit<Pair, 'sign'> {
  readonly error: number;
}

function withConjugates({ value, slots, residual }: Checked): Pair[] {
  const signs = slots.length === 1 ? [1] : value.im > 0 ? [1, -1] : [-1, 1];
  return signs.map((sign) => ({ value: sign > 0 ? value : value.conj, slots, sign, residual }));
}

export function* solve(basis: Basis, problem: Problem): Requests<Solution> {
  const [{ space }, { isHermitian, tolerance, sigma, seed }] = [basis, problem];
  const [pencil, work] = [new Pencil(space, problem), space.vectors(2)];
  const accuracy = new Accuracy(basis, pencil, tolerance);
  const { backward, acceptable } = accuracy.limits;
  const skew = isHermitian ? Math.max(Math.sqrt(space.epsilon), tolerance) : Infinity;
  const normA = yield* pencil.norm('a', basis.randomise(work[0], seed - 1), skew);
  const normB = yield* pencil.norm('b', work[0], skew);

  function fetch(slots: readonly number[]): Vector[] {
    for (const [part, slot] of slots.entries()) basis.pass(slot, { sink: work[part] });
    return work.slice(0, slots.length);
  }
  function* check(found: Scalar, slots: readonly number[]): Requests<Checked> {
    const length = Math.hypot(...fetch(slots).map((x) => normalise(space, x)));
    const residual = yield* pencil.residual(found, fetch(slots));
    const limit = backward * (normA + (found.abs + sigma.abs) * normB) * length;
    if (!(residual <= limit && residual < Infinity)) return { value: found, slots, residual, error: Infinity };
    const { value, error } = yield* accuracy.assess(found, fetch(slots), residual);
    return { value, slots, error, residual: value === found ? residual : yield* pencil.residual(value, fetch(slots)) };
  }
  /** Replaces a vector by its image under an inverse, which damps its errors in the large rows of A. */
  function* purify(slots: readonly number[]): Requests<void> {
    const [x, out] = work;
    const lengths: number[] = [];
    for (const slot of slots) {
      basis.pass(slot, { sink: x });
      yield* pencil.serve({ operator: 'l', x, out });
      lengths.push(normalise(space, out));
      basis.pass(slot, { source: out });
    }
    for (const [part, slot] of slots.entries()) basis.pass(slot, { scale: lengths[part] / Math.hypot(...lengths) });
  }
  function* attempt(posed: Problem): Requests<Attempt & { checked: Checked[] }> {
    const { values, order, status, iterations } = yield* iterate(basis, pencil, posed);
    const checked: Checked[] = [];
    for (const slot of order) {
      const isPair = !basis.isComplex && values[slot].im !== 0;
      if (isPair && values[slot].im < 0) continue;
      const [value, slots] = [pencil.eigenvalue(values[slot]), isPair ? [slot, slot + 1] : [slot]];
      // Lanczos vectors are purified as they are locked.
      if (posed.isBadlyScaled && !isHermitian && isInverse(posed)) yield* purify(slots);
      checked.push(yield* check(value, slots));
    }
    return { status, iterations, checked, error: Math.max(0, ...checked.map(({ error }) => error)) };
  }

  // Subspace iteration deflates nothing, so a second run would be no better.
  const limits = problem.method === 'subspace' ? { ...accuracy.limits, good: Infinity } : accuracy.limits;
  const { status, iterations, checked } = yield* repeatIfRough(attempt, problem, limits);
  const isCutShort = status === 'iteration-limit' || status === 'stopped';
  const pairs = checked.filter(({ error }) => !isCutShort || error <= acceptable).flatMap(withConjugates);
  if (isHermitian) pairs.sort((a, b) => a.value.re - b.value.re);
  return { status, iterations, products: pencil.products, pairs: pairs.slice(0, problem.k) };
}
