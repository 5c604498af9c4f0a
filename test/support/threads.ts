import { expect } from 'vitest';
import { Executable } from '#dist/runtime/machine/executable.js';
import { execute } from '#dist/runtime/machine/superstep.js';
import { buffer } from './kernels.js';

/** Blocks until a condition holds. The limit only turns a hang into a failure. */
export function waitUntil(condition) {
  for (const deadline = Date.now() + 60_000; !condition(); ) {
    expect(Date.now(), `waiting for ${condition}`).toBeLessThan(deadline);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
  }
}

/** For child programs: `allThreads()` gives the machine work until every thread is up, and returns their number. */
export const ALL_THREADS = `
function allThreads() {
  const x = cm.zeros([512, 1024]);
  const { threads } = cm.machine();
  for (const deadline = Date.now() + 60_000; cm.machine().runningThreads < threads && Date.now() < deadline; ) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  if (cm.sum(x.assign(x.add(1))) !== 512 * 1024) throw new Error('wrong sum');
  return cm.machine().runningThreads;
}`;

/**
 * Makes a parallel superstep from JavaScript statements. They see `task`, `workspace`, the shared integers `words`,
 * `isFrontEnd`, and `meet(word, count)`, which returns when so many tasks have called it.
 */
export function scripted(statements, wordCount = 64) {
  const view = buffer('int32', wordCount);
  const source = `return (task) => {
    const { data, start } = check.argumentRegion(2);
    const words = new Int32Array(data.buffer, start, ${wordCount});
    const { workspace } = check;
    const isFrontEnd = globalThis.isFrontEnd === true;
    const meet = (word, count) => {
      Atomics.add(words, word, 1);
      Atomics.notify(words, word);
      for (let seen; (seen = Atomics.load(words, word)) < count; ) {
        if (Atomics.wait(words, word, seen, 60_000) === 'timed-out') throw new Error('the threads never met');
      }
    };
    ${statements}
  };`;
  globalThis.isFrontEnd = true;
  const code = { backend: 'checked', bytes: new TextEncoder().encode(source) };
  const executable = new Executable('trial', code, [{ kind: 'pointer', slot: 2, name: 'words', read: () => view }], 0);
  return (tasks, schedule = {}) => {
    const words = view.storage.window('int32', 0, wordCount).fill(0);
    execute(executable, {}, { tasks, work: Infinity, ...schedule });
    return [...words];
  };
}
