/** `gather`, `scatter` and `trace` across the ranks. */

import { inspect } from 'node:util';
import type * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import type { CMArray } from '../api/array.js';
import { toAnyNode } from '../api/expression.js';
import { HELD, type Holder } from '../api/scope.js';
import type { Operand, TypeOf } from '../api/types.js';
import type { Shape } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { pointerAxis } from '../router/arguments.js';
import {
  type GatherOptions,
  gatherSchema,
  gather as localGather,
  scatter as localScatter,
  type ScatterOptions,
  scatterSchema,
} from '../router/gather.js';
import { getSchema, schema, sendSchema, type TraceMethod, type TraceOptions } from '../router/trace.js';
import type { TraceStatistics } from '../router/traffic.js';
import { type DistributedArray, toCutDestination } from './array.js';
import { collective, collectively, extending } from './collective.js';
import { evenCut } from './cut.js';
import { allGather } from './messages.js';
import { Pattern } from './pattern.js';

type WithOut<Options> = Omit<Options, 'out'> & { out?: DistributedArray };

/** Runs `use` on pointers that serve once. */
function once<R>(
  table: { shape: Shape },
  argument: string,
  indices: unknown,
  { axis, where, block }: ScatterOptions,
  use: (pattern: Pattern) => R,
): R {
  if (block !== undefined) {
    throw new CmsslError('DISTRIBUTED', 'option block is only for local arrays; use it on the slabs', {
      argument: 'block',
    });
  }
  const pattern = new Pattern(indices, where, table.shape[pointerAxis(table, argument, axis)], 'direct');
  try {
    return use(pattern);
  } finally {
    pattern.dispose();
  }
}

/** The local `gather`. Where the pointers run along the cut axis, the result is cut along their first axis. */
export const gather = extending(localGather, (operand: unknown, indices: unknown, given?: unknown) => {
  const [options, x] = [checkOptions(gatherSchema, given), toAnyNode(operand, 'x')];
  return once(x, 'x', indices, options, (pattern) => pattern.get(x, options.axis, options.out));
}) as <X extends Operand>(x: X, indices: Operand, options?: WithOut<GatherOptions>) => DistributedArray<TypeOf<X>>;

/** The local `scatter`. Floating sums are grouped by rank. */
export const scatter = extending(localScatter, (dest: unknown, indices: unknown, values: unknown, given?: unknown) => {
  const { op = 'overwrite', ...options } = checkOptions(scatterSchema, given);
  once(toCutDestination(dest, 'dest'), 'dest', indices, options, (pattern) =>
    pattern.send(dest, values, options.axis, op),
  );
  return dest;
}) as <D extends DistributedArray | CMArray>(dest: D, indices: Operand, values: Operand, options?: ScatterOptions) => D;

/** A compiled pattern of distributed pointers. It has its own copy of them, and serves arrays of any type and cut. */
export class DistributedTrace extends Opaque implements Holder {
  readonly #pattern: Pattern;
  readonly #method: TraceMethod;

  /** Programs get traces from `trace`. */
  constructor(pattern: Pattern, method: TraceMethod) {
    super();
    this.#pattern = pattern;
    this.#method = method;
  }

  get [HELD](): readonly View[] {
    return this.#pattern[HELD];
  }

  /** The shape of the pointers. */
  get shape(): Shape {
    return [...this.#pattern.shape];
  }

  /** The extent of the axis that they run along. */
  get size(): number {
    return this.#pattern.size;
  }

  /** How each rank follows the pointers into its own slab. */
  get method(): TraceMethod {
    return this.#method;
  }

  /** What `gather` gives for these pointers. */
  get<X extends Operand>(x: X, options?: WithOut<z.input<typeof getSchema>>): DistributedArray<TypeOf<X>> {
    return collectively('trace.get', [this, x, options], () => {
      const { axis, out } = checkOptions(getSchema, options);
      return this.#pattern.get(toAnyNode(x, 'x'), axis, out) as DistributedArray<never>;
    });
  }

  /** What `scatter` does with these pointers. */
  send<D extends DistributedArray>(dest: D, values: Operand, options?: z.input<typeof sendSchema>): D {
    collectively('trace.send', [this, dest, values, options], () => {
      const { axis, op = 'overwrite' } = checkOptions(sendSchema, options);
      this.#pattern.send(dest, values, axis, op);
    });
    return dest;
  }

  /** The traffic between ranks of one get or send on a vector that is cut evenly. */
  statistics(): TraceStatistics {
    return collectively('trace.statistics', [this], () => {
      const { demand } = this.#pattern.haloTo(evenCut([this.size], 0)).halo;
      const total = (list: number[]): number => list.reduce((a, b) => a + b, 0);
      const all = allGather(demand.filter((count) => count > 0).length, total(demand));
      const served = all.map(([, rows]) => rows);
      const volume = total(served);
      const imbalance = volume > 0 ? (Math.max(...served) * served.length) / volume : 1;
      return { messages: total(all.map(([peers]) => peers)), volume, imbalance };
    });
  }

  /** Frees this rank's part of the schedule now. */
  dispose(): void {
    this.#pattern.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `distributed trace(shape=${showList(this.shape)}, size=${this.size}, method=${this.#method})`;
  }
}

guardMethods(DistributedTrace, { prefix: 'trace.' });

/** Checks the pointers against `size`, for gets and sends on distributed arrays. Local pointers are cut evenly. */
export const trace: (indices: Operand, options: TraceOptions) => DistributedTrace = collective(
  'trace',
  (indices: unknown, options: unknown = {}) => {
    const { size, where, method = 'sorted' } = checkOptions(schema, options);
    return new DistributedTrace(new Pattern(indices, where, size, method), method);
  },
);
