/** What a formula costs. */

import { type Shape, sizeOf } from '../arrays/geometry.js';
import type { Flattened } from './flatten.js';

/** Functions that cost about as much as this many additions. */
const COSTLY = /^(a?(sin|cos|tan)h?|atan2|exp.*|log.*|pow|cbrt|angle|mod|floorDiv)$/;
const COSTLY_WORK = 16;
const verdicts = new Map<string, boolean>();

export function isCostly(op: string): boolean {
  if (!verdicts.has(op)) verdicts.set(op, COSTLY.test(op));
  return verdicts.get(op) as boolean;
}

export function workOf(shape: Shape, { terms }: Flattened): number {
  let perElement = 1;
  for (const { op } of terms) perElement += isCostly(op) ? COSTLY_WORK : 1;
  return (sizeOf(shape) * perElement) / 4;
}
