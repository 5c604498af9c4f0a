/** Permutations along an axis, and those between consecutive and block-cyclic order. */

import * as z from 'zod';
import { checkInteger, checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, showList, showPlace } from '../../safety/errors.js';
import { CMArray } from '../api/array.js';
import { primitive, toSource } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { sameList } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate, zeros } from '../expressions/assign.js';
import { findFirst, placeOf } from '../expressions/finite.js';
import { cast, load, type Node, operate, position, scalar, where } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { unaccounted } from '../profile/ledger.js';
import { axisOption, outOption, pointerAxis, whereOption } from './arguments.js';
import { patternAlong, runGet } from './exchange.js';
import { BARE, fetching, move, sifting } from './move.js';
import { checkCount, checkPointers, MASKED, toIndices, toPointerMask } from './pointers.js';
import { directSchedule } from './schedules.js';

const inverse = z.boolean().optional();
const permuteSchema = z.strictObject({ axis: axisOption, inverse, where: whereOption, out: outOption });
const cyclicSchema = z.strictObject({ block: z.int().min(1).optional(), pes: z.int().min(1).optional(), inverse });

export type PermuteOptions = z.input<typeof permuteSchema>;
export type BlockCyclicOptions = z.input<typeof cyclicSchema>;

function integers(values: Node): View {
  return evaluate(cast(values, 'int32'));
}

/** For each value, the first position that holds it: the inverse, if the pointers are a permutation. */
function invert(pointers: View): View {
  const { shape, size } = pointers;
  const firsts = assign(allocate('int32', shape), scalar('int32', size));
  move(sifting(pointers, size, BARE), integers(position(shape)), firsts, BARE, 'min');
  return firsts;
}

/** Refuses the first pointer that repeats another. All are in range, so there is one only if an index is left out. */
function checkDistinct(pointers: View): void {
  const isNamed = zeros('bool', pointers.shape);
  const truth = evaluate(scalar('bool', 1)).broadcast(pointers.shape);
  move(sifting(pointers, pointers.size, BARE), truth, isNamed, BARE);
  if (!findFirst(operate('not', load(isNamed)))) return;

  const earliest = allocate('int32', pointers.shape);
  move(fetching(pointers, BARE), invert(pointers), earliest, BARE);
  const element = findFirst(operate('ne', load(earliest), position(pointers.shape))) as number[];
  const details = { argument: 'permutation', ...placeOf(pointers, element) };
  const found = `${pointers.read(element)} at element [${earliest.read(element)}] and again ${showPlace(details)}`;
  throw new CmsslError('INDEX', `permutation must hold each index once, but holds ${found}`, details);
}

/** `result[..., i, ...] = x[..., permutation[i], ...]`, or with `inverse` the other way round. `out` may be `x`. */
export const permute = primitive('permute', (x: unknown, permutation: unknown, given?: unknown): CMArray => {
  const options = checkOptions(permuteSchema, given);
  const table = toSource(x, 'x');
  const axis = pointerAxis(table, 'x', options.axis);
  const size = table.shape[axis];
  const indices = toIndices(permutation, 'permutation');
  if (!sameList(indices.shape, [size])) {
    throw misuse('SHAPE', 'permutation', `of shape [${size}], as axis ${axis} of x`, showList(indices.shape));
  }
  const mask = toPointerMask(options.where, [size]);
  const forward = checkPointers(indices, 'permutation', size, undefined, false).view;
  const view = unaccounted(() => {
    checkDistinct(forward);
    const sources = options.inverse ? invert(forward) : forward;
    return mask ? assign(sources, where(mask, load(sources), MASKED)) : sources;
  });
  const pointers = { view, size, isMasked: mask !== undefined };
  const pattern = patternAlong(table, axis, pointers, directSchedule(pointers));
  return runGet(table, { ...pattern, form: table }, options.out);
}) as <X extends Operand>(x: X, permutation: Operand, options?: PermuteOptions) => CMArray<TypeOf<X>>;

/** The step at which each of n indices comes up, when subgrids of the given length take turns to give a block. */
function cyclicSteps(n: number, subgrid: number, block: number): Node {
  const i = position([n]);
  const [pe, local] = [operate('floorDiv', i, subgrid), operate('mod', i, subgrid)];
  const offset = operate('mod', local, block);
  const given = operate('sub', local, offset);
  // Each subgrid gave `given` in the earlier rounds, except a short last one, which may have run out.
  const earlier = operate(
    'add',
    operate('mul', given, Math.floor(n / subgrid)),
    operate('minimum', given, n % subgrid),
  );
  const ahead = operate('mul', pe, operate('minimum', block, operate('sub', subgrid, given)));
  return operate('add', operate('add', earlier, ahead), offset);
}

/**
 * The order in which an axis of n elements is visited, if the PEs along it take turns and each gives the next `block`
 * elements of its subgrid. With `inverse`, the step at which each index is visited.
 */
export const blockCyclic: (n: number, options?: BlockCyclicOptions) => CMArray<'int32'> = primitive(
  'blockCyclic',
  (n: number, given?: unknown) => {
    const { block = 1, pes = config().pes, inverse: isInverse } = checkOptions(cyclicSchema, given);
    if (checkInteger(n, 'n') < 0) throw misuse('ARGUMENT', 'n', 'at least 0', String(n));
    checkCount(n, 'n');
    return unaccounted(() => {
      const steps = integers(cyclicSteps(Math.abs(n), Math.max(1, Math.ceil(n / pes)), block));
      return new CMArray<'int32'>(isInverse ? steps : invert(steps));
    });
  },
);
