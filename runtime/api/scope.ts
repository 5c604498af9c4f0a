/** Scopes, which free arrays the moment that they are no longer needed. */

import { checkSynchronous } from '../../safety/arguments.js';
import type { View } from '../arrays/view.js';
import { type Node, nodesOf, viewsOf } from '../expressions/node.js';
import { type Storage, withTemporaries } from '../memory/storage.js';
import { nodeOf } from './expression.js';
import { recordingWrites } from './writes.js';

/** Set-up objects keep their arrays private, and list them under this key so that a scope can spare them. */
export const HELD: unique symbol = Symbol('held');

export interface Holder {
  readonly [HELD]: readonly View[];
}

/** The arrays that a tree reads, and those that its stored values came from. */
function viewsHeldBy(x: Node): View[] {
  if (!x.hasStoredPart) return viewsOf(x);
  return [x, ...nodesOf(x).flatMap(({ origin }) => origin?.arrays ?? [])].flatMap(viewsOf);
}

/** The arrays that a value leads to. */
export function viewsIn(result: unknown): View[] {
  const found: View[] = [];
  const seen = new Set([result]);
  for (const item of seen) {
    if (typeof item !== 'object' || item === null || ArrayBuffer.isView(item)) continue;
    const node = nodeOf(item);
    const views = node ? viewsHeldBy(node) : (item as Partial<Holder>)[HELD];
    for (const view of views ?? []) found.push(view);
    if (views) continue;
    for (const inner of item instanceof Map || item instanceof Set ? item : Object.values(item)) {
      if (typeof inner === 'object') seen.add(inner);
    }
  }
  return found;
}

function reachable(result: unknown): Set<Storage> {
  const storages = new Set<Storage>();
  for (const view of viewsIn(result)) storages.add(view.storage);
  return storages;
}

/**
 * Runs a synchronous function, and then disposes of every array made in it, except those that it returns: directly,
 * or inside expressions, factors, lists, maps, sets and objects.
 */
export function scope<R>(body: () => R): R {
  checkSynchronous(body, 'scope', scope);
  return withTemporaries(() => recordingWrites(body), reachable);
}
