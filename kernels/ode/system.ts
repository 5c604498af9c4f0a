/** The kernels for one system, whose right-hand side the front end supplies between them. */

import { DTYPES, type DType, type FloatType } from '../dtype.js';
import {
  cases,
  index,
  kernel,
  Matrix,
  matrixArgument,
  type Span,
  type Strided,
  shareInGrains,
  type Value,
  Vector,
  variants,
} from '../language/index.js';
import { Clock, FIELDS, type Rules, rulesArgument } from './clock.js';
import { type Component, errorMeasure, startingMeasures, stateAt } from './formulas.js';
import { type Method, PAIRS } from './pairs.js';

/** The arrays of a run. All are row-major. */
export interface System {
  readonly rules: Rules;
  readonly length: number;
  readonly y: Strided;
  /** The state of the latest stage. */
  readonly point: Strided;
  readonly slopes: readonly Strided[];
  /** Real: one number, or one for each component. */
  readonly atol: Strided;
  /** Real: what the relative tolerance applies to, if not the state. */
  readonly scale: Strided | undefined;
  /** Float64 [2, tasks]: each task's part of the measures. */
  readonly measures: Strided;
  /** Float64: the clock's fields, and then the time of each stage. */
  readonly clock: Strided;
}

export interface PassJob {
  readonly system: System;
  readonly stage: number;
  readonly step: number;
}

/** Tasks start at multiples of this many elements, and so on cache lines. */
const GRAIN = 16;

/**
 * One pass over the components, which stores the state of a stage in `point`. Stage 0 takes the starting measures
 * instead, and the stage after the last also measures the error.
 */
export const passKernel = variants((method: Method, dtype: FloatType, atolStride: number, isScaled: boolean) =>
  kernel<PassJob>('Runge-Kutta stage', (args, task) => {
    const pair = PAIRS[method];
    const stages = pair.nodes.length;
    const { real } = DTYPES[dtype];
    const length = args.index((job) => job.system.length);
    const tasks = args.index((job) => job.system.measures.shape[1]);
    const [h, rtol] = [args.number(real, (job) => job.step), args.number(real, (job) => job.system.rules.rtol)];
    const vector = (name: string, type: DType, read: (system: System) => Strided, stride = 1): Vector =>
      new Vector(
        args.pointer(name, type, (job) => read(job.system)),
        length,
        stride,
      );
    const y = vector('y', dtype, (system) => system.y);
    const point = vector('y', dtype, (system) => system.point);
    const slopes = Array.from({ length: stages }, (_, k) => vector('out', dtype, (system) => system.slopes[k]));
    const atol = vector('atol', real, (system) => system.atol, atolStride);
    const scale = isScaled ? vector('out', real, (system) => system.scale as Strided) : undefined;
    const measures = args.pointer('the measures', 'float64', (job) => job.system.measures).at(task);
    const [from, to] = shareInGrains(length, tasks, task, GRAIN);

    const componentAt = (at: Span): Component => ({
      pair,
      y: y.get(at),
      rtol,
      slope: (stage) => slopes[stage].get(at),
      atol: () => atol.get(at),
    });

    function measure(which: number, size: (at: Span) => Value): void {
      measures.at(tasks.mul(which)).store(y.largest(from, to, size));
    }

    function pass(stage: number): void {
      if (stage === 0) for (const k of [0, 1]) measure(k, (at) => startingMeasures(componentAt(at))[k]);
      else if (stage < stages) y.sweep(from, to, (at) => point.set(at, stateAt(stage, componentAt(at), h)));
      else {
        measure(0, (at) => {
          const next = stateAt(stages, componentAt(at), h);
          const error = errorMeasure(componentAt(at), h, next, scale?.get(at).abs());
          point.set(at, next);
          return error;
        });
      }
    }

    const stage = args.index((job) => job.stage);
    cases(Array.from({ length: stages + 1 }, (_, k) => [stage.eq(k), () => pass(k)]));
  }),
);

const ACTIONS = ['reset', 'begin', 'aim', 'judge', 'finish'] as const;
export type Action = (typeof ACTIONS)[number];

export type ClockJob = Pick<System, 'rules' | 'measures' | 'clock'> & { readonly action: Action };

/** Has the clock take one action, on the measures that the last pass left. It runs as one task. */
export const clockKernel = variants((method: Method) =>
  kernel<ClockJob>('step control', (args) => {
    const pair = PAIRS[method];
    const memory = args.pointer('the clock', 'float64', (job) => job.clock);
    const clock = new Clock(
      new Matrix(memory, FIELDS.length, 1, 1),
      { start: index(0), count: 1 },
      pair,
      rulesArgument(args),
    );
    const measures = matrixArgument(args, 'the measures', 'float64', (job) => job.measures);
    const measure = (which: number): Value =>
      measures.row(which).largest(0, measures.cols, (at) => measures.row(which).get(at));
    const actions: Record<Action, () => void> = {
      reset: () => clock.reset(),
      begin: () => clock.begin(measure(0), measure(1)),
      aim: () => clock.aim(),
      judge: () => clock.judge(measure(0)),
      finish: () => clock.finish(),
    };
    const action = args.index((job) => ACTIONS.indexOf(job.action));
    cases(ACTIONS.map((name, k) => [action.eq(k), actions[name]]));
    for (const stage of pair.nodes.keys()) memory.at(FIELDS.length + stage).store(clock.timeOf(stage));
  }),
);
