/** Files as pandas, R and Octave write them. */

import * as cm from 'cmssl';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { c, fileOf, read, refused, SEEDED } from './support.js';

// biome-ignore format: a matrix
const A = [[4, 1.5], [-2, 3]];

describe('row labels', () => {
  test.each([
    ['to_csv', ',0,1\n0,4.0,1.5\n1,-2.0,3.0\n'],
    ['to_csv with tabs', '\t0\t1\n0\t4.0\t1.5\n1\t-2.0\t3.0\n'],
    ['to_csv of chosen rows', ',a,b\n17,4.0,1.5\n3,-2.0,3.0\n'],
    ['to_csv with numbers for names', ',2020,2021\n0,4.0,1.5\n1,-2.0,3.0\n'],
    ['to_csv with times', ',a,b\n2024-01-01 00:00:00,4.0,1.5\n2024-01-01 01:00:00,-2.0,3.0\n'],
    ['to_csv with text', ',2020,2021\nItem #1,4.0,1.5\n"Smith, J.",-2.0,3.0\n'],
    ['to_csv with two levels of rows', ',,0,1\n1,1,4.0,1.5\n1,2,-2.0,3.0\n'],
    ['to_csv with two levels of columns', ',a,a\n,0,1\n0,4.0,1.5\n1,-2.0,3.0\n'],
    ['to_csv after read_csv', ',Unnamed: 0,a,b\n0,0,4.0,1.5\n1,1,-2.0,3.0\n'],
    ['write.csv', '"","V1","V2"\n"1",4,1.5\n"2",-2,3\n'],
    ['write.csv with text', '"","x","y\n(m)"\n"Run # 4",4,1.5\n"5"" pipe",-2,3\n'],
    ['write.csv2', '"";"V1";"V2"\n"1";4;1,5\n"2";-2;3\n'],
    ['write.table', '"V1" "V2"\n"Mazda RX4" 4 1.5\n"2" -2 3\n'],
    ['a sheet with a margin', '\ufeffStiffness,,,\r\n,,,\r\n,,u,v\r\n,u,4,1.5\r\n,v,-2,3\r\n,,,\r\n'],
  ])('%s', (_, text) => expect(read(text).toArray()).toEqual(A));

  test.each([
    [',0\n0,1.5\n1,3.0\n', [[1.5], [3]]],
    ['"","x"\n"3",15\n"7",3\n', [[15], [3]]],
  ])('a vector, %j', (text, expected) => expect(read(text).toArray()).toEqual(expected));

  test.each([
    [',a,b\n0.5,4,1.5\n0.75,-2,3\n', 1],
    ['"1",4,1.5\n"2",-2,3\n', 1],
    ['V1 V2\n1 4 1.5\n2 -2 3\n', 2],
    ['V1\tV2\n1\t4\t1.5\n2\t-2\t3\n', 2],
    [',a,b\nid,,\n7,4,1.5\n8,-2,3\n', 1],
    ['|   | a | b |\n|--:|--:|--:|\n| 0 | 4 | 1.5 |\n| 1 | -2 | 3 |\n', undefined],
    ['name,a,b\nann,4,1.5\nbob,-2,3\n', 2],
    ['date,a,b\n2024-01-01,4,1.5\n2024-01-02,-2,3\n', 2],
  ])('%j is read, or refused with advice that works', (text, line) => {
    if (line !== undefined) refused(text, { line, says: /option skipColumns/ });
    expect(read(text, line === undefined ? {} : { skipColumns: 1 }).toArray()).toEqual(A);
  });

  test('an unnamed column may be numbers, and a title is no heading of labels', () => {
    for (const text of [',y\n4,1.5\n-2,3\n', ',Title\n4,1.5\n-2,3\n']) {
      refused(text, { line: 1, says: /skipColumns: 0 for numbers/ });
      expect(read(text, { skipColumns: 0 }).toArray()).toEqual(A);
    }
  });

  test('a column of fractions is not dropped for having no name', () => {
    refused(',,a\n0,4.0,1.5\n1,-2.0,3.0\n', { line: 1, says: /has no name/ });
  });

  test('a label is not dropped as a comment', () => {
    refused(',a,b\n#1,4,1.5\nx,-2,3\n', { line: 2, says: /'#1' may be a row label or a comment/ });
  });
});

describe('a first row that counts from 0', () => {
  test.each([
    ['0,1\n4.0,1.5\n-2.0,3.0\n', A],
    ['0\n1.5\n2.0\n', [[1.5], [2]]],
    ['0,1,2\n4,1,7\n', [[4, 1, 7]]],
  ])('%j may be a heading', (text, body) => {
    refused(text, { line: 1, says: /skipRows: 1 for a heading, or option skipRows: 0 for numbers/ });
    expect(read(text, { skipRows: 1 }).toArray()).toEqual(body);
    expect(read(text, { skipRows: 0 }).shape[0]).toBe(body.length + 1);
  });

  test.each(['0,1,2\n', '0,1\n1,0\n', '0\n0.5\n1\n', '0,1,2\n3,4,5\n', '0 1 2\n4 1 7\n', 'x,y\n0,1\n0.5,1.5\n'])(
    '%j is data',
    (text) => expect(read(text).get(0, 0)).toBe(0),
  );

  test('reads back from writeMatrix', () => {
    const formats = fc.constantFrom('csv', 'tsv', 'txt');
    const readsBack = (cols, rest, format) => {
      const a = [Array.from({ length: cols }, (_, j) => j), ...rest.map((x) => Array(cols).fill(x / 2))];
      const path = fileOf('');
      cm.writeMatrix(path, a, { format });
      expect(cm.readMatrix(path).toArray()).toEqual(a);
    };
    const rests = fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 2 });
    fc.assert(fc.property(fc.integer({ min: 1, max: 5 }), rests, formats, readsBack), SEEDED);
  });
});

test('labelled tables of any size read as their numbers', () => {
  const label = fc.constantFrom('a', 'New York', 'x,y', 'say "hi"', '12', '2024-01-05', 'n/a', '50%', 'No #3');
  const quote = (text) => `"${text.replaceAll('"', '""')}"`;
  const reads = (rows, cols, labels, style) => {
    const a = Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => (7 * i - 3 * j) / 8));
    const names = a[0].map((_, j) => (style === 'pandas' ? j : `"V${j}"`));
    const labelOf = (i) => (style === 'pandas' ? i : quote(labels[i % labels.length]));
    const corner = { pandas: [''], csv: ['""'], table: [] }[style];
    const lines = [[...corner, ...names], ...a.map((row, i) => [labelOf(i), ...row])];
    expect(read(lines.map((line) => line.join(style === 'table' ? ' ' : ',')).join('\n')).toArray()).toEqual(a);
  };
  const sizes = [fc.constantFrom(1, 2, 3, 900), fc.integer({ min: 1, max: 4 })];
  const styles = fc.constantFrom('pandas', 'csv', 'table');
  fc.assert(fc.property(...sizes, fc.array(label, { minLength: 1 }), styles, reads), SEEDED);
});

describe('Octave', () => {
  const saved = (type, body) => `# Created by Octave 7.3.0\n# name: a\n# type: ${type}\n${body}\n\n\n`;
  const sized = (rows, cols, body) => `# rows: ${rows}\n# columns: ${cols}\n${body}`;

  // biome-ignore format: a case to a line
  test.each([
    ['matrix', sized(2, 2, ' 4 1.5\n -2 3'), A],
    ['global float matrix', sized(1, 3, ' 0 NA Inf'), [[0, NaN, Infinity]]],
    ['bool matrix', sized(1, 2, ' 1 0'), [[1, 0]]],
    ['complex matrix', sized(1, 2, ' (4,8) (1.5,-3)'), [[c(4, 8), c(1.5, -3)]]],
    ['int32 matrix', '# ndims: 2\n 2 3\n 1\n 4\n 2\n 5\n 3\n 6', [[1, 2, 3], [4, 5, 6]]],
    ['sparse matrix', `# nnz: 2\n${sized(2, 3, '2 1 7\n1 3 5')}`, [[0, 0, 5], [7, 0, 0]]],
    ['sparse complex matrix', `# nnz: 1\n${sized(1, 1, '1 1 (4,8)')}`, [[c(4, 8)]]],
    ['diagonal matrix', sized(2, 3, '4\n5'), [[4, 0, 0], [0, 5, 0]]],
    ['double_range', '# base, limit, increment\n0 0.3 0.1', [[0, 0.1, 0.2, 0.3]]],
    ['range', '# base, limit, increment\n5 0 -2', [[5, 3, 1]]],
    ['complex scalar', '(3,1)', [[c(3, 1)]]],
    ['bool', '1', [[1]]],
  ])('%s', (type, body, expected) => {
    const path = fileOf(saved(type, body));
    expect(cm.readMatrix(path).toArray()).toEqual(expected);
    expect(cm.readSparse(path).toDense().toArray()).toEqual(expected);
    expect(cm.readMatrix(path, { keepSparse: true }) instanceof cm.CMArray).toBe(!type.startsWith('sparse'));
  });

  test.each([
    [saved('scalar', '1') + saved('scalar', '2'), 8, /second Octave variable/],
    [saved('matrix', sized(0, 0, '')) + saved('scalar', '2'), 10, /second Octave variable/],
    [saved('sq_string', '# elements: 1\n# length: 2\n12'), undefined, /type 'sq_string' is not read/],
    [saved('permutation matrix', '# size: 2\n# orient: c\n2\n1'), undefined, /type 'permutation matrix'/],
    [saved('matrix', '# ndims: 3\n 1 1 2\n 1\n 2'), 5, /3 axes/],
    [saved('matrix', sized(2, 2, ' 1 2')), 8, /cut off/],
    [saved('matrix', sized(1, 2, ' 1 2\n 3 4')), 7, /more values/],
    [saved('sparse matrix', `# nnz: 1\n${sized(2, 2, '3 1 7')}`), 7, /row must be.*from 1 to 2/],
    [`Results\n${saved('diagonal matrix', sized(2, 2, '4\n5'))}`, 4, /must come first/],
    [saved('int64 scalar', '9007199254740993'), 4, /below 2\^53/],
  ])('%j is refused', (text, line, says) => refused(text, { line, says }));

  test("someone else's comments are only comments", () => {
    expect(read('# name: run 3\n# type: matrix\n4 1.5\n-2 3\n').toArray()).toEqual(A);
  });
});
