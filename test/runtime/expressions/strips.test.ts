/** The loops that large expressions get: strips for short rows, tiles for operands across them, and streamed stores. */

import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, DTYPES, failure, goParallel } from '../../support/index.js';

const valueAt = (k) => (k * k) % 23;

/** A matrix of small whole numbers, and its element (i, j). */
function numbered(rows, cols, dtype = 'float64') {
  const elements = Float64Array.from({ length: rows * cols }, (_, k) => valueAt(k));
  return [
    cm
      .array(elements, { shape: [rows, cols] })
      .astype(dtype)
      .evaluate(),
    (i, j) => elements[i * cols + j],
  ];
}

function expectElements(x, expected) {
  const cols = x.shape[1] ?? 1;
  const found = (x.dtype.startsWith('complex') ? x.real() : x).astype('float64').toTypedArray();
  expect(found.findIndex((value, k) => value !== expected(Math.floor(k / cols), k % cols))).toBe(-1);
}

const total = (count, term) => Array.from({ length: count }, (_, k) => term(k)).reduce((a, b) => a + b);

test.each(BACKENDS)('short rows are shifted and summed over several strips, on %s', (backend) => {
  goParallel({ backend });
  for (const [pes, rows, cols] of [
    [1, 4201, 2],
    [3, 4500, 3],
    [32, 700, 7],
    [7, 500, 23],
  ]) {
    cm.configure({ pes });
    const [x, at] = numbered(rows, cols);
    expectElements(
      x.cshift(1, 1).add(x.eoshift(-2, 0, 5)),
      (i, j) => at(i, (j + 1) % cols) + (i < 2 ? 5 : at(i - 2, j)),
    );
    expectElements(cm.sum(x, { axis: 1 }), (i) => total(cols, (j) => at(i, j)));
    expectElements(cm.sum(x, { axis: 0 }), (j) => total(rows, (i) => at(i, j)));
  }
});

test.each(BACKENDS)('an operand across the rows is read over several tiles, in any direction, on %s', (backend) => {
  goParallel({ backend });
  const [[x, at], [y, across]] = [numbered(67, 530), numbered(530, 134)];
  for (const [pes, range, column] of [
    [1, ':67', (i) => i],
    [3, ':66:-1', (i) => 133 - i],
    [32, '::2', (i) => 2 * i],
  ]) {
    cm.configure({ pes });
    const turned = y.slice(':', range).transpose();
    expectElements(x.cshift(3, 1).sub(turned), (i, j) => at(i, (j + 3) % 530) - across(j, column(i)));
    expect(cm.sum(x.mul(turned))).toBe(total(67, (i) => total(530, (j) => at(i, j) * across(j, column(i)))));
  }
});

test.each(DTYPES)('a matrix of %s meets its own transpose, in place', (dtype) => {
  const [x, at] = numbered(70, 70, dtype);
  const read = (i, j) => (dtype === 'bool' ? Number(at(i, j) !== 0) : at(i, j));
  x.assign(cm.where(x.eq(0), x.transpose(), x));
  expectElements(x, (i, j) => read(i, j) || read(j, i));
});

test('level 9 reports the unset elements of a transposed operand, unless a mask passes over them', () => {
  cm.setSafety(9);
  const [y, out] = [cm.empty([70, 70]), cm.zeros([70, 70])];
  y.slice('1:').assign(1);
  failure('UNSET_MEMORY', () => out.assign(y.transpose().add(1)));
  out.assign(0).assign(y.transpose().add(1), { where: cm.arange(70).gt(0) });
  expectElements(out, (_, j) => (j > 0 ? 2 : 0));
});

test.each(BACKENDS)('a streamed result is whole, however its rows are aligned, on %s', (backend) => {
  goParallel({ backend, pes: 3 });
  tuning.streamedBytes = 0;
  for (const dtype of ['float32', 'complex128']) {
    const [[x, at], out] = [numbered(40, 1601, dtype), cm.zeros([40, 1604], { dtype })];
    out.slice(':', '1:-2').assign(x.cshift(1, 0).add(x));
    expectElements(out, (i, j) => (j < 1 || j > 1601 ? 0 : at((i + 1) % 40, j - 1) + at(i, j - 1)));
  }
});
