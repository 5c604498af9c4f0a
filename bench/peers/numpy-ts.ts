/** Times `numpy-ts`, in a process of its own: `node numpy-ts.js NAME SIZE INSTANCES`. Prints JSON. */

import * as np from 'numpy-ts';
import { bestSeconds } from '../timing.js';

type Work = (n: number, stack: readonly number[]) => (() => void)[];

np.configureWasm({ maxMemory: 1536 * 2 ** 20 });

const random = (...shape: number[]): np.NDArray => np.random.rand(...shape) as np.NDArray;

/** Each step's result is freed as soon as the next has been made from it. */
function chain(first: unknown, ...steps: ((x: np.NDArray) => unknown)[]): void {
  let value = first as np.NDArray;
  for (const step of steps) {
    const next = step(value) as np.NDArray;
    value.dispose();
    value = next;
  }
  value.dispose();
}

const matmul: Work = (n, stack) => {
  const [a, b] = [random(...stack, n, n), random(...stack, n, n)];
  return [() => chain(np.matmul(a, b))];
};

const solve: Work = (n, stack) => {
  const [a, b] = [random(...stack, n, n), random(...stack, n, 1)];
  // It has no stacked solve.
  if (stack.length > 0) return [() => chain(np.linalg.inv(a), (inverse) => np.matmul(inverse, b))];
  return [() => chain(np.linalg.solve(a, b.reshape(n)))];
};

const stencil: Work = (n) => {
  const u = random(n, n);
  const addRolled = (shift: number, axis: number) => (sum: np.NDArray) => {
    const rolled = np.roll(u, shift, axis);
    const next = np.add(sum, rolled);
    rolled.dispose();
    return next;
  };
  const quarter = (sum: np.NDArray): unknown => np.multiply(sum, 0.25);
  // Leaving out the edges favours the peer, and lets it add contiguous slices.
  const part = (start: number): np.NDArray => u.ravel().slice(`${start}:${start + n * (n - 2)}`);
  const [north, west, east, south] = [0, n - 1, n + 1, 2 * n].map(part);
  return [
    () => chain(np.roll(u, 1, 0), addRolled(-1, 0), addRolled(1, 1), addRolled(-1, 1), quarter),
    () =>
      chain(
        np.add(north, south),
        (sum) => np.add(sum, west),
        (sum) => np.add(sum, east),
        quarter,
      ),
  ];
};

const WORK: Record<string, Work> = { matmul, 'matmul-stack': matmul, solve, 'solve-stack': solve, stencil };

const [name, size, instances] = process.argv.slice(2);
const ways = WORK[name](Number(size), Number(instances) > 1 ? [Number(instances)] : []);
console.log(JSON.stringify({ version: `numpy-ts ${np.__version__}`, seconds: Math.min(...ways.map(bestSeconds)) }));
