/** What every get and send has in common: the array with a row for each pointer, and the running of a schedule. */

import type { SendOp } from '../../kernels/router/move.js';
import { checkShape } from '../../safety/arguments.js';
import { getSafety } from '../../safety/level.js';
import { apart, CMArray } from '../api/array.js';
import { toResult } from '../api/primitive.js';
import { willWrite } from '../api/writes.js';
import { sameList } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, materialise } from '../expressions/assign.js';
import { checkFiniteArray, checkFiniteValue, withChecks } from '../expressions/finite.js';
import { checkBroadcast, load, type Node, operate, scalar } from '../expressions/node.js';
import { unaccounted } from '../profile/ledger.js';
import { live } from './arguments.js';
import { type Frame, frameOf } from './move.js';
import { MASKED, type Pointers } from './pointers.js';
import type { Schedule } from './schedules.js';
import { accountExchange } from './traffic.js';

/** A pattern of pointers, as it applies to one table. */
export interface Pattern {
  readonly pointers: Pointers;
  readonly schedule: Schedule;
  readonly frame: Frame;
  /** The form of the items: the array that has a row for each pointer. */
  readonly form: Pick<View, 'shape' | 'layout'>;
  /** How many axes the items have behind those of the pointers. */
  readonly after: number;
}

/** All instances follow the same pointers, whose axes take the place of one of the table's. */
export function patternAlong(table: View, axis: number, pointers: Pointers, schedule: Schedule): Pattern {
  const shape = checkShape(table.shape.toSpliced(axis, 1, ...pointers.view.shape), 'the shape of what moves');
  const layout = table.layout.toSpliced(axis, 1, ...pointers.view.layout);
  return { pointers, schedule, frame: frameOf(table, axis), form: { shape, layout }, after: table.rank - 1 - axis };
}

/** The items whose pointers are not masked. */
function activeItems({ pointers: { view, isMasked }, after }: Pattern): Node | undefined {
  const ones = Array<number>(after).fill(1);
  const aligned = view.with([...view.shape, ...ones], [...view.strides, ...ones]);
  return isMasked ? operate('ne', load(aligned), MASKED) : undefined;
}

/** The values as items. Safety looks at those that travel, if they are computed or are to be added. */
function toItems(values: Node, op: SendOp, pattern: Pattern): View {
  const { form } = pattern;
  checkBroadcast(values, form.shape, 'values');
  if (getSafety() > 0 && (op === 'add' || values.args.length > 0)) {
    const mask = activeItems(pattern);
    const compute = (): View => assign(allocate(values.dtype, form.shape, form.layout), values, mask);
    if (values.args.length > 0) return withChecks(values, 'values', compute, mask, form);
    checkFiniteValue(values, 'values', form.shape, mask, form.layout);
  }
  const view = live(materialise(values));
  return sameList(view.shape, form.shape)
    ? view
    : view.with(form.shape, view.broadcast(form.shape).strides, 0, form.layout);
}

export function runGet(table: View, { pointers, schedule, frame, form }: Pattern, out: CMArray | undefined): CMArray {
  const items = toResult(out, { dtype: table.dtype, shape: form.shape, layout: form.layout });
  // What a mask leaves out of a new array is 0.
  if (out === undefined && pointers.isMasked) unaccounted(() => assign(items, scalar(items.dtype, 0)));
  unaccounted(() => schedule.get({ table: apart(table, items), items, frame }));
  accountExchange({ table, items, frame }, 'get', schedule.hops);
  return out ?? new CMArray(items);
}

export function runSend(table: View, pattern: Pattern, values: Node, op: SendOp): void {
  const { schedule, frame } = pattern;
  const items = toItems(values, op, pattern);
  const isChecked = op === 'add' && getSafety() > 0;
  willWrite(table);
  unaccounted(() => {
    if (isChecked) checkFiniteArray(table, 'dest');
    schedule.send({ table, items: apart(items, table), frame }, op);
    if (isChecked) checkFiniteArray(table, 'dest');
  });
  accountExchange({ table, items, frame }, op === 'add' ? 'add' : 'send', schedule.hops);
}
