import { gzipSync } from 'node:zlib';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { failure } from '../../support/index.ts';
import { fileOf } from './support.ts';

function read(content, options?) {
  const { c, A, b_l, b_u, bounds, ...rest } = cm.readMps(fileOf(content), options);
  const pairs = (lower, upper) => lower.toArray().map((least, k) => [least, upper.get(k)]);
  return {
    ...rest,
    c: c.toArray(),
    A: A.toDense().toArray(),
    rows: pairs(b_l, b_u),
    bounds: pairs(bounds.lb, bounds.ub),
  };
}

const FREE = `* A comment
NAME demo
OBJSENSE
    MAX
ROWS
 N profit
 L labour
 N spare
 G demand
COLUMNS
 chairs profit 45.5 labour 2
 chairs demand 1 spare 9
 tables profit 8e1 labour 5.25
RHS
 rhs labour 1400 profit -100
BOUNDS
 UP bnd tables 1000
ENDATA
`;

const DEMO = {
  name: 'demo',
  maximize: true,
  constant: 100,
  rowNames: ['labour', 'demand'],
  columnNames: ['chairs', 'tables'],
  c: [45.5, 80],
  A: [
    [2, 5.25],
    [1, 0],
  ],
  rows: [
    [-Infinity, 1400],
    [0, Infinity],
  ],
  bounds: [
    [0, Infinity],
    [0, 1000],
  ],
};

test.each([
  ['as it is', FREE],
  ['gzipped', gzipSync(FREE)],
  ['as Windows saves it', `\ufeff${FREE.replaceAll('\n', '\r\n')}`],
  ['with tabs', FREE.replaceAll(' ', '\t')],
  ['with no-break spaces', FREE.replaceAll(' ', '\u00a0')],
  ['with no indentation', FREE.replace(/^ +/gm, '')],
  ['with the sense beside its heading', FREE.replace('\n    MAX', ' MAXIMIZE')],
  ['with headings in lower case', FREE.toLowerCase()],
  ['with no names of sets', FREE.replace(/ (rhs|bnd)/g, '')],
  ['with second sets', FREE.replace('BOUNDS', ' other labour 1\nBOUNDS').replace('ENDATA', ' FR other chairs\nENDATA')],
  ['with a comment on every line', `$first\n${FREE.replaceAll('\n', ' $see 2\n$ more\n')}`],
  ['with an entry in two parts', FREE.replace('5.25', '5\n tables labour .25 $ the rest')],
])('the free form, %s', (_, content) => {
  expect(read(content)).toEqual(DEMO);
});

test('a name may start with $', () => {
  const problem = read(FREE.replace(/tables|labour|bnd|rhs/g, '$$$&'));
  expect(problem).toEqual({ ...DEMO, rowNames: ['$labour', 'demand'], columnNames: ['chairs', '$tables'] });
});

test('columns are not merged because their names cannot be decoded', () => {
  const content = Buffer.from(FREE.replaceAll('chairs', 'x\xe4').replaceAll('tables', 'x\xf6'), 'latin1');
  expect(failure('FORMAT', () => read(content)).message).toContain("encoding: 'latin1'");
  expect(read(content, { encoding: 'latin1' })).toEqual({ ...DEMO, columnNames: ['xä', 'xö'] });
});

test('OBJNAME chooses the objective', () => {
  expect(read(FREE.replace('ROWS', 'OBJNAME\n spare\nROWS'))).toMatchObject({ c: [9, 0], constant: 0 });
});

test('in the fixed form, names may hold blanks, and lines may be numbered', () => {
  const lines = [
    'NAME          TWO WORDS',
    'ROWS',
    ' N  COST',
    ' G  ROW ONE',
    'COLUMNS',
    '    MY X      COST               1.5   ROW ONE            1.0           00000060',
    '    MY Y      ROW ONE          3.0D0   $ no cost',
    'RHS',
    '              ROW ONE            6.0',
    'BOUNDS',
    ' UP           MY Y               1.0',
    'ENDATA',
  ];
  expect(read(lines.join('\n'))).toEqual({
    name: 'TWO WORDS',
    maximize: false,
    constant: 0,
    rowNames: ['ROW ONE'],
    columnNames: ['MY X', 'MY Y'],
    c: [1.5, 0],
    A: [[1, 3]],
    rows: [[6, Infinity]],
    bounds: [
      [0, Infinity],
      [0, 1],
    ],
  });
});

test.each([
  ['G', 2, [5, 7]],
  ['G', -2, [5, 7]],
  ['L', 2, [3, 5]],
  ['L', -2, [3, 5]],
  ['E', 2, [5, 7]],
  ['E', -2, [3, 5]],
  ['E', 0, [5, 5]],
  ['E', 1e30, [5, Infinity]],
])('a row of type %s with the range %d', (type, range, limits) => {
  const text = `ROWS\n ${type} r\nCOLUMNS\n x r 1\nRHS\n b r 5\nRANGES\n w r ${range}\nENDATA`;
  expect(read(text).rows).toEqual([limits]);
});

test.each([
  ['LO b x -2', [-2, Infinity]],
  ['UP b x 3', [0, 3]],
  ['UP b x -3', [-Infinity, -3]],
  ['UP b x -3; LO b x -4', [-4, -3]],
  ['FX b x 1.5', [1.5, 1.5]],
  ['FR b x', [-Infinity, Infinity]],
  ['FR x 0', [-Infinity, Infinity]],
  ['MI b x', [-Infinity, Infinity]],
  ['UP b x 3; MI b x 0', [-Infinity, 3]],
  ['UP b x 3; PL b x', [0, Infinity]],
  ['LO b x -1e20; UP b x 1e20', [-Infinity, Infinity]],
  ['UP b x 9e19', [0, 9e19]],
  ['LO b x -1e30; UP b x Inf', [-Infinity, Infinity]],
])('the bounds %s', (lines, bounds) => {
  const text = `ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n ${lines.replace(';', '\n')}\nENDATA`;
  expect(read(text).bounds).toEqual([bounds]);
});

test.each([
  ['COLUMNS', "COLUMNS\n M1 'MARKER' 'INTORG'", 11, /INTORG.*integer/],
  ['UP bnd', 'BV bnd', 17, /BV.*binary/],
  ['UP bnd', 'UI bnd', 17, /UI.*integer/],
  ['UP bnd', 'SC bnd', 17, /SC.*semi-continuous/],
  ['UP bnd', 'XX bnd', 17, /type must be one of/],
  ['BOUNDS', 'QUADOBJ', 16, /QUADOBJ/],
  ['MAX', 'MOST', 4, /MIN or MAX/],
  ['G demand', 'G labour', 9, /'labour' is declared twice/],
  ['G demand', 'Q demand', 9, /N, E, L or G/],
  ['labour 2', 'labor 2', 11, /'labor' is not declared in ROWS/],
  ['bnd tables', 'bnd desks', 17, /'desks' is not declared in COLUMNS/],
  ['5.25', '5,25', 13, /'5,25' is not a number/],
  ['5.25', 'inf', 13, /finite/],
  ['labour 2', 'labour', 11, /must have a column/],
  ['ENDATA\n', '', 17, /ends before ENDATA/],
  ['* A comment', '1,2,3', 1, /section of an MPS file/],
])('%j changed to %j is refused', (from, to, line, says) => {
  const error = failure('FORMAT', () => read(FREE.replace(from, to)));
  expect([error.line, error.message]).toEqual([line, expect.stringMatching(says)]);
});

test('an empty file is refused, and so is one that takes too much memory', () => {
  expect(failure('FORMAT', () => read('')).message).toContain('empty');
  expect(failure('LIMIT', () => read(FREE, { maxBytes: 1000 })).message).toContain('maxBytes');
});
