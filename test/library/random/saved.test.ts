import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { withDraft } from '#dist/library/files/bytes/draft.js';
import { StoredFile } from '#dist/library/files/stored/stored-file.js';
import { toDestination } from '#dist/runtime/api/array.js';
import { failure, temporaryDirectory } from '../../support/index.js';

const sample = (name) => new URL(`version-1/${name}.cmssl`, import.meta.url);
const draws = (g) => [g.random(70), g.integers(70, { high: 1.5e9 })].map((x) => x.toArray());

test.each(['threefry', 'fast', 'vp'])('%s resumes from a file on another number of PEs', (method) => {
  const path = join(temporaryDirectory(), 'g.cmssl');
  cm.configure({ pes: 3, backend: 'wasm' });
  const g = cm.generator({ method });
  g.normal(5000);
  cm.writeGenerator(path, g);
  const expected = draws(g);
  cm.configure({ pes: 7 });
  expect(draws(cm.readGenerator(path))).toEqual(expected);
});

test.each([
  ['threefry', {}, [0.8205165801617603, 0.542443543261133]],
  ['fast', { tableLag: 17, width: 32, streams: 2 }, [0.8197002485394478, 0.29566542664542794]],
  ['vp', { tableLag: 7, shortLag: 3, streams: 3 }, [0.11715335976521135, 0.2548207746912524]],
])(
  'a file of version 1 with a %s generator still opens, and its seed still means the same',
  (method, options, next) => {
    const g = cm.readGenerator(sample(method));
    expect(g.state()).toEqual(cm.generator({ method, seed: 1993, position: 10, ...options }).state());
    expect(g.random(2).toArray()).toEqual(next);
  },
);

test('a file with any byte changed, cut anywhere, or extended is refused', () => {
  const path = join(temporaryDirectory(), 'g.cmssl');
  const whole = readFileSync(sample('vp'));
  const spoilt = [...whole.keys()].flatMap((k) => [whole.subarray(0, k), whole.with(k, whole[k] ^ (1 << (k % 8)))]);
  for (const bytes of [...spoilt, Buffer.concat([whole, Buffer.of(0)])]) {
    writeFileSync(path, bytes);
    failure('FORMAT', () => cm.readGenerator(path));
  }
});

test('a file whose checksums hold, but which no generator could have written, is refused', () => {
  const path = join(temporaryDirectory(), 'g.cmssl');
  const sound = {
    kind: 'generator',
    method: 'vp',
    seed: 1,
    position: 0,
    tableLag: 2,
    shortLag: 1,
    width: 32,
    streams: 1,
  };
  function open(changes, words = [0, 1, 0, 2]) {
    const part = toDestination(cm.array(Int32Array.from(words)), 'words');
    withDraft(path, (draft) => StoredFile.create(draft, { ...sound, ...changes }).write(part));
    return cm.readGenerator(path);
  }
  expect(open({}).state().table).toEqual(BigUint64Array.of(1n, 2n));
  for (const changes of [{ shortLag: 2 }, { streams: 2 ** 40 }, { position: -1 }, { kind: 'lu' }])
    failure('FORMAT', () => open(changes));
  failure('FORMAT', () => open({}, [0, 0, 0, 0]));
  failure('FORMAT', () => open({}, [1, 1, 0, 2]));
});

test('a missing file, and what is no generator, are refused', () => {
  const path = join(temporaryDirectory(), 'g.cmssl');
  failure('ARGUMENT', () => cm.writeGenerator(path, cm.generator().state()));
  failure('FILE', () => cm.readGenerator(path));
});
