/** Calls that all ranks make together, and how they come to the same verdict on them. */

import { digestOf } from '../../kernels/digest.js';
import { isDense, isRecord } from '../../safety/arguments.js';
import { CmsslError, type ErrorCode, type ErrorDetails, messageOf, show, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { nodeOf } from '../api/expression.js';
import { scope } from '../api/scope.js';
import { type Node, nodesOf } from '../expressions/node.js';
import { outsideScopes } from '../memory/storage.js';
import { type Cut, ownRange } from './cut.js';
import { allGather, allGatherText, broadcastText, onAnyRank } from './messages.js';
import { endJob, world } from './world.js';

/** The errors that every rank is known to be throwing. */
const agreed = new WeakSet<object>();

/** An error as it passes between ranks. */
export interface Fault extends ErrorDetails {
  readonly code: ErrorCode;
  readonly message: string;
  readonly rank: number;
}

/**
 * Runs work of this rank's own, which must not communicate. If it throws on any rank, all throw one error: that of the
 * lowest such rank, or what `merge` makes of them all.
 */
export function together<R>(work: () => R, merge = (faults: readonly Fault[]): Fault => faults[0]): R {
  const { rank, ranks } = world();
  if (ranks === 1) return work();
  let [result, fault]: [R | undefined, CmsslError | undefined] = [undefined, undefined];
  try {
    result = work();
  } catch (error) {
    if (!(error instanceof CmsslError)) throw error;
    fault = error;
  }
  if (!onAnyRank(fault !== undefined)) return result as R;

  const texts = allGatherText(
    fault ? JSON.stringify({ ...fault, message: fault.message, cause: undefined, rank }) : '',
  );
  const { code, message, ...details } = merge(texts.filter(Boolean).map((text) => JSON.parse(text)));
  const cause = details.rank === rank && fault?.cause ? { cause: fault.cause } : {};
  const error = new CmsslError(code, `${message}, on rank ${details.rank}`, { ...details, ...cause });
  agreed.add(error);
  throw error;
}

/** Runs work that only safety can find fault with: `together` if that is on, and otherwise at no cost. */
export function safely<R>(work: () => R): R {
  return getSafety() > 0 ? together(work) : work();
}

/** Runs work on a slab, and makes an error that names one of its elements give the index in the whole array. */
export function inSlab<R>(cut: Cut, work: () => R): R {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof CmsslError) || !error.element) throw error;
    const element = error.element.with(cut.axis, error.element[cut.axis] + ownRange(cut)[0]);
    const message = error.message.replace(`element ${showList(error.element)}`, `element ${showList(element)}`);
    throw Object.assign(error, { element, message });
  }
}

/** Shifts and cuts decide what is sent, so they are part of a call. */
function describeTree(x: Node): string {
  const form = nodesOf(x).map(({ op, data }) => (op === 'shift' ? data : op === 'distributed' ? data.cut : op));
  const digest = digestOf(JSON.stringify(form)).toString('hex', 0, 3);
  return `${x.dtype}${showList(x.shape)}${x.isDistributed ? `#${digest}` : ''}`;
}

/** An array may be an argument, an option or an item of a list, or lie in an option that is a record. */
const NESTING = 2;

function describe(value: unknown, depth = NESTING): string {
  const x = nodeOf(value);
  if (x) return describeTree(x);
  if (depth > 0 && isDense(value) && value.some(nodeOf)) return `[${value.map((item) => describe(item, 0))}]`;
  if (depth === 0 || !isRecord(value)) return show(value);
  const given = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{ ${given.sort().map((key) => `${key}: ${describe(value[key], depth - 1)}`)} }`;
}

/** Throws on all ranks unless they have the same arguments: for arrays, the same types, shapes and cuts. */
export function checkSameCall(name: string, args: readonly unknown[]): void {
  const call = `${name}(${args.flatMap((arg) => (arg === undefined ? [] : describe(arg))).join(', ')})`;
  const digests = allGather(digestOf(call).readUIntLE(0, 6));
  const other = digests.findIndex(([digest]) => digest !== digests[0][0]);
  if (other < 0) return;
  const calls = [0, other].map((rank) => `rank ${rank} calls ${broadcastText(call, rank)}`);
  throw new CmsslError('MISMATCH', `all ranks must make the same call, but ${calls.join(' and ')}`, { rank: other });
}

/** Faults that may strike one rank alone, whatever the arguments. */
const MISHAPS: ReadonlySet<ErrorCode> = new Set([
  'OUT_OF_MEMORY',
  'BACKEND',
  'KERNEL_FAILED',
  'PE_FAILED',
  'BAD_ADDRESS',
]);

let isInCall = false;
/** What a function of the program last threw. */
let raised: unknown = Symbol();

/**
 * Runs the body of a public call, and frees its temporaries. With safety on, the ranks first compare the name and the
 * `shared` arguments. An error that the others may know nothing of ends the job, since they would wait for this rank.
 */
export function collectively<R>(name: string, shared: readonly unknown[], body: () => R): R {
  if (world().ranks === 1 || isInCall) return scope(body);
  if (getSafety() > 0) checkSameCall(name, shared);
  isInCall = true;
  try {
    return scope(body);
  } catch (error) {
    if (error === raised) throw error;
    if (error instanceof CmsslError && (agreed.has(error) || !MISHAPS.has(error.code))) throw error;
    return endJob(`${name}: ${messageOf(error)}`);
  } finally {
    isInCall = false;
  }
}

/** Runs a function of the program in the middle of a call. Its calls and errors count as any of the program's do. */
export function callBack<R>(name: string, f: () => R): R {
  const wasInCall = isInCall;
  isInCall = false;
  try {
    const result = outsideScopes(f);
    if (wasInCall && getSafety() > 0) checkSameCall(`what follows ${name}`, []);
    return result;
  } catch (error) {
    raised = error;
    throw error;
  } finally {
    isInCall = wasInCall;
  }
}

/** Makes a public function whose arguments are the same on all ranks. */
export function collective<Args extends unknown[], R>(name: string, body: (...args: Args) => R): (...args: Args) => R {
  return guard(name, (...args: Args): R => collectively(name, args, () => body(...args)));
}

function holds(value: unknown, depth: number): boolean {
  if (depth > 0 && isRecord(value)) return Object.values(value).some((item) => holds(item, depth - 1));
  if (depth > 0 && isDense(value)) return value.some((item) => holds(item, 0));
  // Sparse matrices and preconditioners say so as nodes do.
  return (nodeOf(value) ?? (value as Partial<Node> | undefined))?.isDistributed === true;
}

/** Whether an argument is distributed, or has something in it that is. */
export function holdsDistributed(value: unknown): boolean {
  return holds(value, NESTING);
}

/** Makes a public function that is `local`, and so this rank's own affair, unless an argument or option is distributed. */
export function extending<Args extends unknown[], R>(
  local: (...args: never[]) => unknown,
  body: (...args: Args) => R,
): (...args: Args) => R {
  return guard(local.name, (...args: Args): R => {
    return args.some(holdsDistributed)
      ? collectively(local.name, args, () => body(...args))
      : (local(...(args as unknown[] as never[])) as R);
  });
}
