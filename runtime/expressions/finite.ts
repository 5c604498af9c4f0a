/** The search for NaN and infinity at safety levels 1 and 9, and the reports of what it finds. */

import { DTYPES, isFloating, type Scalar, UNSET_WORD } from '../../kernels/dtype.js';
import { CmsslError, type ErrorDetails, show, showList, showPlace } from '../../safety/errors.js';
import { getSafety, withSafety } from '../../safety/level.js';
import { offsetOf, type Shape, unravel } from '../arrays/geometry.js';
import { defaultLayout, type Layout, ownerOf } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { withTemporaries } from '../memory/storage.js';
import { unaccounted } from '../profile/ledger.js';
import { layoutOf, materialise } from './assign.js';
import { elementOf, ownIndex, shiftedElement } from './element.js';
import type { Domain } from './launch.js';
import { load, type Node, operate, position } from './node.js';
import { reduce } from './reduce.js';

const NOTHING = new Set<never>();

/** The first element of `shape`, in row-major order, at which the condition holds. */
export function findFirst(condition: Node, shape: Shape = condition.shape): number[] | undefined {
  const search = (): number => reduce('minimum', position(shape), [...shape.keys()], condition).read([]) as number;
  const first = withTemporaries(
    () => unaccounted(search),
    () => NOTHING,
  );
  return first === Infinity ? undefined : unravel(first, shape);
}

/** The first element of `shape` at which x is NaN or infinite and the mask, if any, holds. */
export function findNonFinite(x: Node, shape: Shape, mask?: Node): number[] | undefined {
  if (!isFloating(x.dtype)) return undefined;
  const bad = operate('not', operate('isFinite', x));
  // The search itself must not trap: the reports here know more.
  return withSafety(1, () => findFirst(mask ? operate('and', mask, bad) : bad, shape));
}

/** Where an element lies. The axes that are not `dataAxes` count instances. */
export function placeOf(view: View, element: number[], dataAxes?: readonly number[]): ErrorDetails {
  const pe = ownerOf(view.shape, view.layout, element);
  return dataAxes ? { element, instance: element.filter((_, axis) => !dataAxes.includes(axis)), pe } : { element, pe };
}

function badElement(
  view: View,
  element: number[],
  argument: string,
  subject: string,
  dataAxes?: readonly number[],
): CmsslError {
  const words = DTYPES[view.dtype].bytes / 4;
  const bits = view.storage.window('int32', (view.offset + offsetOf(element, view.strides)) * words, words);
  const isUnset = bits.includes(UNSET_WORD);
  const details = { argument, ...placeOf(view, element, dataAxes) };
  const found = isUnset ? 'NaN from memory that was never set' : show(view.read(element));
  const code = isUnset && getSafety() === 9 ? 'UNSET_MEMORY' : 'NON_FINITE';
  return new CmsslError(code, `${subject} must be finite, but holds ${found} ${showPlace(details)}`, details);
}

/** Refuses an array that holds NaN or an infinity, other than where `excused` holds. */
export function checkFiniteArray(view: View, argument: string, dataAxes?: readonly number[], excused?: Node): void {
  const element = findNonFinite(load(view), view.shape, excused && operate('not', excused));
  if (element) throw badElement(view, element, argument, argument, dataAxes);
}

function partsOf(value: Scalar): number[] {
  return typeof value === 'object' ? [value.re, value.im] : [Number(value)];
}

function valueAt(x: Node, element: readonly number[]): Scalar {
  return withTemporaries(
    () => withSafety(0, () => materialise(elementOf(x, ownIndex(x, element))).read([])),
    () => NOTHING,
  );
}

/** The operand that brought a bad value into a node, with the element that it came from. None, if the node made it. */
function origin(x: Node, element: number[]): readonly [Node, number[]] | undefined {
  if (x.op === 'where') return [x.args[valueAt(x.args[0], element) ? 1 : 2], element];
  if (x.op === 'shift') return shiftedElement(x, element);
  const bad = x.args.find((arg) => !partsOf(valueAt(arg, element)).every(Number.isFinite));
  return bad && [bad, element];
}

/** A chain longer than this is not followed to its end: each link costs an evaluation. */
const MAX_TRACE = 64;

const DIVISIONS: ReadonlySet<Node['op']> = new Set(['div', 'floorDiv', 'mod']);

/** Follows a bad value back to the array that held it, or to the operation that made it. */
function badValue(value: Node, argument: string, place: ErrorDetails & { element: number[] }): CmsslError {
  let [culprit, at] = [value, ownIndex(value, place.element)];
  for (let links = 0, from = origin(culprit, at); from && links < MAX_TRACE; links++, from = origin(culprit, at)) {
    [culprit, at] = [from[0], ownIndex(...from)];
  }
  if (culprit.op === 'load') {
    const subject = culprit === value ? argument : `an operand of ${argument} (shape ${showList(culprit.shape)})`;
    return badElement(culprit.data, at, argument, subject);
  }
  const operands = culprit.args.map((arg) => valueAt(arg, at));
  const cause =
    culprit.op === 'scalar' ? 'a scalar operand is' : `${culprit.op}(${operands.map(show).join(', ')}) gives`;
  const message = `${argument} must be finite, but ${cause} ${show(valueAt(culprit, at))} ${showPlace(place)}`;
  const isTrap = getSafety() === 9 && DIVISIONS.has(culprit.op) && partsOf(operands[1]).every((part) => part === 0);
  return new CmsslError(isTrap ? 'ZERO_DIVISOR' : 'NON_FINITE', message, { argument, ...place });
}

/** Refuses an expression that would give NaN or an infinity where `mask` holds, before anything is stored. */
export function checkFiniteValue(
  value: Node,
  argument: string,
  shape: Shape = value.shape,
  mask?: Node,
  layout?: Layout,
): void {
  const element = findNonFinite(value, shape, mask);
  if (!element) return;
  const owners = layout ?? (shape.length === value.shape.length ? layoutOf(value) : defaultLayout(shape.length));
  throw badValue(value, argument, { element, pe: ownerOf(shape, owners, element) });
}

/** A kernel's trap, in terms of the argument that the program passed. */
function reword(error: unknown, argument: string): unknown {
  if (!(error instanceof CmsslError) || (error.code !== 'ZERO_DIVISOR' && error.code !== 'UNSET_MEMORY')) return error;
  const details = { argument, element: error.element, pe: error.pe };
  const deed = error.code === 'ZERO_DIVISOR' ? 'divides by zero' : 'reads memory that was never set';
  return new CmsslError(error.code, `${argument} ${deed} ${showPlace(details)}`, details);
}

/** Runs what consumes a program's expression, under the safety level in force. `domain` is what it is broadcast to. */
export function withChecks<R>(value: Node, argument: string, run: () => R, mask?: Node, domain?: Domain): R {
  if (getSafety() === 0) return run();
  checkFiniteValue(value, argument, domain?.shape, mask, domain?.layout);
  try {
    return run();
  } catch (error) {
    throw reword(error, argument);
  }
}
