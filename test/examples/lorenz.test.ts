import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { node, temporaryDirectory } from '../support/index.js';

const env = { CMSSL_BACKEND: 'wasm' };

test('the Lorenz systems settle or turn chaotic as they should, and are drawn', () => {
  const path = join(temporaryDirectory(), 'lorenz.png');
  const { status, stdout, stderr } = node(['dist/examples/lorenz.js', path], { env });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/mean z is 2\.6[67]/);
  expect(readFileSync(path).readUInt32BE(16)).toBe(600);
});

test('the benchmark reaches its accuracy', () => {
  const args = ['dist/cli/main.js', 'bench', 'lorenz:101', '--threads', '1', '--json'];
  const { stdout } = node(args, { env });
  expect(JSON.parse(stdout).results).toMatchObject([{ name: 'lorenz', verified: true }]);
});
