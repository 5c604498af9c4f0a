/**
 * Many small systems, whose right-hand side is a recorded body. When an instance ends, the next of its task takes its
 * slot, so that lanes never wait for each other.
 */

import { DTYPES } from '../dtype.js';
import type { Body, Closure } from '../forall/body.js';
import { environmentOf } from '../forall/lanes.js';
import { mayStray, type StrayJob, Strays } from '../forall/strays.js';
import {
  index,
  type Kernel,
  kernel,
  loop,
  loopDown,
  matrixArgument,
  repeatWhile,
  type Strided,
  share,
  type Value,
  Vector,
  variable,
  when,
} from '../language/index.js';
import { type Rules, rulesArgument } from './clock.js';
import type { Pair } from './pairs.js';
import { Slots } from './slots.js';

/** The fields of the clock that are reported for each instance, and their types. */
export const REPORTS = { status: 'int32', t: 'float64', steps: 'int32', rejected: 'int32' } as const;
export type Report = keyof typeof REPORTS;

/** All arrays are row-major. */
export interface EnsembleJob extends Closure, StrayJob {
  readonly rules: Rules;
  readonly tasks: number;
  /** [instances, components]: the first states, and in the end the last. */
  readonly y: Strided;
  /** Real, of the same shape. */
  readonly atol: Strided;
  /** Each has a number for each instance, as the reports do. */
  readonly parameters: readonly Strided[];
  readonly reports: Readonly<Record<Report, Strided>>;
  /** Float64: the times of the samples, and then the end of the span. */
  readonly stops: Strided;
  /** [times, instances, components]. Those that are not reached are left alone. */
  readonly samples: Strided;
}

export function ensembleKernel(body: Body, pair: Pair): Kernel<EnsembleJob> {
  return kernel<EnsembleJob>('ODE ensemble', (args, task) => {
    const [{ dtype }, order] = [body.results[0], body.results.length];
    const y = matrixArgument(args, 'y0', dtype, (job) => job.y);
    const tasks = args.index((job) => job.tasks);
    const [first, end] = share(y.rows, tasks, task);
    const environment = environmentOf(args, body, mayStray(body) ? new Strays(args, task) : undefined);
    const slots = new Slots(body, environment, pair, rulesArgument(args), first);
    const atol = matrixArgument(args, 'atol', DTYPES[dtype].real, (job) => job.atol);
    const parameters = slots.parameters.map(({ origin }, k) =>
      args.pointer('a parameter', origin.dtype, (job) => job.parameters[k]),
    );
    const reports = (Object.keys(REPORTS) as Report[]).map(
      (name) => [name, args.pointer(name, REPORTS[name], (job) => job.reports[name])] as const,
    );
    const stops = args.pointer('tEval', 'float64', (job) => job.stops);
    const samples = args.pointer('the samples', dtype, (job) => job.samples);
    const sampleCount = args.index((job) => job.samples.shape[0]);

    /** For each slot, how many samples its instance has given. */
    const given = slots.table('int32', 1).row(0);
    const copy = (to: Vector, from: Vector): void => loop(0, order, (i) => to.set(i, from.get(i)));

    function admit(slot: Value, instance: Value): void {
      copy(slots.y.column(slot), y.row(instance));
      copy(slots.atol.column(slot), atol.row(instance));
      for (const [k, parameter] of slots.parameters.entries()) parameter.set(slot, parameters[k].at(instance).load());
      slots.occupy(slot, instance);
      given.set(slot, 0);
      slots.clock(slot).reset();
      slots.clock(slot).set('stop', stops.load());
      slots.hasNewcomers.set(1);
    }

    // Lanes that are left over idle on a copy of the last instance.
    slots.used.set(end.sub(first).min(slots.count));
    loop(0, slots.count, (slot) => admit(slot, first.add(slot).min(end.sub(1))));
    loop(slots.used.value, slots.count, (slot) => slots.clock(slot).idle());
    const next = variable(first.add(slots.count));

    /** Sees to an instance that has come to a stop, or failed. */
    function attend(slot: Value): void {
      const [clock, instance] = [slots.clock(slot), slots.instanceIn(slot)];
      const sample = (): Value => index(given.get(slot));
      const stop = (): Value => stops.at(sample()).load();
      const isWanted = (): Value => stop().eq(clock.get('t'));
      repeatWhile(
        () => isWanted().and(sample().lt(sampleCount)),
        () => {
          copy(new Vector(samples.at(sample().mul(y.rows).add(instance).mul(order)), order), slots.y.column(slot));
          given.update(slot, (count) => count.add(1));
        },
      );
      clock.set('stop', stop());
      clock.finish();
      when(clock.isRunning.not(), () => {
        copy(y.row(instance), slots.y.column(slot));
        for (const [name, report] of reports) report.at(instance).store(clock.get(name));
        when(
          next.value.lt(end),
          () => admit(slot, next.value),
          () => slots.vacate(slot),
        );
        next.update((i) => i.add(1));
      });
    }

    /** Slots are visited downwards, since `vacate` moves instances down. */
    function attendVector(start: Value): void {
      when(slots.clock(start, slots.lanes).isDue.any(), () =>
        loopDown(start, start.add(slots.lanes), (slot) => when(slots.clock(slot).isDue, () => attend(slot))),
      );
    }

    repeatWhile(
      () => slots.used.value.gt(0),
      () => {
        slots.step();
        loopDown(0, slots.used.value.ceilDiv(slots.lanes), (vector) => attendVector(vector.mul(slots.lanes)));
      },
    );
  });
}
