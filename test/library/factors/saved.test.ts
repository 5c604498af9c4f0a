import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { forge } from '../../fuzz/stored.mjs';
import { FLOATS, failure, program, ROOT, temporaryDirectory } from '../../support/index.ts';
import * as naive from '../dense/naive.ts';

const KINDS = [
  ['lu', (a, options) => cm.lu(a, options), ['lower', 'upper', 'permutation']],
  ['cholesky', (a, options) => cm.cholesky(a, options), ['lower']],
  ['ldl', (a, options) => cm.ldl(a, { ...options, hermitian: false }), ['lower', 'blockDiagonal', 'permutation']],
  ['ldl', (a, options) => cm.ldl(a, options), ['blockDiagonal']],
  ['qr', (a, options) => cm.qr(a, options), ['r']],
  ['qr', (a, options) => cm.qr(a, { ...options, pivoting: 'complete' }), ['r', 'permutation', 'rank']],
];

test.each(KINDS.map((kind, k) => [...kind, FLOATS[(k + 1) % 4]]))(
  '%s comes back whole, on other PEs and back ends',
  (kind, factor, parts, dtype) => {
    const path = join(temporaryDirectory(), 'factors');
    const g = naive.randomArray([3, 5, 5], dtype, 1);
    const a = cm
      .matmul(g, g, { transposeB: true, conjugateB: true })
      .mul(cm.array([1, 0, 1], { dtype }).reshape(3, 1, 1));
    const axes = [-1, 0];
    const [b, saved] = [
      cm.ones([3, 5], { dtype }),
      factor(naive.withAxes(a.evaluate(), [2, 0]), { axes, overwrite: true }),
    ];
    const x = saved.solve(b, { onFailure: 'nan' });
    cm.writeFactors(path, saved);

    cm.configure({ pes: 7, backend: 'checked' });
    const restored = cm.readFactors(path, { kind });
    expect(restored.kind).toBe(kind);
    expect(restored.status.toArray()).toEqual([0, 1, 0]);
    for (const part of parts) expect(restored[part]().toArray(), part).toEqual(saved[part]().toArray());
    expect(failure('SINGULAR', () => restored.solve(b)).message).toBe(
      failure('SINGULAR', () => saved.solve(b)).message,
    );
    const gap = restored.solve(b, { onFailure: 'nan' }).slice('::2').sub(x.slice('::2'));
    expect(cm.norm(gap) / cm.norm(x.slice('::2'))).toBeLessThan(1e-4);
  },
);

test('rectangular and empty factors come back too', () => {
  const path = join(temporaryDirectory(), 'factors');
  for (const shape of [
    [7, 3],
    [3, 7],
    [0, 4, 4],
    [0, 0],
  ]) {
    const factors = cm.lu(cm.random(shape, { seed: 1 }));
    cm.writeFactors(path, factors);
    expect(cm.readFactors(path).upper().toArray()).toEqual(factors.upper().toArray());
  }
});

function sample() {
  const path = join(temporaryDirectory(), 'factors');
  cm.writeFactors(path, cm.lu(cm.array([1, 2, 3, 4]).reshape(2, 2)));
  return [path, readFileSync(path)];
}

function refusal(path, bytes) {
  writeFileSync(path, bytes);
  const { message } = failure('FORMAT', () => cm.readFactors(path));
  expect(message).toContain(path);
  return message;
}

test('any changed, lost or added byte is noticed', () => {
  const [path, bytes] = sample();
  for (let k = 0; k < bytes.length; k++) {
    refusal(path, bytes.with(k, bytes[k] ^ (1 << (k % 8))));
    refusal(path, bytes.subarray(0, k));
  }
  expect(refusal(path, Buffer.concat([bytes, Buffer.of(0)]))).toContain('goes on past');
  expect(refusal(path, bytes.with(8, 2))).toContain('format version 2');
});

test('right checksums do not get bad content through', () => {
  const [path] = sample();
  const header = { kind: 'lu', dtype: 'float64', instances: [], rows: 2, cols: 2 };
  const withPivots = (...pivots) =>
    forge(header, Float64Array.of(2, 0, 0, 4), Int32Array.of(0), Int32Array.from(pivots));
  writeFileSync(path, withPivots(1, 0));
  expect(cm.readFactors(path).solve([4, 4]).toArray()).toEqual([2, 1]);
  for (const pivots of [
    [2, 0],
    [0, 1],
    [-1, 0],
  ])
    expect(refusal(path, withPivots(...pivots))).toContain('out of range');
  expect(refusal(path, forge({ ...header, rows: 2 ** 40, cols: 2 ** 40 }))).toContain('cut off');
  expect(refusal(path, forge({ ...header, kind: 'cholesky', rows: 3 }))).toContain('does not hold factors');
  expect(refusal(path, forge({ ...header, instances: [2 ** 40, 0, 2 ** 40] }))).toContain('past any limit');
  const sizes = { rows: 1e12, cols: 1e12, slabRows: 1e12, panelColumns: 1, blockColumns: 1 };
  expect(refusal(path, forge({ kind: 'luExternal', dtype: 'float64', ...sizes }))).toContain('cut off');
});

test('misuse', () => {
  const [path, bytes] = sample();
  expect(failure('FORMAT', () => cm.readFactors(path, { kind: 'qr' })).message).toContain('factors of lu, not of qr');
  const factors = cm.lu([[1]]);
  factors.dispose();
  failure('DISPOSED', () => cm.writeFactors(path, factors));
  failure('ARGUMENT', () => cm.writeFactors(path, cm.eye(2)));
  failure('FILE', () => cm.readFactors(`${path}.absent`));
  expect([readFileSync(path).equals(bytes), readdirSync(join(path, '..'))]).toEqual([true, ['factors']]);
  cm.writeMatrix(path, cm.eye(2), { format: 'npy' });
  expect(failure('FORMAT', () => cm.readFactors(path)).message).toContain('it is a .npy file');
});

const SAMPLES = join(ROOT, 'test/library/factors/version-1');

test.runIf(process.platform === 'linux')('external factors that a synchronous loop drops give their files back', () => {
  const source = `
    import { readdirSync } from 'node:fs';
    const read = () => cm.readFactors(${JSON.stringify(join(SAMPLES, 'lu-external.cmssl'))});
    const [kept, before] = [read(), readdirSync('/proc/self/fd').length];
    for (let k = 0; k < 150; k++) read();
    console.log(JSON.stringify([readdirSync('/proc/self/fd').length - before, kept.solve([8, 28, 11]).get(0)]));`;
  const [opened, x] = program(source);
  expect(opened).toBeLessThan(40);
  expect(x).toBeCloseTo(1);
});

// Each holds the factors of this matrix. Every later release must read them as they are.
test.each(readdirSync(SAMPLES))('the stored sample %s still solves', (name) => {
  const a = cm.array([2, 5, 1, 5, 20, 3, 1, 3, 7]).reshape(3, 3);
  naive.expectSolved(a, cm.readFactors(join(SAMPLES, name)).solve(cm.ones([3, 1])), cm.ones([3, 1]), name);
});
