import { spawnSync } from 'node:child_process';
import { node, ROOT } from '../../support/index.js';

const HAS_MPI = ['mpirun', 'mpicc'].every((tool) => spawnSync(tool, ['--version']).status === 0);

// Shared memory between the ranks, and loopback to mpirun.
const FLAGS = [
  '--oversubscribe',
  ...(process.getuid?.() === 0 ? ['--allow-run-as-root'] : []),
  ...['--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader', '--mca', 'oob_tcp_if_include', 'lo'],
];

/** Runs Node on so many ranks. Skips the test where there is no MPI. */
export function mpirun(context, ranks, args, { env = {}, flags = [] } = {}) {
  context.skip(!HAS_MPI, 'mpirun or mpicc is absent');
  const { CMSSL_THREADS, CMSSL_PES, CMSSL_SAFETY, ...inherited } = process.env;
  return spawnSync('mpirun', [...FLAGS, ...flags, '-n', String(ranks), process.execPath, ...args], {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 100_000,
    env: { ...inherited, CMSSL_BACKEND: 'wasm', ...env },
  });
}

/** Runs Node without `mpirun`, and with the variables that another launcher would set. */
export function alone(context, args, env) {
  context.skip(!HAS_MPI, 'mpirun or mpicc is absent');
  const settings = { OMPI_MCA_pml: 'ob1', OMPI_MCA_btl: 'self', OMPI_MCA_ess_singleton_isolated: '1' };
  return node(args, { env: { CMSSL_BACKEND: 'wasm', ...settings, ...env } });
}

/** The arguments that run a program which has the library as `cm`, and its `rank`. */
export function source(text) {
  return ['--input-type=module', '-e', `import * as cm from 'cmssl/cluster';\nconst { rank } = cm.world();\n${text}`];
}
