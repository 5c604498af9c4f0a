/** Operators on the slabs of distributed vectors, and the other functions of a program that an iteration calls. */

import type { FloatType } from '../../kernels/dtype.js';
import { expectResult, isStored, takeBack } from '../../runtime/api/callbacks.js';
import { nodeOf, toAnyNode, toNodeFor } from '../../runtime/api/expression.js';
import { scope } from '../../runtime/api/scope.js';
import { type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import { allocate, flat, type View } from '../../runtime/arrays/view.js';
import { DistributedArray } from '../../runtime/cluster/array.js';
import { assignCut, checkFinite } from '../../runtime/cluster/assign.js';
import { callBack, together } from '../../runtime/cluster/collective.js';
import { type Cut, sameCut } from '../../runtime/cluster/cut.js';
import { onAnyRank } from '../../runtime/cluster/messages.js';
import { flattened, recut } from '../../runtime/cluster/redistribute.js';
import { distributed, type Node } from '../../runtime/expressions/node.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { functionOperator, type Operator, toSquareMatrix } from '../krylov/operator.js';
import type { Spread } from './space.js';
import { CutMatrix, rowBlockOf } from './sparse-matrix.js';

/** Stores the operator's product with `x` in `out`, or returns it. All ranks call it together. */
type VectorFunction<T extends FloatType> = (x: DistributedArray<T>, out: DistributedArray<T>) => unknown;

export type Functions<T extends FloatType> =
  VectorFunction<T> | { readonly matvec: VectorFunction<T>; readonly rmatvec?: VectorFunction<T> };

/** A square distributed sparse matrix, or nothing if the value is an operator's functions. */
export function toCutMatrix(value: unknown, argument: string): CutMatrix | undefined {
  if (functionOperator(value, argument)) return undefined;
  const a = nodeOf(value)?.isDistributed ? undefined : toSquareMatrix(value, argument);
  if (a instanceof CutMatrix) return a;
  const message = `across ranks, ${argument} must be a function or a distributed sparse matrix; see sparse()`;
  throw new CmsslError('DISTRIBUTED', message, { argument });
}

/** Vectors of a shape, cut along their first axis as nearly as can be where the rows of a matrix are. */
export function spreadLike(shape: Shape, { ranges }: Cut): Spread {
  if (shape.length === 0) throw misuse('SHAPE', 'a distributed vector', 'of rank 1 or more', 'of rank 0');
  const [order, plane] = [sizeOf(shape), sizeOf(shape.slice(1))];
  const edge = (row: number, isLast: boolean): number => (order > 0 ? Math.round(row / plane) : isLast ? shape[0] : 0);
  const last = ranges.length - 1;
  return {
    shape,
    cut: { axis: 0, ranges: ranges.map(([start, end], rank) => [edge(start, false), edge(end, rank === last)]) },
  };
}

/** Adapts an operator on flat slabs, which have the cut `rows`, to vectors that are cut along their first axis. */
export function onRows(operator: Operator, rows: Cut, spread: Spread): Operator {
  const [shape, cut] = [[sizeOf(spread.shape)], { axis: 0, ranges: flattened(spread.shape, spread.cut) }];
  function byWayOfRows(out: View, x: View, adjoint: boolean): void {
    const from = recut({ shape, cut, slab: x }, rows).slab;
    const to = allocate(from.dtype, from.shape);
    operator.apply(to, from, adjoint);
    assignCut({ shape, cut, slab: out }, distributed({ shape, cut: rows, slab: to }));
  }
  const isAligned = sameCut(cut, rows);
  return {
    hasAdjoint: operator.hasAdjoint,
    apply: (out, x, adjoint) =>
      isAligned ? operator.apply(flat(out), flat(x), adjoint) : scope(() => byWayOfRows(flat(out), flat(x), adjoint)),
  };
}

export function productWith(a: CutMatrix, spread: Spread): Operator {
  const rows = rowBlockOf(a);
  const apply: Operator['apply'] = (out, x, adjoint) => rows.multiplyInto(out, x, adjoint ? 'adjoint' : 'plain');
  return onRows({ hasAdjoint: true, apply }, rows.cuts[0], spread);
}

/** The operator, if the value is a function or has `matvec`. Those get distributed vectors. */
export function functionsOn(spread: Spread, value: unknown, name: string): Operator | undefined {
  const [{ shape, cut }, argument] = [spread, `the result of ${name}`];
  const isCutOtherwise = (x?: Node): boolean => x?.op === 'distributed' && !sameCut(x.data.cut, cut);
  return functionOperator(value, name, (f, _, out, x) => {
    const check = expectResult(out, name);
    const [from, to] = [x, out].map((slab) => new DistributedArray({ shape, cut, slab }) as never);
    const result = callBack(name, () => f(from, to));
    scope(() => {
      // A function that works on the slabs may go wrong on some ranks only.
      const rest = together(() => {
        if (isStored(result, out) && !isCutOtherwise(nodeOf(result))) return check();
        const given = toNodeFor(out.dtype, result, argument, toAnyNode);
        if (sameList(given.shape, shape)) return given;
        throw misuse('SHAPE', argument, `of shape ${showList(shape)}`, `of shape ${showList(given.shape)}`);
      });
      if (!rest) return;
      checkFinite(rest, argument, undefined, shape, cut);
      assignCut({ shape, cut, slab: out }, rest);
    });
    takeBack(x, out);
  });
}

/** A monitor that stops all ranks if it stops any. */
export function unanimous<P>(monitor: (progress: P) => unknown): (progress: P) => unknown {
  return (progress) => (onAnyRank(callBack('monitor', () => monitor(progress)) === 'stop') ? 'stop' : undefined);
}
