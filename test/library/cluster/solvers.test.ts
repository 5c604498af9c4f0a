import { expect, test } from 'vitest';
import { mpirun } from '../../runtime/cluster/support.js';
import { node } from '../../support/index.js';

// The run is too short for V8's optimisers to repay their time.
const CHECKS = ['--no-opt', '--liftoff-only', 'test/library/cluster/solver-checks.mjs'];

test.for([1, 2, 3, 4])('sparse products and solvers on %d ranks match the local ones', (ranks, context) => {
  const run = ranks > 1 ? mpirun(context, ranks, CHECKS) : node(CHECKS, { env: { CMSSL_BACKEND: 'wasm' } });
  expect(run.status, run.stderr).toBe(0);
  expect(run.stdout).toBe('done\n'.repeat(ranks));
});
