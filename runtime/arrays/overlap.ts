/** Whether two views share an element. */

import { type Geometry, reachOf, sameList, sizeOf } from './geometry.js';
import type { View } from './view.js';

/** The search gives up after so many steps, and then assumes the worst. */
const MAX_STEPS = 10_000;

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/** Elements of a storage. */
export interface Region extends Geometry {
  readonly offset: number;
}

/** Whether the views have each element in the same place. */
export function coincide(a: View, b: View): boolean {
  return a.storage === b.storage && sameRegion(a, b);
}

export function overlaps(a: View, b: View): boolean {
  return a.storage === b.storage && intersect(a, b);
}

export function sameRegion(a: Region, b: Region): boolean {
  return (
    a.offset === b.offset &&
    sameList(a.shape, b.shape) &&
    a.shape.every((extent, axis) => extent === 1 || a.strides[axis] === b.strides[axis])
  );
}

/**
 * Interleaved sections, such as the blocks of a matrix, do not count as overlapping. Going up from the lowest element
 * of `a` and down from the highest of `b`, the two meet if Σ strideₖ·xₖ covers the gap for some 0 ≤ xₖ < extentₖ.
 */
export function intersect(a: Region, b: Region): boolean {
  if (sizeOf(a.shape) === 0 || sizeOf(b.shape) === 0) return false;
  const [[lowA, highA], [lowB, highB]] = [reachOf(a), reachOf(b)];
  if (a.offset + highA <= b.offset + lowB || b.offset + highB <= a.offset + lowA) return false;
  const counts = new Map<number, number>();
  for (const { shape, strides } of [a, b]) {
    shape.forEach((extent, axis) => {
      const stride = Math.abs(strides[axis]);
      if (stride > 0 && extent > 1) counts.set(stride, (counts.get(stride) ?? 0) + extent - 1);
    });
  }
  const terms = [...counts].sort(([p], [q]) => q - p);
  const reach = terms.map((_, k) => terms.slice(k + 1).reduce((sum, [stride, most]) => sum + stride * most, 0));
  const divisor = terms.map((_, k) => terms.slice(k).reduce((common, [stride]) => gcd(stride, common), 0));
  let steps = 0;

  function covers(gap: number, k: number): boolean {
    if (k === terms.length) return gap === 0;
    if (++steps > MAX_STEPS) return true;
    if (gap % divisor[k] !== 0) return false;
    const [stride, most] = terms[k];
    for (let x = Math.min(most, Math.floor(gap / stride)); x >= 0 && gap - x * stride <= reach[k]; x--) {
      if (covers(gap - x * stride, k + 1)) return true;
    }
    return false;
  }
  return covers(b.offset + highB - 1 - (a.offset + lowA), 0);
}
