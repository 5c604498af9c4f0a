// Every rank runs this, and through it the checks of the routines.
// Usage: node checks.mjs DIRECTORY [ROUNDS]. More rounds draw more cases.

import assert from 'node:assert/strict';
import fs, { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import * as cluster from '../../../dist/cluster.js';
import * as local from '../../../dist/index.js';
import { printNpyHeader } from '../../../dist/library/files/npy/header.js';
import { tuning } from '../../../dist/runtime/tuning.js';
import { checks, directory, rank, ranks, refused, rounds, same } from './harness.mjs';

// Small arrays then reach split messages, and both ways to combine partial results.
Object.assign(tuning, { messageBytes: 40, gatheredPartials: 8 });

same('creation', 1, (cm) => {
  const across = cm === local ? {} : { cut: -1 };
  return [
    cm.zeros([2, 3]),
    cm.ones([0, 3], { dtype: 'int32', ...across }),
    cm.full([5, 2], [1, 2]),
    cm.eye(5, { cols: 4, k: -1, ...across }),
    cm.arange(2, 9, 0.7, across),
    cm.linspace(0, 1, 7),
    cm.random([5, 3], { seed: 1 }),
    cm.random([2, 5], { seed: 2, dtype: 'complex64', ...across }),
    cm.random([3, 1100, 2], { seed: 2, offset: 2 ** 40, ...(cm === local ? {} : { cut: 1 }) }),
    cm.random({ seed: 5, out: cm.zeros([3, 5]).transpose() }),
    cm.array([[1, 2, 3]], across),
    cm.array([1, 2, { re: 3, im: 1 }]),
    cm.array(Float32Array.of(1, 2, 3, 4, 5, 6), { dtype: 'complex64' }),
    cm.array(cm.arange(30), { shape: [3, -1, 2], ...across }),
    cm.array(5, { shape: [1] }),
    cm.array(local.array(5), { shape: [1, 1], dtype: 'complex128', ...across }),
    cm.empty([3]).assign(2),
  ];
});

same('sections', 15, (_, { int, pick, make, shape }) => {
  const x = make([...shape(), 3]);
  const subscript = (extent) =>
    pick([
      int(-extent, extent - 1 + Number(extent === 0)),
      ':',
      `${int(-8, 8)}::${pick([1, 2, -1, -3])}`,
      `${int(0, 2)}:${int(-3, 7)}`,
    ]);
  const part = x.slice(...pick([[], [null]]), ...x.shape.slice(0, -1).map(subscript), '1:').transpose();
  const before = part.copy();
  part.assign(make(part.shape));
  return [before, x, x.size > 0 && x.get(...x.shape.map((extent) => int(-extent, extent - 1)))];
});

same('expressions', 6, (cm, { int, pick, make, whole, shape, dtype }) => {
  const x = make(shape(), dtype(['float64', 'float64', 'complex64', 'int32']));
  const axis = () => int(0, x.ndim - 1);
  const smaller = () => x.shape.slice(axis()).map((extent) => pick([extent, 1]));
  const operand = (depth) =>
    pick([() => tree(depth), () => make(smaller(), x.dtype), () => whole(smaller(), x.dtype)])();
  const tree = (depth) =>
    pick(
      depth === 0
        ? [() => x, () => make(x.shape, x.dtype)]
        : [
            () => tree(depth - 1).cshift(int(-11, 11), axis()),
            () => tree(depth - 1).eoshift(int(-4, 4), axis(), operand(depth - 1)),
            () => operand(depth - 1).sub(tree(depth - 1)),
            () => cm.where(make(smaller(), 'bool'), tree(depth - 1), 1),
          ],
    )();
  const value = tree(rounds > 1 ? 4 : 2);
  return [
    value.evaluate(),
    cm.sum(value, { axis: axis() }),
    x.assign(value, { where: pick([undefined, make(x.shape, 'bool').cshift(1)]) }),
  ];
});

same('the stencil, a long chain and overlapping sections', 1, (cm) => {
  const u = cm.random([9, 4], { seed: 3 });
  const mean = u.cshift(1, 0).add(u.cshift(-1, 0)).add(u.cshift(1, 1)).add(u.cshift(-1, 1)).mul(0.25);
  for (let step = 0; step < 3; step++) u.assign(mean);
  u.slice('1:').assign(u.slice(':-1'));
  u.slice(0).assign(u.slice(-1));
  const v = cm.arange(7);
  let chain = v;
  for (let k = 0; k < 12; k++) chain = chain.cshift(1).add(v);
  tuning.formulaNodes = 12;
  const result = chain.evaluate();
  tuning.formulaNodes = 256;
  return [u, result];
});

for (const name of ['sum', 'prod', 'max', 'min', 'any', 'all', 'mean', 'count', 'argmax', 'argmin']) {
  same(name, 2, (cm, { int, pick, make, shape, dtype }) => {
    const x = make(shape(), dtype(), name === 'prod' ? [-1, 1] : undefined);
    const options = { axis: pick([undefined, 0, int(0, x.ndim - 1), [...x.shape.keys()]]), keepdims: int(0, 3) === 0 };
    return cm[name](x, { ...options, where: pick([undefined, make(x.shape.slice(int(0, x.ndim - 1)), 'bool')]) });
  });
}

same('NaN in reductions', 1, (cm) => {
  const x = cm.array([1, 5, 5, NaN, 2, NaN]);
  return cm.withSafety(0, () => [cm.max(x), cm.argmin(x), cm.argmax(x.slice(':3'))]);
});

same('scan', 8, (cm, { int, pick, make, whole, spread, shape, dtype }) => {
  const op = pick(rounds > 1 ? ['add', 'mul', 'max', 'min', 'and', 'or', 'xor', 'copy'] : ['add', 'copy']);
  const data = whole(shape(), dtype(), op === 'mul' ? [-1, 1] : undefined);
  const axis = int(0, data.ndim - 1);
  const x = spread(data, pick([axis, axis, 0]));
  const condition = () => pick([undefined, make(x.shape, 'bool'), whole(x.shape.slice(-1), 'bool')]);
  return cm.scan(x, {
    op,
    axis,
    segments: condition(),
    where: condition(),
    exclusive: int(0, 1) > 0,
    reverse: int(0, 1) > 0,
  });
});

same('transpose and redistribute', 3, (cm, { int, make, dtype }) => {
  const x = make([int(0, 6), 2, int(1, 6)], dtype());
  const out = make(x.shape.toReversed(), x.dtype);
  const square = make([5, 5]);
  cm.transpose(x, { axes: [0, 2], out, where: make(out.shape, 'bool') });
  const cut = int(0, 2);
  const moved = cm === local ? x : cm.redistribute(x, { cut });
  if (cm === cluster) assert.deepEqual([moved.cut, cm.transpose(x).cut], [cut, x.cut]);
  return [cm.transpose(x), out, moved, cm.transpose(square, { out: square })];
});

same('gather, scatter and trace', 6, (cm, { int, pick, make, whole, shape, dtype }) => {
  const x = make(shape(), dtype());
  const axis = int(0, x.ndim - 1);
  const size = x.shape[axis];
  const indices = pick([make, make, whole])(pick([[int(0, 20)], [3, 4]]), 'int32', [0, Math.max(size - 1, 0)]);
  const where = pick([undefined, make(indices.shape, 'bool')]);
  const op = pick(['overwrite', 'add', ...(rounds > 1 ? ['max', 'min', 'and', 'or', 'xor'] : [])]);
  const got = cm.gather(x, indices, { axis, where });
  const values = pick([make(got.shape, x.dtype), make(got.shape, x.dtype), 1]);
  const t = cm.scope(() => cm.trace(indices, { size, where, method: pick(['direct', 'sorted', 'partitioned']) }));
  return [
    got,
    cm.scatter(x.copy(), indices, values, { axis, where, op }),
    cm.scope(() => t.get(x, { axis, out: make(got.shape, x.dtype) })),
    t.send(x, values, { axis, op }),
    t.get(whole(x.shape), { axis }),
  ];
});

same('a lone index, and pointers that are far apart', 1, (cm) => {
  const table = cm.arange(400);
  return [cm.gather(cm.random([5, 3], { seed: 4 }), 2), cm.gather(table, [399, 0, 210, 399, 7, 390, 0, 150])];
});

same('pointers into themselves', 1, (cm) => {
  const p = cm.array([3, 0, 4, 1, 2], { dtype: 'int32' });
  return [cm.gather(p, p, { out: p }).copy(), cm.scatter(p, p, p.add(1))];
});

// Slabs, and what is each rank's own.
const uneven = cluster.fromSlabs(local.full([rank, 2], rank));
assert.deepEqual(
  [uneven.shape, uneven.slab.shape],
  [
    [(ranks * (ranks - 1)) / 2, 2],
    [rank, 2],
  ],
);
assert.equal(uneven.offset, Math.abs((rank * (rank - 1)) / 2));
uneven.slab.assign(1);
assert.equal(cluster.sum(uneven), uneven.size);
assert.deepEqual(
  cluster.collect(cluster.arange(3), { root: ranks - 1 })?.toArray(),
  rank === ranks - 1 ? [0, 1, 2] : undefined,
);
assert.equal(cluster.allReduce(rank + 1), (ranks * (ranks + 1)) / 2);
assert.equal(cluster.allReduce(rank === 0, { op: 'and' }), ranks === 1);
assert.deepEqual(cluster.allReduce([rank, -rank], { op: 'max' }).toArray().map(Math.abs), [ranks - 1, 0]);
assert.equal(rank === 0 ? cluster.sum([1, 2]) : 3, 3);
const noise = cluster.sum(cluster.random([50]));
assert.equal(cluster.allReduce(noise, { op: 'max' }), cluster.allReduce(noise, { op: 'min' }));
const repeats = cluster.trace(cluster.zeros([40], { dtype: 'int32' }), { size: 8 });
assert.deepEqual(repeats.statistics(), { messages: ranks - 1, volume: ranks - 1, imbalance: ranks });
cluster.barrier();

// Files. Each rank also reads what was written with the local reader.
const path = join(directory, 'a.npy');
same('files', 3, (cm, { int, pick, make, shape, dtype }) => {
  const x = make(pick([shape(), shape(), [2, 2100]]), dtype());
  const cut = int(0, x.ndim - 1);
  if (cm === local) return [x, x];
  cm.writeMatrix(path, x);
  const results = [local.readMatrix(path), cm.readMatrix(path, { cut })];
  assert.equal(results[1].cut, cut);
  return results;
});
cluster.barrier();
if (rank === 0) {
  const header = printNpyHeader({ descr: '>i2', isColumnMajor: true, shape: [3, 5] });
  writeFileSync(path, Buffer.concat([header, Buffer.from(Array.from({ length: 30 }, (_, k) => k))]));
  writeFileSync(join(directory, 'short.npy'), header);
}
cluster.barrier();
same('a column-major, big-endian file', 1, (cm) => cm.readMatrix(path));
const x = cluster.arange(8);
refused('FILE', /^readMatrix: cannot read .*absent.npy/, () => cluster.readMatrix(join(directory, 'absent.npy')));
refused('FORMAT', /cut off/, () => cluster.readMatrix(join(directory, 'short.npy')));
refused('FILE', /^writeMatrix: cannot write/, () => cluster.writeMatrix(join(directory, 'no/a.npy'), x));
refused('DISTRIBUTED', /plain .npy/, () => cluster.writeMatrix(join(directory, 'a.csv'), x));

// The disk fills up under the last rank.
const [old, { fsyncSync }] = [readFileSync(path), fs];
fs.fsyncSync = (descriptor) => {
  if (rank === ranks - 1) throw Object.assign(new Error('full'), { syscall: 'fsync', code: 'ENOSPC' });
  fsyncSync(descriptor);
};
syncBuiltinESMExports();
refused('FILE', /ENOSPC/, () => cluster.writeMatrix(path, x));
cluster.barrier();
assert.deepEqual([readFileSync(path), readdirSync(directory).sort()], [old, ['a.npy', 'short.npy']]);

// All ranks find the same expressions stale, whichever of them holds the elements that were written.
{
  const u = cluster.arange(8);
  const [head, tail, next] = [u.slice(':6').neg(), u.slice('6:').neg(), u.cshift(1).add(1)];
  cluster.random({ seed: 1, out: u.slice('::-1').slice('2:3') });
  refused('STALE', /^sum: x is a stale/, () => cluster.sum(head));
  assert.equal(cluster.sum(tail), -13);
  u.slice('7:').assign(0);
  refused('STALE', /^get: /, () => tail.get(0));
  const again = next.live().add(u.mul(0));
  u.assign(again).assign(again);
  assert.deepEqual([u.get(0), next.live().get(-1)], [4, 5]);
  for (const misuse of [() => [...u], () => JSON.stringify(next), () => assert.deepEqual(u, u.slice(':'))]) {
    refused('DISTRIBUTED', /distributed array cannot be/, misuse);
  }
}

same('long chains', 1, (cm) => {
  let u = cm.arange(8);
  for (let step = 0; step < 20; step++) u = u.cshift(1).add(u).mod(7);
  return [u, u.get(3)];
});

// What is refused, and what one rank's data make all ranks refuse.
refused('DISTRIBUTED', /^sum: x is distributed/, () => local.sum(x));
refused('DISTRIBUTED', /^assign: value is distributed/, () => local.zeros([8]).assign(local.ones([8]).add(x)));
refused('DISTRIBUTED', /^reshape: /, () => x.reshape(2, 4));
refused('DISTRIBUTED', /^scatter: dest must be a distributed/, () => cluster.scatter(local.zeros([8]), x, 1));
refused('OPTION', /unknown option/, () => cluster.zeros([2], { cuts: 0 }));
refused('OUT_OF_MEMORY', /^zeros: /, () => cluster.zeros([2 ** 45]));
refused('INDEX', /holds 8 at element \[7\]/, () => cluster.gather(x, x.add(1)));
local.withSafety(1, () => {
  refused('NON_FINITE', /div\(1, 0\) gives Infinity at element \[5\]/, () => x.assign(x.sub(6).rdiv(1).cshift(1)));
  refused('NON_FINITE', /^sum: /, () => cluster.sum(cluster.array([1, 2, 3, NaN])));
  assert.equal(cluster.sum(x), 28);
  if (ranks === 1) return;
  refused('MISMATCH', /rank 0 calls sum\(.* rank 1 calls max\(/, () => (rank === 1 ? cluster.max(x) : cluster.sum(x)));
  refused('MISMATCH', /zeros\(\[ 0 \]\).*zeros\(\[ 1 \]\)/, () => cluster.zeros([rank]));
  refused('MISMATCH', /^evaluate: /, () => x.cshift(rank + 1).evaluate());
  refused('SHAPE', /like that of rank 0.*on rank 1/, () => cluster.fromSlabs(local.zeros([1, rank])));
});
repeats.dispose();
refused('DISPOSED', /^trace.get: /, () => repeats.get(x));
x.dispose();
refused('DISPOSED', /^sum: /, () => cluster.sum(x.cshift(1)));

await import('./routines.mjs');
console.log(JSON.stringify({ rank, ranks, checks }));
