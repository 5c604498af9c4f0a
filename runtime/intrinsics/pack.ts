/** `pack` and `unpack`: between an array and the elements, or the slices along an axis, that a mask selects. */

import * as z from 'zod';
import { DTYPES } from '../../kernels/dtype.js';
import { countKernel, packKernel } from '../../kernels/intrinsics/pack.js';
import type { Cut } from '../../kernels/intrinsics/pieces.js';
import { checkAxis, checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { CMArray } from '../api/array.js';
import { toMask, toNode, toNodeFor } from '../api/expression.js';
import { elementsOf, primitive } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { type Shape, sameList, sizeOf } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, layoutOf } from '../expressions/assign.js';
import { withChecks } from '../expressions/finite.js';
import { checkBroadcast, keep, load, type Node, operate, scalar, where } from '../expressions/node.js';
import { superstep } from '../machine/superstep.js';
import { account, type Ledger } from '../profile/ledger.js';
import { ownerByPosition, ownersOf } from '../profile/owners.js';
import { around, checkCountable, cutLines, reshaped, rowMajor } from './lines.js';
import { scanLines } from './scan-lines.js';
import { enterEnumeration } from './traffic.js';

const schema = z.strictObject({
  /** Makes the mask a vector, which selects whole slices along this axis. */
  axis: z.custom<number>().optional(),
});

export type PackOptions = z.input<typeof schema>;

/** The places of an array that a mask selects, counted. */
class Selection {
  readonly count: number;
  /** The mask, with the axes that it has in the whole array. */
  readonly condition: Node;
  readonly #flags: View;
  readonly #mask: View;
  readonly #starts: View;
  readonly #cut: Cut;
  readonly #inner: number;
  readonly #work: number;

  /** Without an axis, the array counts as one line. */
  constructor(mask: Node, shape: Shape, axis: number | undefined) {
    const [lines, length, inner] = axis === undefined ? [1, sizeOf(shape), 1] : around(shape, axis);
    checkCountable(length, 'mask');
    const [given, spanned] = [elementsOf(mask, 'mask'), axis === undefined ? shape : [length]];
    this.#flags = sameList(given.shape, spanned) ? given : given.broadcast(spanned);
    this.#mask = rowMajor(this.#flags);
    this.condition = load(
      reshaped(
        this.#mask,
        shape.map((extent, k) => (k === (axis ?? k) ? extent : 1)),
      ),
    );
    this.#inner = inner;
    this.#work = sizeOf(shape);
    this.#cut = cutLines(Math.max(lines, 1), length, this.#work);

    const { parts } = this.#cut;
    const starts = allocate('int32', [parts + 1], ['serial']);
    starts.storage.window('int32', 0, 1)[0] = 0;
    const cut = { lines: 1, length, parts, tasks: parts };
    superstep(countKernel, { cut, mask: this.#mask, starts }, { tasks: parts, work: length });
    this.#starts = scanLines('add', starts, starts, 0);
    this.count = starts.read([parts]) as number;
  }

  /** Copies the selected elements one way or the other. The destination is new and row-major. */
  move(whole: View, packed: View, isPacking: boolean): CMArray {
    const [source, destination] = isPacking ? [whole, packed] : [packed, whole];
    destination.storage.mayBeUnset ||= source.storage.mayBeUnset;
    if (whole.size > 0) {
      const [cut, inner] = [this.#cut, this.#inner];
      const job = {
        cut,
        inner,
        mask: this.#mask,
        starts: this.#starts,
        whole: rowMajor(whole),
        packed: rowMajor(packed),
      };
      superstep(packKernel(whole.dtype, isPacking, inner > 1), job, { tasks: cut.tasks, work: this.#work });
      account((ledger) => this.#enter(ledger, whole, packed, isPacking));
    }
    return new CMArray(destination);
  }

  /** A scan numbers the selected places, and their elements then go through the router. */
  #enter(ledger: Ledger, whole: View, packed: View, isPacking: boolean): void {
    ledger.uses(whole, packed);
    enterEnumeration(ledger, ownersOf(this.#flags));
    const flags = this.#mask.storage.window('bool', this.#mask.offset, this.#mask.size);
    const [wholeOwner, packedOwner] = [whole, packed].map((view) => ownerByPosition(ownersOf(view)));
    const { bytes } = DTYPES[whole.dtype];
    for (let place = 0, slot = 0; place < whole.size; place++) {
      if (!flags[Math.floor(place / this.#inner) % flags.length]) continue;
      const [here, there] = [wholeOwner(place), packedOwner(slot++)];
      ledger.move('router', isPacking ? here : there, isPacking ? there : here, bytes);
    }
  }
}

function packBody(operand: unknown, condition: unknown, given?: unknown): CMArray {
  const options = checkOptions(schema, given);
  const [x, mask] = [toNode(operand, 'x'), toMask(condition, 'mask')];
  const axis = options.axis === undefined ? undefined : checkAxis(options.axis, x.shape.length);
  checkBroadcast(mask, axis === undefined ? x.shape : [x.shape[axis]], 'mask');
  const selection = new Selection(mask, x.shape, axis);
  const whole = elementsOf(x, 'x', selection.condition);
  const { count } = selection;
  const packed =
    axis === undefined ? allocate(x.dtype, [count]) : allocate(x.dtype, x.shape.with(axis, count), whole.layout);
  return selection.move(whole, packed, true);
}

function unpackBody(operand: unknown, condition: unknown, filling: unknown = 0, given?: unknown): CMArray {
  const options = checkOptions(schema, given);
  const [x, mask] = [toNode(operand, 'x'), toMask(condition, 'mask')];
  const axis = options.axis === undefined ? undefined : checkAxis(options.axis, x.shape.length);
  const [name, vector] = axis === undefined ? ['x', x] : ['mask', mask];
  if (vector.shape.length !== 1) throw misuse('SHAPE', name, 'a vector', `of shape ${showList(vector.shape)}`);
  const shape = axis === undefined ? mask.shape : x.shape.with(axis, mask.shape[0]);
  const field = checkBroadcast(toNodeFor(x.dtype, filling, 'field'), shape, 'field');
  const selection = new Selection(mask, shape, axis);
  if (x.shape[axis ?? 0] < selection.count) {
    const needed = `as long as the ${selection.count} places that mask selects`;
    throw misuse('SHAPE', 'x', needed, `of shape ${showList(x.shape)}`);
  }

  const source = elementsOf(x, 'x');
  const packed = source.with(x.shape.with(axis ?? 0, selection.count), source.strides, 0, source.layout);
  const whole = allocate(x.dtype, shape, layoutOf(axis === undefined ? mask : x));
  const isLeft = operate('not', selection.condition);
  if (field.op === 'load' || field.op === 'scalar') assign(whole, field.op === 'load' ? keep(field.data) : field);
  else withChecks(field, 'field', () => assign(whole, where(isLeft, field, scalar(x.dtype, 0))), isLeft, whole);
  whole.storage.mayBeUnset = field.op === 'load' && field.data.storage.mayBeUnset;
  return selection.move(whole, packed, false);
}

/** The elements of x where the mask holds, as a vector in row-major order; or, with `axis`, the slices where it does. */
export const pack = primitive('pack', packBody) as <X extends Operand>(
  x: X,
  mask: Operand,
  options?: PackOptions,
) => CMArray<TypeOf<X>>;

/** The reverse of `pack`: the elements of x, in order, where the mask holds, and `field` (by default 0) elsewhere. */
export const unpack = primitive('unpack', unpackBody) as <X extends Operand>(
  x: X,
  mask: Operand,
  field?: Operand,
  options?: PackOptions,
) => CMArray<TypeOf<X>>;
