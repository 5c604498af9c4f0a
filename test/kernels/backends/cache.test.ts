import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  chmodSync,
  chownSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Cache } from '#dist/kernels/backends/cache.js';
import { temporaryDirectory } from '../../support/index.js';

const writer = () => vi.fn((path) => writeFileSync(path, 'an object of some length'.repeat(4)));

test('an object is made once for each key, and found by a later cache', () => {
  const [directory, make] = [temporaryDirectory(), writer()];
  const first = new Cache(directory).obtain('a', make);
  expect(new Cache(directory).obtain('a', make)).toBe(first);
  expect(new Cache(directory).obtain('b', make)).not.toBe(first);
  expect(make).toHaveBeenCalledTimes(2);
  expect(readdirSync(directory)).toHaveLength(2);
});

test('missing directories are made, and only the user can change them or the objects', () => {
  const root = temporaryDirectory();
  const path = new Cache(join(root, 'a/b')).obtain('key', (draft) => {
    writeFileSync(draft, 'object');
    chmodSync(draft, 0o777);
  });
  expect([join(root, 'a'), join(root, 'a/b'), path].map((each) => statSync(each).mode & 0o077)).toEqual([0, 0, 0]);
});

test.each([
  ['emptied', (path) => truncateSync(path, 0)],
  ['cut short', (path) => truncateSync(path, 70)],
  ['overwritten in part', (path) => writeFileSync(path, '?', { flag: 'r+' })],
  ['replaced by a pipe', (path) => execFileSync('sh', ['-c', 'rm "$0"; mkfifo "$0"', path])],
  ['removed with its directory', (path) => rmSync(join(path, '..'), { recursive: true })],
])('an object that was %s is made again', (_, damage) => {
  const cache = new Cache(temporaryDirectory());
  const path = cache.obtain('key', writer());
  const intact = readFileSync(path);
  damage(path);
  expect(readFileSync(cache.obtain('key', writer()))).toEqual(intact);
});

test.each([
  ['others can write', (path) => chmodSync(path, 0o722)],
  ...(process.getuid?.() === 0 ? [['another user has left', (path) => chownSync(path, 1, 1)]] : []),
])('an object that %s is not used, though it is whole', (_, expose) => {
  const [cache, make] = [new Cache(temporaryDirectory()), writer()];
  expose(cache.obtain('key', make));
  expect(statSync(cache.obtain('key', make)).mode & 0o777).toBe(0o700);
  expect(make).toHaveBeenCalledTimes(2);
});

test('the old drafts of killed processes are cleared away, and nothing else', () => {
  const directory = temporaryDirectory();
  const [old, foreign, fresh] = [`${randomUUID()}.tmp`, 'notes.tmp', `${randomUUID()}.tmp`];
  for (const name of [old, foreign, fresh]) writeFileSync(join(directory, name), '');
  for (const name of [old, foreign]) utimesSync(join(directory, name), 0, 0);
  new Cache(directory).obtain('key', writer());
  expect(
    readdirSync(directory)
      .filter((name) => name.endsWith('.tmp'))
      .sort(),
  ).toEqual([fresh, foreign]);
});

test('a build that fails half way leaves nothing behind', () => {
  const directory = temporaryDirectory();
  const make = (path) => {
    writeFileSync(path, 'half');
    throw new Error('disk full');
  };
  expect(() => new Cache(directory).obtain('key', make)).toThrow('disk full');
  expect(readdirSync(directory)).toEqual([]);
});

test.each(['770', '707'])('a directory of mode %s is refused, even after its first use', (mode) => {
  const directory = temporaryDirectory();
  const cache = new Cache(directory);
  cache.obtain('key', writer());
  chmodSync(directory, mode);
  expect(() => new Cache(directory)).toThrow('other users can write to it');
  expect(() => cache.obtain('key', writer())).toThrow('other users can write to it');
});

test.runIf(process.getuid?.() === 0)('a directory of another user is refused', () => {
  const directory = temporaryDirectory();
  chownSync(directory, 1, 1);
  expect(() => new Cache(directory)).toThrow('belongs to another user');
});
