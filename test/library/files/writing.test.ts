import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import * as cm from 'cmssl';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { save } from '#dist/library/files/bytes/save.js';
import { DTYPES, failure, temporaryDirectory } from '../../support/index.js';
import { c, dictionary, fileOf, npy, SEEDED } from './support.js';

function written(name, a, options?) {
  const path = join(temporaryDirectory(), name);
  cm.writeMatrix(path, a, options);
  return path;
}

// biome-ignore format: a matrix
const A = [[0.1, -0, 1e21], [NaN, Infinity, -Infinity]];

test.each([
  ['a.csv', A, '0.1,-0,1e+21\nnan,inf,-inf\n'],
  ['a.TSV', A, '0.1\t-0\t1e+21\nnan\tinf\t-inf\n'],
  ['a.txt', [c(1, -0), c(-2, 3)], '1-0j\n-2+3j\n'],
  ['a.txt', 5, '5\n'],
  ['a.mtx', A, '%%MatrixMarket matrix array real general\n2 3\n0.1\nnan\n-0\ninf\n1e+21\n-inf\n'],
  ['a.mtx', [true, false], '%%MatrixMarket matrix array integer general\n2 1\n1\n0\n'],
  ['a.mtx', c(1, 2), '%%MatrixMarket matrix array complex general\n1 1\n1 2\n'],
])('%s of %j', (name, a, text) => {
  expect(fs.readFileSync(written(name, a), 'utf8')).toBe(text);
  expect(String(gunzipSync(fs.readFileSync(written(`${name}.gz`, a))))).toBe(text);
});

test('.npy data starts at a multiple of 64 bytes', () => {
  const expected = npy(dictionary('<i4', '(2,)').padEnd(117), '01000000 feffffff');
  expect(fs.readFileSync(written('a.npy', Int32Array.of(1, -2)))).toEqual(expected);
});

describe.each(['mtx', 'npy', 'csv', 'tsv', 'txt'])('.%s', (format) => {
  test('gives back any float64 and complex128', () => {
    const element = fc.oneof(fc.double(), fc.nat(2000), fc.constantFrom(NaN, -0, Infinity, -Infinity, 1.234));
    const data = fc.array(element, { minLength: 18, maxLength: 18 });
    const side = fc.integer({ min: 1, max: 3 });
    const path = join(temporaryDirectory(), `a.${format}`);
    const survives = (numbers, rows, cols, dtype) => {
      const parts = Float64Array.from(numbers.slice(0, rows * cols * (dtype === 'float64' ? 1 : 2)));
      cm.writeMatrix(path, cm.array(parts, { dtype, shape: [rows, cols] }));
      const back = cm.readMatrix(path);
      expect([back.dtype, back.shape, [...back.toTypedArray()]]).toEqual([dtype, [rows, cols], [...parts]]);
    };
    fc.assert(fc.property(data, side, side, fc.constantFrom('float64', 'complex128'), survives), SEEDED);
  });

  test.each(DTYPES)('gives back sections of %s', (dtype) => {
    const a = cm.random([5, 6], { dtype, seed: 1 });
    for (const section of [a.slice('2:'), a.slice('::-2', '1:').transpose()]) {
      const back = cm.readMatrix(written(`a.${format}`, section));
      if (format === 'npy') expect(back.dtype).toBe(dtype);
      expect([back.shape, [...back.toTypedArray()]]).toEqual([section.shape, [...section.toTypedArray()]]);
    }
  });

  test('gives back an expression of many pieces through gzip', () => {
    const x = cm.random([301, 233], { seed: 2 }).sub(0.5);
    const back = cm.readMatrix(written(`a.${format}.gz`, x));
    expect(Buffer.from(back.toTypedArray().buffer).equals(Buffer.from(x.toTypedArray().buffer))).toBe(true);
  });

  test('holds NaN and infinities with safety on', () => {
    cm.setSafety('full');
    expect(cm.readMatrix(written(`a.${format}`, A)).toArray()).toEqual(A);
    expect(cm.readMatrix(fileOf('nan,1\n2,3j\n')).get(0, 0)).toEqual(c(NaN, 0));
  });
});

test('.npy keeps the shape, and the payload of a NaN', () => {
  for (const shape of [[], [0], [2, 0, 3], [2, 1, 3, 2]]) {
    expect(cm.readMatrix(written('a.npy', cm.ones(shape))).shape).toEqual(shape);
  }
  const bits = Uint32Array.of(0x7f800001, 0xffc12345);
  const back = cm.readMatrix(written('a.npy', new Float32Array(bits.buffer)));
  expect(new Uint32Array(back.toTypedArray().buffer)).toEqual(bits);
});

test('.mtx keeps the shape of an empty matrix', () => {
  expect(cm.readMatrix(written('a.mtx', cm.ones([0, 3]))).shape).toEqual([0, 3]);
});

test('option format overrides the extension', () => {
  expect(fs.readFileSync(written('a.dat', [[1, 2]], { format: 'csv' }), 'utf8')).toBe('1,2\n');
  expect(String(gunzipSync(fs.readFileSync(written('a.gz', [[1, 2]], { format: 'tsv' }))))).toBe('1\t2\n');
});

test('a call that fails leaves the old file, and nothing beside it', () => {
  const path = fileOf('old', 'a.csv');
  const disposed = cm.ones([2, 2]);
  disposed.dispose();
  failure('SHAPE', () => cm.writeMatrix(path, cm.ones([2, 2, 2])));
  failure('SHAPE', () => cm.writeMatrix(path, []));
  failure('DISPOSED', () => cm.writeMatrix(path, disposed));
  failure('ARGUMENT', () => cm.writeMatrix(path, 'text'));
  failure('ARGUMENT', () => cm.writeMatrix(`${path}.xlsx`, [1]));
  failure('OPTION', () => cm.writeMatrix(path, [1], { gzip: true }));
  function* fillsTheDisk() {
    yield 'new';
    throw Object.assign(new Error(), { syscall: 'write', code: 'ENOSPC' });
  }
  expect(failure('FILE', () => save(path, fillsTheDisk())).message).toMatch(/ENOSPC/);
  expect([fs.readFileSync(path, 'utf8'), fs.readdirSync(join(path, '..'))]).toEqual(['old', ['a.csv']]);
});

test('a file system that refuses to set permissions is left with no draft', () => {
  const path = fileOf('old', 'a.csv');
  const fchmod = vi.spyOn(fs, 'fchmodSync').mockImplementation(() => {
    throw Object.assign(new Error(), { syscall: 'fchmod', code: 'EPERM' });
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    fchmod.mockRestore();
    syncBuiltinESMExports();
  });
  expect(failure('FILE', () => cm.writeMatrix(path, [1])).message).toMatch(/EPERM/);
  expect([fs.readFileSync(path, 'utf8'), fs.readdirSync(join(path, '..'))]).toEqual(['old', ['a.csv']]);
});

test('a path that cannot be written gives FILE', () => {
  const directory = temporaryDirectory();
  const message = (path) => failure('FILE', () => cm.writeMatrix(path, [1], { format: 'csv' })).message;
  expect(message(join(directory, 'no', 'a'))).toMatch(/^writeMatrix: cannot write '.*a': no such file or directory$/);
  expect(message(directory)).toMatch(/it is a directory$/);
  expect(message(join(fileOf(''), 'a'))).toMatch(/^writeMatrix: cannot write/);
});

test.skipIf(process.getuid?.() === 0)('a read-only file is not replaced', () => {
  const path = fileOf('old', 'a.csv');
  fs.chmodSync(path, 0o444);
  failure('FILE', () => cm.writeMatrix(path, [1]));
});

test('a file keeps its permissions, and a link to it stays a link', () => {
  const path = fileOf('old', 'a.csv');
  const link = join(temporaryDirectory(), 'link.csv');
  fs.chmodSync(path, 0o600);
  fs.symlinkSync(path, link);
  cm.writeMatrix(link, [1]);
  expect(fs.lstatSync(link).isSymbolicLink()).toBe(true);
  expect([fs.readFileSync(path, 'utf8'), fs.statSync(path).mode & 0o777]).toEqual(['1\n', 0o600]);
});
