import { readdirSync } from 'node:fs';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { HAS_NATIVE, program, temporaryDirectory } from '../../support/index.js';
import { SETS } from '../../support/kernels.js';

const N = 2 ** 21;

/** Some work, and then what the machine says. */
const WORK = `
  const last = cm.arange(${N}).get(-1);
  const { native } = cm.machine();
  let refusal;
  try { cm.configure({ backend: 'native' }); } catch (error) { refusal = error.code + ' ' + error.message; }
  console.log(JSON.stringify({ last, native, refusal }));`;

function work(prologue, { env, ...options } = {}) {
  const outcome = program(prologue + WORK, { ...options, env: { CMSSL_BACKEND: 'auto', ...env } });
  expect(outcome.last).toBe(N - 1);
  return outcome;
}

function expectFallback(reason, prologue, options) {
  const { native, refusal } = work(prologue, options);
  expect(native).toEqual({ available: false, reason: expect.stringMatching(reason) });
  expect(refusal).toBe(`BACKEND configure: the native back end is not available: ${native.reason}`);
}

const BRIDGE = "const koffi = (await import('node:module')).createRequire(import.meta.url)('koffi');";

/** Puts `replacement`, which can call `real`, in the place of a function of the C library. */
const replacing = (name, replacement) => `${BRIDGE}
  const { load } = koffi;
  koffi.load = (path) => ({
    func(own, ...types) {
      const real = load(path).func(own, ...types);
      return own === '${name}' ? ${replacement} : real;
    },
  });`;

test.runIf(process.env.CI)('CI runs native code', () => {
  expect(cm.machine().native).toMatchObject({ available: true });
});

describe.runIf(HAS_NATIVE && process.platform !== 'win32')(
  'everything works, and machine() says why it is not native,',
  () => {
    test('where add-ons are forbidden', () => {
      expectFallback(/./, '', { flags: ['--no-addons'] });
    });

    test('where executable memory is refused', () => {
      expectFallback(/^the system refuses to make memory executable$/, replacing('mprotect', '() => -1'));
    });

    test('where memory for code runs out later', () => {
      const prologue = `let isFull = false; ${replacing('mmap', '(...args) => (isFull ? -1 : real(...args))')}
      isFull = cm.machine().native.available;`;
      expectFallback(/^the system has no memory for code$/, prologue);
    });

    test('where generated code does not do its work', () => {
      const prologue = `${BRIDGE} const { decode } = koffi;
      koffi.decode = (...args) => { const real = decode(...args); return (...own) => own.length < 4 && real(...own); };`;
      expectFallback(/^the code for \w+ failed its self-test$/, prologue);
    });
  },
);

test('CMSSL_BACKEND=native is an error at the first kernel if native code cannot run', () => {
  const source = 'try { cm.zeros([3]); } catch (error) { console.log(JSON.stringify([error.code, error.message])); }';
  const [code, message] = program(source, { env: { CMSSL_BACKEND: 'native' }, flags: ['--no-addons'] });
  expect(code).toBe('BACKEND');
  expect(message).toMatch(/^zeros: the native back end is not available: /);
});

describe.runIf(HAS_NATIVE)('native code', () => {
  test('needs no compiler, no child process and no directory', () => {
    const directory = temporaryDirectory();
    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const flags = [permission, '--allow-fs-read=*', '--allow-addons', '--allow-worker'];
    const env = { PATH: '', CC: 'no-such-compiler', CMSSL_CACHE_DIR: directory };
    expect(work('', { flags, env }).native.available).toBe(true);
    expect(readdirSync(directory)).toEqual([]);
  });

  test.skipIf(process.platform === 'win32')('is never writable and executable at once', () => {
    const source = `const asked = new Set();
      ${replacing('mmap', '(...args) => (asked.add(args[2]), real(...args))')}
      const { load: outer } = koffi;
      koffi.load = (path) => ({ func: (name, ...types) => {
        const real = outer(path).func(name, ...types);
        return name === 'mprotect' ? (...args) => (asked.add(args[2]), real(...args)) : real;
      } });
      cm.solve(cm.eye(40), cm.ones([40]));
      console.log(JSON.stringify([...asked]));`;
    const [READ, WRITE, EXECUTE] = [1, 2, 4];
    expect(program(source, { env: { CMSSL_BACKEND: 'native' } })).toEqual([READ | WRITE, READ | EXECUTE]);
  });

  test.skipIf(process.platform === 'win32')(
    'is freed when thousands of kernels have come since, and made again',
    () => {
      const source = `let freed = 0;
      ${replacing('munmap', '(...args) => (freed++, real(...args))')}
      const x = cm.array([3]);
      const formula = (bits) => [...bits.toString(2)].reduce((e, bit) => (bit === '1' ? e.add(1) : e.neg()), x);
      const plain = (bits) => [...bits.toString(2)].reduce((e, bit) => (bit === '1' ? e + 1 : -e), 3);
      const order = [...Array(2100).keys(), 0, 1, 2];
      const isRight = order.every((bits) => formula(bits).evaluate().get(0) === plain(bits));
      console.log(JSON.stringify({ isRight, freed }));`;
      const { isRight, freed } = program(source, { env: { CMSSL_BACKEND: 'native' } });
      expect(isRight).toBe(true);
      expect(freed).toBeGreaterThan(1000);
    },
  );

  test.each(Object.keys(SETS))('can be held to %s', (name) => {
    const { native } = work('', { env: { CMSSL_INSTRUCTION_SET: name } });
    expect(native).toMatchObject({ instructionSet: name, vectorBits: 8 * SETS[name].target.vectorBytes });
  });
});

test('an unknown instruction set is refused', () => {
  const source =
    'try { cm.machine(); } catch (error) { console.log(JSON.stringify(error.code + " " + error.message)); }';
  expect(program(source, { env: { CMSSL_INSTRUCTION_SET: 'sse' } })).toMatch(
    /^CONFIG machine: CMSSL_INSTRUCTION_SET must be one of/,
  );
});
