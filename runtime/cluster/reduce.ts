/** `where` and the reductions across the ranks. Each rank reduces its pieces, and then all combine what they found. */

import type { DType, Scalar } from '../../kernels/dtype.js';
import { identityOf } from '../../kernels/elementwise/formula.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { guard } from '../../safety/guard.js';
import { CMArray, Formula } from '../api/array.js';
import { toAnyNode, toInput, toMask, toOperandNode } from '../api/expression.js';
import * as local from '../api/functions.js';
import type { Operand, TypeOf } from '../api/types.js';
import { allocate } from '../arrays/view.js';
import { assign, materialise } from '../expressions/assign.js';
import { checkFiniteArray } from '../expressions/finite.js';
import { distributed, load, type Node, operate, scalar, where as whereNode } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { orNowhere, placesOf } from '../intrinsics/locate.js';
import { checkReduction, REDUCTIONS, type Reducer, type ReductionName } from '../intrinsics/reductions.js';
import { DistributedArray, DistributedExpression } from './array.js';
import { checkFinite, materialiseCut, onPieces } from './assign.js';
import { extending } from './collective.js';
import { narrow, slabShape } from './cut.js';
import { cutOf, stretch } from './pieces.js';
import { allCombine } from './redistribute.js';
import { expanded } from './section.js';

export const where = guard('where', (condition: unknown, yes: unknown, no: unknown) => {
  const x = whereNode(toMask(condition, 'condition', toOperandNode), toInput(yes, 'yes'), toInput(no, 'no'));
  return x.isDistributed ? new DistributedExpression(x) : new Formula(x);
}) as <X extends Operand, Y extends Operand>(
  condition: Operand,
  yes: X,
  no: Y,
) => DistributedExpression<ReturnType<typeof local.where<X, Y>>['dtype']>;

function masked(x: Node, mask: Node | undefined, otherwise: number): Node {
  return mask ? whereNode(mask, x, scalar(x.dtype, otherwise)) : x;
}

/** A local array if the cut axis is among the axes, and otherwise a distributed one. */
function reduceCut(combine: OperatorName, operand: Node, axes: number[], mask?: Node): Node {
  const x = masked(operand, mask, identityOf(combine, operand.dtype));
  if (!x.isDistributed) return load(reduce(combine, x, axes));
  const cut = cutOf(x);
  const parts = onPieces(x, undefined, x.shape, cut, (pieces) =>
    pieces.map(({ range, values }) => ({ range, part: reduce(combine, values[0], axes) })),
  );
  if (axes.includes(cut.axis)) {
    const total = parts.map(({ part }) => load(part)).reduce((a, b) => operate(combine, a, b));
    return load(allCombine(combine, materialise(total)));
  }
  const shape = x.shape.filter((_, axis) => !axes.includes(axis));
  const kept = { ...cut, axis: cut.axis - axes.filter((axis) => axis < cut.axis).length };
  if (parts.length === 1) return distributed({ shape, cut: kept, slab: parts[0].part });
  const slab = allocate(x.dtype, slabShape(shape, kept), parts[0].part.layout);
  for (const { range, part } of parts) assign(narrow(slab, kept.axis, range), load(part));
  return distributed({ shape, cut: kept, slab });
}

function hold(x: Node): Node {
  return x.isDistributed ? distributed(materialiseCut(x)) : load(materialise(x));
}

/** An array with the reduced axes put back, with extent 1. */
function withAxes(x: Node, axes: readonly number[]): Node {
  if (x.op === 'distributed') return distributed(expanded(x.data, axes));
  return load(axes.reduce((view, axis) => view.expand(axis), materialise(x)));
}

function locate(combine: OperatorName, operand: Node, axes: number[], mask?: Node): Node {
  const x = hold(operand.args.length > 0 ? masked(operand, mask, 0) : operand);
  const first = reduceCut('minimum', placesOf(x, withAxes(reduceCut(combine, x, axes, mask), axes), axes), axes, mask);
  return orNowhere(first);
}

const ACROSS: Reducer = { reduce: reduceCut, hold, stretch, locate };

/** With `axis` it gives a distributed array, unless the cut axis is reduced: then every rank gets the same local one. */
interface Reduction<Kind extends keyof local.Results<DType>> {
  <X extends Operand>(
    x: X,
    options: local.ReduceOptions & ({ axis: number | readonly number[] } | { keepdims: true }),
  ): DistributedArray<local.Results<TypeOf<X>>[Kind]> | CMArray<local.Results<TypeOf<X>>[Kind]>;
  <X extends Operand>(x: X, options?: local.ReduceOptions): Scalar<local.Results<TypeOf<X>>[Kind]>;
}

function reduction(name: ReductionName, within: (...args: never[]) => unknown): Reduction<never> {
  return extending(within, (operand: unknown, options?: unknown) => {
    const { x, axes, mask, form, mustBeFinite } = checkReduction(name, operand, options, toAnyNode);
    if (x.shape.length > 0) checkFinite(x, 'x', mask);
    const reduced = hold(REDUCTIONS[name](ACROSS, x, axes, mask));
    const result = form === 'keepdims' ? withAxes(reduced, axes) : reduced;
    if (result.op === 'distributed') {
      if (mustBeFinite) checkFinite(result, 'the result');
      return new DistributedArray(result.data);
    }
    const view = materialise(result);
    if (mustBeFinite) checkFiniteArray(view, 'the result');
    return form === 'scalar' ? view.read([]) : new CMArray(view);
  }) as Reduction<never>;
}

export const sum: Reduction<'floating'> = reduction('sum', local.sum);
export const prod: Reduction<'floating'> = reduction('prod', local.prod);
export const max: Reduction<'same'> = reduction('max', local.max);
export const min: Reduction<'same'> = reduction('min', local.min);
export const any: Reduction<'bool'> = reduction('any', local.any);
export const all: Reduction<'bool'> = reduction('all', local.all);
export const mean: Reduction<'floating'> = reduction('mean', local.mean);
export const count: Reduction<'int32'> = reduction('count', local.count);
export const argmax: Reduction<'int32'> = reduction('argmax', local.argmax);
export const argmin: Reduction<'int32'> = reduction('argmin', local.argmin);
