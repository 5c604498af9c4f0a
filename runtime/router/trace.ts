/** The communication compiler: a pattern of pointers is checked and scheduled once, and used many times. */

import { inspect } from 'node:util';
import * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { type CMArray, toDestination } from '../api/array.js';
import { primitive, toSource } from '../api/primitive.js';
import { HELD, type Holder, scope } from '../api/scope.js';
import type { Operand, TypeOf } from '../api/types.js';
import type { Shape } from '../arrays/geometry.js';
import { disposeAll, type View } from '../arrays/view.js';
import { config } from '../machine/config.js';
import { unaccounted } from '../profile/ledger.js';
import { axisOption, live, opOption, outOption, pointerAxis, toValues, whereOption } from './arguments.js';
import { type Pattern, patternAlong, runGet, runSend } from './exchange.js';
import { partitionedSchedule } from './partitioned.js';
import { checkPointers, type Pointers, toIndices, toPointerMask } from './pointers.js';
import { directSchedule, type Schedule, sortedSchedule } from './schedules.js';
import { statisticsOf, type TraceStatistics } from './traffic.js';

export const METHODS = { direct: directSchedule, sorted: sortedSchedule, partitioned: partitionedSchedule } as const;
export type TraceMethod = keyof typeof METHODS;

export const schema = z.strictObject({
  /** The extent of the axis that the pointers run along. */
  size: z.int().min(0),
  where: whereOption,
  method: z.enum(Object.keys(METHODS) as TraceMethod[]).optional(),
});
export const getSchema = z.strictObject({ axis: axisOption, out: outOption });
export const sendSchema = z.strictObject({ axis: axisOption, op: opOption });

export type TraceOptions = z.input<typeof schema>;

/** A compiled pattern of pointers. It has its own copy of them, and serves arrays of any type. */
export class Trace extends Opaque implements Holder {
  readonly [HELD]: readonly View[];
  readonly #method: TraceMethod;
  readonly #pointers: Pointers;
  readonly #schedule: Schedule;
  readonly #pes = config().pes;
  #statistics: TraceStatistics | undefined;

  /** Programs get traces from `trace`. */
  constructor(pointers: Pointers, method: TraceMethod) {
    super();
    this.#method = method;
    this.#pointers = pointers;
    this.#schedule = unaccounted(() => METHODS[method](pointers));
    this[HELD] = [...new Set([pointers.view, ...this.#schedule.views])];
  }

  /** The shape of the pointers. */
  get shape(): Shape {
    return [...this.#pointers.view.shape];
  }

  /** The extent of the axis that they run along. */
  get size(): number {
    return this.#pointers.size;
  }

  get method(): TraceMethod {
    return this.#method;
  }

  /** What `gather` gives for these pointers. */
  get<X extends Operand>(x: X, options?: z.input<typeof getSchema>): CMArray<TypeOf<X>> {
    const { axis, out } = checkOptions(getSchema, options);
    return scope(() => {
      const table = toSource(x, 'x');
      return runGet(table, this.#patternFor(table, 'x', axis), out) as CMArray<never>;
    });
  }

  /** What `scatter` does with these pointers. */
  send<D extends CMArray>(dest: D, values: Operand, options?: z.input<typeof sendSchema>): D {
    const { axis, op = 'overwrite' } = checkOptions(sendSchema, options);
    const table = live(toDestination(dest, 'dest'));
    scope(() => runSend(table, this.#patternFor(table, 'dest', axis), toValues(values, table, op), op));
    return dest;
  }

  /** The cost of one get or send on a vector of the default layout, on the PEs that the trace was made for. */
  statistics(): TraceStatistics {
    live(this.#pointers.view);
    this.#statistics ??= statisticsOf(this.#schedule.requests, this.#schedule.askers(), this.size, this.#pes);
    return { ...this.#statistics };
  }

  /** Frees the schedule now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `trace(shape=${showList(this.shape)}, size=${this.size}, method=${this.#method})`;
  }

  #patternFor(table: View, argument: string, given: number | undefined): Pattern {
    live(this.#pointers.view);
    const axis = pointerAxis(table, argument, given);
    if (table.shape[axis] === this.size) return patternAlong(table, axis, this.#pointers, this.#schedule);
    const needed = `of the trace's size, ${this.size}, on axis ${axis}`;
    throw misuse('SHAPE', argument, needed, `of shape ${showList(table.shape)}`);
  }
}

guardMethods(Trace, { prefix: 'trace.' });

/** Checks the pointers against `size`, and compiles them into a schedule for gets and for sends of every kind. */
export const trace: (indices: Operand, options: TraceOptions) => Trace = primitive(
  'trace',
  (given: unknown, options: unknown = {}): Trace => {
    const { size, where, method = 'sorted' } = checkOptions(schema, options);
    const indices = toIndices(given, 'indices');
    return new Trace(checkPointers(indices, 'indices', size, toPointerMask(where, indices.shape), false), method);
  },
);
