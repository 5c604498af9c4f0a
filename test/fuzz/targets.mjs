/** What is fuzzed. Each target makes a file from its samples, reads it, and uses what it has read. */

import { readdirSync, readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import * as cm from 'cmssl';
import { INTEGERS, mutate } from './mutate.mjs';
import { forge, reforge } from './stored.mjs';

const maxBytes = 2 ** 22;

const MARKET = [
  'coordinate real general\n% a note\n3 4 3\n1 1 1.5\n3 4 -2e3\n2 2 7',
  'coordinate complex hermitian\n2 2 2\n1 1 1.5 0\n2 1 3 4',
  'coordinate pattern symmetric\n3 3 2\n2 1\n3 3',
  'coordinate integer skew-symmetric\n3 3 1\n3 1 5',
  'array real general\n2 2\n1\n2\n3\n4',
  'array complex symmetric\n2 2\n1 0\n2 1\n3 0',
  'array real skew-symmetric\n3 3\n1\n2\n3',
].map((text) => `%%MatrixMarket matrix ${text}\n`);

const TABLES = [
  '1,2,3\n4,5,6\n',
  'a;"b c"\r\n1,5;2\r\n3;4+1j\r\n',
  '# a note\n 1  2.5e3\n-3  nan\n',
  'sep=|\nx|y\n1|(1+2j)\n"3"|inf\n',
  ',a,b\n0,1.5,\n1,NA,2\n',
  '"x" "y"\n"a b" 1 2\n"c" 3 ####\n',
  '# Created by Octave\n# name: a\n# type: sparse complex matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 2 (4,8)\n',
  '# name: a\n# type: int32 matrix\n# ndims: 2\n 1 2\n 3\n 4\n',
  '# name: a\n# type: range\n# base, limit, increment\n1 5 2\n',
];

const PROGRAMS = [
  `NAME free|OBJSENSE| MAX|ROWS| N gain| L a| G b| E c|COLUMNS| x gain 4.5 a 2| x b 1 c 9| y gain 8e1 a 5|RHS| r a 14 gain -1
RANGES| s a 3 c -2|BOUNDS| UP d y 10| MI d x| FX d y 1| FR d x|ENDATA|`,
  `NAME          FIXED|* a note|ROWS| N  COST| G  ROW ONE|COLUMNS|    MY X      COST               1.5   ROW ONE            1.0
RHS|              ROW ONE            6.0|BOUNDS| LO           MY X               1.0|ENDATA|`,
].map((text) => text.replaceAll('|', '\n'));

const DESCRS = ['<f8', '>i2', '|b1', '|u1', '<c16', '>c8', '>u8', '<i8', '<f2', '>f4', '<f16', '|O8'];

function dictionaryOf({ below, pick }) {
  const shape = Array.from({ length: pick([0, 1, 2, 2, 2, 3, 32]) }, () => `${below(5) ? below(4) : pick(INTEGERS)}, `);
  return `{'descr': '${pick(DESCRS)}', 'fortran_order': ${pick(['True', 'False'])}, 'shape': (${shape.join('')}), }\n`;
}

function text(samples) {
  const words = samples.join(' ').match(/[a-z][\w-]+/gi);
  return (random) => mutate(random, Buffer.from(random.pick(samples)), words);
}

function bytesFor(dictionary) {
  const [, width = 0, shape = ''] = /(\d{1,2})'.{0,99}\((.{0,99})\)/.exec(dictionary.slice(0, 200)) ?? [];
  return Math.min((shape.match(/\d+/g) ?? []).reduce((bytes, extent) => bytes * extent, Number(width)) || 0, 2 ** 16);
}

/** The lengths are put right, so that the reader gets as far as the dictionary and the elements. */
function npy(random) {
  const [sample, changed] = [Buffer.from(dictionaryOf(random)), random.pick(['nothing', 'dictionary', 'file'])];
  const dictionary = changed === 'dictionary' ? mutate(random, sample, DESCRS) : sample;
  const length = Buffer.from(Uint32Array.of(dictionary.length).buffer);
  const version = dictionary.length < 2 ** 16 ? 1 + random.below(3) : 2;
  const start = [Buffer.from('\x93NUMPY', 'latin1'), Buffer.of(version, 0), length.subarray(0, version === 1 ? 2 : 4)];
  const file = Buffer.concat([
    ...start,
    dictionary,
    Buffer.alloc(bytesFor(String(dictionary)), random.pick([0, 1, 255])),
  ]);
  return changed === 'file' ? mutate(random, file) : file;
}

const [market, table] = [text(MARKET), text(TABLES)];

function gzip(random) {
  const content = random.pick([market, table, npy])(random);
  const cut = random.pick([0, random.below(content.length)]);
  const file = Buffer.concat([gzipSync(content.subarray(0, cut)), gzipSync(content.subarray(cut))]);
  return random.below(2) ? mutate(random, file) : file;
}

function stored(subject, ...more) {
  const directory = new URL(`../library/${subject}/version-1/`, import.meta.url);
  const samples = [...readdirSync(directory).map((name) => readFileSync(new URL(name, directory))), ...more];
  return (random) => (random.below(8) === 0 ? mutate : reforge)(random, random.pick(samples));
}

const STACK = forge(
  { kind: 'ldl', dtype: 'float32', instances: [2], rows: 2, cols: 2 },
  Float32Array.of(2, 0, 1, 4, 3, 0, 1, 5),
  new Int32Array(2),
  new Int32Array(4),
);

function readMatrix(random, path) {
  if (random.below(2)) return cm.sum(cm.readMatrix(path, { maxBytes }));
  const a = cm.readSparse(path, { maxBytes });
  return a.shape[1] < 1000 && a.shape[0] < 1000 && a.matvec(cm.ones([a.shape[1]]));
}

function readTable(random, path) {
  if (random.below(4) > 0) return readMatrix(random, path);
  const hints = { delimiter: random.pick([undefined, ',', ';', '\t', ' ']), skipRows: random.pick([undefined, 0, 1]) };
  return cm.readMatrix(path, { maxBytes, ...hints, skipColumns: random.pick([undefined, 0, 1]) });
}

/** Every method that takes no argument, and a solve. Each may refuse factors that make no sense. */
function readFactors(_, path) {
  const factors = cm.readFactors(path);
  const rows = factors.shape?.[0] ?? Number(inspect(factors).match(/\((\d+) ×/)[1]);
  const uses = [
    'lower',
    'upper',
    'blockDiagonal',
    'permutation',
    'r',
    'rank',
    'cond',
    'det',
    'slogdet',
    'inv',
    'solve',
  ];
  try {
    for (const use of uses.filter((name) => name in factors)) {
      const sides = () => cm.ones([...factors.status.shape, rows], { dtype: factors.dtype });
      tolerate(() => (use === 'solve' ? factors.solve(sides(), { onFailure: 'nan' }) : factors[use]()));
    }
  } finally {
    factors.dispose();
  }
}

function tolerate(body) {
  try {
    body();
  } catch (error) {
    if (!['SINGULAR', 'NOT_POSITIVE_DEFINITE', 'SHAPE', 'AXIS', 'ARGUMENT', 'OUT_OF_MEMORY'].includes(error.code))
      throw error;
  }
}

function readGenerator(_, path) {
  const generator = cm.readGenerator(path);
  return [generator.random([5]), generator.state()];
}

export const TARGETS = {
  'matrix-market': { make: market, read: readMatrix },
  delimited: { make: table, read: readTable },
  npy: { make: npy, read: readMatrix },
  gzip: { make: gzip, read: readMatrix },
  mps: { make: text(PROGRAMS), read: (_, path) => cm.linprog(cm.readMps(path, { maxBytes })) },
  factors: { make: stored('factors', STACK), read: readFactors },
  generator: { make: stored('random'), read: readGenerator },
};
