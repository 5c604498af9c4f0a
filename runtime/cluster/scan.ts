/** Scans across the ranks. Each scans its slab; a scan of their totals then tells each what came before it. */

import { operatorFor } from '../../kernels/elementwise/operators.js';
import { runningType, type ScanOperator, scanIdentity } from '../../kernels/intrinsics/scan.js';
import { checkOptions } from '../../safety/arguments.js';
import { withSafety } from '../../safety/level.js';
import { CMArray, toDestination } from '../api/array.js';
import { toAnyNode } from '../api/expression.js';
import type { Numeric, Operand, TypeOf } from '../api/types.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { cast, distributed, load, type Node, operate, scalar, shift, where } from '../expressions/node.js';
import { checkLineAxis, optionalMask } from '../intrinsics/lines.js';
import { scan as localScan, resultType, type ScanOptions, schema } from '../intrinsics/scan.js';
import { DistributedArray } from './array.js';
import { checkFinite, evaluateCut, materialiseCut, slabOf } from './assign.js';
import { extending } from './collective.js';
import { type Cut, consecutive, type Distributed, narrow, ranksInOrder } from './cut.js';
import { cutOf, stretch } from './pieces.js';
import { replicate, stacked } from './redistribute.js';
import { sectionOf } from './section.js';
import { world } from './world.js';

/** The operands of a scan, as local arrays of one shape. */
interface Lines {
  readonly x: View;
  readonly segments?: View | undefined;
  readonly mask?: View | undefined;
}

/** The local scan. Its operands have been checked as a whole. */
function scanHere({ x, segments, mask }: Lines, options: ScanOptions): View {
  const operands = { segments: segments && new CMArray(segments), where: mask && new CMArray(mask) };
  return toDestination(
    withSafety(0, () => localScan(new CMArray(x), { ...options, ...operands })),
    'the result',
  );
}

/** The inclusive, forward scan along the cut axis. */
function scanAlongCut(lines: Lines, cut: Cut, name: ScanOptions['op'], op: ScanOperator): View {
  const { axis } = cut;
  const { x, segments, mask } = lines;
  const order = ranksInOrder(cut);
  const place = order.indexOf(world().rank);
  const slots = consecutive(order.map(() => 1));

  /** The last element of every slab's lines, in the order of the slabs. */
  function lasts(scanned: View, ofNothing: number): View {
    const length = scanned.shape[axis];
    const last =
      length > 0
        ? narrow(scanned, axis, [length - 1, length])
        : assign(allocate(scanned.dtype, scanned.shape.with(axis, 1)), scalar(scanned.dtype, ofNothing));
    const ranges = slots.map((_, rank) => slots[order.indexOf(rank)]);
    return replicate({ ...stacked(last, axis), cut: { axis, ranges } });
  }
  const before = (all: View): Node => load(narrow(all, axis, slots[place - 1]));

  const result = scanHere(lines, { op: name, axis });
  const hasBegun = segments && scanHere({ x: segments }, { op: 'or', axis });
  const heads = hasBegun && lasts(hasBegun, 0);
  // A copy has no identity, so it must know whether any element has taken part.
  const active =
    op === 'copy' ? (mask ?? assign(allocate('bool', []), scalar('bool', 1)).broadcast(x.shape)) : undefined;
  const taken = active && lasts(scanHere({ x: active, segments }, { op: 'or', axis }), 0);
  const totals = lasts(result, scanIdentity(op, result.dtype));
  if (place === 0) return result;

  const carry = before(scanHere({ x: totals, segments: heads, mask: taken }, { op: name, axis }));
  const joined =
    op === 'copy'
      ? where(before(scanHere({ x: taken as View, segments: heads }, { op: 'or', axis })), carry, load(result))
      : operate(op, carry, load(result));
  return withSafety(0, () => assign(result, joined, hasBegun && operate('not', load(hasBegun))));
}

function body(operand: unknown, given?: unknown): DistributedArray {
  const options = checkOptions(schema, given);
  const { op: name = 'add', exclusive, reverse } = options;
  const op = operatorFor(name);
  const x = toAnyNode(operand, 'x');
  const axis = checkLineAxis(x, options.axis);
  const segments = optionalMask(options.segments, x, 'segments', toAnyNode);
  const mask = optionalMask(options.where, x, 'where', toAnyNode);
  const dtype = resultType(op, x.dtype);
  const { shape } = x;
  const cut = cutOf(stretch([x, segments, mask].find((tree) => tree?.isDistributed) as Node, shape));
  if (op !== 'copy' || x.args.length > 0) checkFinite(x, 'x', mask, shape, cut);

  const part = (tree: Node): Distributed => ({ shape, cut, slab: withSafety(0, () => slabOf(tree, shape, cut)) });
  let result: Distributed;
  if (axis !== cut.axis) {
    const lines = { x: part(x).slab, segments: segments && part(segments).slab, mask: mask && part(mask).slab };
    result = { shape, cut, slab: scanHere(lines, { op: name, axis, exclusive, reverse }) };
  } else {
    // A reverse scan is a forward one of the mirror image, whose segments start where those given end.
    const mirror = (array: Distributed): Distributed =>
      reverse
        ? sectionOf(
            array,
            shape.map((_, k) => (k === axis ? '::-1' : ':')),
          )
        : array;
    const heads = segments && (reverse ? shift(stretch(segments, shape), 1, axis, scalar('bool', 1)) : segments);
    const values = mirror(part(cast(x, runningType(op, dtype))));
    const lines = {
      x: values.slab,
      segments: heads && mirror(part(heads)).slab,
      mask: mask && mirror(part(mask)).slab,
    };
    let scanned = distributed(mirror({ ...values, slab: scanAlongCut(lines, values.cut, name, op) }));
    if (exclusive) {
      const identity = scalar(scanned.dtype, scanIdentity(op, dtype));
      scanned = shift(scanned, reverse ? 1 : -1, axis, identity);
      if (heads) scanned = where(heads, identity, scanned);
    }
    result = withSafety(0, () => (reverse ? evaluateCut : materialiseCut)(cast(scanned, dtype), cut));
  }
  if (op === 'add' || op === 'mul') checkFinite(distributed(result), 'the result');
  return new DistributedArray(result);
}

interface Scan {
  <X extends Operand>(x: X, options?: ScanOptions & { op?: 'add' | 'mul' }): DistributedArray<Numeric<TypeOf<X>>>;
  <X extends Operand>(x: X, options: ScanOptions): DistributedArray<TypeOf<X> | Numeric<TypeOf<X>>>;
}

/** The local `scan`, along any axis. The result is cut as x is. */
export const scan = extending(localScan, body) as Scan;
