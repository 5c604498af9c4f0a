/** The calls that send a part of every slab to every rank. */

import type * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { toAnyNode } from '../api/expression.js';
import { toStoreMask } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { distributed } from '../expressions/node.js';
import { optionalMask } from '../intrinsics/lines.js';
import { checkPair, transpose as localTranspose, schema } from '../news/transpose.js';
import { DistributedArray, toCutResult } from './array.js';
import { assignCut, operandCut } from './assign.js';
import { collective, extending } from './collective.js';
import { cutOptions, fromTree } from './create.js';
import { evenCut } from './cut.js';
import { cutOf } from './pieces.js';
import { recut } from './redistribute.js';
import { transpositionOf } from './section.js';

type Options = Omit<z.input<typeof schema>, 'out'> & { out?: DistributedArray };

/** x with two axes exchanged, by default the last two. The elements move: the result is cut along the axis that x is. */
export const transpose = extending(localTranspose, (operand: unknown, options?: unknown) => {
  const { axes, out, where } = checkOptions(schema, options);
  const node = toAnyNode(operand, 'x');
  const [row, col] = checkPair(axes, node.shape.length, 'x');
  const x = operandCut(node, 'x');
  const turned = transpositionOf(x, [...x.shape.keys()].with(row, col).with(col, row));
  const { shape } = turned;
  if (out === undefined) {
    toStoreMask({ where }, shape);
    const keepsExtent = shape[x.cut.axis] === x.shape[x.cut.axis];
    return new DistributedArray(recut(turned, keepsExtent ? x.cut : evenCut(shape, x.cut.axis), x.slab.layout));
  }
  const mask = optionalMask(where, turned, 'where', toAnyNode);
  assignCut(toCutResult(out, node.dtype, shape), distributed(turned), mask);
  return out;
}) as <X extends Operand>(x: X, options?: Options) => DistributedArray<TypeOf<X>>;

/** A copy of x that is cut evenly along an axis: by default, the one that is cut now. */
export const redistribute: <X extends Operand>(
  x: X,
  options?: z.input<typeof cutOptions>,
) => DistributedArray<TypeOf<X>> = collective('redistribute', (operand: unknown, options?: unknown) => {
  const x = toAnyNode(operand, 'x');
  const { cut = x.isDistributed ? cutOf(x).axis : 0 } = checkOptions(cutOptions, options);
  return new DistributedArray<never>(fromTree(x, cut));
});
