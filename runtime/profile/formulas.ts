/** The flops and the traffic of assignments and reductions. The owner of each element computes it. */

import { DTYPES, isComplex, isFloating } from '../../kernels/dtype.js';
import type { Term } from '../../kernels/elementwise/formula.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { broadcastStride, type Shape, sameList, sizeOf } from '../arrays/geometry.js';
import type { Layout } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import type { Flattened } from '../expressions/flatten.js';
import type { AxisMap, Ledger, Network } from './ledger.js';
import { countOwners, type Owners, ownersByLayout, ownersOf, sharersAlong } from './owners.js';

/** The manual's Table 4 counts a square root as 8, and so does this the other functions. */
const FUNCTION = /^(a?(sin|cos|tan)h?|atan2|exp.*|log.*|pow|sqrt|cbrt|hypot|angle)$/;

/** Comparisons, roundings, conversions and integer arithmetic count nothing. */
function flopsOf(op: Term['op'], operands: readonly Term['dtype'][]): number {
  if (!operands.some(isFloating)) return 0;
  const complexes = operands.filter(isComplex).length;
  if (op === 'add' || op === 'sub') return complexes > 0 ? 2 : 1;
  if (op === 'mul') return [1, 2, 6][complexes];
  if (op === 'square') return complexes > 0 ? 6 : 1;
  if (op === 'abs') return complexes > 0 ? 11 : 0;
  const real = FUNCTION.test(op) ? 8 : op === 'div' || op === 'mod' || op === 'floorDiv' ? 1 : 0;
  return complexes > 0 ? 4 * real : real;
}

/** How an axis of the domain reads a source that is seen through a chain of shifts. */
function mapOf(flat: Flattened, innermost: number, axis: number, shape: Shape): AxisMap['index'] {
  const { shifts, shiftCounts, terms } = flat;
  if (innermost < 0) return (i) => i;
  const outer = mapOf(flat, shifts[innermost].parent, axis, shape);
  if (shifts[innermost].axis + shape.length !== axis) return outer;
  const isEndOff = terms.some(({ op, item }) => op === 'inside' && item === innermost);
  return (i) => {
    const seen = outer?.(i);
    if (seen === undefined) return undefined;
    const moved = seen + shiftCounts[innermost];
    return isEndOff && (moved < 0 || moved >= shape[axis]) ? undefined : (moved + shape[axis]) % shape[axis];
  };
}

/** Whether a view is a block of its parent: no axis is moved, reversed or strided. */
function isBlock({ home, shape, strides }: View): boolean {
  const own = strides.filter((stride, axis) => shape[axis] > 1 && stride !== 0);
  return own.every((stride, k) => home.strides.includes(stride) && (k === 0 || stride < own[k - 1]));
}

/** Blocks of arrays with one layout meet along the grid. */
function networkOf(source: View, reference: View | undefined, isRepeated: boolean): Network {
  if (isRepeated) return 'reduction';
  if (!reference || source === reference) return 'news';
  const isAlike = JSON.stringify(source.layout) === JSON.stringify(reference.layout);
  return isAlike && isBlock(source) && isBlock(reference) ? 'news' : 'router';
}

function tallyOperands(ledger: Ledger, flat: Flattened, owners: Owners, reference: View | undefined): void {
  const { shape } = owners;
  const { terms, sources } = flat;
  const typesOf = ({ args }: Term): Term['dtype'][] => args.map((arg) => terms[arg].dtype);
  const perElement = terms.reduce((sum, term) => sum + flopsOf(term.op, typesOf(term)), 0);
  ledger.flops(perElement * sizeOf(shape), countOwners(owners));
  for (const { view, shift } of sources.slice(1)) {
    if (!view) continue;
    const maps = shape.map((extent, axis): AxisMap => {
      const isRepeated = extent === 1 || broadcastStride(view, axis, shape.length) === 0;
      return isRepeated
        ? { axis: undefined }
        : { axis: axis - shape.length + view.rank, index: mapOf(flat, shift, axis, shape) };
    });
    const isRepeated = maps.some(({ axis }, own) => axis === undefined && shape[own] > 1);
    ledger.fetch(networkOf(view, reference, isRepeated), view, owners, maps);
    ledger.uses(view);
  }
}

export function tallyAssignment(ledger: Ledger, flat: Flattened, destination: View): void {
  ledger.uses(destination);
  tallyOperands(ledger, flat, ownersOf(destination), destination);
}

/** Each PE reduces its own elements, and those that share a result combine up a tree. */
export function tallyReduction(
  ledger: Ledger,
  flat: Flattened,
  { shape, layout }: { shape: Shape; layout: Layout },
  axes: readonly number[],
  combine: OperatorName,
): void {
  const whole = flat.sources.slice(1).find(({ view }) => view && sameList(view.shape, shape))?.view;
  const owners = whole ? ownersOf(whole) : ownersByLayout(shape, layout);
  const { dtype, size } = flat.sources[0].view as View;
  tallyOperands(ledger, flat, owners, whole);
  ledger.flops(flopsOf(combine, [dtype, dtype]) * (sizeOf(shape) - size));
  for (const [pes, results] of sharersAlong(owners, axes)) ledger.tree(pes, results * DTYPES[dtype].bytes);
}
