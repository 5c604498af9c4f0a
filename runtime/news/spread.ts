/** Replication along a new axis. */

import { checkAxis, checkInteger, checkOptions, checkShape } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import type { CMArray } from '../api/array.js';
import { type DeliveryOptions, deliverySchema, primitive, produce, toSource } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import type { Layout } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { keep } from '../expressions/node.js';
import type { Network } from '../profile/ledger.js';
import { repeatedAlong } from './traffic.js';

interface Replication {
  /** The result's new axis. */
  readonly axis: number;
  readonly copies: unknown;
  readonly layout: Layout;
  readonly network: Network;
}

export function replicate(source: View, how: Replication, options: DeliveryOptions): CMArray<never> {
  const { axis, layout, network } = how;
  const copies = checkInteger(how.copies, 'copies');
  if (copies < 0) throw misuse('ARGUMENT', 'copies', 'at least 0', String(copies));
  const shape = checkShape(source.shape.toSpliced(axis, 0, copies), "the result's shape");
  return produce(
    options,
    { dtype: source.dtype, shape, layout },
    {
      reads: [source],
      write: (destination) => assign(destination, keep(source.expand(axis))),
      tally: (ledger, result) => ledger.fetch(network, source, result, repeatedAlong(axis, shape.length)),
    },
  );
}

export type SpreadOptions = DeliveryOptions;

/** Fortran's SPREAD: so many copies of x, along a new axis that is number `axis` of the result. */
export const spread: <X extends Operand>(
  x: X,
  axis: number,
  copies: number,
  options?: SpreadOptions,
) => CMArray<TypeOf<X>> = primitive('spread', (x: unknown, place: unknown, copies: unknown, given?: unknown) => {
  const options = checkOptions(deliverySchema, given);
  const source = toSource(x, 'x');
  const axis = checkAxis(place, source.rank + 1);
  const layout = source.layout.toSpliced(axis, 0, 'news');
  return replicate(source, { axis, copies, layout, network: 'reduction' }, options);
});
