import { expect, test } from 'vitest';
import { project } from '../../bench/cluster/model.js';
import { mpirun } from '../runtime/cluster/support.js';
import { node } from '../support/index.js';

const BENCH = ['dist/cli/main.js', 'bench'];

test('the NAS benchmarks verify on 3 ranks, of which one prints', (context) => {
  const run = mpirun(context, 3, [...BENCH, 'nas-ep', 'nas-cg', 'nas-ft', '--class', 'S', '--cluster', '--json']);
  expect(run.status, run.stderr).toBe(0);
  expect(JSON.parse(run.stdout).results).toMatchObject(
    ['nas-ep', 'nas-cg', 'nas-ft'].map((name) => ({ name, class: 'S', ranks: 3, verified: true })),
  );
});

test('only --cluster asks for MPI', () => {
  // The process seems to have been started by mpirun, and has no compiler for the bridge.
  const env = { OMPI_COMM_WORLD_SIZE: '2', MPICC: '/absent', CMSSL_BACKEND: 'wasm' };
  expect(node([...BENCH, 'stencil:16', '-t', '1'], { env }).status).toBe(0);
  expect(node([...BENCH, 'stencil:16', '--cluster'], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('mpicc'),
  });
});

test('--cluster refuses a benchmark that has no such form', () => {
  expect(node([...BENCH, 'nas-is', '--cluster'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('only for stencil, cg, nas-ep, nas-cg, nas-ft'),
  });
});

test('the projection follows its formulas', () => {
  const step = { fixed: 5, point: 2 ** -20 };
  expect(project({ round: 3, bandwidth: 2 ** 17, stencil: step, cg: step }, 64)).toMatchObject([
    { compute: 1, overhead: 5 + 1 },
    { compute: 64, overhead: 5 + 8 },
    { compute: 16, overhead: 5 + 128 + 2 * 3 * 5 },
  ]);
});
