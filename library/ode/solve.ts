/** One system of ordinary differential equations, by callback or by reverse communication. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { answerAll, fillBy, publish } from '../../runtime/api/callbacks.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { scope } from '../../runtime/api/scope.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, checkBroadcast } from '../../runtime/expressions/node.js';
import { checkOptions, checkSynchronous } from '../../safety/arguments.js';
import { workingType } from '../dense/stacks.js';
import { checkProblem, type StepOptions, stepOptions, type TimeSpan } from './problem.js';
import { type OdeSolution, type Request, Run } from './run.js';

export type { OdeSolution };
export type OdeOptions = StepOptions;
/** What `odeRequests` asks the program to compute before it goes on. */
export type OdeRequest<T extends FloatType = FloatType> = Request<CMArray<T>, CMArray<RealOf<T>>>;

/** Returns dy/dt, or stores it in `out`. It must not change `y`, or keep either array. */
type Slope<T extends FloatType = FloatType> = (t: number, y: CMArray<T>, out: CMArray<T>) => unknown;

const solveSchema = z.strictObject(stepOptions);
const requestsSchema = solveSchema.extend({
  /** Whether the caller will be asked, before each step, for the sizes that `rtol` applies to. */
  scaled: z.boolean().optional(),
});

export type OdeRequestsOptions = z.input<typeof requestsSchema>;

/** Checks the arguments of a run, and plans a call that hands its requests to `answer`. */
function plan<R>(
  span: unknown,
  start: unknown,
  { scaled = false, ...options }: z.output<typeof requestsSchema>,
  answer: (requests: Generator<Request, OdeSolution, void>) => R,
): Call<R> {
  const given = toNode(start, 'y0');
  const dtype = workingType(given);
  const problem = checkProblem(span, dtype, options);
  checkBroadcast(problem.atol, given.shape, 'atol');
  const y0 = { name: 'y0', view: materialise(cast(given, dtype)), dataAxes: [...given.shape.keys()] };
  return { reads: [y0], writes: [], execute: () => answer(new Run(y0.view, problem, scaled).requests()) };
}

/**
 * Integrates dy/dt = fn(t, y) over a span of time by Runge-Kutta steps, Fehlberg's by default. All of `y0`, whatever
 * its shape, is one system. A run that cannot finish throws nothing: its result says why, and how far it got.
 */
export const solveOde = routine('solveOde', (fn: Slope, span: unknown, y0: unknown, options?: unknown) => {
  checkSynchronous(fn, 'solveOde', solveOde);
  const answer = (request: Request): void =>
    scope(() => fillBy((y, out) => fn(request.t, y, out), 'fn', request.out, request.y));
  return plan(span, y0, checkOptions(solveSchema, options), (requests) => answerAll(requests, answer));
}) as <Y extends Operand>(
  fn: Slope<Floating<TypeOf<Y>>>,
  span: TimeSpan,
  y0: Y,
  options?: OdeOptions,
) => OdeSolution<Floating<TypeOf<Y>>>;

/**
 * `solveOde` turned inside out: a generator that yields each slope that it needs, and returns the solution. The caller
 * stores its answer in `out` before it asks for the next, and may do anything else meanwhile.
 */
export const odeRequests = routine('odeRequests', (span: unknown, y0: unknown, options?: unknown) =>
  plan(span, y0, checkOptions(requestsSchema, options), (requests) => publish('odeRequests', requests)),
) as <Y extends Operand, T extends FloatType = Floating<TypeOf<Y>>>(
  span: TimeSpan,
  y0: Y,
  options?: OdeRequestsOptions,
) => Generator<OdeRequest<T>, OdeSolution<T>, void>;
