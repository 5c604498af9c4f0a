/** Finds the expressions whose arrays were written after they were built, and the assignments that are repeated. */

import { isDeepStrictEqual } from 'node:util';
import { CmsslError, showList } from '../../safety/errors.js';
import { type Region, sameRegion } from '../arrays/overlap.js';
import { lastWriteTime, logOf, type WriteLog } from '../arrays/write-log.js';
import { tuning } from '../tuning.js';
import { isArray, isOperation, type Node, nodesOf, viewsOf } from './node.js';

/** The elements of an array, in a form that does not keep its memory alive. */
interface Footprint extends Region {
  readonly log: WriteLog;
}

/** An assignment that a program made. */
export interface Assignment {
  readonly destination: readonly Footprint[];
  readonly value: Node;
  readonly mask: Node | undefined;
  readonly start: number;
  readonly end: number;
}

/** An expression remembers its last assignment to each of so many destinations. */
const REMEMBERED_DESTINATIONS = 16;

function footprint(log: WriteLog, { offset, shape, strides }: Region): Footprint {
  return { log, offset, shape, strides };
}

/** A distributed array has two: its indices in the whole, on which all ranks agree, and this rank's slab. */
export function footprintsOf(array: Node): Footprint[] {
  if (array.op === 'load') return [footprint(logOf(array.data), array.data)];
  if (array.op !== 'distributed') return [];
  const { slab, whole } = array.data;
  return [...(whole ? [footprint(whole.log, whole.view)] : []), footprint(logOf(slab), slab)];
}

function anyWritten(footprints: readonly Footprint[], since: number): boolean {
  return footprints.some((each) => each.log.isWritten(each, since));
}

function isWritten(array: Node, since: number): boolean {
  return array.op === 'load' ? logOf(array.data).isWritten(array.data, since) : anyWritten(footprintsOf(array), since);
}

/** Starts to record the writes to an array that an expression is built on. */
export function watch(x: Node): void {
  if (x.op === 'load') logOf(x.data).isRead = true;
  else for (const { log } of footprintsOf(x)) log.isRead = true;
}

/** An array of the tree that was written after the operation that reads it was built. */
function findStaleArray(root: Node): Node | undefined {
  const time = lastWriteTime();
  const isInDoubt = (x: Node): boolean => isOperation(x) && !x.isLive && x.freshAt < time;
  if (!isInDoubt(root)) return undefined;
  const operations = new Set([root]);
  for (const x of operations) {
    const since = Math.max(x.builtAt, x.freshAt);
    for (const operand of x.origin?.arrays ?? x.args) {
      if (isInDoubt(operand)) operations.add(operand);
      else if (isArray(operand) && !operand.isLive && isWritten(operand, since)) return operand;
    }
  }
  for (const x of operations) x.freshAt = time;
  return undefined;
}

export function checkFresh(x: Node, argument: string): Node {
  const array = findStaleArray(x);
  if (!array) return x;
  for (const { storage } of viewsOf(array)) storage.checkLive();
  const cause = `an array that it reads (${array.dtype}, shape ${showList(array.shape)}) was written after it was built`;
  const remedies = 'call evaluate() on it before the write to keep its value, or live() to have it follow its arrays';
  throw new CmsslError('STALE', `${argument} is a stale expression: ${cause}; ${remedies}`, { argument });
}

function sameFootprints(a: readonly Footprint[], b: readonly Footprint[]): boolean {
  return a.length === b.length && a.every((each, k) => each.log === b[k].log && sameRegion(each, b[k]));
}

/** Whether x has the value that `earlier` had at the given time, if an expression is taken to keep its first value. */
function sameValue(x: Node | undefined, earlier: Node | undefined, since: number): boolean {
  if (!x || !earlier) return x === earlier;
  if (x === earlier) return (isOperation(x) && !x.isLive) || !nodesOf(x).some((leaf) => isWritten(leaf, since));
  if (x.op !== earlier.op || x.dtype !== earlier.dtype || x.args.length !== earlier.args.length) return false;
  if (x.origin || earlier.origin || x.isLive || x.weight > tuning.chainNodes) return false;
  if (isArray(x)) return sameFootprints(footprintsOf(x), footprintsOf(earlier)) && !isWritten(x, since);
  if (!isDeepStrictEqual(x.data, earlier.data)) return false;
  return x.args.every((arg, k) => sameValue(arg, earlier.args[k], since));
}

/**
 * Whether an assignment is one whose result the destination still holds. If expressions were values it would change
 * nothing, so the program can only mean it to run once more.
 */
export function isRepeat({ assignments }: Node, { destination, value, mask }: Assignment): boolean {
  const last = assignments?.find((each) => sameFootprints(each.destination, destination));
  if (!last || anyWritten(destination, last.end)) return false;
  return sameValue(value, last.value, last.start) && sameValue(mask, last.mask, last.start);
}

/** Keeps an assignment with `owner`, which is its value or its mask. */
export function remember(owner: Node, latest: Assignment): void {
  const others = owner.assignments?.filter((each) => !sameFootprints(each.destination, latest.destination));
  owner.assignments = others?.length ? [latest, ...others.slice(0, REMEMBERED_DESTINATIONS - 1)] : [latest];
}
