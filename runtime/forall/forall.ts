/** `forall`: an array whose elements are a program's own function of their indices. */

import * as z from 'zod';
import { DTYPE_NAMES, type DType } from '../../kernels/dtype.js';
import { checkOptions, checkShape, checkSynchronous } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { CMArray, toDestination } from '../api/array.js';
import { nodeOf, toMask } from '../api/expression.js';
import { scope } from '../api/scope.js';
import type { Operand, TypeOf } from '../api/types.js';
import type { Shape } from '../arrays/geometry.js';
import { checkLayout, type Layout } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { recordWrite } from '../arrays/write-log.js';
import { assign, materialise, moveInto } from '../expressions/assign.js';
import { checkFiniteArray } from '../expressions/finite.js';
import { checkBroadcast, keep, load, type Node, scalar } from '../expressions/node.js';
import { unaccounted } from '../profile/ledger.js';
import { canFill, launch } from './launch.js';
import { type Recorded, record } from './record.js';
import type { Recording } from './recording.js';
import { values } from './source/kinds.js';
import { checkExtents, type ForallTools, toolsKind } from './tools.js';
import { toNodeOf, type Value, type ValueOperand } from './value.js';

export const inPlaceOptions = z.strictObject({ where: z.custom<Operand>().optional() });
export const forallOptions = inPlaceOptions.extend({
  dtype: z.enum(DTYPE_NAMES).optional(),
  layout: z.custom<Layout>().optional(),
});

export type ForallOptions<T extends DType = DType> = Omit<z.input<typeof forallOptions>, 'dtype'> & { dtype?: T };

export type Elementwise<X> = (indices: Value<'int32'>[], tools: ForallTools) => X;

interface Forall {
  <X extends ValueOperand, T extends DType = TypeOf<X>>(
    shape: Shape | number,
    fn: Elementwise<X>,
    options?: ForallOptions<T>,
  ): CMArray<T>;
  <const X extends readonly ValueOperand[], T extends DType = never>(
    shape: Shape | number,
    fn: Elementwise<X>,
    options?: ForallOptions<T>,
  ): { -readonly [K in keyof X]: CMArray<[T] extends [never] ? TypeOf<X[K]> : T> };
  <T extends DType>(
    array: CMArray<T>,
    fn: Elementwise<ValueOperand>,
    options?: z.input<typeof inPlaceOptions>,
  ): CMArray<T>;
}

/** What `compute` gives where the condition holds. Elsewhere nothing of it counts, and the values are 0. */
function masked(recording: Recording, condition: Node, compute: () => Node[]): Node[] {
  const cells: { variable: number; dtype: DType }[] = [];
  const block = recording.block(() => {
    for (const value of compute()) {
      const variable = recording.use(recording.reserve(value.dtype));
      recording.emit({ op: 'set', variable, value: recording.use(value) });
      cells.push({ variable, dtype: value.dtype });
    }
  });
  for (const { variable, dtype } of cells) {
    recording.emit({ op: 'declare', variable, value: recording.use(scalar(dtype, 0)) });
  }
  recording.emit({ op: 'branch', condition: recording.use(condition), isSkippable: true, block });
  return cells.map(({ variable, dtype }) => {
    const result = recording.reserve(dtype);
    recording.emit({ op: 'get', id: recording.use(result), dtype, args: [variable] });
    return result;
  });
}

/** `fn` calls the program's `own` function. */
function recordElement(fn: Elementwise<unknown[]>, own: object, shape: Shape, dtype?: DType, mask?: View): Recorded {
  const types = shape.map(() => 'int32' as const);
  function call(indices: Value<'int32'>[], tools: ForallTools, recording: Recording): Node[] {
    const place = indices.map((i) => toNodeOf(recording, 'int32', i, 'an index'));
    for (const [axis, i] of place.entries()) recording.intervals.bound(i, shape[axis]);
    const compute = (): Node[] =>
      Array.from(fn(indices, tools), (value) => toNodeOf(recording, dtype, value, 'the result of fn'));
    if (!mask) return compute();
    const isChosen = recording.term({ op: 'read', source: recording.source(mask), outside: 'clamp' }, 'bool', place);
    return masked(recording, isChosen, compute);
  }
  return record(types, call, { fn: own, args: () => [values(shape.length), toolsKind()] });
}

/** Each result has code of its own to store it. */
const MAX_RESULTS = 64;

function checkResults(list: unknown[], isInPlace: boolean): unknown[] {
  if (isInPlace) throw misuse('ARGUMENT', 'the result of fn', 'one value where the target is an array', 'a list');
  if (list.length > 0 && list.length <= MAX_RESULTS) return list;
  throw misuse('ARGUMENT', 'the result of fn', `a list of 1 to ${MAX_RESULTS} values`, `a list of ${list.length}`);
}

/** `forall` without its name and its scope. `adapted` calls `fn`, with other indices or tools. */
export function runForall(
  target: unknown,
  fn: Elementwise<unknown>,
  options: unknown,
  adapted = fn,
): CMArray | CMArray[] {
  const destination = nodeOf(target) && toDestination(target, 'the target');
  if (!destination && typeof target !== 'number' && !Array.isArray(target)) {
    throw misuse('ARGUMENT', 'the target', 'a shape or a CM array', show(target));
  }
  const settings: ForallOptions = checkOptions(destination ? inPlaceOptions : forallOptions, options);
  const shape = destination?.shape ?? checkShape(target);
  const layout = destination?.layout ?? checkLayout(settings.layout, shape.length);
  checkExtents(shape, 'the target');
  checkSynchronous(fn, 'forall', runForall);
  const condition = settings.where === undefined ? undefined : toMask(settings.where, 'where');
  const mask = condition && materialise(checkBroadcast(condition, shape, 'where')).broadcast(shape);

  let isList = false;
  const listed: Elementwise<unknown[]> = (indices, tools) => {
    const given = adapted(indices, tools);
    isList = Array.isArray(given);
    return Array.isArray(given) ? checkResults(given, destination !== undefined) : [given];
  };
  const recorded = recordElement(listed, fn, shape, destination?.dtype ?? settings.dtype, mask);
  const isChecked = getSafety() > 0;
  const isDirect = destination && !mask && !isChecked && canFill(destination, recorded);
  const results = isDirect ? [destination] : recorded.body.results.map(({ dtype }) => allocate(dtype, shape, layout));
  const [result] = results;
  if (isDirect) recordWrite(destination);
  launch(recorded, results, destination ?? result);
  if (isChecked) for (const each of results) checkFiniteArray(each, 'the result of fn');
  if (!destination) return isList ? results.map((each) => new CMArray(each)) : new CMArray(result);
  if (mask) unaccounted(() => assign(destination, keep(result), load(mask)));
  else if (!isDirect) unaccounted(() => moveInto(destination, result));
  return target as CMArray;
}

/**
 * Gives each element the value that `fn` computes from its indices: in a new array of the given shape, or in the given
 * array. A list of values gives a list of new arrays. `fn` runs once, on symbolic values, to build a kernel. As in
 * Fortran, every read comes before any store.
 */
export const forall: Forall = guard('forall', (target: unknown, fn: Elementwise<unknown>, options?: unknown) =>
  scope(() => runForall(target, fn, options)),
) as Forall;
