import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { kernel } from '#dist/kernels/language/index.js';
import { usableCores } from '#dist/runtime/machine/cores.js';
import { executableFor } from '#dist/runtime/machine/executable.js';
import { failure, HAS_NATIVE, program } from '../../support/index.js';

const settings = ({ pes, threads, backend }) => ({ pes, threads, backend });
const UNSET = { CMSSL_PES: '', CMSSL_THREADS: '', CMSSL_BACKEND: '' };

describe('configure', () => {
  test('changes only what it is given', () => {
    cm.configure({ pes: 7, threads: 3, backend: 'wasm' });
    cm.configure({ pes: 1024, threads: undefined });
    expect(settings(cm.machine())).toEqual({ pes: 1024, threads: 3, backend: 'wasm' });
  });

  test.each([
    [{ pes: 0 }, 'option pes cannot be 0'],
    [{ pes: 2 ** 16 + 1 }, 'option pes cannot be 65537'],
    [{ pes: 5, threads: 1.5 }, 'option threads cannot be 1.5'],
    [{ threads: '2' }, "option threads cannot be '2'"],
    [{ threads: NaN }, 'option threads cannot be NaN'],
    [{ backend: 'gpu' }, "option backend cannot be 'gpu'"],
    [{ cores: 2 }, "unknown option 'cores'; the options are pes, threads, backend"],
    [4, 'options must be a plain object'],
  ])('refuses %o, and changes nothing', (options, message) => {
    const before = settings(cm.machine());
    expect(failure('CONFIG', () => cm.configure(options)).message).toContain(`configure: ${message}`);
    expect(settings(cm.machine())).toEqual(before);
  });
});

describe('the environment', () => {
  const described = (env) => settings(program('console.log(JSON.stringify(cm.machine()))', { env }));

  test('may be silent', () => {
    const { pes, ...rest } = described(UNSET);
    expect(rest).toEqual({ threads: Math.min(Math.ceil(usableCores()), 256), backend: 'auto' });
    expect(pes).toBeGreaterThanOrEqual(Math.max(32, rest.threads));
  });

  test('sets the machine, in any letter case', () => {
    const env = { CMSSL_PES: ' 7 ', CMSSL_THREADS: '3', CMSSL_BACKEND: 'Checked' };
    expect(described(env)).toEqual({ pes: 7, threads: 3, backend: 'checked' });
  });

  test('is named when it holds a bad value, which configure can replace', () => {
    const cases = [
      ...['0', '-1', '2.5', '1e3', '65537'].map((text) => ['CMSSL_PES', text, 'an integer from 1 to 65536']),
      ...['many', '257'].map((text) => ['CMSSL_THREADS', text, 'an integer from 1 to 256']),
      ['CMSSL_BACKEND', 'gpu', 'one of auto, native, wasm and checked'],
    ];
    const source = `
      const errors = ${JSON.stringify(cases)}.map(([name, text]) => {
        Object.assign(process.env, ${JSON.stringify(UNSET)}, { [name]: text });
        try { cm.zeros([3]); } catch (error) { return error.code + ' ' + error.message; }
      });
      cm.configure({ backend: 'wasm' });
      console.log(JSON.stringify([errors, cm.ones([2]).toArray()]));`;
    const messages = cases.map(([name, text, needed]) => `CONFIG zeros: ${name} must be ${needed}, but is '${text}'`);
    expect(program(source)).toEqual([messages, [1, 1]]);
  });
});

test('the back end follows from the setting and the safety level', () => {
  const nothing = kernel('trial', () => {});
  const chosen = (backend, isFar = false) => {
    cm.configure({ backend });
    return executableFor(nothing, isFar).code.backend;
  };
  expect(chosen('auto')).toBe(HAS_NATIVE ? 'native' : 'wasm');
  expect(chosen('auto', true)).toBe(HAS_NATIVE ? 'native' : 'checked');
  expect(chosen('wasm')).toBe('wasm');
  expect(chosen('wasm', true)).toBe('checked');
  expect(chosen('checked')).toBe('checked');
  expect(cm.withSafety(9, () => chosen('wasm'))).toBe('checked');
  if (HAS_NATIVE) expect(chosen('native')).toBe('native');
});
