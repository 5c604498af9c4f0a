/** Seeded band matrices that are singular, nearly so or badly scaled, and every direct solver that takes them. */

import * as cm from 'cmssl';
import { epsilon } from './index.ts';

const list = (n, f) => Array.from({ length: n }, (_, i) => f(i));

export const isSingle = (dtype) => epsilon(dtype) > 1e-10;

/** A matrix is `{ n, width, at(i, j) }`. This is 0 outside its band. */
const elementOf = ({ n, width, at }, i, j) =>
  Math.min(i, j) >= 0 && Math.max(i, j) < n && Math.abs(i - j) <= width ? at(i, j) : 0;

/** Complex types get a phase, which rounds no small whole number. */
export function arrayOf(values, dtype) {
  const real = cm.array(values, { dtype });
  return dtype.startsWith('complex') ? real.mul({ re: 0.5, im: 0.75 }).evaluate() : real;
}

/** The diagonals of a stack of matrices. */
export function diagonalsOf(matrices, dtype) {
  const [{ n, width }] = matrices;
  const diagonal = (k) => matrices.map((a) => list(n, (i) => elementOf(a, i, i + k - width)));
  return list(2 * width + 1, (k) => arrayOf(diagonal(k), dtype));
}

/** The same in SciPy's storage. */
export function columnsOf(matrices, dtype) {
  const stored = (a) => list(2 * a.width + 1, (row) => list(a.n, (j) => elementOf(a, j + row - a.width, j)));
  return arrayOf(matrices.map(stored), dtype);
}

export function sparseOf(a, dtype) {
  const band = list(a.n, (i) => list(2 * a.width + 1, (k) => [i, i + k - a.width])).flat();
  const places = band.filter(([i, j]) => elementOf(a, i, j) !== 0);
  const [rows, cols] = [0, 1].map((axis) => places.map((place) => place[axis]));
  const values = places.map(([i, j]) => a.at(i, j));
  return cm.sparse({ shape: [a.n, a.n], rows, cols, values: arrayOf(values, dtype) });
}

/** Each gives the rate from i to j. A rod's is the same both ways. */
export const CHAINS = {
  'a rod of two materials': ({ uniform, below }, n) => {
    const [cut, ...materials] = [below(n), 10 ** (6 * uniform() - 3), 10 ** (6 * uniform() - 3)];
    return (i, j) => materials[Number(Math.min(i, j) < cut)];
  },
  'a rod of many materials': ({ uniform }, n) => {
    const materials = list(n, () => 10 ** (4 * uniform()));
    return (i, j) => materials[Math.min(i, j)];
  },
  'a birth-death chain': ({ below, pick }) => {
    const [birth, death, unit] = [1 + below(9), 1 + below(9), pick([1, 0.1])];
    return (i, j) => unit * (j > i ? birth : death);
  },
  'a chain with random rates': ({ uniform }, n) => {
    const rates = list(2 * n, () => 0.1 + uniform());
    return (i, j) => rates[2 * i + Number(j > i)];
  },
};

/** Its rows, or its columns, sum to `leak` times the diagonal. So it is singular, or of condition 2 / leak at most. */
export function chain(kind, choose, n, width, leak = 0) {
  const rate = { n, width, at: CHAINS[kind](choose, n) };
  const totalOf = (i) => list(2 * width + 1, (k) => (k === width ? 0 : elementOf(rate, i, i + k - width)));
  const totals = list(n, (i) => totalOf(i).reduce((sum, term) => sum + term) * (1 + leak));
  const at = (i, j) => (i === j ? totals[i] : -rate.at(i, j));
  return { n, width, at: choose.pick([at, (i, j) => at(j, i)]) };
}

/** Each gives the exponents of the rows and of the columns, from a maker of random ones, and whether there are penalties. */
export const SCALINGS = {
  penalties: () => ({ hasPenalties: true }),
  rows: (wild) => ({ rows: wild(1) }),
  columns: (wild) => ({ columns: wild(1) }),
  'rows and columns': (wild) => ({ rows: wild(0.5), columns: wild(0.5) }),
  'penalties and columns': (wild) => ({ hasPenalties: true, columns: wild(0.25) }),
  subnormal: (_, n, dtype) => ({ rows: list(n, () => (isSingle(dtype) ? -135 : -1060)) }),
};

/**
 * A well-conditioned system in eighths with a whole solution, scaled by powers of two up to 1e±160, or 1e±16 in single
 * precision. Its solution is `x / columns`.
 */
export function scaledSystem(scaling, choose, { n, width, dtype, isDominant = false }) {
  const { uniform, below, pick } = choose;
  const wild = (share) =>
    list(n, () => Math.round(share * (isSingle(dtype) ? 53 : 531) * pick([-1, 1, 2 * uniform() - 1])));
  const { hasPenalties, ...exponents } = SCALINGS[scaling](wild, n, dtype);
  const [rows, columns] = [exponents.rows, exponents.columns].map((given) => list(n, (i) => 2 ** (given?.[i] ?? 0)));
  for (;;) {
    const element = (i, j) => (i === j && isDominant ? 8 * width + 1 : (below(65) - 32) / 8);
    const a = list(n, (i) => list(n, (j) => (Math.abs(i - j) <= width ? element(i, j) : 0)));
    const fixed = new Set(hasPenalties ? list(1 + below(n / 4), () => below(n)) : []);
    const free = a.map((row, i) => row.map((value, j) => (fixed.has(i) || fixed.has(j) ? Number(i === j) : value)));
    if (!(cm.max(cm.inv(free, { onFailure: 'nan' }).abs()) < 4)) continue;
    for (const i of fixed) a[i][i] = 2 ** 100;
    const x = list(n, () => below(10));
    const b = a.map((row, i) => rows[i] * row.reduce((sum, value, j) => sum + value * x[j], 0));
    return { n, width, at: (i, j) => a[i][j] * rows[i] * columns[j], b, x, columns };
  }
}

/** The largest error in the solutions of a stack of those systems, in ε of their size. */
export function errorOf(solutions, systems) {
  const [columns, x] = ['columns', 'x'].map((name) => systems.map((system) => system[name]));
  return cm.max(solutions.mul(columns).sub(x).abs()) / 10 / epsilon(solutions.dtype);
}
