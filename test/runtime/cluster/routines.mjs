// The routines on instances, forall, and products and transforms across the cut. `checks.mjs` runs them.

import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { ep } from '../../../dist/bench/nas/ep.js';
import { ft } from '../../../dist/bench/nas/ft.js';
import * as cluster from '../../../dist/cluster.js';
import * as local from '../../../dist/index.js';
import { chooser, close, ranks, refused, rounds, same } from './harness.mjs';

const isCut = (x) => x instanceof cluster.DistributedArray;

/**
 * Arguments for five instances, on the first, the middle or the last axis of a stack of 3 × 3 matrices. `stack` makes
 * an array of the given sides, cut along its instances, and `o` holds the option `axes`.
 */
function stacks(cm, seed, place) {
  const { spread } = chooser(cm, seed);
  let draws = 0;
  const axes = [0, 1, 2].filter((axis) => axis !== place);
  function stack(sides, change = (x) => x) {
    const at = Math.min(place, sides.length);
    const order = [...sides.keys()].map((axis) => axis + 1).toSpliced(at, 0, 0);
    const whole = local.array(change(local.random([5, ...sides], { seed: ++draws })));
    return spread(whole.transpose(order), at);
  }
  const definite = () => stack([3, 3], (x) => x.add(x.transpose(0, 2, 1)).add(local.eye(3).mul(6)));
  return { stack, definite, o: { axes }, axis: place === 0 ? 1 : 0 };
}

const whole = (factors, methods) => [factors.status, factors.kind, ...methods.map((name) => factors[name]())];
const pick = (result, ...names) => names.map((name) => result[name]);
const triangular = (x) => x.mul(local.eye(2, { k: 1 })).add(local.eye(2));
const isHigh = (x) => x.gt(0.5);

/** For each routine, calls that are given to the local API and to the cluster's. */
const CALLS = {
  matmul: (f, { stack, o }) => f(stack([2, 3]), stack([3, 3]), { ...o, add: stack([2, 3]), out: stack([2, 3]) }),
  matvec: (f, { stack, o }) => f(stack([3, 3]), [1, 2, 3], { ...o, add: stack([3]) }),
  vecmat: (f, { stack, o }) => f(stack([3]), stack([3, 3]), o),
  outer: (f, { stack, o }) => f(stack([3]), stack([2]), { ...o, add: 1 }),
  vecdot: (f, { stack, axis }) => f(stack([3]), stack([3]), { axis, add: local.arange(5) }),
  norm: (f, { stack, o, axis }) => [f(stack([3, 3]), o), f(stack([3]).add(1), { axis })],
  solve: (f, { stack, definite, o }) => [
    f(definite(), stack([3]), o),
    f(definite(), stack([3, 2]), { ...o, overwrite: true }),
  ],
  solveTriangular: (f, { stack, o }) => f(stack([2, 2], triangular), stack([2]), { ...o, out: stack([2]) }),
  solveGaussJordan: (f, { stack, definite, o }) => f(definite(), stack([3]), o),
  lstsq: (f, { stack, o }) => f(stack([4, 3]), stack([4, 2]), o),
  inv: (f, { definite, o }) => f(definite(), o),
  invGaussJordan: (f, { definite, o }) => f(definite(), o),
  det: (f, { definite, o }) => f(definite(), o),
  slogdet: (f, { definite, o }) => f(definite(), o),
  lu(f, { stack, definite, o }) {
    const a = definite();
    const factors = f(a, o);
    return [whole(factors, ['lower', 'upper', 'permutation', 'inverseNorm']), factors.solve(stack([3]), { refine: a })];
  },
  cholesky: (f, { definite, o }) => whole(f(definite(), { ...o, overwrite: true }), ['lower', 'upper']),
  ldl: (f, { definite, o }) => whole(f(definite(), o), ['lower', 'blockDiagonal', 'permutation']),
  qr(f, { stack, definite, o }) {
    const factors = f(definite(), o);
    factors.setDiagonal(stack([3], (x) => x.add(1)));
    const applied = ['solve', 'solveR', 'applyQ', 'applyP'].map((name) => factors[name](stack([3, 2])));
    return [whole(factors, ['q', 'r', 'permutation', 'diagonal', 'rank', 'inverseNorm', 'cond']), applied];
  },
  eig: (f, { definite, o }) => f(definite(), o),
  svd: (f, { stack, o }) => f(stack([4, 3]), o),
  pinv: (f, { stack, o }) => f(stack([4, 3]), o),
  cond: (f, { stack, o }) => f(stack([4, 3]), o),
  eigh: (f, { definite, o }) => f(definite(), { ...o, b: definite() }),
  tridiagonalize(f, { stack, definite, o }) {
    const t = f(definite(), o);
    return [pick(t, 'd', 'e', 'status'), t.q(), t.fromTridiagonal(t.toTridiagonal(stack([3])))];
  },
  eighTridiagonal: (f, { stack, axis }) => f(stack([3]), stack([2]), { axis }),
  solveTridiagonal: (f, { stack, axis }) => f(-1, [4, 5, 6], stack([3]), stack([3]), { axis }),
  solvePentadiagonal: (f, { stack, axis }) => f(1, stack([3]), 9, 1, 1, stack([3]), { axis }),
  solveBanded: (f, { stack, o }) =>
    f(
      [1, 0],
      stack([2, 3], (x) => x.add(1)),
      stack([3]),
      o,
    ),
  luTridiagonal: (f, { stack, axis }) => [
    f(-1, stack([3]).add(3), -1, { axis }).solve(stack([3])),
    f(-1, [4, 5, 6], -1).solve(stack([3]), { axis }),
  ],
  luPentadiagonal: (f, { stack, axis }) => f(1, stack([3]), 9, 1, 1, { axis }).solve([1, 2, 3]),
  luBanded: (f, { stack, o }) =>
    f(
      [1, 0],
      stack([2, 3], (x) => x.add(1)),
      o,
    ).solve(stack([3])),
  fftDetailed: (f, { stack, axis }) => f(stack([4]), { directions: ['none', 'none'].with(axis, 'inverse') }),
  complexFromReal: (f, { stack, axis }) => f(stack([4]), { axis }),
  realFromComplex: (f, { stack, axis }) => f(stack([4]).mul({ re: 1, im: 2 }), { axis }),
  pack: (f, { stack, axis }) => f(stack([3]), [true, false, true], { axis }),
  unpack: (f, { stack, axis }) => f(stack([2]), [true, false, true], stack([3]), { axis }),
  permute: (f, { stack, axis }) => f(stack([3]), [2, 0, 1], { axis }),
  stencil: (f, { stack, axis }) => f(stack([4]), [1, -2, 3], { axes: axis, add: stack([4]) }),
  concatenate: (f, { stack, axis }) => f([stack([3]), stack([2], (x) => x.neg())], { axis }),
  spread: (f, { stack, axis }) => f(stack([]), axis, 3, { out: stack([3]), where: stack([3], isHigh) }),
  allToAllBroadcast: (f, { stack, o }) => f(stack([3]), { axes: o.axes.toReversed() }),
  allToAllReduce: (f, { stack, o }) => f(stack([3, 3]), { ...o, where: stack([3, 3], isHigh) }),
  histogram: (f, { stack, axis }) => f(stack([9]).astype('float32'), { axis, bins: 3, where: stack([9], isHigh) }),
  bincount: (f, { stack, axis }) => f(stack([2]).mul(20).astype('int32'), { axis, weights: stack([2]) }),
  solveOdeEnsemble: (f, { stack, axis }) =>
    f((_, [x, v], { k }) => [v, x.mul(k).neg()], [0, 1], stack([2]), {
      axis,
      parameters: { k: stack([]) },
      tEval: [0.5],
    }),
};
for (const name of ['fft', 'ifft', 'rfft', 'irfft', 'dct', 'idct', 'dst', 'idst', 'fftshift', 'ifftshift']) {
  CALLS[name] = (f, { stack, axis }) => f(stack([4]), { axes: axis });
}
for (const name of ['convolve', 'correlate'])
  CALLS[name] = (f, { stack, axis }) => f(stack([4]), stack([2]), { axes: axis });
for (const name of ['sort', 'argsort', 'rank']) {
  CALLS[name] = (f, { stack, axis }) => f(stack([4]), { axis, where: stack([4], isHigh) });
}

// Most of the time goes into building kernels, so each size of job takes its own part of the list, unless asked for more.
for (const [k, [name, call]] of Object.entries(CALLS).entries()) {
  if (rounds === 1 && ranks !== 2 + Number(k % 4 === 0) && !['solve', 'lu', 'fft'].includes(name)) continue;
  close(name, rounds > 1 ? 3 : 1, (cm, { seed }) => call(cm[name], stacks(cm, seed + k, (seed + k) % 3)));
}

close('matrices that broadcast, and two axes of instances', 1, (cm, { spread }) => {
  const a = local.random([3, 1, 2, 2], { seed: 1 }).add(local.eye(2)).evaluate();
  const b = local.random([3, 5, 2], { seed: 2 });
  const fit = cm.lstsq(a, spread(b, 1));
  if (cm === cluster) assert.deepEqual([fit.x.cut, isCut(fit.rank)], [1, false]);
  const x = spread(b, 0);
  return [fit, cm.lu(a).solve(spread(b, 1)), cm.solve(spread(a, 0), b), cm.solve(a, x, { out: x }) === x, x];
});

// Errors name instances by their places in the whole stack.
const eyes = local.zeros([2, 6, 2, 2]).assign(local.eye(2));
for (const [i, j] of [
  [1, 0],
  [0, 5],
  [1, 5],
])
  eyes.slice(i, j).assign(0);
const stack = cluster.array(eyes, { cut: 1 });
const factors = cluster.lu(stack);
const singular = {
  code: 'SINGULAR',
  message: /in instances \[0, 5\], \[1, 0\], \[1, 5\];/,
  instances: [
    [0, 5],
    [1, 0],
    [1, 5],
  ],
};
assert.throws(() => cluster.solve(stack, [1, 2]), singular);
assert.throws(() => factors.solve(cluster.ones([2, 6, 2])), singular);
assert.throws(() => cluster.solve(eyes.slice(':', ':1'), cluster.ones([2, 6, 2], { cut: 1 })), { instances: [[1, 0]] });
assert.equal(inspect(factors), 'distributed LU(2 × 2, instances=[2, 6], dtype=float64)');
factors.dispose();
refused('DISPOSED', /^lu.lower: /, () => factors.lower());
stack.slice(0, '4:5', 1, 0).assign(NaN);
local.withSafety(1, () => {
  const place = { element: [0, 4, 1, 0], instance: [0, 4], message: /element \[0, 4, 1, 0\], in instance \[0, 4\]/ };
  assert.throws(() => cluster.solve(stack, [1, 2]), place);
  assert.throws(() => cluster.forall([7], ([i]) => i.sub(5).rdiv(1)), { element: [5] });
  assert.deepEqual(cluster.concatenate([cluster.ones([5, 1]), cluster.ones([5, 1])], { axis: 1 }).shape, [5, 2]);
});

same('forall', 1, (cm, { make, spread, whole }) => {
  const u = spread(whole([3, 7]), 1);
  return [
    cm.forall([3, 2], ([i, j]) => [i.mul(10).add(j), j.eq(1)], cm === local ? {} : { cut: 1 }),
    cm.forall(u, ([i, j], { read }) => read(u, [i.rsub(2), j]).add(j), { where: make([3, 7], 'bool') }),
  ];
});

close('matmul across the cut', 8, (cm, { int, pick, make, whole, dtype }) => {
  const [rows, depth, cols] = [pick([1, 2, 5]), pick([0, 3, 20, 20]), pick([1, 2, 5])];
  const options = { transposeA: int(0, 1) > 0, transposeB: int(0, 1) > 0, conjugateA: int(0, 1) > 0 };
  const type = dtype(['float64', 'int32', 'complex128', 'float32']);
  const shape = (sides, isTurned) =>
    pick([[depth], ...[[], [], [2]].map((lead) => [...lead, ...(isTurned ? sides.toReversed() : sides)])]);
  const [first, second] = pick([
    [make, make],
    [make, make],
    [make, whole],
    [whole, make],
  ]);
  const [a, b] = [
    first(shape([rows, depth], options.transposeA), type),
    second(shape([depth, cols], options.transposeB)),
  ];
  const c = cm.matmul(a, b, options);
  const out = c.ndim > 0 ? make(c.shape, c.dtype) : c.copy();
  return [c, cm.matmul(a, b, { ...options, add: out, out })];
});

close('transforms across the cut', 4, (cm, { int, pick, make, seed }) => {
  const name = ['fft', 'rfft', 'irfft', 'ifft'][seed % 4];
  const usual = [[36], [11], [4, 6], [5, 2, 4]][(seed + ranks) % 4];
  const shape = rounds > 1 ? pick([usual, [int(2, 70)], [int(2, 30), 2], [int(2, 6), int(2, 6), 5]]) : usual;
  const x = make(shape, name === 'rfft' ? pick(['float64', 'int32']) : 'complex128');
  const axes = pick([[...shape.keys()], [...shape.keys()].reverse(), ...(rounds > 1 ? [[0]] : [])]);
  const lengths = rounds > 1 ? pick([undefined, axes.map(() => int(1, 20))]) : undefined;
  const options = { axes, lengths, norm: pick([undefined, 'ortho', 'forward']) };
  const y = cm[name](x, options);
  return [
    y,
    x.copy(),
    cm[name](x, { ...options, out: make(y.shape, y.dtype) }),
    cm[name](x, { ...options, overwrite: true }),
  ];
});

// The model programs, on small problems.
close('EP and FT', 1, (cm) => [ep(cm, 2 ** 18), ft(cm, [4, 8, 8])]);

// Each export is the cluster's own, takes no array, or refuses a distributed one by name.
const [v, m] = [cluster.ones([4]), cluster.ones([4, 4])];
const [pointers, matrix] = [v.astype('int32'), local.sparse({ shape: [4, 4], rows: [0], cols: [0], values: [1] })];
const ARGUMENTS = {
  allToAllRotate: [v],
  dualGraph: [m.astype('int32')],
  eigs: [m, { k: 1 }],
  eigsh: [m, { k: 1 }],
  inverseIteration: [m, 1],
  iterativeRequests: [v],
  luExternal: [m],
  moveVector: [m, [0], m, [1]],
  odeRequests: [[0, 1], v],
  onEachPe: [{ v }, () => 0],
  partitionMesh: [m.astype('int32'), { parts: 2 }],
  solveIterative: [m, v],
  solveOde: [(_, y) => y, [0, 1], v],
  sparse: [{ shape: [4, 4], rows: pointers, cols: pointers, values: v }],
  matmulExternal: [m, m],
  qrExternal: [m],
  partitionGraph: [m, { parts: 2 }],
  renumberPointers: [pointers],
  factorSparse: [m],
  writeFactors: ['unused', cluster.lu(cluster.ones([4, 1, 1]))],
  svds: [m, { k: 1 }],
};
const exported = new Map(Object.entries(cluster));
for (const [name, f] of Object.entries(local)) {
  if (exported.get(name) !== f || ['CmsslError', 'CMArray', 'getSafety', 'machine'].includes(name)) continue;
  const expected = { name: 'CmsslError', routine: name, message: /distributed/ };
  assert.throws(() => f(...(ARGUMENTS[name] ?? [m, m, m])).next(), expected, name);
}
const ACROSS = ['matmul', 'fft', 'ifft', 'rfft', 'irfft', 'spread'];
for (const [name, call] of Object.entries(CALLS)) {
  if (ACROSS.includes(name)) continue;
  const crossed = (sides) => cluster.ones([5, ...sides], { cut: -1 });
  const settings = { stack: crossed, definite: () => crossed([3, 3]), o: { axes: [1, 2] }, axis: 1 };
  refused('DISTRIBUTED', new RegExp(`^${name}: \\S+ is cut along axis [12], `), () =>
    call(exported.get(name), settings),
  );
}
refused('DISTRIBUTED', /^solve: b is distributed/, () => cluster.solve(matrix, v));
refused('DISTRIBUTED', /^solve: a is distributed, but its instances \[1\] broadcast/, () =>
  cluster.solve(cluster.ones([1, 1, 1]), [[1], [2]]),
);
refused('DISTRIBUTED', /^inv: out must be a distributed/, () =>
  cluster.inv(cluster.ones([2, 1, 1]), { out: local.ones([2, 1, 1]) }),
);
refused('DISTRIBUTED', /^planFft.forward: /, () => cluster.planFft([4]).forward(v));
refused('INDEX', /^forall: fn reads index 6 on axis 0 .* at element \[6\]/, () =>
  cluster.forall([7], ([i], { read }) => read(local.ones([6]), [i])),
);
refused('INDEX', /^solveOdeEnsemble: fn reads index 2 on axis 0 .* in instance \[4\]/, () => {
  const parameters = { k: cluster.array([0, 1, 0, 1, 2], { dtype: 'int32' }) };
  cluster.solveOdeEnsemble((_t, _y, { k }, { read }) => [read([1, 2], [k])], [0, 1], [0], { parameters });
});
refused('ARGUMENT', /^forall: fn tests a value in `i === j`/, () => cluster.forall([2, 2], ([i, j]) => i === j));
refused('DISTRIBUTED', /^forall: an array that fn reads/, () =>
  cluster.forall([4], ([i], { read }) => read(v, [i.add(1)])),
);
refused('SHAPE', /^solve: the instances of b/, () => cluster.solve(cluster.ones([4, 1, 1]), cluster.ones([5, 1])));
