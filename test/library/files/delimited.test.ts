import { expect, test } from 'vitest';
import { c, read, refused } from './support.js';

test.each([
  ['commas', '1.5,-2,300\n4,0.25,6\n'],
  ['commas and spaces', '1.5, -2,\t300\n4 , 0.25 , 6'],
  ['tabs', '1.5\t-2\t300\n4\t0.25\t6\n'],
  ['aligned columns', '  1.5   -2  300 \n\t4 0.25\t6\n'],
  ['bars and a rule', '| a | b | c |\n|---|---|---|\n| 1.5 | -2 | 300 |\n| 4 | 0.25 | 6 |\n'],
  ['semicolons and decimal commas', '1,5;-2;3,0E2\n4;0,25;6\n'],
  ['semicolons and decimal points', '1.500;-2;300\n4;0.25;6\n'],
  ['tabs and decimal commas', '1,500\t-2\t300\n4\t0,25\t6\n'],
  ['spaces and decimal commas', '1,5 -2 300\n4 0,25 6\n'],
  ['quoted decimal commas', '"1,5",-2,"300"\n4,"0,25",6\n'],
  ['quotes after spaces', '"x", "y, in m", "z"\n "1.5", "-2", "300"\n4, 0.25, "6" \n'],
  ['a frame of hashes', '########\n## Run 3\n########\n1.5,-2,300 ## one\n#7,8,9\n4,0.25,6\n'],
  ['Fortran exponents', ' 0.15D+01 -.2d1 3.D2\n 4. 2.5D-1 6\n'],
  ['a header', 'x,"y, in m",2nd z\n1.5,-2,300\n4,0.25,6\n'],
  ['a header with a line break', 'x,y,"z\n(m)"\n1.5,-2,300\n4,0.25,6\n'],
  ['a title and a header', 'Run 3,,\n,,\nx,y,z\n1.5,-2,300\n4,0.25,6\n,,\n'],
  ['a title with a number', 'Results for 2024\n======\n1.5 -2 300\n4 0.25 6\n'],
  ['a header that is not Latin', '温度;Ω;длина\n1,5;-2;300\n4;0,25;6\n'],
  ['a header in a legacy code page', Buffer.from('\xc4;\xd6;\xb5\n1,5;-2;300\n4;0,25;6\n', 'latin1')],
  ['comments and blank lines', '# 1 2 3\n\n1.5 -2 300 # one\n  \n% 7 8 9\n4 0.25 6\n\n'],
  ['empty columns around', ',x,y,z,\n,1.5,-2,300,\n,4,0.25,6,,\n'],
  ["Excel's sep line", '\ufeffsep=;\n1,5;-2;300\n4;0,25;6\n'],
])('%s', (_, text) => {
  // biome-ignore format: a matrix
  expect(read(text).toArray()).toEqual([[1.5, -2, 300], [4, 0.25, 6]]);
});

// biome-ignore format: a case to a line
test.each([
  ['7', undefined, [[7]]],
  ['Title\n""\nvalue\n1\n2\n', undefined, [[1], [2]]],
  ['######\n# x\n######\n1\n2\n', undefined, [[1], [2]]],
  ['1,5\n2,25\n', undefined, [[1, 5], [2, 25]]],
  ['1,234;5,678\n', undefined, [[1.234, 5.678]]],
  ['nan,inf\n-inf,1\n', undefined, [[NaN, Infinity], [-Infinity, 1]]],
  ['1,2\n3-4i,5\n', undefined, [[c(1, 0), c(2, 0)], [c(3, -4), c(5, 0)]]],
  [' (1+2j)  (3-4j)\n', undefined, [[c(1, 2), c(3, -4)]]],
  ['1 + 2i,3 - 4i\n', undefined, [[c(1, 2), c(3, -4)]]],
  ['x\n1,5\n2\n', { decimal: ',' }, [[1.5], [2]]],
  ['x\n1,5\n', { delimiter: ',' }, [[1, 5]]],
  ['1.234;5\n', { decimal: '.' }, [[1.234, 5]]],
  ['2020,2021\n1,2\n', { skipRows: 1 }, [[1, 2]]],
  ['1\t\t2\n', { delimiter: ' ' }, [[1, 2]]],
])('%j with options %j', (text, options, expected) => expect(read(text, options).toArray()).toEqual(expected));

test.each([
  ['x\n1,5\n2,25\n', 2, /one number or two; give option decimal/],
  ['1\n2,5\n', 2, /one number or two/],
  ['1,000\n2,500\n', 1, /one number or two/],
  ['1\t2\n1,234\t5\n', 2, /decimal mark or a thousands separator/],
  ['1.234;5\n', 1, /decimal mark or a thousands separator/],
  ['1,5;2\n3.5;4\n', 2, /has '.' where the decimal mark is ','/],
  ['1;1.234,5\n', 1, /thousands separators/],
  ['1 234\t5\n', 1, /thousands separators/],
  ['1,x,3\n4,5,6\n', 1, /'x' is not a number.*skipRows: 1/],
  ['about 1.5\n2\n', 1, /'about' is not a number/],
  ['a,b\n1,5,2,5\n', 1, /names 2 columns, but the rows have 4.*decimal commas/],
  ['a,b,c\n1,2,\n', 1, /values may be missing/],
  ['2024-01-05\n1\n', 1, /skipRows: 1/],
])('%j is ambiguous', (text, line, says) => refused(text, { line, says }));

test.each([
  ['', 1, /holds no numbers/],
  ['x,y\n', 1, /no row holds numbers/],
  ['name,x\nann,1\nbob,2\n', 2, /'ann' in column 1 is text/],
  ['1,2,3\n\n4,5', 3, /missing or cut off/],
  ['1,2\n3,4,5\n', 2, /rows differ in length/],
  ['1,2,3\n4,,6\n', 2, /column 2 is empty/],
  [',2\n3,4\n', 1, /column 1 is empty/],
  ['x\n""\n1\n', 2, /column 1 is empty/],
  ['NA,NA\n1,2\n', 1, /write nan/],
  ['1,2\n#N/A,4\n', 2, /'#N\/A' in column 1/],
  ['#DIV/0!\n4\n', 1, /'#DIV\/0!' in column 1/],
  ['1,2\n3,4O\n', 2, /'4O' in column 2 is not a number/],
  ['1,2\nx,y\n3,4\n', 2, /'x' in column 1/],
  ['1\n"2\n', 2, /quote.*is not closed/],
  ['1,2\n"3,4\n5",6\n', 2, /quote.*is not closed/],
  ['1,2\n3,4\n"5"6,7\n', 3, /quote.*is not closed/],
  ['"x,y\n1,2\n"3",4\n', 1, /quote.*is not closed/],
  ['4,1\n########,3\n2,5\n', 2, /'########' in column 1.*too wide/],
  ['##;3\n2;5\n', 1, /too wide/],
  ['4\t###\n2\t###\n', 1, /column 2.*too wide/],
  ['4, ####\n2, ####\n', 1, /column 2.*too wide/],
  ['4 1\n####### 3\n', 2, /too wide/],
  ['4,1\n####,####\n', 2, /too wide/],
  ['x\n########\n2\n', 2, /too wide/],
  ['4\n2\n########\n', 3, /too wide/],
  ['a,b,c\n,1,2\n,3,4\n', 2, /column 1, 'a', is empty/],
  ['a\tb\n\t1\n\t3\n', 2, /column 1, 'a', is empty/],
  ['a\tb\n1\t\n3\t\n', 1, /values may be missing/],
  ['1,2\n,\n3,4\n', 2, /cells of this row are all empty/],
  ['1\t2\n\t\n3\t4\n', 2, /all empty/],
  ['a;b\n;\n3;4\n', 2, /all empty/],
  ['1,1e999\n', 1, /too large for float64/],
])('%j is malformed', (text, line, says) => refused(text, { line, says }));

test('a long first row is data wherever its words fall', () => {
  for (const start of ['1', '12', '123', '1234']) {
    expect(read(`${start}${',nan'.repeat(20_000)}\n`).shape).toEqual([1, 20_001]);
  }
});
