/** Gets and sends whose pointers are used once. */

import * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { type CMArray, toDestination } from '../api/array.js';
import { primitive, toSource } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { rowMajorStrides } from '../arrays/geometry.js';
import { overlaps } from '../arrays/overlap.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { checkBroadcast, load, operate, position, where } from '../expressions/node.js';
import { unaccounted } from '../profile/ledger.js';
import { axisOption, live, opOption, outOption, pointerAxis, toValues, whereOption } from './arguments.js';
import { type Pattern, patternAlong, runGet, runSend } from './exchange.js';
import { BARE, placing } from './move.js';
import { checkCount, checkPointers, MASKED, toIndices, toPointerMask } from './pointers.js';
import { directSchedule, following } from './schedules.js';

const common = z.strictObject({
  axis: axisOption,
  /** Which pointers are used. The others are not even checked. */
  where: whereOption,
  /** Each instance moves so many consecutive elements of the axis, from a start of its own in `indices`. */
  block: z.int().min(0).optional(),
});
export const gatherSchema = common.extend({ out: outOption });
export const scatterSchema = common.extend({ op: opOption });

export type GatherOptions = z.input<typeof gatherSchema>;
export type ScatterOptions = z.input<typeof scatterSchema>;

/** Each element of each block gets a pointer into the whole table. No two are the same. */
function blockPattern(table: View, axis: number, indices: View, mask: unknown, block: number): Pattern {
  const extent = table.shape[axis];
  if (block > extent) throw misuse('OPTION', 'block', `at most the extent of the axis, ${extent}`, String(block));
  checkCount(table.size, 'the size of an array with blocks');
  const instances = table.shape.toSpliced(axis, 1);
  checkBroadcast(load(indices), instances, 'indices');
  const kept = toPointerMask(mask, instances);
  const starts = checkPointers(
    kept ? indices.broadcast(instances) : indices,
    'indices',
    extent - block + 1,
    kept,
    true,
  );

  const form = { shape: table.shape.with(axis, block), layout: table.layout };
  const strides = rowMajorStrides(table.shape);
  const start = load(starts.view.broadcast(instances).expand(axis));
  const place = operate('add', position(form.shape, strides), operate('mul', start, strides[axis]));
  const view = allocate('int32', form.shape, form.layout);
  unaccounted(() => assign(view, where(operate('eq', start, MASKED), MASKED, place)));
  const pointers = { view, size: table.size, isMasked: starts.isMasked };
  return {
    pointers,
    schedule: following(pointers, () => placing(view, BARE, starts.isMasked)),
    frame: BARE,
    form,
    after: 0,
  };
}

/** The pattern may read `given` in place, so nothing of the program's may run between this and the move. */
function patternOf(
  table: View,
  argument: string,
  given: unknown,
  { axis, block, where: mask }: z.output<typeof common>,
  written: View | undefined,
): Pattern {
  const [along, indices] = [pointerAxis(table, argument, axis), toIndices(given, 'indices')];
  if (block !== undefined) return blockPattern(table, along, indices, mask, block);
  const mayBorrow = !written || !overlaps(indices, written);
  const pointers = checkPointers(indices, 'indices', table.shape[along], toPointerMask(mask, indices.shape), mayBorrow);
  return patternAlong(table, along, pointers, directSchedule(pointers));
}

/**
 * `result[..., k, ...] = x[..., indices[k], ...]`, as NumPy's `take`: the axes of `indices` take the place of `axis`,
 * which is the last by default.
 */
export const gather = primitive('gather', (x: unknown, indices: unknown, given?: unknown): CMArray => {
  const options = checkOptions(gatherSchema, given);
  const table = toSource(x, 'x');
  const written = options.out === undefined ? undefined : toDestination(options.out, 'out');
  return runGet(table, patternOf(table, 'x', indices, options, written), options.out);
}) as <X extends Operand>(x: X, indices: Operand, options?: GatherOptions) => CMArray<TypeOf<X>>;

/**
 * `dest[..., indices[k], ...] ⊕= values[..., k, ...]`, in place, for each k in row-major order. By default ⊕
 * overwrites, so the last value stays.
 */
export const scatter = primitive('scatter', (dest: unknown, indices: unknown, values: unknown, given?: unknown) => {
  const { op = 'overwrite', ...options } = checkOptions(scatterSchema, given);
  const table = live(toDestination(dest, 'dest'));
  const sent = toValues(values, table, op);
  runSend(table, patternOf(table, 'dest', indices, options, table), sent, op);
  return dest;
}) as <D extends CMArray>(dest: D, indices: Operand, values: Operand, options?: ScatterOptions) => D;
