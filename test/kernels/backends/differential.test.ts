import { describe, expect, test } from 'vitest';
import { SETS, targetFor } from '../../support/kernels.js';
import { runRandomProgram } from '../compiler/random-program.js';
import { runRandomKernel } from './random-kernel.js';

/** `KERNEL_SEEDS` asks for a longer search. */
const SEEDS = Number(process.env.KERNEL_SEEDS ?? 4);

describe.each([...Object.keys(SETS), 'wasm'])('%s gives the bits of checked', (backend) => {
  const target = targetFor(backend);
  const widths = [1, 2, 4, 8, 16].filter((lanes) => 4 * lanes <= target.vectorBytes);

  test.each(widths)('on every operation, with %i lanes', (lanes) => {
    for (let round = 0; round < SEEDS; round++) {
      const recipe = { seed: 100 * round + lanes, lanes, target };
      const expected = runRandomKernel('checked', recipe);
      const found = runRandomKernel(backend, recipe);
      const differences = found
        .map((item, at) => ({ ...item, expected: expected[at].value }))
        .filter((item) => !Object.is(item.value, item.expected));
      expect(differences.slice(0, 5), `seed ${recipe.seed}`).toEqual([]);

      // Agreement means little if nearly everything is 0 or NaN.
      const telling = expected.filter(({ value }) => Number.isFinite(value) && value !== 0);
      expect(telling.length).toBeGreaterThan(expected.length / 5);
    }
  });

  test('on programs with many live values, deep nests and recursion', () => {
    for (let seed = 0; seed < (backend === 'wasm' ? 1 : 5) * SEEDS; seed++) {
      const [expected, found] = ['checked', backend].map((own) => runRandomProgram(own, seed, target));
      expect(
        found.findIndex((value, at) => !Object.is(value, expected[at])),
        `seed ${seed}`,
      ).toBe(-1);
    }
  });
});
