/** The options and operands that the router's public calls share. */

import * as z from 'zod';
import { isComplex, isFloating } from '../../kernels/dtype.js';
import { COMBINERS, type SendOp } from '../../kernels/router/move.js';
import { checkAxis } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import type { CMArray } from '../api/array.js';
import { toNode, toNodeFor } from '../api/expression.js';
import type { Operand } from '../api/types.js';
import type { View } from '../arrays/view.js';
import type { Node } from '../expressions/node.js';

export const axisOption = z.custom<number>().optional();
export const whereOption = z.custom<Operand>().optional();
export const outOption = z.custom<CMArray>().optional();
export const opOption = z.enum(Object.keys(COMBINERS) as SendOp[]).optional();

/** The axis that pointers run along. */
export function pointerAxis({ shape }: Pick<View, 'shape'>, argument: string, axis = -1): number {
  if (shape.length === 0) throw misuse('SHAPE', argument, 'of rank 1 or more', 'of rank 0');
  return checkAxis(axis, shape.length);
}

/** Refuses a view whose memory is freed, even if nothing of it would be read. */
export function live(view: View): View {
  view.storage.checkLive();
  return view;
}

/** The values of a send, in the destination's type, which must be one that the operation takes. */
export function toValues(operand: unknown, { dtype }: View, op: SendOp, read = toNode): Node {
  const refuse = (needed: string): Error => misuse('DTYPE', 'dest', `${needed} for op '${op}'`, dtype);
  if (op === 'add' && dtype === 'bool') throw refuse('numeric');
  if ((op === 'max' || op === 'min') && isComplex(dtype)) throw refuse('real');
  if (COMBINERS[op]?.takes === 'bits' && isFloating(dtype)) throw refuse('bool or int32');
  return toNodeFor(dtype, operand, 'values', read);
}
