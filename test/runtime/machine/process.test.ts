import { describe, expect, test } from 'vitest';
import { node, program } from '../../support/index.js';
import { TWO_THREADS as env, project, runIn } from '../../support/projects.js';
import { ALL_THREADS } from '../../support/threads.js';

describe('a process', () => {
  test('keeps its own exit status', () => {
    const source = `import * as cm from 'cmssl'; ${ALL_THREADS} allThreads(); process.exit(3);`;
    expect(node(['--input-type=module', '-e', source], { env }).status).toBe(3);
  });

  test('uses no CPU while its threads are idle', () => {
    // Compilers and collectors may still be at work at first. A spinning thread would never leave a quiet spell.
    const source = `${ALL_THREADS}
      allThreads();
      let microseconds = Infinity;
      for (let spell = 0; spell < 100 && microseconds >= 2000; spell++) {
        const before = process.cpuUsage();
        await new Promise((resolve) => setTimeout(resolve, 200));
        const { user, system } = process.cpuUsage(before);
        microseconds = user + system;
      }
      console.log(microseconds);`;
    expect(program(source, { env })).toBeLessThan(2000);
  });

  test('survives a thread that runs out of heap', () => {
    const source = `${ALL_THREADS}
      import { Executable } from './dist/runtime/machine/executable.js';
      import { execute } from './dist/runtime/machine/superstep.js';
      allThreads();
      globalThis.isFrontEnd = true;
      const hoard = 'return () => { for (let list; !globalThis.isFrontEnd; ) list = [list, new Array(1000).fill(0)]; }';
      const executable = new Executable('trial', { backend: 'checked', bytes: Buffer.from(hoard) }, [], 0);
      try {
        for (;;) execute(executable, {}, { tasks: 1000, work: Infinity });
      } catch ({ code, message }) {
        console.log(JSON.stringify([code, message, allThreads()]));
      }`;
    const outcome = program(source, { env, from: './dist/index.js', flags: ['--max-old-space-size=64'] });
    expect(outcome).toEqual(['PE_FAILED', expect.stringContaining('memory'), 2]);
  });
});

describe("inside a program's own workers", () => {
  const worker = (body) => `
    import { parentPort, workerData } from 'node:worker_threads';
    import * as cm from 'cmssl';
    ${ALL_THREADS} ${body}`;
  const main = (body) => `
    import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    const start = (workerData) => new Worker('./worker.mjs', { workerData });
    ${body}`;

  test('each has a machine of its own, reclaims memory, and ends by itself', () => {
    const directory = project({
      'worker.mjs': worker(`
        cm.configure({ pes: workerData });
        for (let i = 0; i < 100; i++) cm.empty([2 ** 21]);
        const { pes, memory } = cm.machine();
        parentPort.postMessage([pes, allThreads(), memory.reservedBytes < 2 ** 29]);`),
      'main.mjs': main(`
        const ends = [2, 3, 4].map(start).map((each) => Promise.all([once(each, 'message'), once(each, 'exit')]));
        console.log(JSON.stringify((await Promise.all(ends)).map((end) => end.flat(2))));`),
    });
    expect(runIn(directory, ['main.mjs'])).toEqual([2, 3, 4].map((pes) => [pes, 2, true, 0]));
  });

  test('they can be terminated in mid-step, whether their threads are up or not', () => {
    const directory = project({
      'worker.mjs': worker(`
        if (workerData) allThreads();
        const x = cm.zeros([1024, 1024]);
        parentPort.postMessage(cm.sum(x.assign(x.add(1))));
        for (;;) x.assign(x.add(1));`),
      'main.mjs': main(`
        const sums = [];
        for (const waits of [true, false]) {
          const each = start(waits);
          sums.push(...(await once(each, 'message')));
          await each.terminate();
        }
        const cm = await import('cmssl');
        console.log(JSON.stringify([...sums, cm.sum(cm.ones([1024, 1024]))]));`),
    });
    expect(runIn(directory, ['main.mjs'])).toEqual([2 ** 20, 2 ** 20, 2 ** 20]);
  });
});
