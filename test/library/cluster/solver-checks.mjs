// Every rank runs this. Most checks give one program to the local API and to the cluster's, and compare.
// Usage: node solver-checks.mjs [all]. Without `all`, each number of ranks takes its own quarter of the longer lists.

import assert from 'node:assert/strict';
import * as local from 'cmssl';
import * as cluster from 'cmssl/cluster';

const { rank, ranks } = cluster.world();
const share = (list) => list.filter((_, k) => process.argv[2] === 'all' || k % 4 === ranks % 4);
const range = (n) => [...Array(n).keys()];

function plain(value) {
  if (value?.toTypedArray) return [`${value.dtype} ${value.shape}`, ...value.toTypedArray()];
  return Array.isArray(value) ? value.flatMap(plain) : [value];
}

function close(name, found, expected, tolerance = 0) {
  const [x, y] = [plain(found), plain(expected)];
  assert.equal(x.length, y.length, name);
  for (const [k, value] of x.entries()) {
    const isNear = Math.abs(value - y[k]) <= tolerance * Math.max(1, Math.abs(y[k]));
    assert.ok(value === y[k] || isNear, `${name}: item ${k} is ${value}, not ${y[k]}`);
  }
}

const same = (name, tolerance, program) => close(name, program(cluster), program(local), tolerance);
const refused = (code, message, body) => assert.throws(body, { name: 'CmsslError', code, message });

/** Small whole numbers, whose sums are exact in any order. */
function wholes(count, below, seed) {
  let state = seed * 7919 + 1;
  return range(count).map(() => {
    state = (state * 48271) % 2147483647;
    return state % below;
  });
}

const filled = (shape, seed = 1) =>
  local
    .array(
      wholes(
        shape.reduce((a, b) => a * b),
        9,
        seed,
      ),
      { shape },
    )
    .sub(4)
    .evaluate();

/** The first rank gets nothing, and the last the most. */
const edge = (extent, k) => (k === ranks ? extent : Math.floor((extent * Math.max(0, k - 1)) / (ranks + 1)));
const lopsided = (cm, x) =>
  cm === local ? x : cm.fromSlabs(x.slice(`${edge(x.shape[0], rank)}:${edge(x.shape[0], rank + 1)}`).copy());

/** The matrix, with its rows cut likewise. */
function bySlabs(cm, a) {
  return cm === local ? a : cm.sparse({ slab: local.sparse(lopsided(cm, a.toDense()).slab) });
}

// Products, which must be exact.

for (const [seed, [m, n, count]] of [
  [9, 9, 40],
  ...share([
    [7, 11, 30],
    [2, 2, 3],
    [13, 2, 9],
    [0, 3, 0],
    [1, 1, 2],
    [3, 0, 0],
    [5, 5, 0],
    [60, 60, 900],
  ]),
].entries()) {
  const lists = [m, n, 7].map((below, k) => local.array(wholes(count, below, 3 * seed + k), { dtype: 'int32' }));
  same(`products of ${m} × ${n}`, 0, (cm) => {
    const a = cm.sparse({ shape: [m, n], rows: lopsided(cm, lists[0]), cols: lists[1], values: cm.array(lists[2]) });
    const out = lopsided(cm, local.zeros([m]));
    return [
      [...a.shape, a.nnz, a.dtype],
      a.matvec(filled([n])),
      a.matvec(lopsided(cm, filled([n], 2)).add(1), { out }) === out,
      out,
      a.matvec(cm.array(filled([3, n]))),
      a.matvec(filled([m, 2]), { transpose: true, axis: 0 }),
      a.vecmat(filled([m])),
      a.matmul(filled([n, 3])),
      a.rmatmul(filled([2, m])),
      a.update(lopsided(cm, filled([count], 5))).matvec(filled([n])),
    ];
  });
}

const tridiagonal = (cm, n, diagonals) => cm.sparse({ shape: [n, n], offsets: [-1, 0, 1], diagonals });

same('the forms of a matrix', 0, (cm) => {
  const dense = filled([6, 6]);
  const a = local.sparse(dense);
  const banded = cm.sparse({ shape: [6, 6], offsets: [-4, 0, 2, 6], diagonals: [[1, 2], cm.arange(6), 3, 1] });
  const before = banded.matmul(dense);
  const forms = [dense, lopsided(cm, dense), a, a.toCsr(), a.toCsc(), a.toTriplets()].map((form) => cm.sparse(form));
  const x = cm.array(filled([6]));
  return [
    before,
    banded.update([5, 6, [1, 2, 3, 4], 0]).matmul(dense),
    forms.map((form) => [form.nnz, form.diagonal(), form.matmul(dense)]),
    bySlabs(cm, a)
      .update(filled([a.nnz]))
      .matmul(dense),
    forms[0].matvec(x, { out: x }),
  ];
});

for (const dtype of share(['complex128', 'float32', 'complex64', 'complex128'])) {
  same(`products in ${dtype}`, 0, (cm) => {
    const values = filled([5, 4])
      .mul(dtype === 'float32' ? 1 : { re: 1, im: 2 })
      .astype(dtype);
    const [a, x] = [cm.sparse(values), values.evaluate()];
    return [
      a.matvec(x, { conjugate: true }),
      a.matmul(x, { transpose: true, conjugate: true }),
      a.vecmat(x, { axis: 0 }),
    ];
  });
}

same('a stencil that is assigned again and again', 0, (cm) => {
  const [u, v, source] = [cm.array(filled([9, 2])), lopsided(cm, filled([9, 2], 2)), filled([9, 2], 3)];
  const step = u.cshift(1, 0).sub(u.eoshift(-2, 0)).add(v).add(source).live();
  const seen = range(5).map(() => {
    cm.scope(() => void u.assign(step));
    source.assign(source.add(1));
    return [u.copy(), v.assign(step).copy()];
  });
  source.dispose();
  refused('DISPOSED', /dispose/, () => u.assign(step));
  return seen;
});

// The Krylov methods take the local steps.

const grid = (lean) => local.gridSparse({ grid: [5, 3], coefficients: [-1, -1 - lean, 5, -1, -1], edges: 'fixed' });
const [even, leaning, b] = [grid(0), grid(0.5), filled([15]).add(0.25).evaluate()];
const outcome = ({ x, status, iterations, history }) => [x, status, iterations, history];
const laplacian = (x) => x.mul(5).sub(x.eoshift(1, 0)).sub(x.eoshift(-1, 0)).sub(x.eoshift(1, 1)).sub(x.eoshift(-1, 1));

const METHODS = 'cg cgs bcg bicgstab bicgstab2 gmres qmrcgs qmrlal qmr2 qmrs qmrbicgstab qmrbicgstab2 qcgs'.split(' ');
for (const method of share(METHODS)) {
  same(method, 1e-7, (cm) => {
    const a = bySlabs(cm, method === 'cg' ? even : leaning);
    return outcome(cm.solveIterative(a, b, { method, preconditioner: 'jacobi', tolerance: 1e-5 }));
  });
}

const SOLVES = {
  'fewer rows than ranks': (cm) => cm.solveIterative(tridiagonal(cm, 2, [1, 3, 1]), [1, 2], { method: 'cg' }),
  'a slow system, by default': (cm) => {
    const { x, status } = cm.solveIterative(tridiagonal(cm, 100, [-1, 2, -1]), cm.ones([100]));
    assert.equal(status, 'converged');
    return { x: x.mul(1e-4) };
  },
  'no rows': (cm) => cm.solveIterative(cm.sparse(local.zeros([0, 0])), cm.zeros([0])),
  'vectors whose planes straddle ranks': (cm) =>
    cm.solveIterative(cm.sparse(even), b.reshape([3, 5]), { method: 'cg', preconditioner: 'jacobi' }),
  'a complex system': (cm) => cm.solveIterative(cm.sparse(leaning), b.mul({ re: 1, im: 1 }), { method: 'bcg' }),
  'the backward error': (cm) => cm.solveIterative(cm.sparse(leaning), b, { criterion: 'backward', restart: 4 }),
  'x0, shadow and out': (cm) => {
    const out = lopsided(cm, local.ones([15]));
    const result = cm.solveIterative(cm.sparse(leaning), b, { method: 'cgs', x0: out, shadow: b.add(0.5), out });
    assert.equal(result.x, out);
    return result;
  },
  'a function, cut across': (cm) =>
    cm.solveIterative(laplacian, cm.array(b.reshape([5, 3]), cm === local ? {} : { cut: 1 }), { method: 'cg' }),
  'functions that store': (cm) => {
    const a = cm.sparse(leaning);
    const [matvec, rmatvec] = [false, true].map((transpose) => (x, out) => a.matvec(x, { out, transpose }));
    const preconditioner = { left: cm.preconditioner(a, 'jacobi') };
    return cm.solveIterative({ matvec, rmatvec }, lopsided(cm, b), { method: 'bcg', preconditioner });
  },
  'a huge b': (cm) => cm.solveIterative(cm.sparse(even), local.arange(15).mul(1e300), { maxIterations: 3 }),
  'NaN on one rank': (cm) => {
    const result = cm.solveIterative(
      cm.sparse(even),
      range(15).map((i) => (i === 14 ? Number.NaN : 1)),
    );
    return { ...result, history: result.history.length };
  },
  'a monitor that stops one rank': (cm) => {
    const sums = [];
    const monitor = ({ iteration, x }) => {
      sums.push(cm.sum(x));
      if (iteration === 3 && (cm === local || rank === ranks - 1)) return 'stop';
    };
    return { ...cm.solveIterative(cm.sparse(even), b, { checkEvery: 1, monitor }), history: sums };
  },
  'single precision': (cm) => {
    const result = cm.solveIterative(
      tridiagonal(cm, 9, [-1, local.full([9], 4, { dtype: 'float32' }), -1]),
      cm.ones([9], { dtype: 'float32' }),
    );
    return { ...result, x: result.x.mul(1e-3), history: 0 };
  },
};
for (const [name, solve] of share(Object.entries(SOLVES))) same(name, 1e-7, (cm) => outcome(solve(cm)));

// Incomplete factors are those of the matrix without the entries that join two ranks.
for (const kind of share(['ic', 'ilu', 'ilu', 'ic'])) {
  const whole = kind === 'ic' ? even : leaning;
  const a = cluster.sparse(whole);
  const owners = cluster.collect(cluster.fromSlabs(local.full([a.diagonalBlock().shape[0]], a.offset)));
  const blocks = local.preconditioner(whole.toDense().mul(owners.eq(owners.reshape([15, 1]))), kind);
  const m = cluster.preconditioner(a, kind);
  close(kind, m.solve(b.reshape([3, 5]), { adjoint: true }), blocks.solve(b.reshape([3, 5]), { adjoint: true }), 1e-14);
  const own = local.preconditioner(a.diagonalBlock(), kind);
  const expected = outcome(local.solveIterative(whole, b, { preconditioner: blocks }));
  for (const preconditioner of [kind, m, (x, out) => own.solve(x.slab, { out: out.slab })]) {
    close(kind, outcome(cluster.solveIterative(a, b, { preconditioner })), expected, 1e-7);
  }
}

// Eigenpairs: the local values, and vectors that satisfy the local matrix.

function pairs(name, matrix, find) {
  const [{ values, vectors, status }, expected] = [find(cluster), find(local)];
  close(name, [values, status, vectors.shape], [expected.values, 'converged', expected.vectors.shape], 1e-9);
  const v = cluster.collect(vectors).reshape([matrix.shape[0], -1]);
  const lengths = local.sum(v.abs().square(), { axis: 0 });
  close(`${name}, vectors`, [matrix.matmul(v), lengths], [v.mul(values), local.ones(values.shape)], 1e-8);
}

const ring = local.sparse(local.gridSparse({ grid: [40], coefficients: [-1, 2, -1] }));
const hermitian = tridiagonal(local, 9, [{ re: 0, im: 1 }, local.arange(9), { re: 0, im: -1 }]);
const penalised = tridiagonal(local, 12, [-1, range(12).map((i) => (i % 11 ? 2 : 1e16)), -1]);
pairs('repeated values', ring, (cm) => cm.eigsh(bySlabs(cm, ring), { k: 3, ncv: 14, tolerance: 1e-11 }));
for (const [name, matrix, find] of share([
  ['a function', even, (cm) => cm.eigsh(laplacian, { shape: [5, 3], k: 2, which: 'SA' })],
  ['a function and v0', even, (cm) => cm.eigsh(laplacian, { v0: lopsided(cm, b.reshape([5, 3])), k: 1 })],
  ['order 2', tridiagonal(local, 2, [1, 3, 1]), (cm) => cm.eigsh(tridiagonal(cm, 2, [1, 3, 1]))],
  ['a Hermitian matrix', hermitian, (cm) => cm.eigsh(cm.sparse(hermitian), { k: 2, which: 'BE' })],
  ['subspace', even, (cm) => cm.eigsh(cm.sparse(even), { k: 2, ncv: 12, method: 'subspace', v0: filled([15, 2]) })],
  ['Arnoldi', leaning, (cm) => cm.eigs(cm.sparse(leaning), { k: 2, shape: [3, 5] })],
  [
    'shift and invert',
    even,
    (cm) => {
      const a = cm.sparse(even);
      const inverse = (x, out) => cm.solveIterative(a, x, { method: 'cg', tolerance: 1e-14, out }).x;
      return cm.eigsh(a, { k: 1, sigma: 0, inverse });
    },
  ],
  ['a penalty', penalised, (cm) => cm.eigsh(cm.sparse(penalised), { k: 2, which: 'SA' })],
])) {
  pairs(name, matrix, find);
}

same('the first steps of a generalised problem', 1e-10, (cm) => {
  const heard = [];
  const monitor = ({ values }) => heard.push(values) && 'stop';
  const options = { k: 1, ncv: 5, b: (x) => x.mul(2), inverse: (x) => x.div(2), monitor, vectors: false };
  const { status, vectors } = cm.eigsh(cm.sparse(even), options);
  return [status, vectors, heard];
});

// Refusals reach all ranks, and leave the job usable.

const a = tridiagonal(cluster, 8, [-1, 4, -1]);
const ones = cluster.ones([8]);
const diagonal = (values, rows = range(8)) => cluster.sparse({ shape: [8, 8], rows, cols: rows, values });

refused('INDEX', /rows .* holds 8 at element \[7\]/, () => diagonal(1, [0, 1, 2, 3, 4, 5, 6, 8]));
refused('SHAPE', /values must be of shape \[8\]/, () => diagonal([1, 2]));
refused('SHAPE', /x must be of extent 8/, () => a.matvec([1, 2]));
refused('OPTION', /slab/, () => cluster.sparse({ slab: rank === ranks - 1 ? 3 : even }));
refused('SINGULAR', /row 7 is empty/, () => cluster.solveIterative(diagonal(1, range(7)), ones));
refused('SINGULAR', /has 0 in row 6/, () => cluster.preconditioner(diagonal([1, 1, 1, 1, 1, 1, 0, 1]), 'jacobi'));
refused('ARGUMENT', /did neither/, () =>
  cluster.solveIterative((x, out) => void (rank < ranks - 1 && out.slab.assign(x.slab)), ones),
);
refused('ARGUMENT', /rmatvec/, () => cluster.solveIterative((x) => x, ones, { method: 'bcg' }));
refused('OPTION', /needs a matrix/, () => cluster.solveIterative((x) => x, ones, { preconditioner: 'ic' }));
refused('STRUCTURE', /symmetric/, () => cluster.eigsh(tridiagonal(cluster, 8, [1, 2, 3])));
refused('DISTRIBUTED', /^eigsh: .* inverse/, () => cluster.eigsh(a, { sigma: 1 }));
refused('DISTRIBUTED', /^solveIterative: across ranks, a/, () => cluster.solveIterative(cluster.eye(8), ones));
refused('DISTRIBUTED', /^solveIterative: across ranks, a/, () => cluster.solveIterative(even, cluster.array(b)));
refused('DISTRIBUTED', /^sparse.toDense: /, () => a.toDense());
for (const f of [cluster.solve, local.solve, local.solveIterative])
  refused('DISTRIBUTED', new RegExp(`^${f.name}: `), () => f(a, range(8)));
for (const f of [local.svds, local.factorSparse, local.eigsh])
  refused('DISTRIBUTED', new RegExp(`^${f.name}: `), () => f(a));
assert.throws(() => cluster.solveIterative(() => assert.fail('my own'), ones), /my own/);

if (ranks > 1) {
  const shifts = ({ count }) => range(count).map((k) => (k + rank) / 10);
  refused('MISMATCH', /projected problem/, () =>
    cluster.eigsh(tridiagonal(cluster, 40, [-1, 2, -1]), { k: 2, shifts }),
  );
}

cluster.withSafety(1, () => {
  const spoilt = cluster.array([1, 1, 1, 1, 1, 1, 1, Number.NaN]);
  refused('NON_FINITE', /b must be finite.*\[7\]/, () => cluster.solveIterative(a, spoilt));
  refused('NON_FINITE', /values must be finite.*\[7\]/, () => diagonal(spoilt));
  assert.ok(
    cluster.solveIterative((x) => bySlabs(cluster, even).matvec(x), cluster.array(b), { tolerance: 0.1 }).converged,
  );
  if (ranks === 1) return;
  const monitor = () => rank === 0 && cluster.sum(ones);
  refused('MISMATCH', /calls sum.* what follows monitor/, () => cluster.solveIterative(a, ones, { monitor }));
});

// Nothing is left behind.
const held = () => local.machine().memory.liveBytes;
function work() {
  const matrix = cluster.sparse(even);
  cluster.solveIterative(matrix, b, { method: 'bcg', preconditioner: 'ilu' }).x.dispose();
  matrix.dispose();
}
work();
const before = held();
work();
assert.ok(held() <= before);
a.dispose();
refused('DISPOSED', /dispose/, () => a.matvec(ones));

console.log('done');
