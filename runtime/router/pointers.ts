import { isComplex, isFloating } from '../../kernels/dtype.js';
import { CmsslError, misuse, show, showPlace } from '../../safety/errors.js';
import { toMask, toNode } from '../api/expression.js';
import { isRowMajor, type Shape } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, materialise } from '../expressions/assign.js';
import { findFirst, placeOf } from '../expressions/finite.js';
import { cast, checkBroadcast, load, type Node, operate, where } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { unaccounted } from '../profile/ledger.js';

export interface Pointers {
  /** Row-major int32: each is below `size`, and is `MASKED` or at least 0. */
  readonly view: View;
  /** The extent of the axis that they point along. */
  readonly size: number;
  readonly isMasked: boolean;
}

export const MASKED = -1;
const REFUSED = -2;

/** Pointers, and positions among them, are int32. */
export function checkCount(count: number, what: string): void {
  if (count >= 2 ** 31) throw misuse('LIMIT', what, 'less than 2³¹', String(count));
}

export function toIndices(value: unknown, argument: string): View {
  const x = toNode(value, argument);
  if (x.dtype === 'bool' || isComplex(x.dtype)) throw misuse('DTYPE', argument, 'whole numbers', x.dtype);
  return materialise(x);
}

/** The option `where`. */
export function toPointerMask(value: unknown, shape: Shape): Node | undefined {
  return value === undefined ? undefined : load(materialise(checkBroadcast(toMask(value, 'where'), shape, 'where')));
}

function isWithin(indices: View, size: number): Node {
  const x = isFloating(indices.dtype) ? cast(load(indices), 'float64') : load(indices);
  const inside = operate('and', operate('ge', x, 0), operate('lt', x, size));
  return isFloating(x.dtype) ? operate('and', inside, operate('eq', operate('floor', x), x)) : inside;
}

/**
 * Refuses the first index, of those that the mask keeps, that is no whole number below `size`. With `mayBorrow`, the
 * result may be `indices` itself, and so holds only until that is next written.
 */
export function checkPointers(
  indices: View,
  argument: string,
  size: number,
  mask: Node | undefined,
  mayBorrow: boolean,
): Pointers {
  checkCount(size, 'the extent of the axis');
  checkCount(indices.size, `the number of ${argument}`);
  return unaccounted(() => {
    const marked = where(isWithin(indices, size), cast(load(indices), 'int32'), REFUSED);
    const pointers = mask ? where(mask, marked, MASKED) : marked;
    const isBorrowed = mayBorrow && !mask && indices.dtype === 'int32' && isRowMajor(indices);
    const view = isBorrowed ? indices : assign(allocate('int32', indices.shape, indices.layout), pointers);
    const least = reduce('minimum', isBorrowed ? pointers : load(view), [...view.shape.keys()]).read([]);
    if (least !== REFUSED) return { view, size, isMasked: least === MASKED };

    const element = findFirst(operate('eq', pointers, REFUSED)) as number[];
    const details = { argument, ...placeOf(indices, element) };
    const needed = size > 0 ? `whole numbers from 0 to ${size - 1}` : 'no pointer into an empty axis';
    const message = `${argument} must hold ${needed}, but holds ${show(indices.read(element))} ${showPlace(details)}`;
    throw new CmsslError('INDEX', message, details);
  });
}
