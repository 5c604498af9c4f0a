import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { STEPS } from '#dist/bench/large.js';
import { program } from '../support/index.js';

test('mixed calls leave memory, threads and open files flat', () => {
  const source = `import { soak } from './dist/bench/soak.js'; console.log(JSON.stringify(soak(4000)));`;
  const { wrong, growth } = program(source, { env: { CMSSL_THREADS: '2', CMSSL_BACKEND: 'wasm' } });
  expect(wrong).toBe(0);
  expect(growth.files).toBeLessThanOrEqual(40);
  expect(growth.threads).toBeLessThanOrEqual(2);
  expect(growth.arenaBytes).toBeLessThanOrEqual(2 ** 26);
  expect(growth.heapBytes).toBeLessThan(2 ** 23);
});

test.each(Object.keys(STEPS))('the check of large %s holds for small ones', (name) => {
  cm.configure({ backend: 'wasm' });
  expect(cm.scope(() => STEPS[name](2 ** 18))).toBe(true);
});
