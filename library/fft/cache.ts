/** The bounded cache of transforms that are ready to run. */

import type { ComplexType } from '../../kernels/dtype.js';
import { HELD, scope } from '../../runtime/api/scope.js';
import { config } from '../../runtime/machine/config.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { tuning } from '../../runtime/tuning.js';
import { getSafety } from '../../safety/level.js';
import { prepare, type Transform } from './prepare.js';
import type { Recipe } from './recipes.js';
import type { Line } from './steps.js';

/** Fewer lines than this leave lanes empty. */
const FEW_LINES = 4;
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
  return scope(() => prepare(dtype, source, recipe.steps(dtype, source), lines < FEW_LINES));
}

/** The least recently used comes first. */
const cache = new Map<string, Transform>();
let cachedBytes = 0;

function bytesOf(transform: Transform): number {
  return [...new Set(transform[HELD].map(({ storage }) => storage))].reduce((sum, { bytes }) => sum + bytes, 0);
}

function evict(key: string, transform: Transform): void {
  cache.delete(key);
  cachedBytes -= bytesOf(transform);
  for (const { storage } of transform[HELD]) storage.dispose();
}

/** Lends a transform from the cache, which keeps it afterwards if there is room. */
export function withCached(order: Order, use: (transform: Transform) => void): void {
  const { recipe, dtype, source, lines } = order;
  // Some tables are themselves transformed, and how they were rounded must not depend on what ran before.
  const machine = [getSafety() === 9 ? 'checked' : config().backend, tuning.fftPoints];
  const ends = [source, recipe.result].map(({ length, isReal }) => (isReal ? -length : length));
  const key = `${recipe.name} ${dtype} ${ends} ${lines < FEW_LINES} ${machine}`;
  let transform = cache.get(key);
  if (!transform) {
    transform = outsideScopes(() => transformFor(order));
    cachedBytes += bytesOf(transform);
  }
  cache.delete(key);
  cache.set(key, transform);
  try {
    use(transform);
  } finally {
    if (bytesOf(transform) > tuning.fftCacheBytes) evict(key, transform);
    for (const oldest of cache) {
      if (cachedBytes <= tuning.fftCacheBytes && cache.size <= MOST_CACHED) break;
      evict(...oldest);
    }
  }
}
