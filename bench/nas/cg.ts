/** CG: an eigenvalue of a random sparse matrix, by inverse iteration with conjugate gradients. */

import type { CMArray, SparseMatrix } from 'cmssl';
import * as cmssl from 'cmssl';
import { draws, SEED } from './generator.js';
import { agrees, type Program } from './program.js';

const [ITERATIONS, STEPS] = [15, 25];

type Module = Pick<typeof cmssl, 'ones' | 'sum' | 'zeros'>;
type Matrix = Pick<SparseMatrix<'float64'>, 'matvec' | 'shape'>;
type Vector = CMArray<'float64'>;

export interface CgProblem {
  readonly n: number;
  /** The random entries in each of the n vectors whose outer products make the matrix. */
  readonly entries: number;
  readonly shift: number;
  readonly zeta: number;
}

export interface CgResult {
  readonly zeta: number;
  /** ‖x − A·z‖ of the last solve. */
  readonly residual: number;
}

/** A fixed number of steps towards A·z = x. */
function conjugateGradients(cm: Module, a: Matrix, x: Vector): Vector {
  const [z, q, r, p] = [cm.zeros(x.shape), cm.zeros(x.shape), x.copy(), x.copy()];
  let rho = cm.sum(r.square());
  for (let step = 0; step < STEPS; step++) {
    a.matvec(p, { out: q });
    const alpha = rho / cm.sum(p.mul(q));
    z.assign(z.add(p.mul(alpha)));
    r.assign(r.sub(q.mul(alpha)));
    const before = rho;
    rho = cm.sum(r.square());
    p.assign(r.add(p.mul(rho / before)));
  }
  return z;
}

export function cg(cm: Module, a: Matrix, shift: number): CgResult {
  const x = cm.ones([a.shape[0]]);
  let [zeta, residual] = [0, 0];
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const z = conjugateGradients(cm, a, x);
    residual = Math.sqrt(cm.sum(x.sub(a.matvec(z)).square()));
    zeta = shift + 1 / cm.sum(x.mul(z));
    x.assign(z.div(Math.sqrt(cm.sum(z.square()))));
  }
  return { zeta, residual };
}

/** The stream, drawn in parallel a block at a time. A block's last draw is the seed of the next. */
function* stream(): Generator<number, never> {
  for (let seed = SEED; ; ) {
    const block = draws([256, 256], seed);
    yield* block.toTypedArray();
    seed = block.get(-1, -1) * 2 ** 46;
  }
}

interface Triplets extends Record<'rows' | 'cols' | 'values', number[]> {
  readonly shape: [number, number];
}

/**
 * Σ ρⁱ·vᵢ·vᵢᵀ + (0.1 − shift)·I, or some of its rows, for `sparse`. Each vᵢ rejects some draws, so the next must wait
 * for it.
 */
export function tripletsOf({ n, entries, shift }: CgProblem, [top, bottom] = [0, n]): Triplets {
  const [rows, cols, values]: number[][] = [[], [], []];
  function add(row: number, col: number, value: number): void {
    if (row < top || row >= bottom) return;
    rows.push(row);
    cols.push(col);
    values.push(value);
  }
  const source = stream();
  const draw = (): number => source.next().value;
  const span = 2 ** Math.ceil(Math.log2(n));
  draw(); // NAS discards the first.
  for (let i = 0; i < n; i++) {
    const v = new Map<number, number>();
    while (v.size < entries) {
      const [value, place] = [draw(), Math.floor(span * draw())];
      if (place < n && !v.has(place)) v.set(place, value);
    }
    v.set(i, 0.5);
    const weight = 0.1 ** (i / n);
    for (const [row, left] of v) for (const [col, right] of v) add(row, col, weight * left * right);
    add(i, i, 0.1 - shift);
  }
  return { shape: [n, n], rows, cols, values };
}

export const CG: Program<CgProblem, CgResult> = {
  name: 'CG',
  classes: {
    S: { n: 1400, entries: 7, shift: 10, zeta: 8.5971775078648 },
    W: { n: 7000, entries: 8, shift: 12, zeta: 10.362595087124 },
    A: { n: 14000, entries: 11, shift: 20, zeta: 17.130235054029 },
  },
  size: ({ n }) => n,
  operations({ n, entries }) {
    const inRow = entries * (entries + 1);
    return 2 * ITERATIONS * n * (3 + inRow + STEPS * (5 + inRow) + 3);
  },
  prepare(problem) {
    const a = cmssl.sparse(tripletsOf(problem));
    return () => cg(cmssl, a, problem.shift);
  },
  verify: ({ zeta }, published) => agrees(zeta, published.zeta, 1e-10),
};
