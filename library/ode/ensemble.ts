/** Many small systems of ordinary differential equations, whose right-hand side is compiled into the integrator. */

import * as z from 'zod';
import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { variants } from '../../kernels/language/index.js';
import { mapValues } from '../../kernels/lists.js';
import { ensembleKernel, REPORTS, type Report } from '../../kernels/ode/ensemble.js';
import { flopsPerStep, type Method, PAIRS } from '../../kernels/ode/pairs.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Argument, type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { broadcastShapes, type Shape, sizeOf, unravel } from '../../runtime/arrays/geometry.js';
import { entriesOf, numbersOf } from '../../runtime/arrays/host.js';
import { moveAxis } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, materialise } from '../../runtime/expressions/assign.js';
import { checkBroadcast, load, type Node, scalar } from '../../runtime/expressions/node.js';
import { nominalFlops } from '../../runtime/forall/census.js';
import { type Recorded, record } from '../../runtime/forall/record.js';
import type { Recording } from '../../runtime/forall/recording.js';
import { type Kind, recordOf, value, values } from '../../runtime/forall/source/kinds.js';
import { checkingReads } from '../../runtime/forall/strays.js';
import { type ForallTools, toolsKind } from '../../runtime/forall/tools.js';
import { toNodeOf, type Value, type ValueOperand } from '../../runtime/forall/value.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, unaccounted } from '../../runtime/profile/ledger.js';
import { tuning } from '../../runtime/tuning.js';
import { checkAxis, checkOptions, checkSynchronous, isRecord } from '../../safety/arguments.js';
import { type ErrorDetails, misuse, show, showList } from '../../safety/errors.js';
import { workingType } from '../dense/stacks.js';
import { checkProblem, type Problem, type StepOptions, stepOptions, type TimeSpan } from './problem.js';

type Parameters = Readonly<Record<string, Operand>>;

export type OdeEnsembleOptions<P extends Parameters = Parameters> = StepOptions & {
  /** Named arrays with an element for each instance. They broadcast with each other and with the instances of `y0`. */
  parameters?: P;
  /** The axis of the components, in `y0` and in the result. */
  axis?: number;
};

/** Gives the slope of each component. It runs once, on symbolic values, as the function of a `forall` does. */
type Slopes<T extends FloatType = FloatType, P extends Parameters = Parameters> = (
  t: Value<'float64'>,
  y: Value<T>[],
  parameters: { [Name in keyof P]: Value<TypeOf<P[Name]>> },
  tools: ForallTools,
) => readonly ValueOperand[];

/** `status`, `t`, `steps` and `rejected` have an element for each instance. */
export interface OdeEnsemble<T extends FloatType = FloatType> {
  /** 0 is success, 1 the limit on steps, 2 a step too short, and 3 NaN or infinity. */
  readonly status: CMArray<'int32'>;
  /** The time reached, and the state then. */
  readonly t: CMArray<'float64'>;
  readonly y: CMArray<T>;
  /** The state at each of `tEval`, along a new first axis. It is NaN at times that an instance did not reach. */
  readonly samples: CMArray<T>;
  readonly steps: CMArray<'int32'>;
  readonly rejected: CMArray<'int32'>;
}

const NAME = 'solveOdeEnsemble';

const schema = z.strictObject({
  ...stepOptions,
  parameters: z.custom<Parameters>(isRecord, 'expected an object of named arrays').optional(),
  axis: z.custom<number>().optional(),
});

const MOST_COMPONENTS = 256;

/** An instance is taken to need so many steps, to size the work. */
const GUESSED_STEPS = 100;

const kernelFor = variants((text: string, method: Method) => ensembleKernel(JSON.parse(text), PAIRS[method]));

function recordSlopes(fn: Slopes, dtype: FloatType, order: number, parameters: Record<string, Argument>): Recorded {
  const types: DType[] = ['float64', ...Array(order).fill(dtype)];
  const names = Object.keys(parameters);
  function call(given: Value[], tools: ForallTools, recording: Recording): Node[] {
    const named = names.map((name, k) => [name, given[1 + order + k]]);
    const y = given.slice(1, 1 + order) as Value<FloatType>[];
    const slopes: unknown = fn(given[0] as Value<'float64'>, y, Object.fromEntries(named), tools);
    if (!Array.isArray(slopes) || slopes.length !== order) {
      throw misuse('SHAPE', 'the result of fn', `a list of ${order}, with a slope for each component`, show(slopes));
    }
    return Array.from(slopes, (slope, i) => toNodeOf(recording, dtype, slope, `slope ${i} of fn`));
  }
  const args = (): Kind[] => [value(), values(order), recordOf(names, () => value()), toolsKind()];
  return record([...types, ...Object.values(parameters).map(({ view }) => view.dtype)], call, { fn, args });
}

/** Advances `y` in place. It is row-major, and its last axis is the components', as is that of `atol`. */
function integrate(
  recorded: Recorded,
  { method, rules, atol, times }: Problem,
  y: View,
  parameters: readonly View[],
): Record<Report | 'samples', View> {
  const { body, key, recording } = recorded;
  const [instances, order] = [y.shape.slice(0, -1), body.results.length];
  const count = sizeOf(instances);
  const filled = (value: Node, shape: Shape, dtype = value.dtype): View =>
    unaccounted(() => assign(allocate(dtype, shape), value));
  const rows = (view: View): View => view.with([count, order], [order, 1]);
  const stops = allocate('float64', [times.length + 1]);
  numbersOf(stops).set([...times, rules.t1]);
  const samples = filled(scalar('float64', Number.NaN), [times.length, ...y.shape], y.dtype);
  const reports = mapValues(REPORTS, (dtype) => allocate(dtype, instances));

  const perStep = (perSlope: number): number =>
    PAIRS[method].nodes.length * perSlope + flopsPerStep(PAIRS[method]) * DTYPES[y.dtype].parts * order;
  const steps = Math.max(GUESSED_STEPS, times.length, Math.abs(rules.t1 - rules.t0) / rules.maxStep);
  const work = (count * steps * perStep(recording.work)) / 4;
  const tasks = Math.min(config().pes, Math.ceil(count / tuning.forallTask));
  const job = {
    ...recording.closure(),
    rules,
    tasks,
    y: rows(y),
    atol: rows(filled(atol, y.shape)),
    parameters: parameters.map((view) => filled(load(view), instances)),
    reports,
    stops,
    samples,
  };
  const locate = (position: number): ErrorDetails => ({ instance: unravel(position, instances) });
  checkingReads(recorded, { tasks, locate }, (checks) =>
    superstep(kernelFor(key, method), { ...job, ...checks }, { tasks, work }),
  );

  account((ledger) => {
    const total = (view: View): number => entriesOf(view).reduce((sum, each) => sum + each, 0);
    ledger.flops((total(reports.steps) + total(reports.rejected)) * perStep(nominalFlops(body)), Math.max(1, tasks));
    ledger.uses(y, ...recording.sources);
  });
  return { ...reports, samples };
}

function plan(fn: Slopes, span: unknown, start: unknown, given?: unknown): Call<OdeEnsemble> {
  checkSynchronous(fn, NAME, solveOdeEnsemble);
  const { parameters: named = {}, axis = -1, ...options } = checkOptions(schema, given);
  const view = materialise(toNode(start, 'y0'));
  if (view.rank === 0) throw misuse('SHAPE', 'y0', 'an array with an axis of components', 'a scalar');
  const own = checkAxis(axis, view.rank);
  const [dtype, order] = [workingType(view), view.shape[own]];
  if (order === 0 || order > MOST_COMPONENTS) {
    const needed = `of 1 to ${MOST_COMPONENTS} components along axis ${own}`;
    throw misuse(order === 0 ? 'SHAPE' : 'LIMIT', 'y0', needed, `of shape ${showList(view.shape)}`);
  }
  const problem = checkProblem(span, dtype, options);
  const parameters = mapValues(named, (value, key): Argument => {
    const name = `parameters.${key}`;
    return { name, view: materialise(toNode(value, name)), dataAxes: [] };
  });
  const views = Object.values(parameters).map(({ view }) => view);
  const instances = views.reduce(
    (shape, each) => broadcastShapes(shape, each.shape, 'the instances of y0 and of the parameters'),
    view.shape.toSpliced(own, 1) as Shape,
  );
  const [place, last] = [checkAxis(axis, instances.length + 1), instances.length];
  const shape = instances.toSpliced(place, 0, order);
  const atol = moveAxis(materialise(checkBroadcast(problem.atol, shape, 'atol')).broadcast(shape), place, last);

  function execute(): OdeEnsemble {
    const recorded = recordSlopes(fn, dtype, order, parameters);
    const y = assign(allocate(dtype, [...instances, order]), load(moveAxis(view, own, view.rank - 1)));
    const { samples, ...reports } = integrate(recorded, { ...problem, atol: load(atol) }, y, views);
    const restored = (x: View, skip: number): View =>
      place === last ? x : evaluate(load(moveAxis(x, last + skip, place + skip)));
    const results = { ...reports, y: restored(y, 0), samples: restored(samples, 1) };
    return mapValues(results, (result) => new CMArray(result)) as OdeEnsemble;
  }
  return { reads: [{ name: 'y0', view, dataAxes: [own] }, ...Object.values(parameters)], writes: [], execute };
}

/**
 * Integrates dy/dt = fn(t, y, parameters) for each instance, as `solveOde` would, with steps of its own.
 * An instance that cannot finish is reported in `status`, and does not affect the others.
 */
export const solveOdeEnsemble = routine(NAME, plan) as <Y extends Operand, P extends Parameters = Record<never, never>>(
  fn: Slopes<Floating<TypeOf<Y>>, P>,
  span: TimeSpan,
  y0: Y,
  options?: OdeEnsembleOptions<P>,
) => OdeEnsemble<Floating<TypeOf<Y>>>;
