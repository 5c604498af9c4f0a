import { expect, test } from 'vitest';
import { node } from '../support/index.js';

test('the spectral solutions converge to the level of rounding', () => {
  const { status, stdout, stderr } = node(['dist/examples/spectral-poisson.js'], { env: { CMSSL_BACKEND: 'wasm' } });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/^8 cells.*e-2 periodic.*\n.*\n32 cells.*e-1[456] periodic.*e-1[456] fixed/);
});
