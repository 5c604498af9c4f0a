/** The state of a generator as plain data: the options that make one, and the checkpoint that makes it again. */

import { types } from 'node:util';
import * as z from 'zod';
import { fromHost, toTyped } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { reshaped } from '../../runtime/intrinsics/lines.js';
import { config } from '../../runtime/machine/config.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { CounterEngine, freshSeed } from './engine.js';
import { FibonacciEngine, type FibonacciSettings } from './fibonacci.js';
import { hasFullCycle, type Lags } from './trinomial.js';

export const MOST_LAG = 10_000;
const DEFAULT_VP_STREAMS = 1024;

/** For some lengths of table, the short lag that gives the longest period. The pairs are those of primitive trinomials. */
const SHORT_LAGS: Readonly<Record<number, number>> = {
  17: 5,
  31: 13,
  55: 24,
  127: 63,
  521: 168,
  607: 273,
  1279: 418,
  2281: 1029,
  4423: 2098,
  9689: 4187,
};
const DEFAULT_TABLE_LAG = 607;

export const placeSchema = z.strictObject({
  seed: z.int(),
  /** How many steps each stream has taken. */
  position: z.int().min(0),
});

export const fibonacciSchema = z.strictObject({
  /** The long lag of a lagged Fibonacci generator. */
  tableLag: z.int().min(2).max(MOST_LAG),
  /** Its short lag. */
  shortLag: z.int().min(1),
  /** The terms are integers modulo 2 to this power. */
  width: z.int().min(1).max(64),
  /** How many independent streams it has. */
  streams: z.int().min(1),
});

export const optionsSchema = z
  .strictObject({
    method: z.enum(['threefry', 'fast', 'vp']),
    ...placeSchema.shape,
    ...fibonacciSchema.shape,
    /** The last `tableLag` terms of each stream in turn, oldest first. */
    table: z.custom<BigUint64Array>(types.isBigUint64Array, 'expected a BigUint64Array'),
  })
  .partial();

export type GeneratorOptions = z.input<typeof optionsSchema>;

/** All that a generator is. Only `fast` and `vp` have lags, a width, streams and a table. */
export type GeneratorState = GeneratorOptions & Required<Pick<GeneratorOptions, 'method' | 'seed' | 'position'>>;

export type AnyEngine = CounterEngine | FibonacciEngine;

function checkLags({ tableLag = DEFAULT_TABLE_LAG, shortLag = SHORT_LAGS[tableLag] }: GeneratorOptions): Lags {
  const lags = { tableLag, shortLag };
  if (!(shortLag < tableLag))
    throw misuse('OPTION', 'shortLag', `from 1 to ${tableLag - 1}, below tableLag`, show(shortLag));
  if (shortLag === SHORT_LAGS[tableLag] || hasFullCycle(lags)) return lags;
  const pairs = Object.entries(SHORT_LAGS).map((pair) => pair.join('/'));
  const message = `the lags ${tableLag}/${shortLag} give a short period; some that do not are ${pairs.join(', ')}`;
  throw new CmsslError('OPTION', message, { argument: 'shortLag' });
}

/** The terms as an engine has them, with their bits at the top. */
function toTerms(table: BigUint64Array, { streams, tableLag, width }: FibonacciSettings): View {
  if (table.length !== streams * tableLag) {
    throw misuse('SHAPE', 'table', `of length streams × tableLag, ${streams * tableLag}`, `of length ${table.length}`);
  }
  const [limit, spare] = [1n << BigInt(width), BigInt(64 - width)];
  const wide = width < 64 ? table.find((term) => term >= limit) : undefined;
  if (wide) throw misuse('ARGUMENT', 'each term of table', `below 2 to the power of width, ${width}`, String(wide));
  const { buffer, byteOffset } = width < 64 ? table.map((term) => term << spare) : table;
  return reshaped(fromHost(new Int32Array(buffer, byteOffset, 2 * table.length), 'table'), [streams, tableLag, 2]);
}

/** The engine that checked options describe. A file gives `terms` in place of the option `table`. */
export function engineOf(options: GeneratorOptions, terms?: View): AnyEngine {
  const { method = 'threefry', seed = options.table ? 0 : freshSeed(), position = 0, ...rest } = options;
  if (method === 'threefry') {
    const [argument] = Object.entries(rest).find(([, value]) => value !== undefined) ?? [];
    if (argument) throw new CmsslError('OPTION', `option ${argument} needs method 'fast' or 'vp'`, { argument });
    return new CounterEngine(BigInt(seed), position);
  }
  const { width = 64, streams = method === 'fast' ? config().pes : DEFAULT_VP_STREAMS, table } = rest;
  const settings = { method, seed, ...checkLags(rest), width, streams };
  return new FibonacciEngine(settings, position, table ? toTerms(table, settings) : terms);
}

/** All of the state but the table. */
export function settingsOf(engine: AnyEngine): GeneratorState {
  const { position } = engine;
  if (engine instanceof FibonacciEngine) return { ...engine.settings, position };
  return { method: 'threefry', seed: Number(engine.key), position };
}

export function stateOf(engine: AnyEngine): GeneratorState {
  if (!(engine instanceof FibonacciEngine)) return settingsOf(engine);
  const table = new BigUint64Array(toTyped(engine.terms()).buffer);
  const spare = BigInt(64 - engine.settings.width);
  return { ...settingsOf(engine), table: spare > 0 ? table.map((term) => term >> spare) : table };
}
