import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { node, temporaryDirectory } from '../../support/index.js';
import { mpirun, source } from './support.js';

// The time limit of a run is far above the 10 s within which a job ends: it only turns a hang into a failure.
test.for([
  ['an uncaught error', "throw new RangeError('no luck')", /rank 1 of 2 failed: RangeError: no luck/],
  ['an unhandled rejection', "Promise.reject(new Error('no luck'))", /rank 1 of 2 failed: Error: no luck/],
  ['an early exit', 'process.exit(0)', /rank 1 ended early/],
  ['a death', "process.kill(process.pid, 'SIGKILL')", /rank 1 .*signal 9/s],
])('%s on one rank ends the job', ([, fault, message], context) => {
  const run = mpirun(context, 2, source(`if (rank === 1) ${fault}; else cm.barrier();`));
  expect(run.error).toBeUndefined();
  expect(run.status).not.toBe(0);
  expect(run.stderr).toMatch(message);
});

test('ranks share the cores, each holds only its slab, and they may race to build the shim', (context) => {
  const text = `
    const u = cm.random([10000, 64]);
    const { threads, memory } = cm.machine();
    cm.configure({ threads: 3 });
    console.log(JSON.stringify([threads, cm.machine().threads, memory.liveBytes < 0.6 * 8 * u.size]));`;
  const run = mpirun(context, 2, source(text), { env: { CMSSL_CACHE_DIR: temporaryDirectory() } });
  expect(run.stdout, run.stderr).toBe(`[${Math.max(1, availableParallelism() >> 1)},3,true]\n`.repeat(2));
});

test("Open MPI's own binding to one core is undone, but the user's stays", (context) => {
  const args = source('console.log(String(cm.machine().threads))');
  expect(Number(mpirun(context, 1, args).stdout)).toBeGreaterThanOrEqual(availableParallelism());
  expect(Number(mpirun(context, 1, args, { flags: ['--bind-to', 'hwthread'] }).stdout)).toBe(1);
});

test('a rank without mpicc says what it lacks', () => {
  const run = node(source(''), { env: { OMPI_COMM_WORLD_SIZE: '2', MPICC: '/absent/mpicc' } });
  expect(run.stderr).toMatch(/CmsslError: under mpirun, cmssl\/cluster needs MPI's mpicc.*was not found/);
});
