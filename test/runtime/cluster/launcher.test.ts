import { expect, test } from 'vitest';
import { launchOf, markJoined } from '../../../runtime/cluster/launcher.js';

const BATCH = { SLURM_JOB_ID: '7', SLURM_PROCID: '0', SLURM_NTASKS: '4' };
const step = (tasks) => ({ ...BATCH, SLURM_STEP_ID: '0', SLURM_STEP_NUM_TASKS: String(tasks) });
const SLURM_PMIX = { PMIX_RANK: '0', PMIX_NAMESPACE: 'slurm.pmix.7.0' };

test.for([
  ['a shell', {}, undefined],
  ['a batch script', BATCH, undefined],
  ['srun -n 1', step(1), undefined],
  ['srun -n 1 --mpi=pmix', { ...step(1), ...SLURM_PMIX }, undefined],
  ['srun -n 4', step(4), true],
  ['srun -n 4 --mpi=pmix', { ...step(4), ...SLURM_PMIX }, true],
  ['mpirun -n 1 within a step', { ...step(4), OMPI_COMM_WORLD_RANK: '0', OMPI_COMM_WORLD_SIZE: '1' }, false],
  ['mpiexec -n 2 within a step', { ...step(1), PMI_RANK: '0', PMI_SIZE: '2' }, true],
  ['mpiexec -pmi-port, a rank on each host', { PMI_ID: '1', MPI_LOCALNRANKS: '1' }, true],
  ['prun within a step', { ...step(1), PMIX_RANK: '2', PMIX_NAMESPACE: 'prte-host-1@2' }, true],
  ['mpirun_rsh', { MV2_COMM_WORLD_RANK: '0', MV2_COMM_WORLD_SIZE: '2' }, true],
  ['PALS', { PALS_RANKID: '0', PALS_LOCAL_SIZE: '2', PMIX_RANK: '0' }, true],
])('%s', ([, env, hasOthers]) => {
  expect(launchOf(env)?.hasOthers).toBe(hasOthers);
});

test('the child of a rank is no rank, unless a launcher starts it', () => {
  const env = step(2);
  markJoined(env);
  expect(launchOf(env)).toBeUndefined();
  expect(launchOf({ ...env, SLURM_STEP_ID: '1' })?.hasOthers).toBe(true);
  expect(launchOf({ ...env, PMI_RANK: '0', PMI_SIZE: '2' })?.hasOthers).toBe(true);
});
