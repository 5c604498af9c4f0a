/** This process's place among the ranks, from joining them to the end of the job. */

import { writeSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { CmsslError, show } from '../../safety/errors.js';
import { shareCores } from '../machine/config.js';
import { ownQuota } from '../machine/cores.js';
import { type Launch, launchOf, markJoined } from './launcher.js';
import { compilerName, DESERTED, loadShim, type Shim } from './shim.js';

/** The processes that run the program together, and the place of this one among them. */
export interface World {
  /** This process's number, from 0. */
  readonly rank: number;
  readonly ranks: number;
}

/** A rank that fails gives the others so long to end too, and so to finish what they are printing. */
const GRACE_SECONDS = 2;
/** Open MPI passes on the options with which a user places ranks, such as --bind-to and --map-by, under these names. */
const PLACEMENT = /^OMPI_MCA_(hwloc_base_(bind|cpu|slot)|rmaps_(base_mapping|base_cpus|rank_file)|orte_rankfile)/;

let place: World = Object.freeze({ rank: 0, ranks: 1 });
let shim: Shim | undefined;
let uncaught: string | undefined;

/** This process's rank, and how many there are. Without `mpirun` it is rank 0 of 1. */
export function world(): World {
  return place;
}

function report(text: string): void {
  try {
    writeSync(2, `cmssl: ${text}\n`);
  } catch {
    // The job must end even if nobody can be told why.
  }
}

/** Ends every rank, for a fault that the others cannot be told of. */
export function endJob(cause: string): never {
  report(`rank ${place.rank} of ${place.ranks} ends the job: ${cause}`);
  shim?.abort();
  return process.exit(1);
}

function checkOutcome(outcome: number): void {
  if (outcome !== DESERTED) return;
  endJob(
    `rank ${(place.rank + place.ranks - 1) % place.ranks} ended early, without a collective call that this one made`,
  );
}

/** Makes one operation of MPI's, which all ranks must make. There must be several. */
export function communicate(operation: (mpi: Shim) => number): void {
  if (!shim) throw new CmsslError('DISTRIBUTED', 'this rank has left the others, since the process is exiting');
  checkOutcome(operation(shim));
}

/** A rank that exits without finalising MPI makes `mpirun` end the others. */
function leave(code: number): void {
  const status = Number(process.exitCode ?? code);
  if (status === 0) communicate((mpi) => mpi.leave(0, Infinity));
  else {
    report(`rank ${place.rank} of ${place.ranks} failed: ${uncaught ?? `it exited with status ${status}`}`);
    shim?.leave(1, GRACE_SECONDS);
  }
  shim = undefined;
}

/** Unless told otherwise, Open MPI binds each rank of a job of one or two to a single core, which would idle the rest. */
function isBoundByDefault(env: NodeJS.ProcessEnv): boolean {
  const isSmall = Number(env.OMPI_COMM_WORLD_SIZE) <= 2;
  return isSmall && 'OMPI_MCA_orte_bound_at_launch' in env && !Object.keys(env).some((name) => PLACEMENT.test(name));
}

/** An MPI that does not know the launcher makes each process a job of one rank, and says nothing. */
function ranAlone({ evidence, advice }: Launch): CmsslError {
  const cause = `this process is one of several (${evidence}), but the MPI of ${compilerName()} finds no other`;
  return new CmsslError('BACKEND', `cmssl/cluster cannot join the job: ${cause}; ${advice}`);
}

/** Joins the other ranks, if a launcher started this process. */
export function join(): void {
  const { env } = process;
  const launch = launchOf(env);
  if (!launch) return;
  if (!isMainThread) {
    if (!launch.hasOthers) return;
    const advice = 'import it there before starting a worker';
    throw new CmsslError(
      'BACKEND',
      `cmssl/cluster can join the job (${launch.evidence}) only on the main thread; ${advice}`,
    );
  }
  const facts = new Float64Array(4);
  const mpi = loadShim();
  mpi.join(Number(isBoundByDefault(env)), facts);
  const [rank, ranks, neighbours, cores] = facts;
  if (ranks === 1 && launch.hasOthers) {
    mpi.leave(0, GRACE_SECONDS);
    throw ranAlone(launch);
  }
  shim = mpi;
  markJoined(env);
  place = Object.freeze({ rank, ranks });
  const share = Math.min(cores || availableParallelism() / neighbours, ownQuota() / neighbours);
  shareCores(Math.max(1, Math.floor(share + 1e-6)));
  process.on('uncaughtExceptionMonitor', (error: unknown) => {
    if (process.listenerCount('uncaughtException') === 0)
      uncaught = error instanceof Error ? String(error) : show(error);
  });
  process.on('exit', leave);
}
