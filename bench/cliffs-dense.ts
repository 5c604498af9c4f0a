/** Awkward cases of dense and banded linear algebra, each against an ordinary one beside it. */

import { type CMArray, cholesky, empty, matmul, random } from 'cmssl';
import { bandTrial, narrowTrial } from './banded.js';
import type { Benchmark, Trial } from './benchmark.js';
import { cliff } from './cliff.js';
import { productTrial, solveTrial, symmetricTrial, vectorTrial } from './dense.js';
import { eighTrial } from './eigh.js';
import { factorTrial } from './qr.js';
import { isAccurate, productError } from './residuals.js';

/** The shape of a stack with about 400,000 elements, whose instances fill their bundles. */
const stackOf = (n: number): number[] => [16 * Math.ceil(25_000 / n ** 2), n, n];

/** A size against the one `step` away, where the work grows as a power of the size. */
function beside(
  name: string,
  noun: string,
  size: number,
  step: number,
  power: number,
  trial: (n: number) => Trial,
): Benchmark {
  return cliff({
    name: `cliff-${name}`,
    size,
    describe: (n) => `${noun} ${n}, against ${n + step}`,
    awkward: trial,
    neighbour: (n) => trial(n + step),
    workRatio: (n) => (n / (n + step)) ** power,
  });
}

/** The first order whose instances go one at a time, against the last that goes in lanes. */
function pastLanes(name: string, noun: string, size: number, trial: (shape: number[]) => Trial): Benchmark {
  return beside(name, `${noun} of order`, size, -1, 3, (n) => trial([32, n, n]));
}

/** Products of stacks that `lay` makes, and whose matrices lie on `axes`, against those of row-major stacks. */
function laidOut(
  name: string,
  words: string,
  size: number,
  lay: (shape: number[], seed: number) => CMArray,
  axes?: [0, 1],
): Benchmark {
  function awkward(n: number): Trial {
    const shape = stackOf(n);
    const [a, b, out] = [lay(shape, 1), lay(shape, 2), axes ? lay(shape, 3) : empty(shape)];
    const [left, right, result] = [a, b, out].map((x) => (axes ? x.transpose([2, 0, 1]) : x));
    return { run: () => matmul(a, b, { axes, out }), verify: () => isAccurate(productError(left, right, result), n) };
  }
  return cliff({
    name: `cliff-${name}`,
    size,
    describe: (n) => `products of order ${n} ${words}, against row-major ones`,
    awkward,
    neighbour: (n) => productTrial(stackOf(n)),
  });
}

const everyOther = (shape: number[], seed: number): CMArray =>
  random(shape.with(-1, 2 * shape[shape.length - 1]), { seed }).slice('...', '::2');
const reversed = (shape: number[], seed: number): CMArray => random(shape, { seed }).slice('...', '::-1');
const interleaved = ([count, ...sides]: number[], seed: number): CMArray => random([...sides, count], { seed });

function vectorProduct(name: string, words: string, lay: (n: number) => CMArray): Benchmark {
  return cliff({
    name: `cliff-${name}`,
    size: 1000,
    describe: (n) => `${words} of order ${n} times a vector, against a row-major one`,
    awkward: (n) => vectorTrial(lay(n)),
    neighbour: (n) => vectorTrial(random([n, n], { seed: 1 })),
  });
}

function solveIn(dtype: 'float32' | 'complex128', flops: number): Benchmark {
  return cliff({
    name: `cliff-${dtype}`,
    size: 500,
    describe: (n) => `one solve of order ${n} in ${dtype}, against float64`,
    awkward: (n) => solveTrial([n, n], dtype),
    neighbour: (n) => solveTrial([n, n]),
    workRatio: () => flops,
  });
}

export const DENSE_CLIFFS: readonly Benchmark[] = [
  beside('odd-products', '1,000 products of order', 17, -1, 3, (n) => productTrial([1000, n, n])),
  beside('power-of-two', 'one solve of order', 1024, -24, 3, (n) => solveTrial([n, n])),
  beside('ragged-bundle', 'solves of order 48 in a stack of', 9, -1, 1, (count) => solveTrial([count, 48, 48])),
  pastLanes('solve-plan', 'solves', 49, solveTrial),
  pastLanes('cholesky-plan', 'Cholesky factors', 65, (shape) => symmetricTrial(shape, 1, cholesky)),
  pastLanes('qr-plan', 'QRs', 65, factorTrial),
  pastLanes('eigh-plan', 'symmetric eigensystems', 73, ([count, n]) => eighTrial([count], n)),
  solveIn('float32', 1),
  solveIn('complex128', 4),
  vectorProduct('transposed', 'a transposed matrix', (n) => random([n, n], { seed: 1 }).transpose()),
  vectorProduct('section', 'a matrix in every other column,', (n) => everyOther([n, n], 1)),
  laidOut('sections', 'in every other column', 16, everyOther),
  laidOut('reversed', 'with their columns reversed', 16, reversed),
  laidOut('interleaved-small', 'with the instance axis last', 8, interleaved, [0, 1]),
  laidOut('interleaved', 'with the instance axis last', 40, interleaved, [0, 1]),
  beside('few-tridiagonals', 'tridiagonal systems of 30,000 in a stack of', 7, 1, 1, (count) =>
    narrowTrial(3, [count, 30_000], 1, 2),
  ),
  beside('band-plan', 'one band whose diagonals on each side number', 31, 1, 2, bandTrial),
];
