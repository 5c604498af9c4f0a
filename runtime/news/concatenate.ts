/** Joining arrays along an axis. */

import * as z from 'zod';
import { type DType, promote } from '../../kernels/dtype.js';
import { checkAxis, checkOptions } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import type { CMArray } from '../api/array.js';
import { deliverySchema, primitive, produce, toSource } from '../api/primitive.js';
import type { Operand, Promote, TypeOf } from '../api/types.js';
import { sameList } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { keep } from '../expressions/node.js';
import type { Ledger } from '../profile/ledger.js';
import { ownersOf } from '../profile/owners.js';
import { straight } from './traffic.js';

const schema = deliverySchema.extend({ axis: z.custom<number>().optional() });

export type ConcatenateOptions = z.input<typeof schema>;

/** The type that a list of operands promotes to. */
type Joined<List extends readonly unknown[]> = List extends readonly [infer First, ...infer Rest]
  ? Promote<TypeOf<First>, Joined<Rest>>
  : List extends readonly []
    ? 'bool'
    : Promote<TypeOf<List[number]>, TypeOf<List[number]>> & DType;

function join(arrays: unknown, given?: unknown): CMArray<never> {
  const options = checkOptions(schema, given);
  if (!Array.isArray(arrays) || arrays.length === 0) {
    throw misuse('ARGUMENT', 'arrays', 'a list of one or more arrays', show(arrays));
  }
  const parts = Array.from(arrays, (x, k) => toSource(x, `arrays[${k}]`));
  const [first] = parts;
  if (first.rank === 0) throw misuse('SHAPE', 'arrays[0]', 'of rank 1 or more', 'of rank 0');
  const axis = checkAxis(options.axis === undefined ? 0 : options.axis, first.rank);
  const starts = [0];
  parts.forEach(({ shape }, k) => {
    if (!sameList(shape, first.shape.with(axis, shape[axis]))) {
      const needed = `of shape ${showList(first.shape)}, except along axis ${axis}`;
      throw misuse('SHAPE', `arrays[${k}]`, needed, `of shape ${showList(shape)}`);
    }
    starts.push(starts[k] + shape[axis]);
  });

  function write(result: View): void {
    parts.forEach((part, k) => {
      assign(result.with(part.shape, result.strides, starts[k] * result.strides[axis], result.layout), keep(part));
    });
  }
  function tally(ledger: Ledger, result: View): void {
    const { base, terms } = ownersOf(result);
    parts.forEach((part, k) => {
      const owners = { shape: part.shape, base, terms: terms.with(axis, (i) => terms[axis](starts[k] + i)) };
      ledger.fetch('router', part, owners, straight(part));
    });
  }
  const dtype = parts.map((part) => part.dtype).reduce(promote);
  const shape = first.shape.with(axis, starts[parts.length]);
  return produce(options, { dtype, shape, layout: first.layout }, { reads: parts, write, tally });
}

/** The arrays, one after another along an axis that they have, by default the first. Types promote. */
export const concatenate: <List extends readonly Operand[] | []>(
  arrays: List,
  options?: ConcatenateOptions,
) => CMArray<Joined<List>> = primitive('concatenate', join);
