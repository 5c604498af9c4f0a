/** `scan`: the running sums, products, extrema and so on along an axis. */

import * as z from 'zod';
import { DTYPES, type DType, isComplex, isFloating } from '../../kernels/dtype.js';
import { operatorFor } from '../../kernels/elementwise/operators.js';
import { runningType, type ScanOperator, scanIdentity } from '../../kernels/intrinsics/scan.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { CMArray } from '../api/array.js';
import { toNode } from '../api/expression.js';
import { elementsOf } from '../api/primitive.js';
import { scope } from '../api/scope.js';
import type { Numeric, Operand, TypeOf } from '../api/types.js';
import { isRowMajor } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, layoutOf } from '../expressions/assign.js';
import { checkFiniteArray, withChecks } from '../expressions/finite.js';
import { cast, keep, load, type Node, operate, scalar, shift, where } from '../expressions/node.js';
import { account, unaccounted } from '../profile/ledger.js';
import { countOwners, ownersOf } from '../profile/owners.js';
import { checkLineAxis, optionalMask, stretched } from './lines.js';
import { type ScanMode, scanLines } from './scan-lines.js';
import { enterAlignment, enterScan } from './traffic.js';

export const schema = z.strictObject({
  /** By default, `add`. `copy` repeats the first element. */
  op: z.enum(['add', 'mul', 'max', 'min', 'and', 'or', 'xor', 'copy']).optional(),
  /** By default, the last. */
  axis: z.custom<number>().optional(),
  /** True at the lowest index of each segment, whichever way the scan runs. */
  segments: z.custom<Operand>().optional(),
  /** Leaves each element out of its own result. */
  exclusive: z.boolean().optional(),
  /** Runs from the highest index down. */
  reverse: z.boolean().optional(),
  /** Only the elements where this holds take part. The others still get a result. */
  where: z.custom<Operand>().optional(),
});

export type ScanOptions = z.input<typeof schema>;

export function resultType(op: ScanOperator, dtype: DType): DType {
  if ((op === 'maximum' || op === 'minimum') && isComplex(dtype)) throw misuse('DTYPE', 'x', 'real', dtype);
  if ((op === 'and' || op === 'or' || op === 'xor') && isFloating(dtype)) {
    throw misuse('DTYPE', 'x', `bool or int32 for op '${op}'`, dtype);
  }
  return dtype === 'bool' && (op === 'add' || op === 'mul') ? 'int32' : dtype;
}

/** Scans a value into `result`, and enters the work. Unless it is a row-major array, it is evaluated there first. */
export function scanValue(op: ScanOperator, value: Node, result: View, axis: number, mode: ScanMode = {}): View {
  const { dtype, size } = result;
  const isDirect = (value.op === 'load' || value.op === 'keep') && isRowMajor(value.data) && value.data.size === size;
  const source = isDirect && value.dtype === dtype && size > 0 ? value.data : assign(result, value);
  account((ledger) => {
    if (size === 0) return;
    ledger.uses(result);
    const owners = ownersOf(result);
    if (isFloating(dtype) && (op === 'add' || op === 'mul')) {
      const each = isComplex(dtype) ? { add: 2, mul: 6 }[op] : 1;
      ledger.flops(each * (size - size / result.shape[axis]), countOwners(owners));
    }
    if (source !== result) enterAlignment(ledger, source.broadcast(result.shape), result);
    enterScan(ledger, owners, axis, DTYPES[runningType(op, dtype)].bytes + (mode.heads ? 1 : 0));
  });
  return scanLines(op, source, result, axis, mode);
}

/** Where a scan starts afresh: at the start of each segment or, in reverse, at its end. */
function headsOf(segments: Node, { shape, layout }: View, axis: number, isReversed: boolean): View {
  const starts = stretched(segments, shape, layout);
  return isReversed ? unaccounted(() => assign(starts, shift(load(starts), 1, axis, scalar('bool', 1)))) : starts;
}

/** Under a mask, a `copy` starts afresh at each element of a segment, up to the first that takes part. */
function copyHeads(mask: Node, { shape, layout }: View, axis: number, mode: ScanMode): View {
  const isLater = scanValue('or', mask, allocate('bool', shape, layout), axis, { ...mode, isExclusive: true });
  return assign(isLater, operate('not', load(isLater)));
}

function body(operand: unknown, given?: unknown): CMArray {
  const options = checkOptions(schema, given);
  const { op: name = 'add', exclusive: isExclusive, reverse: isReversed = false } = options;
  const op = operatorFor(name);
  const x = toNode(operand, 'x');
  const axis = checkLineAxis(x, options.axis);
  const [segments, mask] = [optionalMask(options.segments, x, 'segments'), optionalMask(options.where, x, 'where')];
  const dtype = resultType(op, x.dtype);

  const result = allocate(dtype, x.shape, layoutOf(x));
  const mode = { heads: segments && headsOf(segments, result, axis, isReversed), isExclusive, isReversed };
  const masked = (value: Node): Node =>
    mask ? where(mask, cast(value, dtype), scalar(dtype, scanIdentity(op, dtype))) : value;
  if (op === 'copy') {
    const source = elementsOf(x, 'x', mask);
    result.storage.mayBeUnset = source.storage.mayBeUnset;
    const heads = mask ? copyHeads(mask, result, axis, mode) : mode.heads;
    scanValue(op, masked(keep(source)), result, axis, { ...mode, heads });
  } else {
    withChecks(x, 'x', () => scanValue(op, masked(x), result, axis, mode), mask);
    if (getSafety() > 0 && (op === 'add' || op === 'mul')) checkFiniteArray(result, 'the result', [axis]);
  }
  return new CMArray(result);
}

interface Scan {
  <X extends Operand>(x: X, options?: ScanOptions & { op?: 'add' | 'mul' }): CMArray<Numeric<TypeOf<X>>>;
  <X extends Operand>(
    x: X,
    options: ScanOptions & { op: 'max' | 'min' | 'and' | 'or' | 'xor' | 'copy' },
  ): CMArray<TypeOf<X>>;
  <X extends Operand>(x: X, options?: ScanOptions): CMArray<TypeOf<X> | Numeric<TypeOf<X>>>;
}

/**
 * Element i of the result is `x[0] op x[1] op … op x[i]`, along the axis and within its segment. Where no element
 * takes part it is the operator's identity, or 0 for `copy`. Sums and products of bool are int32.
 */
export const scan = guard('scan', (x: unknown, options?: unknown) => scope(() => body(x, options))) as Scan;
