/** The end of a restarted run as a factorisation, `L·V ≈ V·T`, for a real operator of which only products are known. */

import { type Scalar, ZERO } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import { Accuracy, type Attempt, repeatIfRough } from './accuracy.js';
import type { Basis } from './basis.js';
import { Frame, type Product } from './frame.js';
import { Pencil, type Requests as PencilRequests } from './pencil.js';
import { type Eigenpairs, eigenpairsOf, inParts } from './projected.js';
import { restarted } from './restarted.js';
import { Selection } from './selection.js';
import type { Iteration, Outcome, Progress, Settings, ShiftRequest } from './settings.js';
import { columnsOf, identity, type Small, tabulate } from './small.js';

/** V is in the first slots of the basis. */
export interface PartialSchur extends Pick<Attempt, 'status' | 'iterations'> {
  /** Diagonal if L is symmetric. */
  readonly t: Small;
  /** Ascending if L is symmetric, and otherwise with the most wanted first. */
  readonly values: readonly Scalar[];
  /** The estimates of their residuals when they converged. */
  readonly bounds: readonly number[];
  /** The eigenvectors of T. Those of a conjugate pair are the real and imaginary parts of the first. */
  readonly z: Small;
  /** The last column of `L·V − V·T`, if there is one. */
  readonly residual?: Vector;
}

/** A vector is replaced by its image only if that magnifies its errors less than this. */
const MAGNIFICATION = 1024;

/** Vectors of length 1 in the norm of B have drifted into its null space when they have grown so much. */
const DRIFT = 1024;

type Given = Omit<Settings, 'isInverse' | 'monitor'>;

type Requests<R> = Generator<Product | ShiftRequest, R, void>;

/** Gives up on a run whose vectors drift. */
function* unlessDrifting(basis: Basis, iteration: Iteration): Requests<Outcome | undefined> {
  let first: number | undefined;
  for (;;) {
    const { done, value } = iteration.next();
    if (done) return value;
    if (value.operator === 'l') {
      const length = basis.space.norm(value.x);
      first ??= length;
      if (length > DRIFT * first) return undefined;
    }
    yield value;
  }
}

/** Sorts the diagonal of T, and the vectors with it. */
function ascending(basis: Basis, given: readonly Scalar[]): [t: Small, Eigenpairs] {
  const order = [...given.keys()].sort((i, j) => given[i].re - given[j].re);
  const [values, vectors] = [order.map((j) => given[j]), identity(order.length)];
  basis.rotate(0, columnsOf(vectors, order));
  return [tabulate(order.length, order.length, (i, j) => (i === j ? values[i] : ZERO)), { values, vectors }];
}

function mostWantedFirst(t: Small, { which }: Settings): [t: Small, Eigenpairs] {
  const pairs = t.length > 0 ? eigenpairsOf(t, 'real') : { values: [], vectors: [] };
  const ranked = new Selection(which, 'real').rank(pairs.values.map((value, j) => ({ value, j, margin: 0 })));
  const order = ranked.map(({ j }) => j);
  return [t, { values: ranked.map(({ value }) => value), vectors: columnsOf(inParts(pairs), order) }];
}

/**
 * Runs `restarted`, without knowing whether L is an inverse. To treat it as one keeps out the null space of B, but
 * spoils values near 0. So that is done only where the largest values are wanted, or once the vectors have drifted.
 */
function* factorise(basis: Basis, given: Given): Requests<PartialSchur> {
  // A locked value stays the same object, but is reported with a bound of 0.
  const estimates = new WeakMap<Scalar, number>();
  let [scale, iterations] = [0, 0];
  function monitor({ values, bounds }: Progress): void {
    iterations++;
    for (const [i, value] of values.entries()) {
      if (!estimates.has(value)) estimates.set(value, bounds[i]);
      scale = Math.max(scale, value.abs);
    }
  }
  let settings = { ...given, isInverse: given.isWeighted && given.which === 'LM', keepsSchurForm: true, monitor };
  const mayDrift = settings.isWeighted && (!settings.isInverse || settings.asksShifts);
  let outcome = yield* mayDrift ? unlessDrifting(basis, restarted(basis, settings)) : restarted(basis, settings);
  if (!outcome) {
    settings = { ...settings, isInverse: true, asksShifts: false, maxIterations: given.maxIterations - iterations };
    outcome = yield* restarted(basis, settings);
  }
  const { status, values: locked, t: form } = outcome;
  const [t, { values, vectors: z }] = settings.isHermitian
    ? ascending(basis, locked)
    : mostWantedFirst(form as Small, settings);
  const bounds = values.map((value) => {
    const nearest = locked.reduce((best, other) => (other.sub(value).abs < best.sub(value).abs ? other : best));
    return estimates.get(locked.includes(value) ? value : nearest) as number;
  });

  // What little an ordinary run has picked up of the null space goes with one more product.
  const frame = new Frame(basis, settings);
  for (const [slot, { abs }] of values.entries()) {
    if (settings.isWeighted && !settings.isInverse && MAGNIFICATION * abs > scale) yield* frame.purify(slot);
  }
  if (t.length === 0) return { status, iterations, t, values, bounds, z };
  const [last, residual] = [t.length - 1, frame.latest];
  const source = yield* frame.image(frame.fetch(last));
  basis.pass(last + 1, { source, subtract: t.map((row) => row[last]), sink: residual });
  return { status, iterations, t, values, bounds, z, residual };
}

/** The largest `error` of the eigenpairs of L. It uses the slot after V, and leaves the residual as it is. */
function* errorOf(
  basis: Basis,
  accuracy: Accuracy,
  pencil: Pencil,
  { values, z }: PartialSchur,
): PencilRequests<number> {
  const { space } = basis;
  const [zero, parts] = [space.zeros(), space.vectors(2)];
  let worst = 0;
  for (const [j, value] of values.entries()) {
    if (value.im < 0) continue;
    const vector = parts.slice(0, value.im > 0 ? 2 : 1);
    for (const [part, sink] of vector.entries()) {
      basis.pass(values.length, { source: zero, subtract: z.map((row) => row[j + part]), sink });
    }
    const { error } = yield* accuracy.assess(value, vector, yield* pencil.residual(value, vector));
    worst = Math.max(worst, error);
  }
  return worst;
}

/** Factorises, checks each eigenpair by a product with L, and if they are rough tries once more. */
export function* partialSchur(basis: Basis, given: Given): Requests<PartialSchur> {
  const pencil = new Pencil(basis.space, { mode: 'regular', sigma: ZERO, hasB: false });
  const accuracy = new Accuracy(basis, pencil, given.tolerance);
  function* attempt(settings: Given): Requests<PartialSchur & { error: number }> {
    const found = yield* factorise(basis, settings);
    const check = errorOf(basis, accuracy, pencil, found);
    let next = check.next();
    for (; !next.done; next = check.next()) yield { ...next.value, operator: 'l' };
    return { ...found, error: next.value };
  }
  return yield* repeatIfRough(attempt, given, accuracy.limits);
}
