/** The way that `assign` takes for a copy that transposes. */

import { transposeKernel } from '../../kernels/news/transpose.js';
import { getSafety } from '../../safety/level.js';
import { sameList } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import type { Node } from '../expressions/node.js';
import { tuning } from '../tuning.js';
import { Nest, runTiled } from './nest.js';

/** The sides of the squares that pay: up to the lanes of the widest vector. */
const [NARROWEST, WIDEST] = [4, 16];

/** The axis along which a view is contiguous, if it is long enough for squares; otherwise -1. */
function runOf({ shape, strides }: View): number {
  return strides.findIndex((stride, axis) => stride === 1 && shape[axis] >= NARROWEST);
}

/**
 * Stores `value` if it is just an array, and runs along another axis than the destination does. Says whether it did.
 * The two must not overlap.
 */
export function copiedByTiles(destination: View, value: Node): boolean {
  if ((value.op !== 'load' && value.op !== 'keep') || destination.size < tuning.tiledElements) return false;
  const source = value.data;
  const sides = [runOf(destination), runOf(source)];
  if (sides.includes(-1) || sides[0] === sides[1] || !sameList(source.shape, destination.shape)) return false;
  // The kernel lets unset elements pass, which a load at level 9 must not.
  if (value.op === 'load' && getSafety() === 9) return false;

  const nest = new Nest([destination, source], sides);
  const axes = nest.pick([...source.shape.keys()], 0);
  const inner = sides.map((side) => axes.indexOf(side));
  const order = [...[...axes.keys()].filter((axis) => !inner.includes(axis)), ...inner];
  const [from, to] = [source, destination].map((view) => nest.fold(view).permute(order));
  const side = 2 ** Math.floor(Math.log2(Math.min(WIDEST, ...from.shape.slice(-2))));
  runTiled(transposeKernel(source.dtype, nest.rank, side), { source: from, destination: to }, source.size);
  return true;
}
