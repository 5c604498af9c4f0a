/** Runs an iteration on a transformed problem, takes its values back, and judges them by their true residuals. */

import type { Scalar } from '../krylov/scalar.js';
import type { Basis } from './basis.js';
import { Pencil, type Requests, type Transformation } from './pencil.js';
import { restarted } from './restarted.js';
import { normalise } from './scaling.js';
import type { Outcome, Settings, ShiftRequest, Status } from './settings.js';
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

export interface Solution {
  /** `'inaccurate'` says that the estimates converged, but that a true residual is too large. */
  readonly status: Status | 'inaccurate';
  readonly iterations: number;
  readonly products: number;
  /** Ascending for a Hermitian problem, and otherwise with the most wanted first. */
  readonly pairs: readonly Pair[];
}

/** A true residual may be this many times the tolerance, or ε^¾ if that is more: rounding adds up over restarts. */
const SLACK = 10;

function* iterate(basis: Basis, pencil: Pencil, problem: Problem): Requests<Outcome> {
  const { isHermitian, hasB, mode, which, method, shifts } = problem;
  const iteration = (method === 'subspace' ? subspace : restarted)(basis, {
    ...problem,
    // Arnoldi's method needs no symmetry, and so it does without the inner product of B, which may then be any matrix.
    isWeighted: isHermitian && (hasB || mode === 'buckling'),
    isInverse: mode !== 'regular' && which !== 'SM',
    asksShifts: shifts !== undefined,
  });
  for (;;) {
    const { done, value } = iteration.next();
    if (done) return value;
    if (value.operator === 'shifts') value.shifts.push(...(shifts?.(value) ?? []));
    else yield* pencil.serve(value);
  }
}

export function* solve(basis: Basis, problem: Problem): Requests<Solution> {
  const [{ space }, { isHermitian, tolerance, sigma, seed }] = [basis, problem];
  const [pencil, work] = [new Pencil(space, problem), space.vectors(2)];
  const skew = isHermitian ? Math.max(Math.sqrt(space.epsilon), tolerance) : Infinity;
  const normA = yield* pencil.norm('a', basis.randomise(work[0], seed - 1), skew);
  const normB = yield* pencil.norm('b', work[0], skew);
  const { values, order, iterations, ...outcome } = yield* iterate(basis, pencil, problem);

  const pairs: Pair[] = [];
  let { status }: Pick<Solution, 'status'> = outcome;
  for (const slot of order) {
    const isPair = !basis.isComplex && values[slot].im !== 0;
    if (isPair && values[slot].im < 0) continue;
    const [value, slots] = [pencil.eigenvalue(values[slot]), isPair ? [slot, slot + 1] : [slot]];
    const parts = slots.map((from, part) => {
      basis.pass(from, { sink: work[part] });
      return work[part];
    });
    const residual = yield* pencil.residual(value, parts);
    const size = (normA + (value.abs + sigma.abs) * normB) * Math.hypot(...parts.map((x) => normalise(space, x)));
    const isAccurate = residual <= SLACK * Math.max(tolerance, space.epsilon ** 0.75) * size && residual < Infinity;
    if (!isAccurate && (status === 'iteration-limit' || status === 'stopped')) continue;
    if (!isAccurate) status = 'inaccurate';
    const signs = isPair ? (value.im > 0 ? [1, -1] : [-1, 1]) : [1];
    pairs.push(...signs.map((sign) => ({ value: sign > 0 ? value : value.conj, slots, sign, residual })));
  }
  if (isHermitian) pairs.sort((a, b) => a.value.re - b.value.re);
  return { status, iterations, products: pencil.products, pairs: pairs.slice(0, problem.k) };
}
