import { expect, test } from 'vitest';
import { node } from '../support/index.js';

test('every mutated file gives a result or is refused, within the caps', () => {
  const { stdout, stderr } = node(['test/fuzz/fuzz.mjs', '1993', '150']);
  const { accepted, finds } = JSON.parse(stdout || JSON.stringify({ finds: stderr }));
  expect(finds).toEqual([]);
  // A fuzzer whose files are all refused at the first byte would test nothing.
  for (const [target, count] of Object.entries(accepted)) expect(count, target).toBeGreaterThan(4);
});
