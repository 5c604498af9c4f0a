/** The arguments of `assign`, which alone takes a stale expression: if it is being asked to run it once more. */

import * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { lastWriteTime } from '../arrays/write-log.js';
import { formulaOf, formulaTooLong } from '../expressions/chains.js';
import { checkBroadcast, isOperation, type Node, nodesOf } from '../expressions/node.js';
import { checkFresh, footprintsOf, isRepeat, remember } from '../expressions/stale.js';
import { now } from '../memory/clock.js';
import { checkLocal, nodeOf, toMask, toNodeFor, toUncheckedNode } from './expression.js';
import type { Operand } from './types.js';

export const assignOptions = z.strictObject({ where: z.custom<Operand>().optional() });

function toUncheckedLocal(value: unknown, argument: string): Node {
  return checkLocal(toUncheckedNode(value, argument), argument);
}

/** The tree of an operand that could become stale. */
function perishable(operand: unknown): Node | undefined {
  const x = nodeOf(operand);
  return x && isOperation(x) && !x.isLive ? x : undefined;
}

/** The tree to run once more, on what its arrays hold now. */
function afresh(x: Node, argument: string): Node {
  const formula = formulaOf(x);
  if (formula) return formula;
  // Its stored values still serve if no array that any expression reads has been written since they were begun.
  if (nodesOf(x).every(({ origin }) => !origin || origin.start >= lastWriteTime())) return x;
  throw formulaTooLong(argument);
}

/** Checks the arguments of `assign` on the array `destination`, and has `store` carry it out. */
export function runAssignment(
  destination: Node,
  operand: unknown,
  options: unknown,
  store: (value: Node, mask?: Node) => void,
): void {
  const { dtype, shape, isDistributed } = destination;
  const { where } = checkOptions(assignOptions, options);
  const read = isDistributed ? toUncheckedNode : toUncheckedLocal;
  const value = checkBroadcast(toNodeFor(dtype, operand, 'value', read), shape, 'value');
  const mask = where === undefined ? undefined : checkBroadcast(toMask(where, 'where', read), shape, 'where');
  const owner = perishable(operand) ?? perishable(where);
  if (!owner) {
    store(value, mask);
    return;
  }
  const assignment = { destination: footprintsOf(destination), value, mask, start: now(), end: 0 };
  const prepare = isRepeat(owner, assignment) ? afresh : checkFresh;
  store(prepare(value, 'value'), mask && prepare(mask, 'where'));
  assignment.end = now();
  remember(owner, assignment);
}
