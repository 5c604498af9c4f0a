/** Awkward cases of expressions, communication and sparse products, each beside an ordinary one of as many bytes. */

import {
  type CMArray,
  type DType,
  empty,
  gridSparse,
  random,
  scan,
  scatter,
  sort,
  stencil,
  sum,
  transpose,
  zeros,
} from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { cliff } from './cliff.js';
import { trialOf } from './timing.js';

/** Element (i, j) of a matrix, with both axes wrapped. */
type Reader = (i: number, j: number) => number;
/** Makes the trial of some work on a matrix. */
type Work = (x: CMArray) => Trial;

/** The side of the ordinary case. */
const SIDE = 1024;

function matrix(rows: number, cols: number, dtype: DType & `float${number}` = 'float64'): CMArray {
  return random([Math.floor(rows), Math.floor(cols)], { seed: 1, dtype });
}

function readerOf(x: CMArray): Reader {
  const [[rows, cols], elements] = [x.shape, x.toTypedArray()];
  return (i, j) => elements[((i + rows) % rows) * cols + ((j + cols) % cols)];
}

function total(count: number, term: (k: number) => number): number {
  let result = 0;
  for (let k = 0; k < count; k++) result += term(k);
  return result;
}

/** Whether each element of a result, or of a vector taken as one column, is what `expected` gives for its place. */
function holds(result: CMArray, expected: Reader): boolean {
  const [cols, tolerance] = [result.shape[1] ?? 1, result.dtype === 'float32' ? 1e-6 : 1e-11];
  return result
    .toTypedArray()
    .every(
      (found, k) => Math.abs(found - expected(Math.floor(k / cols), k % cols)) <= tolerance * (1 + Math.abs(found)),
    );
}

/** Work that gives a new array, whose elements `expected` forms from those of x and from the result's own. */
function work(
  call: (x: CMArray) => CMArray,
  expected: (at: Reader, shape: readonly number[], own: Reader) => Reader,
): Work {
  return (x) =>
    trialOf(
      () => call(x),
      (result) => holds(result, expected(readerOf(x), x.shape, readerOf(result))),
    );
}

const shifting = work(
  (x) => x.cshift(1, 1).add(x).evaluate(),
  (at) => (i, j) => at(i, j + 1) + at(i, j),
);

const transposing = work(transpose, (at) => (i, j) => at(j, i));

const summingRows = work(
  (x) => sum(x, { axis: 1 }),
  (at, [, cols]) =>
    (i) =>
      total(cols, (j) => at(i, j)),
);

const summingColumns = work(
  (x) => sum(x, { axis: 0 }),
  (at, [rows]) =>
    (j) =>
      total(rows, (i) => at(i, j)),
);

const scanningRows = work(scan, (at, _, own) => (i, j) => at(i, j) + (j > 0 ? own(i, j - 1) : 0));

const scanningColumns = work(
  (x) => scan(x, { axis: 0 }),
  (at, _, own) => (i, j) => at(i, j) + (i > 0 ? own(i - 1, j) : 0),
);

const CROSS = [
  [0, 1, 0],
  [1, -4, 1],
  [0, 1, 0],
];
const crossOf =
  (at: Reader): Reader =>
  (i, j) =>
    at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1) - 4 * at(i, j);
const smoothing = work((x) => stencil(x, CROSS), crossOf);

const sortingRows = work(sort, (at, [rows, cols]) => {
  const lines = Array.from({ length: rows }, (_, i) => Float64Array.from({ length: cols }, (_, j) => at(i, j)).sort());
  return (i, j) => lines[i][j];
});

function addingTo(y: CMArray): Work {
  return work(
    (x) => x.add(y).evaluate(),
    (at) => {
      const other = readerOf(y);
      return (i, j) => at(i, j) + other(i, j);
    },
  );
}

function multiplyingOnGrid(x: CMArray): Trial {
  const [a, out] = [gridSparse({ grid: x.shape, coefficients: [1, 1, -4, 1, 1] }), empty(x.shape)];
  return { run: () => void a.matvec(x, { out }), verify: () => holds(out, crossOf(readerOf(x))) };
}

/** Adds each row to one of a sixteenth as many. */
function scatteringRows(x: CMArray): Trial {
  const [rows, cols] = x.shape;
  const into = zeros([Math.ceil(rows / 16), cols]);
  const pointers = random([rows], { seed: 2 }).mul(into.shape[0]).floor().astype('int32').evaluate();
  const run = (): void => void scatter(into, pointers, x, { op: 'add', axis: 0 });
  function verify(): boolean {
    const [at, expected] = [readerOf(x), new Float64Array(into.size)];
    pointers.toTypedArray().forEach((row, i) => {
      for (let j = 0; j < cols; j++) expected[row * cols + j] += at(i, j);
    });
    into.assign(0);
    run();
    return holds(into, (i, j) => expected[i * cols + j]);
  }
  return { run, verify };
}

/** Sets work on an awkward matrix against the same on a square one. */
function beside(name: string, words: string, trial: Work, awkward: (n: number) => CMArray): Benchmark {
  return cliff({
    name: `cliff-${name}`,
    size: SIDE,
    describe: (n) => `${words}, against ${n}²`,
    awkward: (n) => trial(awkward(n)),
    neighbour: (n) => trial(matrix(n, n)),
  });
}

const rowsOf =
  (cols: number) =>
  (n: number): CMArray =>
    matrix(n ** 2 / cols, cols);

export const MOVEMENT_CLIFFS: readonly Benchmark[] = [
  beside('shift-short', 'A shift along rows of 3', shifting, rowsOf(3)),
  beside('shift-reversed', 'A shift along reversed rows', shifting, (n) => matrix(n, n).slice(':', '::-1')),
  cliff({
    name: 'cliff-add-transposed',
    size: SIDE,
    describe: (n) => `Adding a transposed matrix, against a plain one, ${n}²`,
    awkward: (n) => addingTo(matrix(n, n).transpose())(matrix(n, n)),
    neighbour: (n) => addingTo(matrix(n, n))(matrix(n, n)),
  }),
  beside('sum-short', 'Sums along rows of 3', summingRows, rowsOf(3)),
  beside('sum-narrow', 'Sums down 3 columns', summingColumns, rowsOf(3)),
  beside('scan-narrow', 'Running sums down 3 columns', scanningColumns, rowsOf(3)),
  beside('scan-float32', 'Running sums of as many bytes of float32', scanningRows, (n) => matrix(n, 2 * n, 'float32')),
  beside('sort-short', 'Sorting rows of 3', sortingRows, rowsOf(3)),
  beside('transpose-thin', 'A transpose of 3 rows', transposing, (n) => matrix(3, n ** 2 / 3)),
  beside('transpose-twelve', 'A transpose of 12 rows', transposing, (n) => matrix(12, n ** 2 / 12)),
  beside('transpose-strided', 'A transpose of every other column', transposing, (n) =>
    matrix(n, 2 * n).slice(':', '::2'),
  ),
  beside('stencil-short', '`stencil` on rows of 3', smoothing, rowsOf(3)),
  beside('stencil-twenty', '`stencil` on rows of 20', smoothing, rowsOf(20)),
  beside('grid-short', 'A grid sparse product on rows of 3', multiplyingOnGrid, rowsOf(3)),
  beside('scatter-short', 'A send-add of rows of 3', scatteringRows, rowsOf(3)),
];
