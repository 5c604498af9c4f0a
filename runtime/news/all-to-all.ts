/** Exchanges in which every position along an axis meets every other: rotation, broadcast and reduction. */

import * as z from 'zod';
import { DTYPES, type DType, isComplex, isFloating, promote } from '../../kernels/dtype.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { checkAxis, checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { type CMArray, toDestination } from '../api/array.js';
import { toMask } from '../api/expression.js';
import { checkDisjoint, deliverySchema, elementsOf, primitive, produce, toSource } from '../api/primitive.js';
import type { Numeric, Operand, TypeOf } from '../api/types.js';
import type { View } from '../arrays/view.js';
import { assign, materialise, moveInto } from '../expressions/assign.js';
import { checkFiniteArray, withChecks } from '../expressions/finite.js';
import { cast, checkBroadcast, keep, load, shift } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { account, type Ledger, unaccounted } from '../profile/ledger.js';
import { replicate } from './spread.js';
import { tallyCombining, tallyShift } from './traffic.js';
import { checkPair, pairOption } from './transpose.js';

/** An array, and the axis that it rotates along. */
type Wheel = readonly [view: View, axis: number];

/** Rotates each wheel in place, so that position i gets what was at i + `count`. */
export const turn = guard('allToAllRotate', (wheels: readonly Wheel[], count: number): void => {
  unaccounted(() => {
    for (const [view, axis] of wheels) assign(view, shift(keep(view), count, axis));
  });
  account((ledger) => {
    for (const [view, axis] of wheels) {
      ledger.uses(view);
      tallyShift(
        ledger,
        view,
        view,
        view.shape.map((_, k) => (k === axis ? count : 0)),
        'periodic',
      );
    }
  });
});

function* rotation(wheels: readonly Wheel[], steps: number): Generator<number, void> {
  let step = 0;
  try {
    for (; step < steps; step++) {
      yield step;
      turn(wheels, 1);
    }
  } finally {
    const live = wheels.filter(([{ storage }]) => !storage.isDisposed);
    if (step > 0 && step < steps) turn(live, -step);
  }
}

const rotateSchema = z.strictObject({ axis: z.custom<number>().optional() });

export type AllToAllRotateOptions = z.input<typeof rotateSchema>;

/**
 * Rotates arrays in place along an axis, by default the last, by one position for each step of a loop. At step s,
 * position i holds the element whose home is (i + s) mod n. However the loop ends, the elements are then home again,
 * with whatever was stored in them on the way.
 */
export const allToAllRotate: (
  arrays: CMArray | readonly CMArray[],
  options?: AllToAllRotateOptions,
) => IterableIterator<number> = guard('allToAllRotate', (arrays: unknown, options?: unknown) => {
  const { axis = -1 } = checkOptions(rotateSchema, options);
  const list: unknown[] = Array.isArray(arrays) ? arrays : [arrays];
  if (list.length === 0) throw misuse('ARGUMENT', 'arrays', 'a CM array, or a list of one or more', '[]');
  const nameOf = (k: number): string => (list === arrays ? `arrays[${k}]` : 'arrays');
  const views = Array.from(list, (x, k) => elementsOf(load(toDestination(x, nameOf(k))), nameOf(k)));
  const wheels = views.map((view): Wheel => [view, checkAxis(axis, view.rank)]);
  const [steps, ...others] = wheels.map(([{ shape }, own]) => shape[own]);
  const odd = others.findIndex((extent) => extent !== steps) + 1;
  if (odd > 0) {
    throw misuse('SHAPE', nameOf(odd), `${steps} long on axis ${axis}`, `of shape ${showList(views[odd].shape)}`);
  }
  checkDisjoint(views, 'arrays');
  return rotation(wheels, steps);
});

const broadcastSchema = deliverySchema.extend({ axes: pairOption, copies: z.custom<number>().optional() });

export type AllToAllBroadcastOptions = z.input<typeof broadcastSchema>;

/**
 * Gives every position along a new axis its own copy of each whole vector of x. `axes` are the result's new axis and
 * that of the vectors. The new axis takes the vectors' place in the layout, and each copy lies within one PE.
 */
export const allToAllBroadcast: <X extends Operand>(x: X, options?: AllToAllBroadcastOptions) => CMArray<TypeOf<X>> =
  primitive('allToAllBroadcast', (x: unknown, given?: unknown) => {
    const options = checkOptions(broadcastSchema, given);
    const source = toSource(x, 'x');
    if (source.rank === 0) throw misuse('SHAPE', 'x', 'of rank 1 or more', 'of rank 0');
    const [axis, along] = checkPair(options.axes, source.rank + 1, 'the result');
    const own = along - Number(along > axis);
    const { copies = source.shape[own] } = options;
    const layout = source.layout.with(own, 'serial').toSpliced(axis, 0, source.layout[own]);
    return replicate(source, { axis, copies, layout, network: 'router' }, options);
  });

const COMBINERS = {
  add: 'add',
  max: 'maximum',
  min: 'minimum',
  and: 'and',
  or: 'or',
  xor: 'xor',
} as const satisfies Record<string, OperatorName>;
type Combiner = keyof typeof COMBINERS;

const reduceSchema = z.strictObject({
  axes: pairOption,
  op: z.enum(Object.keys(COMBINERS) as Combiner[]).optional(),
  /** Only the elements of x where this holds take part. */
  where: z.custom<Operand>().optional(),
  out: deliverySchema.shape.out,
});

export type AllToAllReduceOptions = z.input<typeof reduceSchema>;

function resultType(op: Combiner, dtype: DType): DType {
  if (op === 'add') return dtype === 'bool' ? 'int32' : dtype;
  const isOrdered = op === 'max' || op === 'min';
  if (isOrdered ? !isComplex(dtype) : !isFloating(dtype)) return dtype;
  throw misuse('DTYPE', 'x', `${isOrdered ? 'real' : 'bool or int32'} for op '${op}'`, dtype);
}

function combineVectors(x: unknown, given?: unknown): CMArray<never> {
  const { axes, op = 'add', where, out } = checkOptions(reduceSchema, given);
  const source = toSource(x, 'x');
  const [axis, along] = checkPair(axes, source.rank, 'x');
  const dtype = resultType(op, source.dtype);
  const mask = where === undefined ? undefined : checkBroadcast(toMask(where, 'where'), source.shape, 'where');
  const terms = cast(load(source), op === 'add' && isFloating(dtype) ? promote(dtype, 'float64') : dtype);

  function write(destination: View): void {
    const totals = withChecks(terms, 'x', () => reduce(COMBINERS[op], terms, [axis], mask), mask);
    const total = materialise(cast(load(totals), dtype));
    if (getSafety() > 0 && op === 'add') checkFiniteArray(total, 'the result');
    moveInto(destination, total);
  }
  function tally(ledger: Ledger, result: View): void {
    if (op === 'add' && isFloating(dtype)) ledger.flops(DTYPES[dtype].parts * Math.max(0, source.size - result.size));
    tallyCombining(ledger, source, result, axis);
  }
  const layout = source.layout.with(along, source.layout[axis]).toSpliced(axis, 1);
  return produce({ out }, { dtype, shape: source.shape.toSpliced(axis, 1), layout }, { reads: [source], write, tally });
}

/**
 * The reverse of `allToAllBroadcast`: combines the vectors that lie along `axes[1]`, one for each position along
 * `axes[0]`. The combined vector is dealt out as those positions were.
 */
export const allToAllReduce: <X extends Operand, Op extends Combiner = 'add'>(
  x: X,
  options?: AllToAllReduceOptions & { op?: Op },
) => CMArray<Op extends 'add' ? Numeric<TypeOf<X>> : TypeOf<X>> = primitive('allToAllReduce', combineVectors);
