import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { HAS_NATIVE, node, program, ROOT, temporaryDirectory } from './support/index.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** A project that holds what `npm pack` would ship, the runtime dependencies alone, and the sample programs. */
function installed() {
  const cwd = temporaryDirectory();
  // Packing runs `prepare`, which would rebuild under the other tests, so the files are taken from the manifest.
  for (const entry of ['package.json', ...manifest.files.filter((entry) => !entry.startsWith('!'))]) {
    cpSync(join(ROOT, entry), join(cwd, 'node_modules/cmssl', entry), { recursive: true });
  }
  for (const name of Object.keys(manifest.dependencies)) {
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name), 'junction');
  }
  cpSync(join(ROOT, 'test/consumer'), cwd, { recursive: true });
  return cwd;
}

test('all entry points run elsewhere, on all threads, and so does the command', () => {
  const cwd = installed();
  const run = node(['main.mjs'], { cwd, env: { CMSSL_THREADS: '2' } });
  expect(run.stdout, run.stderr).toBe(`2 ${HAS_NATIVE}\n`);
  const info = execFileSync(join(cwd, 'node_modules/cmssl', manifest.bin.cmssl), ['info', '--json'], { cwd });
  expect(JSON.parse(info).version).toBe(manifest.version);
});

test.runIf(process.features.require_module)('CommonJS can require them, here with no compiler', () => {
  const run = node(['main.cjs'], { cwd: installed(), env: { CMSSL_THREADS: '2', PATH: '' } });
  expect(run.stdout, run.stderr).toBe(`2 ${cm.machine().native.available}\n`);
});

test('the bundle, whose schemas are deferred, judges options as the modules do', () => {
  const verdicts = (library) =>
    Object.keys(library)
      .filter((name) => /^[a-z]/.test(name) && !/^(configure|read|write)|External$/.test(name))
      .sort()
      .flatMap((name) =>
        [{ unknown: 1 }, { method: 1 }, { tolerance: -1 }, { axes: 'x' }].flatMap((options) =>
          [1, 2].map((count) => {
            try {
              library[name](...Array(count).fill([]), options);
              return `${name} passes`;
            } catch (error) {
              return error.message;
            }
          }),
        ),
      );
  const expected = verdicts(cm);
  expect(expected.filter((message) => /unknown option|cannot be/.test(message)).length).toBeGreaterThan(200);
  expect(program(`console.log(JSON.stringify((${verdicts})(cm)));`)).toEqual(expected);
});

test('a stack trace through the bundle has names, and with source maps leads to the modules', () => {
  const source = 'cm.scope(() => console.log(JSON.stringify(new Error().stack)));';
  expect(program(source)).toContain('at withTemporaries (');
  expect(program(source, { flags: ['--enable-source-maps'] })).toMatch(/runtime.memory.storage\.js:\d+/);
});

test('its types check a strict program, and follow the element type', () => {
  const cwd = installed();
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'types.mts'];
  expect(node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }).stdout).toBe('');
});

test('the tour runs without native code, conserves heat, and solves its systems', () => {
  const { stdout } = node(['--no-addons', 'dist/examples/tour.js']);
  expect(stdout).toContain('WebAssembly kernels');
  expect(stdout).toContain('is now 40000.000000');
  expect(Number(/residual.* is (.*)/.exec(stdout)[1])).toBeLessThan(1e-13);
});
