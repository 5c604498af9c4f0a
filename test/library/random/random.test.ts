import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { kernel } from '#dist/kernels/language/index.js';
import { threefry } from '#dist/kernels/random/threefry.js';
import { toDestination } from '#dist/runtime/api/array.js';
import { superstep } from '#dist/runtime/machine/superstep.js';
import { BACKENDS, failure } from '../../support/index.js';

/** Counter, key and result of Threefry-2×32-20, from the known-answer vectors of Random123. */
const KNOWN = [
  [0, 0, 0, 0, 0x6b200159, 0x99ba4efe],
  [0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x1cb996fc, 0xbb002be7],
  [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344, 0xc4923a9c, 0x483df7a0],
];

const inPlace = kernel('trial', (args) => {
  const words = args.pointer('words', 'int32', (view) => view);
  const [c0, c1, k0, k1] = [0, 1, 2, 3].map((k) => words.at(k).load());
  for (const [k, word] of threefry([[c0, c1]], [k0, k1])[0].entries()) words.at(k).store(word);
});

function encrypt(counterAndKey) {
  const words = cm.array(Int32Array.from(counterAndKey));
  superstep(inPlace, toDestination(words, 'words'), { tasks: 1, work: 1 });
  return [words.get(0) >>> 0, words.get(1) >>> 0];
}

test.each(BACKENDS)('Threefry gives the published answers on %s', (backend) => {
  cm.configure({ backend });
  for (const row of KNOWN) expect(encrypt(row.slice(0, 4))).toEqual(row.slice(4));
});

test('element i is made from the block whose counter is i and whose key is the seed', () => {
  const stream = (dtype) => cm.random([9], { seed: 3 * 2 ** 32 + 0xfffffff0, dtype }).toArray();
  const blocks = Array.from({ length: 9 }, (_, i) => encrypt([i, 0, 0xfffffff0, 3]));
  expect(stream('bool')).toEqual(blocks.map(([x]) => x >= 2 ** 31));
  expect(stream('int32')).toEqual(blocks.map(([x]) => x | 0));
  expect(stream('float32')).toEqual(blocks.map(([x]) => (x >>> 8) / 2 ** 24));
  expect(stream('float64')).toEqual(blocks.map(([x, y]) => (x >>> 5) / 2 ** 27 + (y >>> 6) / 2 ** 53));
});

test.each([2 ** 31 - 2, 2 ** 32 - 3, 5 * 2 ** 32 + 7, 2 ** 53 - 7])('offset %d keeps all its bits', (offset) => {
  const drawn = cm.random([6], { seed: 2 * 2 ** 32 + 1, dtype: 'int32', offset }).toArray();
  const places = drawn.map((_, i) => offset + i);
  expect(drawn).toEqual(places.map((place) => encrypt([place % 2 ** 32, Math.floor(place / 2 ** 32), 1, 2])[0] | 0));
});

test.each(['float32', 'complex128'])('a slab of %s is made without the rest', (dtype) => {
  const slab = cm.random([9, 70], { seed: 4, dtype }).slice('5:8').toArray();
  expect(cm.random([3, 70], { seed: 4, dtype, offset: 5 * 70 }).toArray()).toEqual(slab);
  expect(cm.random({ seed: 4, offset: 5 * 70, out: cm.empty([3, 70], { dtype }) }).toArray()).toEqual(slab);
  failure('LIMIT', () => cm.random([2], { dtype, offset: 2 ** 53 - 2 }));
});

test.each([['1:3'], ['::-1', '1::2'], [':', 2]])(
  'out fills a section in row-major order, and no more',
  (...section) => {
    const [a, expected] = [cm.full([4, 5], -1), cm.full([4, 5], -1)];
    const out = a.slice(...section);
    expect(cm.random(out.shape, { seed: 1, out })).toBe(out);
    expected.slice(...section).assign(cm.random(out.shape, { seed: 1 }));
    expect(a.toArray()).toEqual(expected.toArray());
  },
);

test('the parts of complex numbers are successive values of the real stream', () => {
  expect(cm.random([6], { seed: 1, dtype: 'complex128' }).toTypedArray()).toEqual(
    cm.random([12], { seed: 1 }).toTypedArray(),
  );
});

test('values fill [0, 1) evenly', () => {
  const counts = Array(20).fill(0);
  for (const x of cm.random([20_000], { seed: 11 }).toTypedArray()) counts[Math.floor(20 * x)]++;
  expect(counts).toHaveLength(20);
  // The 99.9th percentile of χ² with 19 degrees of freedom.
  expect(counts.reduce((sum, count) => sum + (count - 1000) ** 2 / 1000, 0)).toBeLessThan(43.8);
});

test('without a seed, each call differs', () => {
  expect(cm.random([4]).toArray()).not.toEqual(cm.random([4]).toArray());
});
