import { once } from 'node:events';
import { runInNewContext } from 'node:vm';
import * as cm from 'cmssl';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { when } from '#dist/kernels/language/index.js';
import { crewOf, dismissCrew, patience } from '#dist/runtime/machine/crew.js';
import { failure, goParallel } from '../../support/index.js';
import { buffer, launch } from '../../support/kernels.js';
import { scripted, waitUntil } from '../../support/threads.js';

const PATIENCE = { ...patience };

/** The next call is right at once, and soon all three threads work again. */
function expectRecovery() {
  expect(cm.sum(cm.arange(1000))).toBe(499_500);
  waitUntil(() => cm.machine().runningThreads === 3);
  expect(scripted('meet(0, 3);')(3)[0]).toBe(3);
}

afterEach(() => Object.assign(patience, PATIENCE));
beforeEach(() => goParallel({ pes: 32, threads: 3, backend: 'wasm' }));

describe('a kernel that fails', () => {
  test.each([
    ['the front end', 'isFrontEnd'],
    ['the other threads', '!isFrontEnd'],
  ])('on %s raises its message', (_, where) => {
    const step = scripted(`meet(0, 3); if (${where}) throw new Error('out of cheese');`);
    expect(failure('KERNEL_FAILED', () => step(3)).message).toMatch(
      /^the kernel "trial" failed on PE [012] \(out of cheese\)$/,
    );
    expectRecovery();
  });

  test('in many tasks always names the PE of the first', () => {
    const step = scripted('if (task >= 21) throw new Error(task);');
    for (let round = 0; round < 200; round++) {
      expect(failure('KERNEL_FAILED', () => step(64, { work: round % 2 ? 0 : Infinity }))).toMatchObject({
        pe: 10,
        message: 'the kernel "trial" failed on PE 10 (21)',
      });
    }
  });

  test.each([
    ['a huge message', String.raw`throw new Error('\0é'.repeat(5000));`, 'é'],
    ['no Error', 'throw null;', 'null'],
    ['endless recursion', '(function deeper() { deeper(); })();', 'call stack'],
  ])('with %s is reported too', (_, statement, words) => {
    const step = scripted(`meet(0, 3); if (!isFrontEnd) ${statement}`);
    expect(failure('KERNEL_FAILED', () => step(3)).message).toContain(words);
    expectRecovery();
  });

  test.each([
    ['wasm', 'KERNEL_FAILED'],
    ['checked', 'BAD_ADDRESS'],
  ])('by a wild address on %s raises %s', (backend, code) => {
    const wild = ({ x }, task) => when(task.eq(30), () => x.at(2 ** 27).store(1));
    const schedule = { tasks: 32, work: Infinity };
    expect(failure(code, () => launch(backend, { x: buffer('float64', 1) }, wild, schedule)).pe).toBe(30);
    expectRecovery();
  });
});

test('a step that the caller is torn out of does not spill into the next', () => {
  const step = scripted("while (isFrontEnd); Atomics.wait(words, 0, 0, 300); throw new Error('too late');");
  expect(() => runInNewContext('step(64)', { step }, { timeout: 100 })).toThrow('timed out');
  expectRecovery();
});

describe('a thread that dies', () => {
  test('fails the step, and is replaced every time', () => {
    const step = scripted('meet(0, 3); if (!isFrontEnd && Atomics.add(words, 1, 1) === 0) process.exit(7);');
    for (let round = 0; round < 4; round++) {
      expect(failure('PE_FAILED', () => step(3)).message).toMatch(/^the thread that ran PE \d died \(.*7\)$/);
      expectRecovery();
    }
  });

  test('together with all the others still fails only that step', () => {
    failure('PE_FAILED', () => scripted('meet(0, 3); if (!isFrontEnd) process.exit();')(3));
    expectRecovery();
  });
});

describe('a supervisor that dies', () => {
  async function freshSupervisor() {
    dismissCrew();
    await new Promise(setImmediate);
    const started = once(process, 'worker');
    goParallel();
    return (await started)[0];
  }

  test('between steps is replaced', async () => {
    await (await freshSupervisor()).terminate();
    expect(cm.machine().runningThreads).toBe(1);
    expectRecovery();
  });

  test('during a step fails it', async () => {
    globalThis.supervisor = await freshSupervisor();
    const step = scripted('meet(0, 3); if (isFrontEnd) globalThis.supervisor.terminate(); else meet(1, 3);');
    patience.pulseMs = 10;
    expect(failure('PE_FAILED', () => step(3)).message).toContain('supervisor stopped answering');
    Object.assign(patience, PATIENCE);
    expectRecovery();
  });
});

test('the supervisor answers while the front end is blocked in a step', () => {
  const { board } = crewOf(3);
  const before = board.pulse;
  const step = scripted('meet(0, 3); if (!isFrontEnd) Atomics.wait(words, 1, 0, 50);');
  Object.assign(patience, { pulseMs: 1, missedPulses: Infinity });
  waitUntil(() => step(3) && board.pulse > before + 10);
  expect(crewOf(3).board).toBe(board);
});
