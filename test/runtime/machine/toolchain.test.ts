import { execFile } from 'node:child_process';
import { chmodSync, chownSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { HAS_NATIVE, program, ROOT, temporaryDirectory } from '../../support/index.js';
import { hangingCompiler, mockCompiler, REAL_COMPILER } from './compilers.js';

const N = 2 ** 21;

/** Work that `auto` gives to the native back end, and then what the machine says. */
const HEAVY = `
  const last = cm.arange(${N}).get(-1);
  const { native, cacheDirectory } = cm.machine();
  let refusal;
  try { cm.configure({ backend: 'native' }); } catch (error) { refusal = error.code + ' ' + error.message; }
  console.log(JSON.stringify({ last, native, cacheDirectory, refusal }));`;
const BASE = { CMSSL_BACKEND: 'auto', CMSSL_THREADS: '1' };

function heavy(env, prologue = '') {
  const outcome = program(prologue + HEAVY, { env: { ...BASE, CMSSL_CACHE_DIR: temporaryDirectory(), ...env } });
  expect(outcome.last).toBe(N - 1);
  return outcome;
}

function expectFallback(env, reason, prologue) {
  const { native, refusal } = heavy(env, prologue);
  expect(native).toEqual({ available: false, reason: expect.stringMatching(reason) });
  expect(refusal).toBe(`BACKEND configure: the native back end is not available: ${native.reason}`);
}

describe.skipIf(process.platform === 'win32')('everything works, and machine() says why it is not native,', () => {
  test('with no compiler', () => {
    expectFallback({ CC: '', PATH: temporaryDirectory() }, /^no C compiler: cc was not found$/);
  });

  test('with a compiler that fails', () => {
    expectFallback(
      { CC: mockCompiler('echo "fatal error: no licence" >&2; exit 1') },
      /failed: fatal error: no licence$/,
    );
  });

  test('with a compiler that does nothing', () => {
    expectFallback({ CC: 'true' }, /^the C compiler true failed: it wrote no output$/);
  });

  test('with a compiler that writes rubbish', () => {
    const rubbish = mockCompiler('while [ $# -gt 0 ]; do [ "$1" = -o ] && echo rubbish > "$2"; shift; done; exit 0');
    expectFallback({ CC: rubbish }, /^native code cannot be loaded: /);
  });

  test.runIf(HAS_NATIVE)('with a compiler that passes the probe and crashes on a kernel', () => {
    const crashing = mockCompiler(
      `text=$(cat); case $text in *typedef*) kill -9 $$;; esac; echo "$text" | ${REAL_COMPILER} "$@"`,
    );
    expectFallback({ CC: crashing }, /failed: .*SIGKILL$/);
  });

  test('with a compiler that hangs, which is ended with all its processes', async () => {
    const [compiler, cache] = [hangingCompiler(), temporaryDirectory()];
    const prologue = "(await import('./dist/kernels/backends/toolchain.js')).timeouts.compile = 1500;";
    const env = { ...BASE, CC: compiler.path, CMSSL_CACHE_DIR: cache };
    const { last, native } = program(prologue + HEAVY, { env, from: './dist/index.js' });
    expect([last, native.reason]).toEqual([N - 1, expect.stringMatching(/did not finish in 1.5 s$/)]);
    if (compiler.hasStarted()) await vi.waitUntil(compiler.hasEnded, 60_000);
    expect(readdirSync(cache)).toEqual([]);
  });

  test('with a cache that cannot be made', () => {
    expectFallback(
      { CC: 'true', CMSSL_CACHE_DIR: join(mockCompiler(''), 'cache') },
      /^the cache .* is unusable: ENOTDIR/,
    );
  });

  test.runIf(process.platform === 'linux')('with a cache on a file system that takes no directories', () => {
    expectFallback({ CC: 'true', CMSSL_CACHE_DIR: '/proc/cmssl/cache' }, /^the cache \/proc\/cmssl\/cache is unusable/);
  });

  test('with a cache that is read-only', () => {
    const cache = temporaryDirectory();
    chmodSync(cache, 0o500);
    // Root may write anywhere, so it hands the cache, and the program, to an ordinary user.
    const isRoot = process.getuid() === 0;
    if (isRoot) chownSync(cache, 1, 1);
    expectFallback({ CC: 'true', CMSSL_CACHE_DIR: cache }, /is unusable: EACCES/, isRoot ? 'process.setuid(1);' : '');
  });

  test('with a cache that others can write to, which stays untouched', () => {
    const cache = temporaryDirectory();
    chmodSync(cache, 0o777);
    expectFallback({ CC: 'true', CMSSL_CACHE_DIR: cache }, /is unusable: other users can write to it$/);
    expect(readdirSync(cache)).toEqual([]);
  });
});

test('CMSSL_BACKEND=native with no compiler is an error at the first kernel', () => {
  const source = 'try { cm.zeros([3]); } catch (error) { console.log(JSON.stringify([error.code, error.message])); }';
  expect(program(source, { env: { CMSSL_BACKEND: 'native', CC: 'no-such-compiler' } })).toEqual([
    'BACKEND',
    'zeros: the native back end is not available: no C compiler: no-such-compiler was not found',
  ]);
});

test('the cache follows XDG_CACHE_HOME, even for a user with no home', () => {
  const homeless = `
    import os from 'node:os';
    import { syncBuiltinESMExports } from 'node:module';
    os.homedir = () => { throw new Error('no account'); };
    syncBuiltinESMExports();`;
  const root = temporaryDirectory();
  const env = { CC: 'no-such-compiler', CMSSL_CACHE_DIR: '', XDG_CACHE_HOME: root };
  expect(heavy(env, homeless).cacheDirectory).toBe(join(root, 'cmssl'));
});

test.runIf(HAS_NATIVE)('a cache is filled by two processes at once, used again, and repaired', async () => {
  const cache = join(temporaryDirectory(), 'new/cache');
  const env = { CMSSL_CACHE_DIR: cache, CC: `${REAL_COMPILER} -DUNUSED` };
  const args = ['--input-type=module', '-e', `import * as cm from 'cmssl'; ${HEAVY}`];
  const start = () =>
    promisify(execFile)(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...BASE, ...env } });
  for (const { stdout } of await Promise.all([start(), start()])) {
    expect(JSON.parse(stdout)).toMatchObject({
      last: N - 1,
      cacheDirectory: cache,
      native: { available: true, compiler: expect.stringContaining(env.CC) },
    });
  }

  // The probe and the one kernel.
  const objects = readdirSync(cache).map((name) => join(cache, name));
  expect(objects).toEqual([expect.stringMatching(/\.so$/), expect.stringMatching(/\.so$/)]);
  const identities = () => objects.map((path) => statSync(path).ino);
  const before = identities();
  expect(heavy(env).native.available).toBe(true);
  expect(identities()).toEqual(before);

  const sizes = objects.map((path) => statSync(path).size);
  for (const path of objects) truncateSync(path, 1000);
  expect(heavy(env).native.available).toBe(true);
  expect(objects.map((path) => statSync(path).size)).toEqual(sizes);
});
