/** Generator objects: streams that go on from draw to draw, jump ahead, and can be saved. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { DType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { primitive } from '../../runtime/api/primitive.js';
import { routine } from '../../runtime/api/routine.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkInteger, checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { checkRequest, type DrawArguments, type DrawOptions, destinationSchema, planDraw } from './draw.js';
import { UNIFORM } from './engine.js';
import { FibonacciEngine } from './fibonacci.js';
import { uniformSchema } from './random.js';
import {
  type AnyEngine,
  engineOf,
  type GeneratorOptions,
  type GeneratorState,
  optionsSchema,
  settingsOf,
  stateOf,
} from './state.js';

const REALS = ['float64', 'float32'] as const;

const normalSchema = destinationSchema.extend({
  dtype: z.enum(REALS).optional(),
  mean: z.number().optional(),
  /** The standard deviation. */
  std: z.number().min(0).optional(),
});

const integersSchema = destinationSchema.extend({
  /** The least value: by default, 0. */
  low: z.int32().optional(),
  /** One past the greatest. */
  high: z.int().max(2 ** 31),
});

type IntegersOptions = Omit<DrawOptions<typeof integersSchema, 'int32'>, 'dtype'>;
type IntegersArguments =
  [shape: Shape | number, options: IntegersOptions] | [options: IntegersOptions & { out: CMArray }];

/** The engines of the generators that have not been disposed of. */
const engines = new WeakMap<RandomGenerator, AnyEngine>();

export function engineIn(generator: unknown): AnyEngine {
  if (!(generator instanceof RandomGenerator))
    throw misuse('ARGUMENT', 'generator', 'what generator() returns', show(generator));
  const engine = engines.get(generator);
  if (engine && !generator[HELD].some(({ storage }) => storage.isDisposed)) return engine;
  throw new CmsslError('DISPOSED', 'a generator was used after dispose() or the end of its scope()');
}

const uniform = routine('generator.random', (engine: AnyEngine, args: unknown[]) =>
  planDraw(engine, UNIFORM, checkRequest(uniformSchema, args)),
);

const normal = routine('generator.normal', (engine: AnyEngine, args: unknown[]) => {
  const { mean = 0, std = 1, ...request } = checkRequest(normalSchema, args);
  return planDraw(engine, { distribution: 'normal', location: mean, scale: std }, request, REALS);
});

const integers = routine('generator.integers', (engine: AnyEngine, args: unknown[]) => {
  const { low = 0, high, ...request } = checkRequest(integersSchema, args);
  const { width = 64 } = settingsOf(engine);
  if (!(high > low)) throw misuse('OPTION', 'high', `an integer above low, ${low}`, show(high));
  if (high - low > 2 ** width)
    throw misuse('OPTION', 'high - low', `at most ${2 ** width} for width ${width}`, String(high - low));
  return planDraw(engine, { distribution: 'integers', location: low, scale: high - low }, request, ['int32']);
});

/** A source of random numbers. A value of any distribution takes one step of one stream. */
export class RandomGenerator extends Opaque implements Holder {
  readonly [HELD]: readonly View[];

  /** Programs get generators from `generator`. */
  constructor(engine: AnyEngine) {
    super();
    engines.set(this, engine);
    this[HELD] = engine instanceof FibonacciEngine ? [engine.table] : [];
  }

  /** How many steps each stream has taken. */
  get position(): number {
    return engineIn(this).position;
  }

  /** A draw of n values takes n / streams steps, rounded up. */
  get streams(): number {
    return settingsOf(engineIn(this)).streams ?? 1;
  }

  /** Uniform on [0, 1) in each part of a floating type, and over all values of int32 and bool. */
  random<T extends DType = 'float64'>(...args: DrawArguments<DrawOptions<typeof uniformSchema, T>>): CMArray<T> {
    return uniform(engineIn(this), args);
  }

  normal<T extends (typeof REALS)[number] = 'float64'>(
    ...args: DrawArguments<DrawOptions<typeof normalSchema, T>>
  ): CMArray<T> {
    return normal(engineIn(this), args);
  }

  /** Integers from `low` up to but not including `high`, all equally likely. */
  integers(...args: IntegersArguments): CMArray<'int32'> {
    return integers(engineIn(this), args);
  }

  /** Moves every stream on by so many steps, in a time that grows with their logarithm at most. */
  jump(steps: number): this {
    if (checkInteger(steps, 'steps') < 0) throw misuse('ARGUMENT', 'steps', 'at least 0', show(steps));
    scope(() => unaccounted(() => engineIn(this).jump(steps)));
    return this;
  }

  /** A checkpoint, which shares nothing with the generator. `generator(state)` goes on from it. */
  state(): GeneratorState {
    return scope(() => unaccounted(() => stateOf(engineIn(this))));
  }

  /** Frees the table now. */
  dispose(): void {
    engines.delete(this);
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const engine = engines.get(this);
    const fields = engine ? Object.entries(settingsOf(engine)).map((field) => field.join('=')) : ['disposed'];
    return `generator(${fields.join(', ')})`;
  }
}

guardMethods(RandomGenerator, { prefix: 'generator.' });

/** A new generator, or one that goes on from what `state()` gave. */
export const generator: (options?: GeneratorOptions) => RandomGenerator = primitive(
  'generator',
  (options?: unknown) => new RandomGenerator(unaccounted(() => engineOf(checkOptions(optionsSchema, options)))),
);
