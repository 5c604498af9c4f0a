import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { loop, workspace } from '#dist/kernels/language/index.js';
import { allocate } from '#dist/runtime/arrays/view.js';
import { crewOf } from '#dist/runtime/machine/crew.js';
import { BACKENDS, goParallel } from '../../support/index.js';
import { buffer, compiled, contents, seeded } from '../../support/kernels.js';
import { scripted } from '../../support/threads.js';

/** Some heat diffusion and reductions. */
function simulate() {
  const u = cm.random([67, 45], { seed: 3 });
  for (let step = 0; step < 5; step++) u.assign(u.cshift(1, 0).add(u.cshift(-1, 1)).mul(0.4999));
  const results = [...u.toTypedArray(), cm.sum(u), ...cm.sum(u, { axis: 0 }).toTypedArray()];
  expect(results.every(Number.isFinite)).toBe(true);
  return results;
}

describe('on three threads', () => {
  test('all work at once, each in a workspace of its own', () => {
    goParallel({ threads: 3 });
    const step = scripted('meet(0, 3); words[1 + task] = workspace;');
    const [a, b, c] = step(3, { workspaceBytes: 1000 })
      .slice(1, 4)
      .sort((x, y) => x - y);
    expect(Math.min(b - a, c - b)).toBeGreaterThanOrEqual(1000);
  });

  test('each task runs exactly once, over thousands of steps of changing size', () => {
    goParallel({ threads: 3 });
    const random = seeded(1);
    const steps = [1, 2].map((amount) => scripted(`Atomics.add(words, task, ${amount});`));
    for (let round = 0; round < 5000; round++) {
      const [tasks, which] = [random.pick([1, 2, 2, 3, 5, 64]), random.below(2)];
      const counts = steps[which](tasks);
      expect(counts.findIndex((count, task) => count !== (task < tasks ? which + 1 : 0))).toBe(-1);
    }
  });

  test('the others take over the tasks of a thread that is held up', () => {
    goParallel({ threads: 3 });
    // Task 0 ends only when task 1, which was dealt to the same thread, has been run.
    expect(scripted('if (task < 2) meet(0, 2); words[1 + task] = 1;')(9).slice(1, 10)).toEqual(new Array(9).fill(1));
  });

  test.each(BACKENDS)('%s reaches memory that grew after the threads loaded the kernel', (backend) => {
    goParallel({ threads: 3 });
    const job = { out: buffer('float64', 32), n: 20_000 };
    const run = compiled(backend, job, ({ out, n }, task) => {
      const own = workspace('float64');
      own.store(0);
      loop(1, n, (i) => own.at(i).store(own.at(i.sub(1)).load().add(task.to('float64'))));
      out.at(task).store(own.at(n.sub(1)).load());
    });
    const schedule = { tasks: 32, work: Infinity, workspaceBytes: 8 * job.n };
    run(job, schedule);
    const size = cm.machine().memory.reservedBytes / 8;
    const out = allocate('float64', [size + 32]).with([32], [1], size);
    run({ ...job, out }, schedule);
    expect(contents(out)).toEqual(Array.from({ length: 32 }, (_, task) => task * (job.n - 1)));
    out.storage.dispose();
  });
});

test('any number of threads gives the same bits', () => {
  const [alone, ...others] = [1, 2, 3, 5].map((threads) => {
    goParallel({ pes: 7, threads });
    return BACKENDS.map((backend) => {
      cm.configure({ backend });
      return simulate();
    });
  });
  for (const results of others) expect(results).toEqual(alone);
});

describe('reconfiguring', () => {
  test('keeps arrays right while threads come and go', () => {
    goParallel({ threads: 2, backend: 'wasm' });
    const x = cm.arange(1000);
    const machines = [{ threads: 3 }, { pes: 2 }, { threads: 1 }, { pes: 1024, threads: 2 }, { backend: 'checked' }];
    for (const options of machines) {
      cm.configure(options);
      for (let step = 0; step < 20; step++) x.assign(x.add(1));
    }
    expect(x.toArray()).toEqual(Array.from({ length: 1000 }, (_, i) => i + 100));
  });

  test('keeps the threads unless their number changes, and starts no more threads than PEs', () => {
    cm.configure({ threads: 1 });
    goParallel({ pes: 2, threads: 3 });
    expect(crewOf(3, 2).board.threads).toBe(2);
    goParallel({ pes: 8 });
    const crew = crewOf(3, 8);
    for (const pes of [64, 1, 2]) {
      goParallel({ pes, backend: 'wasm' });
      expect(cm.sum(cm.arange(1000))).toBe(499_500);
    }
    expect([crew.isLost, cm.machine().runningThreads]).toEqual([false, 3]);
    goParallel({ threads: 2 });
    expect([crew.isLost, cm.machine().runningThreads]).toEqual([true, 2]);
  });

  test('dismisses threads that are still starting', () => {
    cm.configure({ threads: 4 });
    const starting = crewOf(4);
    cm.configure({ threads: 1 });
    expect(starting.isLost).toBe(true);
    expect(cm.machine().runningThreads).toBe(1);
  });
});
