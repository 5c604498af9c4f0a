/** The few lines of C between Node and MPI. They are built with `mpicc`, so that they fit whichever MPI is there. */

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ffi } from '../../kernels/backends/ffi.js';
import { CmsslError, messageOf } from '../../safety/errors.js';
import { cacheDirectory } from '../machine/config.js';

/**
 * Every operation is nonblocking, so that one loop does all the waiting. A rank that ends tells the next one how many
 * operations it has made: if that one is waiting in a later operation, it would wait for ever.
 */
const SOURCE = `
#define _GNU_SOURCE
#include <dirent.h>
#include <math.h>
#include <mpi.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

enum { DONE, DESERTED, TIMED_OUT };
enum { CPUS = 1024 };

static int rank, ranks;
static MPI_Comm world, farewells;
static MPI_Request farewell;
static double operations, operations_of_previous;

/* Spins, then yields, and then sleeps for longer and longer, to leave the core to ranks that have work. */
static int await(int count, MPI_Request *requests, double patience) {
  double start = MPI_Wtime();
  for (unsigned polls = 1;; polls++) {
    int is_done, has_left;
    MPI_Testall(count, requests, &is_done, MPI_STATUSES_IGNORE);
    if (is_done) return DONE;
    double waited = MPI_Wtime() - start;
    if (waited < 20e-6) continue;
    if (waited < 2e-3) sched_yield();
    else if (polls % 8 == 0) {
      MPI_Request_get_status(farewell, &has_left, MPI_STATUS_IGNORE);
      if (has_left && operations_of_previous < operations) return DESERTED;
      if (waited > patience) return TIMED_OUT;
      nanosleep(&(struct timespec){0, waited < 0.5 ? 1e6 * waited : 5e5}, NULL);
    }
  }
}

static int complete(int count, MPI_Request *requests) {
  operations++;
  return await(count, requests, INFINITY);
}

/* Each core that this rank may run on is divided among the ranks of the host that may. */
static double share_of_cores(MPI_Comm host, int unbinds) {
  int mine[CPUS] = {0}, users[CPUS];
  double share = 0;
#ifdef __linux__
  cpu_set_t set;
  CPU_ZERO(&set);
  for (int cpu = 0; cpu < CPUS; cpu++) CPU_SET(cpu, &set);
  DIR *threads = unbinds ? opendir("/proc/self/task") : NULL;
  for (struct dirent *thread; threads && (thread = readdir(threads));)
    sched_setaffinity(atoi(thread->d_name), sizeof set, &set);
  if (threads) closedir(threads);
  if (sched_getaffinity(0, sizeof set, &set) == 0)
    for (int cpu = 0; cpu < CPUS; cpu++) mine[cpu] = CPU_ISSET(cpu, &set) != 0;
#endif
  MPI_Allreduce(mine, users, CPUS, MPI_INT, MPI_SUM, host);
  for (int cpu = 0; cpu < CPUS; cpu++) share += mine[cpu] ? 1.0 / users[cpu] : 0;
  return share;
}

void cmssl_join(int unbinds, double *facts) {
  int provided, neighbours;
  MPI_Comm host;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_dup(MPI_COMM_WORLD, &world);
  MPI_Comm_dup(world, &farewells);
  MPI_Comm_rank(world, &rank);
  MPI_Comm_size(world, &ranks);
  MPI_Irecv(&operations_of_previous, 1, MPI_DOUBLE, (rank + ranks - 1) % ranks, 0, farewells, &farewell);
  MPI_Comm_split_type(world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  MPI_Comm_size(host, &neighbours);
  facts[0] = rank, facts[1] = ranks, facts[2] = neighbours, facts[3] = share_of_cores(host, unbinds);
  MPI_Comm_free(&host);
}

int cmssl_exchange(const double *messages, int count) {
  MPI_Request *requests = malloc((count + 1) * sizeof *requests);
  for (int k = 0; k < count; k++, messages += 4) {
    void *address = (void *)(uintptr_t)messages[2];
    if (messages[0]) MPI_Isend(address, messages[3], MPI_BYTE, messages[1], 0, world, requests + k);
    else MPI_Irecv(address, messages[3], MPI_BYTE, messages[1], 0, world, requests + k);
  }
  int outcome = complete(count, requests);
  free(requests);
  return outcome;
}

int cmssl_all_gather(const void *mine, void *all, int bytes) {
  MPI_Request request;
  MPI_Iallgather(mine, bytes, MPI_BYTE, all, bytes, MPI_BYTE, world, &request);
  return complete(1, &request);
}

int cmssl_all_sum(double *values, int count) {
  MPI_Request request;
  MPI_Iallreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, world, &request);
  return complete(1, &request);
}

/* A rank that has failed is not reported as missing too, and waits only so long for the others to end. */
int cmssl_leave(int has_failed, double patience) {
  static double told;
  static MPI_Request requests[2];
  told = has_failed ? INFINITY : operations;
  MPI_Isend(&told, 1, MPI_DOUBLE, (rank + 1) % ranks, 0, farewells, requests);
  MPI_Ibarrier(farewells, requests + 1);
  int outcome = await(2, requests, patience);
  if (outcome != DONE) return outcome;
  MPI_Wait(&farewell, MPI_STATUS_IGNORE);
  if (operations_of_previous < operations) return DESERTED;
  MPI_Finalize();
  return DONE;
}

void cmssl_abort(void) { MPI_Abort(MPI_COMM_WORLD, 1); }
`;

/** The outcome of an operation that the previous rank has ended without making. */
export const DESERTED = 1;

export interface Shim {
  /** Gives the rank, the number of ranks, the number on this host, and this one's share of its cores (0 if unknown). */
  join(unbinds: number, facts: Float64Array): void;
  /** Four numbers describe a message: whether it is sent, the peer, the address, and the bytes. */
  exchange(messages: Float64Array, count: number): number;
  allGather(mine: ArrayBufferView, all: ArrayBufferView, bytes: number): number;
  allSum(values: Float64Array, count: number): number;
  leave(hasFailed: number, patienceSeconds: number): number;
  abort(): void;
}

const BUILD_SECONDS = 60;
/** MPI leaves threads and exit handlers behind, which crash if it is unloaded. Apple's linker has no such flag. */
const KEEP_LOADED = process.platform === 'darwin' ? [] : ['-Wl,-z,nodelete'];

export function compilerName(): string {
  return process.env.MPICC?.trim() || 'mpicc';
}

function compile(output: string): void {
  const compiler = compilerName();
  const run = spawnSync(compiler, ['-O1', '-shared', '-fPIC', ...KEEP_LOADED, '-x', 'c', '-', '-o', output], {
    input: SOURCE,
    encoding: 'utf8',
    timeout: BUILD_SECONDS * 1000,
    killSignal: 'SIGKILL',
  });
  if (run.status === 0) return;
  const code = (run.error as NodeJS.ErrnoException | undefined)?.code;
  const fault =
    code === 'ENOENT'
      ? 'was not found'
      : code === 'ETIMEDOUT'
        ? `did not finish in ${BUILD_SECONDS} s`
        : `failed: ${run.stderr?.trim() || code || run.signal || `exit status ${run.status}`}`;
  throw new Error(`${compiler} ${fault}`);
}

function bind(path: string): Shim {
  const library = ffi().load(path);
  return {
    join: library.func('void cmssl_join(int, void *)'),
    exchange: library.func('int cmssl_exchange(void *, int)'),
    allGather: library.func('int cmssl_all_gather(void *, void *, int)'),
    allSum: library.func('int cmssl_all_sum(void *, int)'),
    leave: library.func('int cmssl_leave(int, double)'),
    abort: library.func('void cmssl_abort()'),
  };
}

function needing<T>(need: string, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    throw new CmsslError('BACKEND', `under a launcher, cmssl/cluster needs ${need}: ${messageOf(cause)}`, { cause });
  }
}

/** A level at a time: asked for several under /proc, Node never returns. Other ranks may be making it too. */
function makeDirectory(path: string): void {
  if (existsSync(path)) return;
  makeDirectory(dirname(path));
  try {
    mkdirSync(path, 0o700);
  } catch (error) {
    if (!existsSync(path)) throw error;
  }
}

/** Each rank builds its own copy, in a private directory that is removed once the copy is loaded. */
export function loadShim(): Shim {
  const parent = cacheDirectory();
  const place = `${parent} (CMSSL_CACHE_DIR names another directory)`;
  const directory = needing(`to write in ${place}`, () => {
    makeDirectory(parent);
    return mkdtempSync(resolve(parent, 'cmssl-mpi-'));
  });
  const path = resolve(directory, 'bridge.so');
  try {
    needing("MPI's mpicc (in Debian, libopenmpi-dev) or the one that MPICC names", () => compile(path));
    return needing(`to load MPI's libraries, and a bridge to them from ${place}`, () => bind(path));
  } finally {
    try {
      rmSync(directory, { recursive: true });
    } catch {
      // NFS keeps a file that is in use, and so its directory.
    }
  }
}
