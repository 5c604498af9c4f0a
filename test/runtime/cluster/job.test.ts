import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { node, temporaryDirectory } from '../../support/index.js';
import { alone, mpirun, source } from './support.js';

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

test('ranks share the cores, each holds only its slab, and the bridge leaves no file', (context) => {
  const text = `
    const u = cm.random([10000, 64]);
    const { threads, memory } = cm.machine();
    cm.configure({ threads: 3 });
    console.log(JSON.stringify([threads, cm.machine().threads, memory.liveBytes < 0.6 * 8 * u.size]));`;
  const directory = join(temporaryDirectory(), 'not', 'yet');
  const run = mpirun(context, 2, source(text), { env: { CMSSL_CACHE_DIR: directory } });
  expect(readdirSync(directory).join()).not.toContain('cmssl-mpi');
  expect(run.stdout, run.stderr).toBe(`[${Math.max(1, availableParallelism() >> 1)},3,true]\n`.repeat(2));
});

test("Open MPI's own binding to one core is undone, but the user's stays", (context) => {
  const args = source('console.log(String(cm.machine().threads))');
  expect(Number(mpirun(context, 1, args).stdout)).toBeGreaterThanOrEqual(availableParallelism());
  expect(Number(mpirun(context, 1, args, { flags: ['--bind-to', 'hwthread'] }).stdout)).toBe(1);
});

test('a rank without mpicc says what it lacks', () => {
  const run = node(source(''), { env: { OMPI_COMM_WORLD_SIZE: '2', MPICC: '/absent/mpicc' } });
  expect(run.stderr).toMatch(/CmsslError: under a launcher, cmssl\/cluster needs MPI's mpicc.*was not found/);
});

test.for([
  [{ PMI_RANK: '0', PMI_SIZE: '2' }, /PMI_SIZE=2.*finds no other.*MPICC/],
  [{ PMI_ID: '0', MPI_LOCALNRANKS: '2' }, /MPI_LOCALNRANKS=2.*finds no other/],
  [{ SLURM_PROCID: '0', SLURM_STEP_NUM_TASKS: '3' }, /SLURM_STEP_NUM_TASKS=3.*--mpi=pmix/],
])('a rank fails if its MPI does not know the launcher: %o', ([env, message], context) => {
  const run = alone(context, source("console.log('ran')"), env);
  expect(run).toMatchObject({ status: 1, stdout: '' });
  expect(run.stderr).toMatch(message);
});

const IN_WORKER = `
  const { Worker } = await import('node:worker_threads');
  new Worker("import('cmssl/cluster').then((cm) => console.log(String(cm.world().ranks)))", { eval: true, execArgv: [] });`;

test("a rank's children and workers are not ranks", (context) => {
  const text = `
    const { execFileSync } = await import('node:child_process');
    if (rank === 0) {
      execFileSync(process.execPath, ${JSON.stringify(source('console.log(String(cm.world().ranks))'))}, { stdio: 'inherit' });
      ${IN_WORKER}
    }`;
  expect(mpirun(context, 2, source(text))).toMatchObject({ status: 0, stdout: '1\n1\n' });
});

test('a worker does not run alone in a process that has not joined its job', () => {
  const run = node(['--input-type=module', '-e', IN_WORKER], { env: { OMPI_COMM_WORLD_SIZE: '2' } });
  expect(run.stderr).toMatch(/CmsslError.*only on the main thread/);
});
