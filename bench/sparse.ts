/** Sparse products: the 7-point Laplacian on a cube in two formats, scattered entries, and finite elements. */

import { arange, blockSparse, type CMArray, empty, full, gridSparse, random, type SparseMatrix, sparse } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { timeTrial } from './timing.js';

/** A matrix, and a plain loop that tells `visit` each of its entries. */
interface Problem {
  readonly a: SparseMatrix;
  entries(visit: (row: number, col: number, value: number) => void): void;
}

const PER_ROW = 10;
const VECTORS = 16;
/** The bytes of a value and its column. */
const ENTRY = 12;

function laplacian(side: number, coefficient: (value: number) => CMArray | number): Problem {
  const coefficients = [-1, -1, -1, 6, -1, -1, -1].map(coefficient);
  function entries(visit: Parameters<Problem['entries']>[0]): void {
    for (let i = 0; i < side ** 3; i++) {
      visit(i, i, 6);
      for (const stride of [1, side, side * side]) {
        const along = Math.floor(i / stride) % side;
        if (along > 0) visit(i, i - stride, -1);
        if (along < side - 1) visit(i, i + stride, -1);
      }
    }
  }
  return { a: gridSparse({ grid: [side, side, side], coefficients, edges: 'fixed' }), entries };
}

const constantLaplacian = (side: number): Problem => laplacian(side, (value) => value);
const storedLaplacian = (side: number): Problem => laplacian(side, (value) => full([side, side, side], value));

function elementwiseLaplacian(side: number): Problem {
  const { a, entries } = constantLaplacian(side);
  using grid = a;
  return { a: sparse(grid), entries };
}

function scattered(n: number): Problem {
  const [rows, cols] = [1, 2].map((seed) =>
    random([PER_ROW * n], { seed })
      .mul(n)
      .floor()
      .toTypedArray(),
  );
  const values = random([PER_ROW * n], { seed: 3 }).toTypedArray();
  return {
    a: sparse({ shape: [n, n], rows, cols, values }),
    entries: (visit) => values.forEach((value, k) => void visit(rows[k], cols[k], value)),
  };
}

/** Bricks with 3 unknowns at each of their 8 corners. */
function bricks(side: number): Problem {
  const along = (extent: number, axis: number): CMArray<'float64'> =>
    arange(extent, { dtype: 'float64' }).reshape([extent, ...Array(6 - axis).fill(1)]);
  const [i, j, k] = [0, 1, 2].map((axis) => along(side, axis).add(along(2, axis + 3)));
  const node = i
    .mul(side + 1)
    .add(j)
    .mul(side + 1)
    .add(k);
  const pointers = node
    .mul(3)
    .add(along(3, 6))
    .evaluate()
    .reshape([side ** 3, 24]);
  const [n, values] = [3 * (side + 1) ** 3, random([side ** 3, 24, 24], { seed: 3 })];
  function entries(visit: Parameters<Problem['entries']>[0]): void {
    const places = pointers.toTypedArray();
    values.toTypedArray().forEach((value, at) => {
      const row = Math.floor(at / 24);
      visit(places[row], places[row - (row % 24) + (at % 24)], value);
    });
  }
  return { a: blockSparse({ shape: [n, n], rows: pointers, cols: pointers, values }), entries };
}

function trial({ a, entries }: Problem, width: number): Trial {
  const [x, out] = [random([a.shape[1], width], { seed: 4 }), empty([a.shape[0], width])];
  function verify(): boolean {
    const [operand, expected] = [x.toTypedArray(), new Float64Array(out.size)];
    entries((row, col, value) => {
      for (let k = 0; k < width; k++) expected[row * width + k] += value * operand[col * width + k];
    });
    return out.toTypedArray().every((found, k) => Math.abs(found - expected[k]) < 1e-11);
  }
  return { run: () => void a.matmul(x, { out }), verify };
}

function product(
  name: string,
  size: number,
  words: (size: number) => string,
  make: (size: number) => Problem,
  bytes: (size: number) => number,
  width = 1,
): Benchmark {
  return {
    name,
    numpy: 'sparse_products',
    sizes: [size],
    describe: words,
    bytes,
    measure: (n) => timeTrial(() => trial(make(n), width)),
  };
}

export const SPARSE: readonly Benchmark[] = [
  product(
    'sparse',
    100,
    (side) => `Sparse product, Laplacian on ${side}³`,
    elementwiseLaplacian,
    (side) => (7 * ENTRY + 16) * side ** 3,
  ),
  product(
    'sparse-wide',
    50,
    (side) => `Sparse product, ${side}³, ${VECTORS} vectors`,
    elementwiseLaplacian,
    (side) => (7 * ENTRY + 16 * VECTORS) * side ** 3,
    VECTORS,
  ),
  product(
    'sparse-scattered',
    500_000,
    (n) => `Sparse product, ${n} rows of ${PER_ROW} at random`,
    scattered,
    (n) => (PER_ROW * ENTRY + 16) * n,
  ),
  product(
    'grid-sparse',
    100,
    (side) => `Grid sparse product, Laplacian on ${side}³`,
    constantLaplacian,
    (side) => 16 * side ** 3,
  ),
  product(
    'grid-sparse-stored',
    100,
    (side) => `Grid sparse product, ${side}³, all coefficients stored`,
    storedLaplacian,
    (side) => (7 * 8 + 16) * side ** 3,
  ),
  product(
    'block-sparse',
    24,
    (side) => `Block sparse product, ${side}³ blocks of 24 × 24`,
    bricks,
    (side) => 8 * 24 ** 2 * side ** 3,
  ),
];
