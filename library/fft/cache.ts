/** The bounded cache of transforms that are ready to run. */

import type { ComplexType } from '../../kernels/dtype.js';
import { HELD, scope } from '../../runtime/api/scope.js';
import { disposeAll } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { tuning } from '../../runtime/tuning.js';
import { getSafety } from '../../safety/level.js';
import { prepare, reachFor, type Transform } from './prepare.js';
import type { Recipe } from './recipes.js';
import type { Line } from './steps.js';

const MOST_CACHED = 256;

/** A recipe for so many lines of one kind and precision. */
export interface Order {
  readonly recipe: Recipe;
  readonly dtype: ComplexType;
  readonly source: Line;
  readonly lines: number;
}

/** The temporaries of the set-up are freed; the tables belong to the scope of the caller. */
export function transformFor({ recipe, dtype, source, lines }: Order): Transform {
  return scope(() => prepare(dtype, source, recipe.steps(dtype, source), lines));
}

interface Entry {
  readonly transform: Transform;
  readonly bytes: number;
}

/** The least recently used comes first. */
const cache = new Map<string, Entry>();
let cachedBytes = 0;

function admit(order: Order): Entry {
  const transform = outsideScopes(() => transformFor(order));
  const storages = new Set(transform[HELD].map(({ storage }) => storage));
  const bytes = [...storages].reduce((sum, storage) => sum + storage.bytes, 0);
  cachedBytes += bytes;
  return { transform, bytes };
}

function evict(key: string, { transform, bytes }: Entry): void {
  cache.delete(key);
  cachedBytes -= bytes;
  disposeAll(transform[HELD]);
}

function signedLength({ length, isReal }: Line): number {
  return isReal ? -length : length;
}

/** Lends a transform from the cache, which keeps it afterwards if there is room. */
export function withCached(order: Order, use: (transform: Transform) => void): void {
  const { recipe, dtype, source, lines } = order;
  // Some tables are themselves transformed, and how they were rounded must not depend on what ran before.
  const backend = getSafety() === 9 ? 'checked' : config().backend;
  const ends = `${signedLength(source)} ${signedLength(recipe.result)}`;
  const key = `${recipe.name} ${dtype} ${ends} ${reachFor(lines)} ${backend} ${tuning.fftPoints}`;
  const entry = cache.get(key) ?? admit(order);
  cache.delete(key);
  cache.set(key, entry);
  try {
    use(entry.transform);
  } finally {
    if (entry.bytes > tuning.fftCacheBytes) evict(key, entry);
    for (const oldest of cache) {
      if (cachedBytes <= tuning.fftCacheBytes && cache.size <= MOST_CACHED) break;
      evict(...oldest);
    }
  }
}
