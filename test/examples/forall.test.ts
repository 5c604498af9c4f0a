import { expect, test } from 'vitest';
import { node } from '../support/index.js';

test('the Mandelbrot set is symmetric, and has its known area', () => {
  const { status, stdout, stderr } = node(['dist/examples/mandelbrot.js']);
  expect(status, stderr).toBe(0);
  const picture = stdout.split('\n').slice(0, 30);
  const widths = picture.map((row) => row.split('@').length - 1);
  expect(Math.max(...widths)).toBeGreaterThan(30);
  expect(widths).toEqual(widths.toReversed());
  expect(Number(/area (.*)/.exec(stdout)[1])).toBeCloseTo(1.51, 2);
});

test('the bug is found with safety off, and its line is named with it on', () => {
  const [off, on] = ['off', 'on'].map((level) =>
    node(['dist/examples/find-a-bug.js'], { env: { CMSSL_SAFETY: level } }),
  );
  expect([off.status, on.status]).toEqual([0, 0]);
  expect(off.stdout).toMatch(/reads index 1000 on axis 0 .* at element \[999\].* is 0\.333334/s);
  expect(on.stdout).toMatch(/at element \[999\], on PE \d+; the read is at .*find-a-bug\.js:\d+/);
});

test('the benchmark gets the same counts as its JavaScript loop', () => {
  const { stdout } = node(['dist/cli/main.js', 'bench', 'mandelbrot:67', '--threads', '1', '--json']);
  expect(JSON.parse(stdout).results).toMatchObject([{ name: 'mandelbrot', verified: true }]);
});
