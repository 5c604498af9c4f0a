import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import * as cm from 'cmssl';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { memoryUsage } from '#dist/runtime/memory/storage.js';
import { failure, temporaryDirectory } from '../../support/index.js';
import { dictionary, fileOf, mtx, npy, read, refused, SEEDED } from './support.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const crlf = (text) => text.replaceAll('\n', '\r\n');
const values = Array.from({ length: 30_000 }, (_, k) => ((k * 7919) % 100_003) / 8);
const column = `${values.join('\n')}\n`;

describe.each([
  ['a mark', (text) => `\ufeff${text}`],
  ['CRLF', crlf],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['a DOS end of file', (text) => `${crlf(text)}\x1a`],
  ['UTF-16', (text) => utf16(`\ufeff${crlf(text)}`), { encoding: 'utf-16le' }],
  ['gzip', (text) => gzipSync(text)],
  ['gzip in two members', (text) => Buffer.concat([gzipSync(text.slice(0, 3)), gzipSync(text.slice(3))])],
  ['gzip of UTF-16', (text) => gzipSync(utf16(`\ufeff${crlf(text)}`)), { encoding: 'utf-16le' }],
])('text of many chunks, saved with %s', (_, saved, options = undefined) => {
  test('gives the same values', () => {
    expect([...read(saved(`größe\n${column}`), options).toTypedArray()]).toEqual(values);
    expect([...read(saved(mtx('array real general', '30000 1', column)), options).toTypedArray()]).toEqual(values);
  });
  test('gives the same line numbers', () => refused(saved(`${column}x\n`), { line: 30_001, says: /'x'/, options }));
});

test('a CRLF that straddles two chunks ends one line', () => {
  refused(`${' '.repeat(2 ** 16 - 2)}1\r\nx\r\n`, { line: 2, says: /'x'/ });
});

test('the content decides the format, and a path may be a URL', () => {
  const path = fileOf(gzipSync(npy(dictionary('|i1', '(2,)'), '01 02')), 'a.csv');
  expect(cm.readMatrix(pathToFileURL(path)).toArray()).toEqual([1, 2]);
});

test('cut-off gzip gives the line where it ends', () => {
  const packed = gzipSync(column);
  refused(packed.subarray(0, 2), { says: /gzip data is cut off/ });
  for (const length of [200, 20_000, packed.length - 1]) {
    const cut = packed.subarray(0, length);
    const line = String(gunzipSync(cut, { finishFlush: constants.Z_SYNC_FLUSH })).split('\n').length;
    refused(cut, { line, says: /gzip data is cut off/ });
  }
});

test('gzip with a wrong checksum is refused', () => {
  const packed = gzipSync(column);
  packed[packed.length - 6] ^= 1;
  refused(packed, { says: /gzip data is damaged/ });
});

test.each([
  [/zip archive/, 'PK\x03\x04\x14\0'],
  [/tar archive/, `${'a.mtx'.padEnd(257, '\0')}ustar\0`],
  [/encoding: 'utf-16le'/, '\xff\xfe1\0'],
  [/binary/, '\x01\x02\0\0\0\0\x03\x04'],
])('a file that is %s is named as such', (says, bytes) => refused(Buffer.from(bytes, 'latin1'), { says }));

describe('limits', () => {
  test.each([
    ['LIMIT', 2, /takes 74.51 GiB, but the limit is 2 GiB/, mtx('coordinate real general', '100000 100000 0')],
    ['LIMIT', 2, /the limit is 2 GiB/, gzipSync(mtx('array complex general', '16384 16384'))],
    ['LIMIT', 2, /past any limit/, mtx('array real general', `0 ${'9'.repeat(400)}`)],
    ['LIMIT', undefined, /the limit is 2 GiB/, npy(dictionary('<f8', '(16384, 16385)'))],
    ['LIMIT', undefined, /the limit is 2 GiB/, npy(dictionary('<f8', '(0, 99999999999, 99999999999)'))],
    ['LIMIT', undefined, /33 axes/, npy(dictionary('<f8', `(${'1,'.repeat(33)})`))],
    ['LIMIT', undefined, /header has 4294967295 bytes/, Buffer.from('\x93NUMPY\x02\0\xff\xff\xff\xff', 'latin1')],
    ['FORMAT', 3, /cut off after 1 of/, mtx('array real general', '16384 16384', 1)],
    ['FORMAT', undefined, /cut off/, npy(dictionary('<f8', '(16384, 16384)'))],
    ['FORMAT', undefined, /cut off/, gzipSync(npy(dictionary('<f8', '(16384, 16384)')))],
    ['FORMAT', 2, /differ in length/, '1,'.repeat(10_000) + '\n1'.repeat(10_000)],
  ])('%s at line %s, %s, comes before any allocation', (code, line, says, content) => {
    const before = memoryUsage().reservedBytes;
    refused(content, { code, line, says });
    expect(memoryUsage().reservedBytes).toBe(before);
  });

  test.each([
    [32, undefined, '1,2\n3,4\n'],
    [64, 2, '1,2\n3,4j\n'],
    [32, 2, mtx('coordinate real general', '2 2 0')],
    [8, undefined, npy(dictionary('|i1', '(2,)'), '01 02')],
  ])('maxBytes counts the %i bytes of the result', (maxBytes, line, content) => {
    expect(read(content, { maxBytes }).shape[0]).toBe(2);
    refused(content, { code: 'LIMIT', line, says: /maxBytes/, options: { maxBytes: maxBytes - 1 } });
  });

  test('gzip unpacks no further than maxBytes', () => {
    const bomb = gzipSync(`1\n${' '.repeat(2 ** 24)}`);
    refused(bomb, { code: 'LIMIT', says: /gzip data is past the limit of 1 MiB/, options: { maxBytes: 2 ** 20 } });
  });

  test('a line has an end', () => {
    const endless = Buffer.concat(Array(65).fill(gzipSync('1'.repeat(2 ** 20))));
    refused(endless, { code: 'LIMIT', line: 1, says: /line is longer/ });
  });
});

test('a path that is no file gives FILE', () => {
  const directory = temporaryDirectory();
  const message = (path) => failure('FILE', () => cm.readMatrix(path)).message;
  expect(message(join(directory, 'a\nb'))).toMatch(/^readMatrix: cannot read '.*a\\nb': no such file or directory$/);
  expect(message(directory)).toMatch(/it is a directory$/);
});

test('misuse is named', () => {
  for (const path of [undefined, 3, '', 'a\0b', new URL('data:,1')]) failure('ARGUMENT', () => cm.readMatrix(path));
  for (const options of [{ header: true }, { skipRows: -1 }, { delimiter: '.' }, 'csv']) {
    failure('OPTION', () => read('1', options));
  }
});

test('a damaged file gives an array or a CmsslError, and leaks no memory', () => {
  const samples = [
    mtx('coordinate complex hermitian', '2 2 2', '1 1 1.5 0', '2 1 3 4'),
    'a;"b"\n1,5;2\n3;4+1j\n',
    npy(dictionary('>i2', '(2, 2)', 'True'), '0001 0002 0003 0004'),
    gzipSync('1 2\n3 4\n'),
  ];
  const directory = temporaryDirectory();
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('09.,;-e"#% \n')));
  const edits = fc.array(fc.tuple(fc.nat(999), byte), { minLength: 1, maxLength: 3 });
  const survives = (sample, changes) => {
    const bytes = Buffer.from(sample);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const path = join(directory, 'data');
    writeFileSync(path, bytes);
    const before = memoryUsage().liveBytes;
    try {
      cm.readMatrix(path).dispose();
    } catch (error) {
      expect(error.code, error.stack).toMatch(/^(FORMAT|LIMIT)$/);
    }
    expect(memoryUsage().liveBytes).toBeLessThanOrEqual(before);
  };
  fc.assert(fc.property(fc.constantFrom(...samples), edits, survives), { ...SEEDED, numRuns: 500 });
});
