/** Tells from the environment whether a launcher, such as `mpirun` or `srun`, started this process as a rank. */

interface Launcher {
  /** The variable that holds the process's rank. */
  readonly rank: string;
  /** The variable that holds the number of ranks, or of those on this host. Not every launcher has one. */
  readonly size?: string;
}

export interface Launch {
  /** Whether the launcher says that the job has other ranks. */
  readonly hasOthers: boolean;
  /** The variables that say so, with their values. */
  readonly evidence: string;
  /** What to do if MPI does not find the others. */
  readonly advice: string;
}

const PMIX: Launcher = { rank: 'PMIX_RANK' };
const SLURM: Launcher = { rank: 'SLURM_PROCID', size: 'SLURM_STEP_NUM_TASKS' };

/** MPI's own launchers come first, since their ranks inherit the variables of the scheduler that they run under. */
const LAUNCHERS: readonly Launcher[] = [
  { rank: 'OMPI_COMM_WORLD_RANK', size: 'OMPI_COMM_WORLD_SIZE' },
  { rank: 'MV2_COMM_WORLD_RANK', size: 'MV2_COMM_WORLD_SIZE' },
  { rank: 'PMI_RANK', size: 'PMI_SIZE' }, // MPICH's Hydra, Intel MPI, Flux, and srun --mpi=pmi2.
  { rank: 'PMI_ID', size: 'MPI_LOCALNRANKS' }, // Hydra with -pmi-port.
  { rank: 'PALS_RANKID', size: 'PALS_LOCAL_SIZE' }, // HPE Cray's mpiexec.
  PMIX,
  SLURM,
];

/** Set by a rank, so that the processes that it starts do not take themselves for it. */
const JOINED = 'CMSSL_JOINED_MPI';
/** These differ between a rank and the ranks of any job that it launches in turn. */
const IDENTITY = [
  ...LAUNCHERS.flatMap(({ rank, size }) => (size ? [rank, size] : [rank])),
  ...['PMIX_NAMESPACE', 'PMI_PORT', 'PMI_FD', 'SLURM_STEP_ID'],
];

function identityOf(env: NodeJS.ProcessEnv): string {
  return IDENTITY.map((name) => env[name] ?? '').join();
}

export function markJoined(env: NodeJS.ProcessEnv): void {
  env[JOINED] = identityOf(env);
}

function isLaunchedBy(launcher: Launcher, env: NodeJS.ProcessEnv): boolean {
  // A batch script has a rank too, but no step. A step of one task needs no MPI.
  if (launcher === SLURM) return Number(env.SLURM_STEP_NUM_TASKS) > 1;
  // PMIx does not give the number of ranks, so under srun --mpi=pmix it is Slurm's variables that count.
  if (launcher === PMIX && env.SLURM_STEP_NUM_TASKS && env.PMIX_NAMESPACE?.startsWith('slurm.')) return false;
  return Boolean(env[launcher.rank] || (launcher.size && env[launcher.size]));
}

/** Nothing, for a process that was started by hand or by a rank. */
export function launchOf(env: NodeJS.ProcessEnv): Launch | undefined {
  const launcher = LAUNCHERS.find((each) => isLaunchedBy(each, env));
  if (!launcher || env[JOINED] === identityOf(env)) return undefined;
  const { rank, size } = launcher;
  return {
    hasOthers: Number(env[rank]) > 0 || (size !== undefined && Number(env[size]) > 1),
    evidence: [rank, size].flatMap((name) => (name && env[name] ? `${name}=${env[name]}` : [])).join(', '),
    advice:
      launcher === SLURM
        ? "give srun an --mpi option that this MPI supports, such as --mpi=pmix, or use this MPI's mpirun"
        : "use this MPI's own mpirun, or set MPICC to the mpicc of the launcher's MPI",
  };
}
