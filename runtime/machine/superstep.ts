/** A superstep: a kernel runs once for each task, on as many threads as the work deserves, and then all meet. */

import { DTYPES } from '../../kernels/dtype.js';
import { alignUp, SLOTS } from '../../kernels/language/ir.js';
import type { Kernel } from '../../kernels/language/kernel.js';
import { getSafety } from '../../safety/level.js';
import { reachOf } from '../arrays/geometry.js';
import { arena, FAR } from '../memory/arena.js';
import { Storage } from '../memory/storage.js';
import { tuning } from '../tuning.js';
import { type Failure, failureOf, STEP } from './board.js';
import { config } from './config.js';
import { crewOf, settleCrew } from './crew.js';
import { type Executable, executableFor } from './executable.js';
import { explainFailure, type Locator } from './failure.js';
import { checkInterrupt, isInterrupted } from './interrupt.js';
import { RUNNERS } from './runnable.js';

export interface Schedule {
  readonly tasks: number;
  /** The size of the routine's whole job. It decides whether other threads are woken. */
  readonly work: number;
  /** What the kernel expects of `workspace()`. */
  readonly workspaceBytes?: number;
  /** Turns what the kernel last marked into an element or an instance. */
  readonly locate?: Locator;
}

let argumentBlock: { storage: Storage; slots: Float64Array } | undefined;
let workspaces: Storage | undefined;

/** Room for all threads' workspaces. It is kept from step to step, since fresh pages are slow to touch. */
function reserveWorkspaces(bytes: number): number {
  if (!workspaces || workspaces.bytes < bytes) {
    workspaces?.dispose();
    workspaces = undefined;
    workspaces = new Storage(bytes, true);
  }
  return workspaces.address;
}

function makeArgumentBlock(): { storage: Storage; slots: Float64Array } {
  const storage = new Storage(8 * SLOTS.limit, true);
  return { storage, slots: storage.window('float64', 0, SLOTS.limit) };
}

/** Fills the argument block, and says whether everything in it is within WebAssembly's reach. */
function writeArguments<Job>({ parameters, code }: Executable<Job>, job: Job, slots: Float64Array): boolean {
  let isNear = true;
  for (const parameter of parameters) {
    if (parameter.kind !== 'pointer') {
      const value = parameter.read(job);
      slots[parameter.slot] = value;
      if (parameter.kind === 'index' && Math.abs(value) >= 2 ** 31) isNear = false;
      continue;
    }
    const view = parameter.read(job);
    const { bytes } = DTYPES[view.dtype];
    const start = view.storage.address;
    const address = (code.backend === 'native' ? arena().toNative(start) : start) + view.offset * bytes;
    slots[parameter.slot] = address;
    if (start >= FAR) isNear = false;
    if (code.backend === 'checked') {
      const [below, above] = reachOf(view);
      slots.set(
        [address + below * bytes, address + above * bytes, Number(view.storage.mayBeUnset)],
        parameter.slot + 1,
      );
    }
  }
  return isNear;
}

function runAlone<Job>(
  { entry }: Executable<Job>,
  tasks: number,
  block: number,
  workspace: number,
): Failure | undefined {
  let task = 0;
  try {
    for (; task < tasks && !isInterrupted(); task++) entry(block, task, workspace);
    return undefined;
  } catch (error) {
    return failureOf(task, error);
  }
}

/** Runs compiled code. It says false, having done nothing, if the job lies beyond the code's reach. */
export function execute<Job>(executable: Executable<Job>, job: Job, schedule: Schedule): boolean {
  const { tasks, work, workspaceBytes = 0 } = schedule;
  const { backend, bytes } = executable.code;
  const { pes, threads } = config();
  const crewSize = work < tuning.parallelWork ? 1 : Math.min(threads, pes, tasks);
  const stride = alignUp(executable.workspaceBytes + workspaceBytes);

  settleCrew();
  // Whatever allocates comes before the job's addresses are read.
  argumentBlock ??= makeArgumentBlock();
  const codeAddress = crewSize > 1 ? executable.codeAddress : 0;
  let workspace = reserveWorkspaces(crewSize * stride);
  let block = argumentBlock.storage.address;
  const { slots } = argumentBlock;
  const isNear = writeArguments(executable, job, slots) && block < FAR && workspace < FAR;
  if (!isNear && backend === 'wasm') return false;
  slots[SLOTS.strict] = Number(getSafety() === 9);
  slots[SLOTS.workspaceBytes] = workspaceBytes;
  if (backend === 'native') [block, workspace] = [arena().toNative(block), arena().toNative(workspace)];

  let failure: Failure | undefined;
  // Other threads know only the first segment, unless native code takes them further.
  if (crewSize > 1 && (backend === 'native' || (isNear && codeAddress < FAR))) {
    const crew = crewOf(threads, pes);
    const { step } = crew.board;
    step[STEP.codeId] = executable.id;
    step[STEP.codeAddress] = codeAddress;
    step[STEP.trampoline] = executable.trampoline;
    step[STEP.codeBytes] = bytes.length;
    step[STEP.backend] = RUNNERS.indexOf(backend);
    step[STEP.argumentBlock] = block;
    step[STEP.workspace] = workspace;
    step[STEP.workspaceStride] = stride;
    failure = crew.run(executable.entry, tasks, Math.min(crewSize, crew.threadsWorth(work)));
  } else {
    failure = runAlone(executable, tasks, block, workspace);
  }
  checkInterrupt(); // Tasks may have been left out.
  if (!failure) return true;
  const pe = tasks > pes ? Math.floor((failure.task * pes) / tasks) : failure.task;
  throw explainFailure(failure, pe, executable, job, schedule.locate);
}

/** Hears of each launch: the milliseconds that went to compiling its kernel, and to running that. */
export type LaunchObserver = (name: string, backend: string, compileMs: number, runMs: number) => void;

let observer: LaunchObserver | undefined;

export function observeLaunches(next: LaunchObserver | undefined): void {
  observer = next;
}

function launch<Job>(kernel: Kernel<Job>, job: Job, schedule: Schedule, isFar: boolean): boolean {
  if (!observer) return execute(executableFor(kernel, isFar), job, schedule);
  const start = performance.now();
  const executable = executableFor(kernel, isFar);
  const compiled = performance.now();
  const hasRun = execute(executable, job, schedule);
  if (hasRun) observer(kernel.name, executable.code.backend, compiled - start, performance.now() - compiled);
  return hasRun;
}

export function superstep<Job>(kernel: Kernel<Job>, job: Job, schedule: Schedule): void {
  if (schedule.tasks > 0 && !launch(kernel, job, schedule, false)) launch(kernel, job, schedule, true);
}
