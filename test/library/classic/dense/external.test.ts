import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure, temporaryDirectory } from '../../../support/index.ts';
import { adjoint, randomArray } from '../../dense/naive.ts';
import { cl, covers, refuses } from '../support.ts';
import { embedded, expectProduct, head } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

function stored(a) {
  const directory = temporaryDirectory();
  const units = ['a.npy', 'factors', 'record', 'absent/file'].map((name) => join(directory, name));
  cm.writeMatrix(units[0], a);
  return [directory, ...units];
}

test.each([
  ['float32', cl.CMSSL_single_real],
  ['float64', cl.CMSSL_double_real],
  ['complex64', cl.CMSSL_single_complex],
  ['complex128', cl.CMSSL_double_complex],
])('a product in %s', (dtype, type) => {
  cm.setSafety(1);
  const [a, x, y] = [
    [5, 4],
    [4, 2],
    [5, 2],
  ].map((shape, seed) => randomArray(shape, dtype, seed));
  const [[, unit, , , absent], X, Y] = [stored(a), embedded(x, [1, 2]), embedded(y, [1, 2])];
  refuses(-1, () => cl.gen_matrix_mult_ext(Y.array, X.array, 2, 5, 4, 3, type, absent));
  refuses(-1, () => cl.gen_matrix_mult_ext(Y.array, X.array, 2, 4, 4, 3, type, unit));
  failure('ARGUMENT', () => cl.gen_matrix_mult_ext(Y.array, X.array, 2, 5, 4, 3, 0, unit));
  expect(cl.gen_matrix_mult_ext(Y.array, X.array, 2, 5, 4, 3, type, unit)).toEqual({ ier: 0 });
  expectProduct(Y.inner.sub(y).evaluate(), a, x);
  Y.expectIntact();
});

test.each([
  ['lu', 6, (type) => [6, 2, type]],
  ['qr', 9, (type) => [9, 6, 2, type, cl.CMSSL_no_pivoting]],
])('%s with external storage', (method, m, sizes) => {
  const [factor, solve] = ['factor', 'solve'].map((name) => cl[`gen_${method}_${name}_ext`]);
  const [a, b] = [randomArray([m, 6], 'float64', 1), randomArray([m, 2], 'float64', 2)];
  const [[directory, unit1, unit2, unit3, absent], args] = [stored(a), sizes(cl.CMSSL_double_real)];
  refuses(-1, () => factor(...args, absent, unit2, unit3));
  refuses(-1, () => factor(...sizes(cl.CMSSL_single_real), unit1, unit2, unit3));
  refuses(-2, () => factor(...args, unit1, absent, unit3));
  refuses(-2, () => factor(...args, unit1, 2, unit3));
  refuses(-3, () => factor(...args, unit1, unit2, absent));
  refuses(-3, () => factor(...args, unit1, unit2, unit1));
  refuses(-4, () => factor(...sizes(0), unit1, unit2, unit3));
  expect(readdirSync(directory)).toEqual(['a.npy']);

  cm.setSafety(1);
  for (const out of [unit2, unit1]) {
    const B = embedded(b, [1, 2]);
    expect(factor(...args, unit1, out, unit3)).toEqual({ ier: 0 });
    refuses(-2, () => solve(B.array, 2, ...args, absent, unit3));
    refuses(-3, () => solve(B.array, 2, ...args, out, absent));
    refuses(-4, () => solve(B.array, 2, ...sizes(0), out, unit3));
    solve(B.array, 2, ...args, out, unit3);
    expectProduct(cm.matmul(adjoint(a), b), adjoint(a), a, head(B.inner, 6));
    B.expectIntact();
  }
  cm.writeMatrix(unit1, cm.zeros([m, 6]));
  factor(...args, unit1, unit2, unit3);
  cm.setSafety(0);
  expect(solve(b, 2, ...args, unit2, unit3).ier).toBe(0);
  expect(b.get(0, 0)).toBeNaN();
});

covers('dense/external');
