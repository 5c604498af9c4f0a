import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { failure, referenceData } from '../../support/index.js';
import { c, fileOf, mtx, read, refused } from './support.js';

// biome-ignore format: a case to a line
test.each([
  ['coordinate real general', ['2 3 3', '1 3 1.5', '2 1 -2D0', '1 3 1'], [[0, 0, 2.5], [-2, 0, 0]]],
  ['coordinate real general', ['1 2 1', '1 1 -0'], [[-0, 0]]],
  ['coordinate real general', ['1 2 0'], [[0, 0]]],
  ['coordinate integer symmetric', ['2 2 2', '1 1 4', '2 1 5000000000'], [[4, 5e9], [5e9, 0]]],
  ['coordinate real symmetric', ['2 2 1', '1 2 3'], [[0, 3], [3, 0]]],
  ['coordinate real skew-symmetric', ['2 2 1', '2 1 3'], [[0, -3], [3, 0]]],
  ['coordinate pattern general', ['2 2 1', '1 2'], [[0, 1], [0, 0]]],
  ['coordinate pattern symmetric', ['2 2 2', '2 1', '2 2'], [[0, 1], [1, 1]]],
  ['coordinate pattern general', ['2 2 2', '1 2 1', '2 2 1.0'], [[0, 1], [0, 1]]],
  ['coordinate pattern skew-symmetric', ['2 2 1', '2 1'], [[0, -1], [1, 0]]],
  ['coordinate complex general', ['1 2 1', '1 2 3 4'], [[c(0, 0), c(3, 4)]]],
  ['coordinate complex symmetric', ['2 2 1', '2 1 3 4'], [[c(0, 0), c(3, 4)], [c(3, 4), c(0, 0)]]],
  ['coordinate complex skew-symmetric', ['2 2 1', '2 1 3 4'], [[c(0, 0), c(-3, -4)], [c(3, 4), c(0, 0)]]],
  ['coordinate complex hermitian', ['2 2 2', '1 1 1 0', '2 1 3 4'], [[c(1, 0), c(3, -4)], [c(3, 4), c(0, 0)]]],
  ['array real general', ['2 3', 1, 2, 3, 4, 5, 6], [[1, 3, 5], [2, 4, 6]]],
  ['array integer symmetric', ['3 3', 1, 2, 3, 4, 5, 6], [[1, 2, 3], [2, 4, 5], [3, 5, 6]]],
  ['array real skew-symmetric', ['3 3', 1, 2, 3], [[0, -1, -2], [1, 0, -3], [2, 3, 0]]],
  ['array real skew-symmetric', ['1 1'], [[0]]],
  ['array complex hermitian', ['2 2', '1 0', '2 3', '4 0'], [[c(1, 0), c(2, -3)], [c(2, 3), c(4, 0)]]],
  ['ARRAY\tDouble  General', ['% note', '', ' 2\t1 ', '', '1,5', '% more', 'nan', ''], [[1.5], [NaN]]],
])('%s %j', (kind, lines, expected) => expect(read(mtx(kind, ...lines)).toArray()).toEqual(expected));

test.each([
  ['coordinate real', ['1 1 0'], 1, /symmetry must be general or .* but is missing/],
  ['coordinate quaternion general', ['1 1 0'], 1, /field must be .* 'quaternion'/],
  ['coordinate real general 1 1 0', [], 1, /must end after the symmetry/],
  ['array pattern general', ['1 1'], 1, /coordinate format/],
  ['coordinate pattern general', ['2 2 1', '1 2 5'], 3, /entries are 1, but this is '5'/],
  ['coordinate pattern skew-symmetric', ['2 2 1', '1 1'], 3, /diagonal/],
  ['array real general', ['% only this'], 2, /cut off before its size line/],
  ['coordinate real general', ['2 2'], 2, /3 whole numbers/],
  ['array real general', ['2 -2'], 2, /2 whole numbers/],
  ['array real symmetric', ['2 3'], 2, /must be square/],
  ['coordinate real general', ['2 2 1', '0 1 5'], 3, /row must be from 1 to 2, but is '0'/],
  ['coordinate real general', ['2 3 1', '1 4 5'], 3, /column must be from 1 to 3/],
  ['coordinate real general', ['2 2 1', '1.5 1 5'], 3, /row must be/],
  ['coordinate real general', ['2 2 2', '1 1 5', '2 2'], 4, /\[row, column, value\]/],
  ['coordinate real general', ['2 2 1', '1 1 5 6'], 3, /\[row, column, value\]/],
  ['coordinate real general', ['2 2 3', '1 1 5', '2 2 6'], 4, /cut off after 2 of its 3/],
  ['coordinate real general', ['2 2 1', '1 1 5', '2 2 6'], 4, /more entries than the 1 of line 2/],
  ['coordinate real symmetric', ['2 2 2', '2 1 5', '1 2 5'], 4, /one triangle/],
  ['coordinate real skew-symmetric', ['2 2 1', '1 1 5'], 3, /must be zero/],
  ['coordinate complex hermitian', ['2 2 1', '1 1 5 1'], 3, /must be real/],
  ['array real general', ['2 2', '1 2', '3 4'], 3, /must be \[value\]/],
  ['array real general', ['1 1', '1.5e'], 3, /'1.5e' is not a number/],
  ['array real general', ['1 1', '1,500'], 3, /thousands separator/],
  ['array integer general', ['1 1', '1.5'], 3, /must be an integer/],
  ['array integer general', ['1 1', '9007199254740993'], 3, /below 2\^53/],
])('%s %j is refused', (kind, lines, line, says) => refused(mtx(kind, ...lines), { line, says }));

test('entries without a banner above them do not pass for a table', () => {
  expect(failure('FORMAT', () => cm.readMatrix(fileOf('2 2 1\n1 1 5\n', 'a.mtx'))).message).toMatch(/%%MatrixMarket/);
  refused(`% note\n${mtx('coordinate real general', '2 2 1', '1 1 5')}`, { line: 2, says: /must be the first line/ });
});

test('the reference matrices have their published sizes, norms and sums', (context) => {
  const directory = referenceData(context);
  const references = JSON.parse(readFileSync(join(directory, 'expected.json'), 'utf8'));
  const names = readdirSync(join(directory, 'matrices'));
  expect(names.length).toBeGreaterThan(0);
  for (const name of names) {
    const expected = references[`matrices/${name}`];
    const a = cm.readMatrix(join(directory, 'matrices', name));
    const parts = expected.field === 'complex' ? 2 : 1;
    expect([a.shape, a.dtype], name).toEqual([[expected.rows, expected.cols], parts === 2 ? 'complex128' : 'float64']);

    const data = a.toTypedArray();
    const rowSums = new Float64Array(2 * expected.rows);
    let [nonzeros, absolute, squares] = [0, 0, 0];
    for (let at = 0; at < data.length; at += parts) {
      const im = parts === 2 ? data[at + 1] : 0;
      if (data[at] === 0 && im === 0) continue;
      const row = Math.floor(at / parts / expected.cols);
      rowSums[2 * row] += data[at];
      rowSums[2 * row + 1] += im;
      nonzeros++;
      absolute += Math.hypot(data[at], im);
      squares += data[at] ** 2 + im ** 2;
    }
    const near = (x, y, scale = absolute) => expect(Math.abs(x - y), name).toBeLessThan(1e-12 * scale);
    const total = (part) => rowSums.reduce((sum, x, k) => (k % 2 === part ? sum + x : sum), 0);
    const sum = expected.sum_A_ones.value;
    expect(nonzeros, name).toBe(expected.nnz);
    near(absolute, expected.sum_abs.value);
    near(Math.sqrt(squares), expected.frobenius_norm.value, expected.frobenius_norm.value);
    near(Math.hypot(...rowSums), expected.norm2_A_ones.value);
    near(total(0), sum.re ?? sum);
    near(total(1), sum.im ?? 0);
  }
});
