/** Each elementary function, from one or two arrays of uniform random numbers into another. */

import { type CMArray, empty, random } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount } from './counts.js';
import { timeTrial } from './timing.js';

type Interval = readonly [low: number, high: number];

/** Where the operands lie. `peers/elementary.py` has the same. */
const DOMAINS = [
  { names: ['exp', 'expm1', 'sinh', 'cosh', 'tanh', 'asinh', 'cbrt'], operands: [[-10, 10]] },
  { names: ['sin', 'cos', 'tan', 'atan'], operands: [[-100, 100]] },
  { names: ['log', 'log2', 'log10', 'log1p', 'acosh'], operands: [[1, 100]] },
  { names: ['asin', 'acos', 'atanh'], operands: [[-1, 1]] },
  {
    names: ['pow', 'atan2', 'hypot', 'mod'],
    operands: [
      [0, 100],
      [-10, 10],
    ],
  },
] as const;

type Name = (typeof DOMAINS)[number]['names'][number];

/** JavaScript's own functions are not exact either, so this allows for their error too. */
const TOLERANCE = 4 * Number.EPSILON;

function flooredRemainder(x: number, y: number): number {
  const rest = x % y;
  return rest * y < 0 ? rest + y : rest;
}

function trial(name: Name, intervals: readonly Interval[], n: number): Trial {
  const uniform = ([low, high]: Interval, seed: number): CMArray<'float64'> =>
    random([n], { seed })
      .mul(high - low)
      .add(low)
      .evaluate();
  const [x, y = x] = intervals.map(uniform);
  const out = empty([n]);
  const reference = name === 'mod' ? flooredRemainder : Math[name];
  return {
    run: () => out.assign(x[name](y)),
    verify(): boolean {
      const [xs, ys] = [x.toTypedArray(), y.toTypedArray()];
      return out.toTypedArray().every((found, i) => {
        const expected = reference(xs[i], ys[i]);
        return Math.abs(found - expected) <= TOLERANCE * Math.abs(expected);
      });
    },
  };
}

export const ELEMENTARY: readonly Benchmark[] = DOMAINS.flatMap(({ names, operands }) =>
  names.map((name) => ({
    name,
    numpy: 'elementary',
    sizes: [3_000_000],
    describe: (n: number) => `${name}(${operands.length === 1 ? 'x' : 'x, y'}) of ${showCount(n)}`,
    bytes: (n: number) => 8 * (operands.length + 1) * n,
    measure: (n: number) => timeTrial(() => trial(name, operands, n)),
  })),
);
