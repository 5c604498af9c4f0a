import { statSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { failure, temporaryDirectory } from '../../../support/index.ts';
import { adjoint, isAbove, randomArray } from '../../dense/naive.ts';
import { cl, covers, refuses } from '../support.ts';
import { embedded, expectProduct, head, transposed } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const [PARTIAL, NONE, COLUMN] = [cl.CMSSL_partial_pivoting, cl.CMSSL_no_pivoting, cl.CMSSL_column_pivoting];
const [POST, PRE] = [cl.CMSSL_qr_post_permute, cl.CMSSL_qr_pre_permute];

/** Factors embedded matrices, and gives the means to call the other routines on them. */
function factored(method, { pes, level, m, n, nblock, axes, dtype, instances }, ...strategies) {
  cm.configure({ pes });
  cm.setSafety(level);
  const a = randomArray([...instances, m, n], dtype, m);
  a.diagonal().assign(a.diagonal().add(strategies[0] === NONE ? m : 0));
  const A = embedded(a, axes);
  const { setup, ier } = cl[`gen_${method}_factor`](A.array, m, n, ...axes, nblock, ...strategies);
  expect(ier).toBe(0);
  A.expectIntact();
  const perms = [Array(m), new Int32Array(m), Array(n), Array(n)];
  cl.compute_fe_block_cyclic_perms(...perms, A.array, m, n, ...axes, nblock);

  /** What some routines, one after the other, make of `b`. */
  function run(b, ...steps) {
    const B = embedded(b, axes, [1, 2]);
    for (const step of steps) {
      const [name, ...more] = [step].flat();
      expect(cl[`gen_${method}_${name}`](B.array, A.array, setup, ...more, b.shape.at(-1)).ier).toBe(0);
    }
    B.expectIntact();
    return B.inner;
  }
  /** The manual's recipe: `x` with its rows and its columns in the given orders. */
  function ordered(x, rows, cols) {
    const X = embedded(x, axes);
    cl.permute_cm_matrix_axis_from_fe(X.array, m, n, ...axes, axes[0], rows);
    cl.permute_cm_matrix_axis_from_fe(X.array, m, n, ...axes, axes[1], cols);
    X.expectIntact();
    return X.inner;
  }
  function get(name) {
    const B = embedded(cm.zeros(a.shape, { dtype }), axes);
    cl[`gen_${method}_get_${name}`](B.array, A.array, setup);
    B.expectIntact();
    return B.inner;
  }
  function estimate(name, inverse) {
    const norms = embedded(cm.zeros([...instances, 1, 1]), axes, [0, 0]);
    cl[`gen_${method}_${name}`](norms.array, A.array, setup);
    const ratio = norms.inner.reshape(instances).div(cm.norm(inverse, { axes: [-2, -1], ord: Infinity }));
    expect(cm.all(ratio.gt(1 / 3).and(ratio.lt(1.0001)))).toBe(true);
  }
  const b = randomArray([...instances, m, 2], dtype, 5);
  return { a, A, b, setup, perms, run, ordered, get, estimate };
}

const expectUpper = (x) => {
  const [m, n] = x.shape.slice(-2);
  expect(cm.any(x.ne(0).and(isAbove(m).evaluate().transpose().slice(':', `:${n}`)))).toBe(false);
};
const take = (x, perm) =>
  cm.permute(
    x,
    [...perm].map((k) => k - 1),
    { axis: -2 },
  );

const CASES = [
  { pes: 1, level: 0, m: 1, n: 1, nblock: 8, axes: [1, 2], dtype: 'float64', instances: [] },
  { pes: 2, level: 1, m: 9, n: 9, nblock: 2, axes: [1, 2], dtype: 'float64', instances: [] },
  { pes: 7, level: 0, m: 17, n: 17, nblock: 1, axes: [2, 1], dtype: 'float64', instances: [] },
  { pes: 6, level: 1, m: 13, n: 13, nblock: 3, axes: [3, 1], dtype: 'complex128', instances: [2] },
  { pes: 4, level: 1, m: 14, n: 9, nblock: 2, axes: [1, 3], dtype: 'complex128', instances: [2] },
  { pes: 64, level: 0, m: 23, n: 17, nblock: 1, axes: [1, 2], dtype: 'float64', instances: [] },
];

describe.each(CASES)('$m × $n on $pes PEs, nblock $nblock', (problem) => {
  const { m, n } = problem;

  test.each(m === n ? [PARTIAL, NONE] : [PARTIAL])('LU, strategy %i', (strategy) => {
    const { a, b, perms, run, ordered, get, estimate } = factored('lu', problem, strategy);
    const [rows, cols] = [perms[0], strategy === NONE ? perms[0] : perms[2]];
    const [l, u] = [get('l'), get('u')];
    const [lower, upper] = [ordered(l, rows, m === n ? rows : cols), ordered(u, rows, cols)];
    expectUpper(upper);
    if (m > 1) expect(upper.toArray()).not.toEqual(u.toArray());
    expectProduct(ordered(a, rows, cols), lower, head(upper, n));
    // But for the order of its rows, L is a triangle: column j has its 1, and j zeros.
    expect(cm.all(cm.count(lower.eq(0), { axis: -2 }).eq(cm.arange(n)))).toBe(true);
    expect(cm.all(cm.count(lower.eq(1), { axis: -2 }).eq(1))).toBe(true);
    if (strategy === NONE) expectUpper(transposed(lower));

    const consistent = cm.matmul(a, head(b, n));
    for (const steps of [['solve'], ['apply_l_inv', 'apply_u_inv']]) {
      expectProduct(consistent, a, head(run(consistent, ...steps), n));
    }
    for (const steps of [['solve_tra'], ['apply_u_inv_tra', 'apply_l_inv_tra']]) {
      expectProduct(head(b, n), transposed(a), run(b, ...steps));
    }
    if (m > n) return;
    expectProduct(a, l, u);
    for (const [name, factor] of Object.entries({ l, u })) {
      expectProduct(b, factor, run(b, `apply_${name}_inv`));
      expectProduct(b, transposed(factor), run(b, `apply_${name}_inv_tra`));
    }
    estimate('infinity_norm_inv', cm.inv(a));
  });

  const strategies = [[cl.CMSSL_no_pivoting_scale, POST], [COLUMN, POST], ...(m === n ? [[NONE, PRE]] : [])];
  test.each(strategies)('QR, strategies %i and %i', (strategy, back) => {
    const nblock = strategy === COLUMN ? 1 : problem.nblock;
    const { a, A, b, setup, perms, run, ordered, get, estimate } = factored(
      'qr',
      { ...problem, nblock },
      strategy,
      back,
    );
    const [rows, cols] = [perms[0], back === PRE ? perms[0] : perms[2]];
    const [r, identity] = [get('r'), cm.full([...problem.instances, m, m], cm.eye(m), { dtype: a.dtype })];
    const upper = ordered(r, rows, cols);
    expectUpper(upper);
    expect(cm.all(r.eq(0).or(r.eq(A.inner)))).toBe(true);

    const q = run(identity, 'apply_q').conj().evaluate();
    const [p, inverse] = ['apply_p', 'apply_p_inv'].map((name) => run(identity, name).slice('...', `:${n}`, `:${n}`));
    expectProduct(identity, adjoint(q), q);
    expectProduct(a, q, r, inverse);
    expect(transposed(p).toArray()).toEqual(inverse.toArray());
    expectProduct(run(b, 'apply_q_tra'), adjoint(q), b);

    // Figure 17, with the rows that are only moved.
    const x = run(b, 'apply_r_inv');
    expectProduct(head(take(b, rows), n), head(upper, n), take(head(x, n), cols));
    expect(x.slice('...', `${n}:`, ':').toArray()).toEqual(take(b, rows).slice('...', `${n}:`, ':').toArray());
    expectProduct(head(b, n), transposed(r), run(b, 'apply_r_inv_tra'));

    for (const steps of [['solve'], ['apply_q_tra', 'apply_r_inv', 'apply_p']]) {
      expectProduct(cm.matmul(adjoint(a), b), adjoint(a), a, head(run(b, ...steps), n));
    }
    for (const steps of [['solve_tra'], ['apply_p_inv', 'apply_r_inv_tra', ['zero_rows', n], 'apply_q']]) {
      const shortest = run(b, ...steps);
      expectProduct(head(b, n), transposed(a), shortest);
      expect(cm.norm(shortest.sub(cm.lstsq(transposed(a), head(b, n)).x))).toBeLessThan(1e-10 * cm.norm(shortest));
    }

    const d = embedded(cm.zeros([...problem.instances, n, 1], { dtype: a.dtype }), problem.axes, [1, 0]);
    cl.gen_qr_extract_diag(d.array, A.array, setup);
    expect(d.inner.slice('...', 0).toArray()).toEqual(upper.diagonal().toArray());
    d.expectIntact();
    estimate('r_infinity_norm_inv', cm.inv(head(upper, n)));
    if (m === n) estimate('infinity_norm_inv', cm.inv(a));
  });
});

test('the orders are block-cyclic, and come with their inverses', () => {
  const perms = [8, 8, 6, 6].map((length) => Array(length + 1).fill(0));
  cm.configure({ pes: 6 });
  cl.compute_fe_block_cyclic_perms(...perms, cm.zeros([8, 6], { layout: [{ pes: 1 }, { pes: 3 }] }), 8, 6, 1, 2, 1);
  expect(perms.slice(2)).toEqual([
    [1, 3, 5, 2, 4, 6, 0],
    [1, 4, 2, 5, 3, 6, 0],
  ]);
  cl.compute_fe_block_cyclic_perms(...perms, cm.zeros([8, 6], { layout: [{ pes: 2 }, { pes: 3 }] }), 8, 6, 1, 2, 2);
  expect(perms[0]).toEqual([1, 2, 5, 6, 3, 4, 7, 8, 0]);
});

test('R has the shape of Figure 18: 32 × 32 on 4 × 4 PEs, in blocks of 2', () => {
  cm.configure({ pes: 16 });
  const A = randomArray([32, 32], 'float64', 1).copy({ layout: [{ pes: 4 }, { pes: 4 }] });
  const [R, { setup }] = [cm.zeros([32, 32]), cl.gen_qr_factor(A, 32, 32, 1, 2, 2, NONE, POST)];
  cl.gen_qr_get_r(R, A, setup);
  const steps = [...Array(32).keys()].map((i) => 8 * ((i % 8) >> 1) + 2 * (i >> 3) + (i % 2));
  expect(R.ne(0).toArray()).toEqual(steps.map((row) => steps.map((col) => row <= col)));
});

test.each([0, 1, 9])('an ill-conditioned system, by the steps of section 5.3.6, at level %i', (level) => {
  cm.configure({ pes: 2 });
  cm.setSafety(level);
  const a = cm.array([0, 0, 4, 2, 0, 0, 0, 1e-30, 0, 0, 0, 0]).reshape(4, 3);
  const [A, d, norm] = [cm.empty([5, 4]), cm.empty([3, 1]), cm.empty([1, 1])];
  A.slice(':4', ':3').assign(a);
  const { setup } = cl.gen_qr_factor(A, 4, 3, 1, 2, 1, cl.CMSSL_column_pivoting_scale, POST);
  const estimate = () => cl.gen_qr_r_infinity_norm_inv(norm, A, setup).ier || norm.get(0, 0);
  expect(estimate() / 1e30).toBeCloseTo(1);
  cl.gen_qr_extract_diag(d, A, setup);
  cl.gen_qr_deposit_diag(A, d.assign(0, { where: d.abs().lt(1e-20) }), setup);
  expect(estimate()).toBeCloseTo(0.5);
  const B = cm.array([8, 2, 1, 1]);
  cl.gen_qr_solve(B, A, setup, 1);
  expectProduct(cm.array([[1], [0], [2]]), B.slice(':3', null));

  // The last m − n rows are not set, and do not count.
  for (const calls of [['solve_tra'], ['apply_p_inv', 'apply_r_inv_tra', 'zero_rows', 'apply_q']]) {
    const C = cm.empty([4]);
    C.slice(':3').assign([2, 0, 8]);
    for (const name of calls) cl[`gen_qr_${name}`](C, A, setup, ...(name === 'zero_rows' ? [3] : []), 1);
    expectProduct(cm.array([[2], [1], [0], [0]]), C.slice(':', null));
  }
});

test.each([0, 1, 9])('a singular instance spoils no other, and not its own L, at level %i', (level) => {
  cm.setSafety(level);
  const A = cm.array([2, 0, 0, 4, 2, 4, 1, 2]).reshape(2, 2, 2).transpose(2, 0, 1);
  const { setup } = cl.gen_lu_factor(A, 2, 2, 3, 1, 8, PARTIAL);
  const after = (name) => {
    const B = cm.full([2, 2], 4);
    const run = () => cl[name](B, A, setup, 1);
    if (level > 0 && name !== 'gen_lu_apply_l_inv') expect(run).toThrow('on return, B must be finite');
    else expect(run().ier).toBe(0);
    return B.toArray();
  };
  expect(after('gen_lu_solve')).toEqual([
    [2, 1],
    [NaN, NaN],
  ]);
  expect(after('gen_lu_apply_u_inv')).toEqual([
    [2, 1],
    [NaN, NaN],
  ]);
  expect(after('gen_lu_apply_l_inv')).toEqual([
    [4, 4],
    [4, 2],
  ]);
  const norms = cm.empty([1, 2, 1]);
  cm.withSafety(0, () => cl.gen_lu_infinity_norm_inv(norms, A, setup));
  expect(norms.reshape(2).toArray()).toEqual([0.5, Infinity]);
});

describe.each([
  ['lu', [PARTIAL]],
  ['qr', [COLUMN, POST]],
])('set-ups of %s', (method, strategies) => {
  const [factor, solve] = ['factor', 'solve'].map((name) => cl[`gen_${method}_${name}`]);
  const [save, restore, deallocate] = ['save', 'restore', 'deallocate'].map((name) => cl[`${name}_gen_${method}`]);

  test('are saved on one machine and restored on another', () => {
    const unit = join(temporaryDirectory(), 'state');
    const { a, A, b, setup } = factored(method, { ...CASES[3], nblock: 1 }, ...strategies);
    const saved = save(setup, unit);
    expect(saved).toEqual({ iostat: statSync(unit).size, ier: 0 });
    deallocate(setup);
    cm.configure({ pes: 1 });
    const [copy, B] = [A.array.copy(), embedded(b, [3, 1])];
    const restored = cm.scope(() => restore(copy, 13, 13, 3, 1, 1, ...strategies, unit));
    expect(restored.iostat).toBe(saved.iostat);
    solve(B.array, copy, restored.setup, 2);
    expectProduct(b, a, B.inner);

    refuses(-200, () => restore(copy, 13, 12, 3, 1, 1, ...strategies, unit));
    refuses(-200, () => restore(copy, 13, 13, 3, 1, 1, ...strategies, `${unit}.absent`));
    refuses(-200, () => save(restored.setup, join(unit, 'below')));
    expect(cm.withSafety(0, () => save(restored.setup, join(unit, 'below'))).iostat).toBe(-1);
    refuses(-100, () => save(setup, unit));
    refuses(-100, () => solve(B.array, copy, setup, 2));
    failure('DISPOSED', () => deallocate(setup));
  });

  test('refuse bad calls, and change nothing', () => {
    const a = randomArray([4, 3, 2], 'float64', 1);
    const A = a.copy();
    const good = [A, 4, 3, 1, 2, 1, ...strategies];
    const wrong = [
      [-1, 0, [[1]]],
      [-2, 0, cm.ones([4])],
      [-3, 1, 5],
      [-4, 2, 4],
      [-9, 0, cm.ones([4, 3], { dtype: 'int32' })],
      [-20, 1, 2],
      [-20, 2, 0],
      [-30, 4, 1],
      [-40, 5, 0],
      [-50, 6, cl.CMSSL_total_pivoting],
    ];
    const own =
      method === 'lu'
        ? [[-80, 6, NONE]]
        : [
            [-40, 5, 2],
            [-70, 7, 0],
            [-80, 7, PRE],
          ];
    for (const [ier, place, value] of [...wrong, ...own]) refuses(ier, () => factor(...good.with(place, value)));
    if (method === 'qr') refuses(-80, () => factor(A, 4, 3, 1, 2, 1, NONE, PRE));
    expect(A.toArray()).toEqual(a.toArray());

    const [{ setup }, B] = [factor(...good), cm.ones([4, 2, 2])];
    refuses(-1, () => solve(undefined, A, setup, 1));
    refuses(-3, () => solve(B.slice(':3'), A, setup, 1));
    refuses(-4, () => solve(B, A.slice(':', ':2'), setup, 1));
    refuses(-20, () => solve(B, A, setup, 0));
    refuses(-60, () => solve(B, A, setup, 3));
    refuses(-80, () => cl[`gen_${method}_infinity_norm_inv`](cm.ones([1, 1, 2]), A, setup));
    refuses(-100, () => solve(B, A, { ...setup }, 1));
    const inner = {};
    cm.scope(() => void Object.assign(inner, factor(...good.with(0, a.copy()))));
    refuses(-100, () => solve(B, A, inner.setup, 1));
    refuses(-102, () => solve(cm.ones([4]), A, setup, 1));
    refuses(-105, () => solve(cm.ones([4, 2, 1]), A, setup, 1));
    refuses(-108, () => solve(B.astype('float32').evaluate(), A, setup, 1));
    if (method === 'qr') refuses(-20, () => cl.gen_qr_zero_rows(B, A, setup, 5, 1));
    expect(cm.all(B.eq(1))).toBe(true);

    failure('OVERLAP', () => solve(A, A, setup, 1));
    cm.setSafety(1);
    a.slice(3, 1, 0).assign(NaN);
    expect(failure('NON_FINITE', () => factor(...good.with(0, a)))).toMatchObject({
      argument: 'A',
      element: [3, 1, 0],
    });
  });
});

test('front-end permutations are checked', () => {
  const A = cm.arange(6).reshape(2, 3);
  for (const perm of [[1, 2], [0, 1, 2], [1, 1, 2], [1, 2.5, 3], [1, NaN, 2], ['1', 2, 3], 7]) {
    refuses(-90, () => cl.permute_cm_matrix_axis_from_fe(A, 2, 3, 1, 2, 2, perm));
  }
  refuses(-30, () => cl.permute_cm_matrix_axis_from_fe(A, 2, 3, 1, 2, 3, [1, 2, 3]));
  const rows = [0, 0];
  refuses(-90, () => cl.compute_fe_block_cyclic_perms(rows, [0, 0], [0, 0, 0], [0], A, 2, 3, 1, 2, 1));
  expect(rows).toEqual([0, 0]);
  cl.permute_cm_matrix_axis_from_fe(A, 2, 3, 1, 2, 2, [3, 1, 2, 0]);
  expect(A.slice(0).toArray()).toEqual([2, 0, 1]);
});

covers('dense/lu', 'dense/qr', 'dense/permutations');
