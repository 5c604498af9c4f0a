import { expect, it } from 'vitest';
import { root } from '#dist/kernels/fft/roots.js';

it('is exact on the axes, for any order and any turn', () => {
  const n = 4 * 10 ** 12;
  const parts = [0, 1, 2, 3, -1, 9].map((quarters) => Object.values(root((quarters * n) / 4, n)).map((x) => x + 0));
  expect(parts.flat()).toEqual([1, 0, 0, -1, -1, 0, 0, 1, 0, 1, 0, -1]);
});

it('keeps the relative accuracy of a small part near half a turn', () => {
  const n = 2 ** 40;
  expect(Math.abs(root(n / 2 + 1, n).im / ((2 * Math.PI) / n) - 1)).toBeLessThan(2 ** -51);
});
