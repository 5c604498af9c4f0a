import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, temporaryDirectory } from '../support/index.ts';
import { cmssl, complaint, files, json, MAIN } from './support.ts';

test('info shows the settings, and why there is no native code', () => {
  const env = {
    CMSSL_PES: '7',
    CMSSL_THREADS: '3',
    NODE_OPTIONS: '--no-addons',
    CMSSL_CACHE_DIR: temporaryDirectory(),
  };
  expect(json(['info'], { env })).toMatchObject({ pes: 7, threads: 3, cache: { directory: env.CMSSL_CACHE_DIR } });
  expect(cmssl(['info'], { env }).stdout).toMatch(/native +not available: ./);
  expect(complaint(1, ['info'], { env: { CMSSL_SAFETY: 'maybe' } })).toContain('CMSSL_SAFETY');
});

describe('bench', () => {
  test('verifies each benchmark', () => {
    const names = ['matmul:65', 'solve:65', 'solve-stack:2', 'stencil:33', 'assign:9', 'startup', 'memory:1'];
    const { results } = json(['bench', ...names, '--threads', '2']);
    expect(results.map(({ name, verified }) => [name, verified])).toEqual(
      names.map((name) => [name.split(':')[0], true]),
    );
    expect(results.at(-1).peakBytes).toBeGreaterThan(0);
  });

  test('prints speed-ups, and goes on without a peer that is absent', () => {
    const run = cmssl(['bench', 'stencil:16', '-t', '2,1', '--peers'], { env: { PYTHON: 'no-such-python' } });
    expect(run.status).toBe(0);
    expect(run.stdout).toMatch(
      /1 thread +2 threads \(speed-up\).*\n5-point stencil, 16² .*×\).* absent .*×\) +verified\n$/,
    );
    expect(run.stderr).toMatch(/^cmssl: could not time numpy: .*no-such-python.*\n$/);
  });

  test('shows progress on a terminal', (context) => {
    context.skip(spawnSync('script', ['-qec', 'true', '/dev/null']).status !== 0, 'util-linux `script` is absent');
    const env = { ...process.env, NODE: process.execPath, MAIN };
    const run = spawnSync('script', ['-qec', '"$NODE" "$MAIN" bench assign:9', '/dev/null'], { env, encoding: 'utf8' });
    expect(run.stdout).toContain('[1/1] c = 2a + b');
  });
});

describe('profile', () => {
  const project = (ending = '') =>
    files({
      'a<b>.mjs': `import * as cm from 'cmssl';
        const x = cm.zeros([70]);
        await new Promise((resolve) => setTimeout(resolve, 1));
        x.assign(x.cshift(1));
        console.log(process.argv.slice(2).join());
        ${ending}`,
    });

  test('runs a script with its arguments, even where the package is not installed', () => {
    const place = project();
    const run = cmssl(['profile', 'a<b>.mjs', '--pes', '7', '--html', 'page.html', '--', 'x', '--y'], place);
    expect(run.stdout).toMatch(/^x,--y\n\n7 PEs.*^assign +1 .* 56 B in 7 /ms);
    expect(readFileSync(join(place.cwd, 'page.html'), 'utf8')).toContain('<title>a&#60;b&#62;.mjs</title>');
    expect(json(['profile', 'a<b>.mjs', '--pes', '5'], place).total.news).toEqual({ messages: 5, bytes: 40 });
  });

  test.each([
    ['process.exit(3);', 3],
    ['throw new Error("mine");', 1],
  ])('reports on a script that ends with %s', (ending, status) => {
    expect(cmssl(['profile', 'a<b>.mjs'], project(ending))).toMatchObject({
      status,
      stdout: expect.stringContaining('Total'),
    });
  });

  test('refuses a missing script, or a page that it cannot write, before it runs', () => {
    complaint(1, ['profile', 'missing.mjs'], project());
    for (const page of ['no/page.html', '.', 'a<b>.mjs'])
      complaint(1, ['profile', 'a<b>.mjs', '--html', page], project());
    complaint(2, ['profile', 'a<b>.mjs', '--pes', '0'], project());
  });
});

test('a wrong command line exits with 2, and help and the version with 0', () => {
  const mistakes = [
    'solv',
    'solve',
    'solve a --memory lots',
    'solve a --memory 1M --tolerance 1e-3',
    'solve a --memory 1M --max-iterations 5',
    'info --jsno',
    'bench nothing',
    'bench solve:0',
    'bench -t 0',
  ];
  for (const line of mistakes) complaint(2, line.split(' '));
  expect(cmssl([])).toMatchObject({ status: 2, stderr: expect.stringContaining('Usage: cmssl') });
  expect(cmssl(['bench', '--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('--peers') });
  expect(cmssl(['--version']).stdout.trim()).toBe(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version);
});
