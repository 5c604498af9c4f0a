/** Where an extremum lies: one reduction finds its value, and a second the first element that equals it. */

import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { isRowMajor } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { load, type Node, operate, position, where } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { tuning } from '../tuning.js';

/** A long array is searched as so many stretches, of which only one is read twice. */
const STRETCHES = 128;

/** The row-major place within the axes of each element that is NaN or equals `best`, and infinity for the others. */
export function placesOf(x: Node, best: Node, axes: readonly number[]): Node {
  const places = position(x.shape.map((extent, axis) => (axes.includes(axis) ? extent : 1)));
  return where(operate('or', operate('eq', x, best), operate('isNaN', x)), places, Infinity);
}

/** The least of such places, with −1 where there is none. */
export function orNowhere(first: Node): Node {
  return where(operate('isFinite', first), first, -1);
}

function search(combine: OperatorName, view: View, axes: readonly number[], mask?: Node): View {
  const x = load(view);
  const best = axes.reduce((result, axis) => result.expand(axis), reduce(combine, x, axes, mask));
  return reduce('minimum', placesOf(x, load(best), axes), axes, mask);
}

/** The stretches overlap, so as to be of one length. The first that holds the extremum still holds its first copy. */
function searchStretches(combine: OperatorName, x: View): Node {
  const step = Math.floor(x.size / STRETCHES);
  const length = x.size - (STRETCHES - 1) * step;
  const peaks = reduce(combine, load(x.with([STRETCHES, length], [step, 1], 0, ['news', 'serial'])), [1]);
  const start = step * (search(combine, peaks, [0]).read([]) as number);
  return operate('add', load(search(combine, x.with([length], [1], start), [0])), start);
}

/** The row-major place within the ascending `axes`, as a float64, or −1 where the mask leaves nothing. */
export function locate(combine: OperatorName, x: View, axes: readonly number[], mask?: Node): Node {
  const isLong = x.size >= Math.max(tuning.parallelWork, STRETCHES);
  if (isLong && !mask && axes.length === x.rank && isRowMajor(x)) return searchStretches(combine, x);
  return orNowhere(load(search(combine, x, axes, mask)));
}
