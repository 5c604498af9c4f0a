/** What every form of the integrator is told: a span of time, tolerances, bounds on the steps, and times to sample. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { RESOLUTION, type Rules } from '../../kernels/ode/clock.js';
import { METHODS, type Method, PAIRS, widestGap } from '../../kernels/ode/pairs.js';
import { toNodeFor } from '../../runtime/api/expression.js';
import type { Operand } from '../../runtime/api/types.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { type Node, operate } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';

/** The first time and the last, in either order. */
export type TimeSpan = readonly [t0: number, t1: number] | readonly number[];

/** Steps are counted in int32. */
const MOST_STEPS = 2 ** 31 - 1;

/** By default, no feature of the slope that lasts longer than this part of the span is missed. */
const SHORTEST_FEATURE = 1 / 40;
/** A sample must fall in this middle part of the feature, since a smooth one is too faint at its ends. */
const FEATURE_CORE = 0.8;

export const stepOptions = {
  method: z.enum(METHODS).optional(),
  /** Each step's error must be within `atol + rtol·abs(y)` in every element. */
  rtol: z.number().min(0).optional(),
  /** A number, or an array that broadcasts to the state. */
  atol: z.custom<Operand>().optional(),
  /** The times at which the state is wanted, in the order in which they are reached. */
  tEval: z.custom<Operand>().optional(),
  /** The length of the first step that is tried. */
  firstStep: z.number().positive().optional(),
  /** Only a step that lands on a time of `tEval`, or on the end, may be shorter. */
  minStep: z.number().min(0).optional(),
  /** By default, short enough to see any feature that is longer than 1/40 of the span. */
  maxStep: z.number().positive().or(z.literal(Infinity)).optional(),
  /** The most steps that are tried, whether taken or rejected. */
  stepLimit: z.int().min(0).max(MOST_STEPS).optional(),
};

export type StepOptions = z.output<z.ZodObject<typeof stepOptions>>;

export interface Problem {
  readonly method: Method;
  readonly rules: Rules;
  /** Real, and of the state's precision. */
  readonly atol: Node;
  readonly times: Float64Array;
}

function checkSpan(span: unknown): number[] {
  const ends = Array.isArray(span) && span.length === 2 ? [...span] : [undefined];
  if (ends.every(Number.isFinite) && Number.isFinite(ends[1] - ends[0])) return ends;
  throw misuse('ARGUMENT', 'span', 'a list of two finite times, [t0, t1]', show(span));
}

function checkTimes(tEval: unknown, t0: number, t1: number): Float64Array {
  if (tEval === undefined) return new Float64Array(0);
  const list = toNodeFor('float64', tEval, 'tEval');
  if (list.shape.length !== 1) throw misuse('SHAPE', 'tEval', 'a vector', `of shape ${showList(list.shape)}`);
  const times = numbersOf(unaccounted(() => evaluate(list))).slice();
  const follows = (t: number, before: number): boolean => (t0 < t1 ? before <= t && t <= t1 : before >= t && t >= t1);
  const stray = times.findIndex((t, k) => !follows(t, k > 0 ? times[k - 1] : t0));
  if (stray < 0) return times;
  const message = `tEval must run in order from ${t0} to ${t1}, but holds ${times[stray]} at element [${stray}]`;
  throw new CmsslError('OPTION', message, { argument: 'tEval', element: [stray] });
}

export function checkProblem(span: unknown, dtype: FloatType, options: StepOptions): Problem {
  const [t0, t1] = checkSpan(span);
  const times = checkTimes(options.tEval, t0, t1);
  const { real } = DTYPES[dtype];
  const { rtol = real === 'float32' ? 1e-4 : 1e-6, atol: given = real === 'float32' ? 1e-6 : 1e-9 } = options;
  const { method = 'rkf45', firstStep = 0, minStep = 0 } = options;
  const { stepLimit = Math.min(100_000 + times.length, MOST_STEPS) } = options;

  const atol = toNodeFor(real, given, 'atol');
  const isBad = typeof given === 'number' ? !(given >= 0) : findFirst(operate('not', operate('ge', atol, 0)));
  if (isBad) throw misuse('OPTION', 'atol', 'at least 0 everywhere', show(given));
  if (rtol === 0 && given === 0) throw misuse('OPTION', 'rtol', 'positive where atol is 0', '0');
  const least = Math.max(minStep, RESOLUTION * Math.abs(t0), RESOLUTION * Math.abs(t1));
  const resolving = (Math.abs(t1 - t0) * SHORTEST_FEATURE * FEATURE_CORE) / widestGap(PAIRS[method]);
  const { maxStep = resolving > 0 ? Math.max(least, resolving) : Infinity } = options;
  if (maxStep < least) throw misuse('OPTION', 'maxStep', `no less than the least step, ${least}`, show(maxStep));
  return { method, rules: { t0, t1, rtol, firstStep, minStep, maxStep, stepLimit }, atol, times };
}
