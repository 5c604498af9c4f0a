/** A band matrix as the program holds it, for the methods that first copy it into a band of their own. */

import type { Profile } from '../../kernels/banded/staircase.js';
import type { Complex, DType } from '../../kernels/dtype.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { scalar } from '../../runtime/expressions/node.js';
import { input, type Operands } from '../../runtime/instances/method.js';
import { asCells, stretch } from '../dense/cells.js';
import { type BandMethod, sourcePort } from './band-methods.js';

export interface Source {
  readonly dtype: DType;
  readonly instances: Shape;
  /** The number of unknowns. */
  readonly order: number;
  /** The band that holds it, once it is folded. */
  readonly profile: Profile;
  /** The same with room for pivoting, in the blocks that are best to factor it by. */
  readonly pivoted: Profile;
  readonly isPeriodic: boolean;
  /** The cells that `assembly` reads. */
  readonly views: readonly View[];
  assembly(build: string): BandMethod;
  /** What takes the place of a zero pivot. */
  readonly zeroPivot?: Complex;
}

export function operandsOf({ views }: Source): Operands<string> {
  return Object.fromEntries(views.map((view, k) => [sourcePort(k), input(view)]));
}

/** The operand that replaces zero pivots, if anything does. */
export function replacementFor(dtype: DType, zeroPivot: Complex | undefined, instances: Shape): Operands<string> {
  if (!zeroPivot) return {};
  return { replacement: input(stretch(asCells(evaluate(scalar(dtype, zeroPivot.re, zeroPivot.im))), instances)) };
}

/** Renumbers the columns that a status names, from the folded order to the program's. */
export function inProgramOrder(status: View, { isPeriodic, order, profile: { block } }: Source): View {
  const values = entriesOf(status);
  for (let k = 0; k < values.length; k++) {
    if (values[k] === 0) continue;
    // Rows that only fill up a block count as its last true one.
    values[k] = Math.min(values[k], order);
    if (!isPeriodic) continue;
    const place = Math.floor((values[k] - 1) / block);
    values[k] += ((place % 2 === 0 ? place / 2 : order / block - (place + 1) / 2) - place) * block;
  }
  return status;
}
