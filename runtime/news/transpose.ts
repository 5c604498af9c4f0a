/** The matrix transpose. */

import * as z from 'zod';
import { checkAxes, checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import type { CMArray } from '../api/array.js';
import { deliverySchema, primitive, produce, toSource } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { assign } from '../expressions/assign.js';
import { keep } from '../expressions/node.js';
import { straight } from './traffic.js';

export const pairOption = z.custom<readonly [number, number]>().optional();

/** Resolves an option `axes` that names two axes, by default the last two. */
export function checkPair(axes: unknown, rank: number, subject: string): number[] {
  if (rank < 2) throw misuse('SHAPE', subject, 'of rank 2 or more', `of rank ${rank}`);
  if (axes !== undefined && !(Array.isArray(axes) && axes.length === 2)) {
    throw misuse('AXIS', 'axes', 'a list of two axes', show(axes));
  }
  return checkAxes(axes ?? [-2, -1], rank);
}

export const schema = deliverySchema.extend({ axes: pairOption });

export type TransposeOptions = z.input<typeof schema>;

/**
 * x with two axes exchanged, by default the last two. Unlike the method `transpose`, which gives a view, it moves the
 * elements: the result is laid out as x is.
 */
export const transpose: <X extends Operand>(x: X, options?: TransposeOptions) => CMArray<TypeOf<X>> = primitive(
  'transpose',
  (x: unknown, given?: unknown) => {
    const options = checkOptions(schema, given);
    const source = toSource(x, 'x');
    const [row, col] = checkPair(options.axes, source.rank, 'x');
    const turned = source.permute([...source.shape.keys()].with(row, col).with(col, row));
    return produce(
      options,
      { dtype: source.dtype, shape: turned.shape, layout: source.layout },
      {
        reads: [source],
        write: (destination) => assign(destination, keep(turned)),
        tally: (ledger, result) =>
          ledger.fetch('router', source, result, straight(source).with(row, { axis: col }).with(col, { axis: row })),
      },
    );
  },
);
