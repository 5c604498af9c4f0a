import { expect, test } from 'vitest';
import { node, temporaryDirectory } from '../../support/index.js';
import { mpirun } from './support.js';

// The run is too short for V8's optimisers to repay their time.
const CHECKS = ['--no-opt', '--liftoff-only', 'test/runtime/cluster/checks.mjs'];

function expectAllDone(run, ranks) {
  expect(run.status, run.stderr).toBe(0);
  const reports = run.stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(reports.map(({ rank }) => rank).sort()).toEqual([...Array(ranks).keys()]);
  for (const report of reports) expect(report.ranks === ranks && report.checks > 70).toBe(true);
}

test('without mpirun the program is one rank, and needs no MPI', () => {
  expectAllDone(
    node([...CHECKS, temporaryDirectory()], { env: { CMSSL_BACKEND: 'wasm', MPICC: '/absent', PATH: '' } }),
    1,
  );
});

test.for([2, 3, 4])('results on %d ranks match the local ones', (ranks, context) => {
  expectAllDone(mpirun(context, ranks, [...CHECKS, temporaryDirectory()]), ranks);
});
