import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { FLOATS, failure, referenceData, temporaryDirectory } from '../../support/index.ts';
import { memoryFor, npy } from '../external/support.ts';
import { hardMatrices, ofRank, scalesOf } from '../qr/support.ts';
import * as naive from './naive.ts';

const GENERAL = {
  solve: (a, b) => cm.solve(a, b),
  refined: (a, b) => cm.solve(a, b, { refine: true }),
  transposed: (a, b) => cm.lu(a.transpose()).solve(b, { transpose: true }),
  'Gauss-Jordan': (a, b) => cm.solveGaussJordan(a, b).x,
  'total pivoting': (a, b) => cm.solveGaussJordan(a, b, { pivoting: 'complete' }).x,
  external: (a, b) => cm.luExternal(npy(temporaryDirectory(), 'a', a), { memory: memoryFor(a, 4) }).solve(b),
};
const HERMITIAN = { ldl: (a, b) => cm.ldl(a).solve(b), cholesky: (a, b) => cm.cholesky(a).solve(b) };

/** A singular matrix must be refused, a nearly singular one may be, and any answer must have a small residual. */
function expectSolvers(solvers, kind, a) {
  const b = cm.matmul(a, naive.randomArray([a.shape[0], 2], a.dtype, 9));
  for (const [name, solver] of Object.entries(solvers)) {
    let x: unknown;
    try {
      x = solver(a, b);
    } catch (error) {
      expect([error.code, kind], `${name}: ${error.message}`).toEqual([
        'SINGULAR',
        expect.stringMatching(/zero|singular/),
      ]);
      continue;
    }
    expect(kind, name).not.toContain('zero');
    naive.expectSolved(a, x, b, `${name}, ${kind}`);
  }
}

test.each(
  FLOATS.flatMap((dtype, k) => [
    [dtype, 7, 'small'],
    [dtype, 52, naive.PLANS[1 + (k % 2)]],
  ]),
)("LAPACK's kinds of matrix, in %s, of order %i, %s plan", (dtype, n, plan) => {
  naive.usePlan(plan);
  cm.configure({ backend: 'wasm' });
  for (const [kind, a] of hardMatrices(n, n, dtype)) expectSolvers(GENERAL, kind, a);

  const gram = (g) => cm.matmul(g, g, { transposeB: true, conjugateB: true });
  const g = naive.randomArray([n, 2 * n], dtype, 1);
  const [extreme, tiny, span] = dtype.endsWith('32') || dtype === 'complex64' ? [1e30, 1e-2, 6] : [1e292, 1e-6, 50];
  const kinds = {
    graded: gram(g.mul(scalesOf(n, dtype, span).reshape(n, 1))),
    'nearly singular': gram(ofRank(2, g.shape, dtype, 3).add(g.mul(tiny))),
    'near overflow': gram(g).mul(extreme),
    'near underflow': gram(g).div(extreme),
    'zero row and column': gram(cm.where(cm.arange(n).reshape(n, 1).eq(3), 0, g)),
  };
  for (const [kind, a] of Object.entries(kinds)) expectSolvers(HERMITIAN, kind, a.evaluate());
});

const EXAMPLES = [
  'lu-4x4-two-rhs',
  'lu-3x3',
  'cholesky-3x3',
  'cholesky-rounded-hilbert',
  'spd-inverse-hilbert-3',
  'spd-inverse-hilbert-5',
];

test.for(EXAMPLES)("HP's worked example %s", (id, context) => {
  const examples = JSON.parse(readFileSync(referenceData(context, 'published-examples.json'), 'utf8'));
  const { inputs, expected, tolerance } = examples.find((example) => example.id === `hp-${id}`);
  const hilbert = (n) => cm.arange(n).add(cm.arange(n).reshape(n, 1)).add(1).rdiv(1).evaluate();
  const a = inputs.n ? hilbert(inputs.n) : cm.array(inputs.A);
  const b = inputs.B ?? inputs.b ?? cm.eye(a.shape[0]);
  const inverses = { inv: () => cm.inv(a), invGaussJordan: () => cm.invGaussJordan(a).x };
  const solvers = { ...GENERAL, ...(!id.startsWith('lu') && HERMITIAN), ...(!inputs.B && !inputs.b && inverses) };
  for (const [name, solver] of Object.entries(solvers)) {
    const x = solver(a, b);
    const wanted = cm.array(expected.inversePacked ?? expected.X ?? expected.x);
    const found = expected.inversePacked ? cm.pack(x, naive.isAbove(inputs.n).not()) : x;
    expect(cm.all(found.sub(wanted).abs().le(wanted.abs().mul(tolerance.rel).add(tolerance.abs))), name).toBe(true);
  }
});

test('the square reference matrices are solved to a backward error of 1e-13, or found singular', (context) => {
  const directory = referenceData(context, 'matrices');
  const solved = readdirSync(directory).filter((name) => {
    const a = cm.readMatrix(join(directory, name));
    if (a.shape[0] !== a.shape[1]) return false;
    const b = cm.sum(a, { axis: 1 });
    if (/Ragusa16|bcspwr06/.test(name)) return !failure('SINGULAR', () => cm.solve(a, b));
    const x = cm.solve(a, b);
    const residual = cm.max(cm.sum(a.mul(x), { axis: 1 }).sub(b).abs());
    expect(residual / (cm.norm(a, { ord: Infinity }) * cm.max(x.abs())), name).toBeLessThan(1e-13);
    return true;
  });
  expect(solved).toHaveLength(12);
});
