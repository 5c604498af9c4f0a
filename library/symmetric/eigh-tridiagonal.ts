/** Eigenvalues and eigenvectors of real symmetric tridiagonal matrices. */

import * as z from 'zod';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { broadcastShapes } from '../../runtime/arrays/geometry.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate } from '../../runtime/expressions/node.js';
import { checkAxis, checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { blockOf } from '../dense/cells.js';
import { type Common, Stack, workingType } from '../dense/stacks.js';
import { solveAtAnyScale } from './badly-scaled.js';
import { realOf } from './plans.js';
import { checkRequest, requestOptions, TRIDIAGONAL_METHODS } from './request.js';
import { type Eigenvalues, type Found, Results } from './results.js';
import { fastest, rangeOf, solveForVectors, solveTridiagonals } from './tridiagonal-solvers.js';

const schema = z.strictObject({
  axis: z.custom<number>().optional(),
  method: z.enum(TRIDIAGONAL_METHODS).optional(),
  ...requestOptions,
  /** Matrices Q of n columns. The vectors are then Q·Z, which belong to Q·T·Qᴴ. */
  basis: z.custom<Operand>().optional(),
  /** Eigenvalues that are known, in ascending order. Their vectors are found by inverse iteration. */
  values: z.custom<Operand>().optional(),
});

export type EighTridiagonalOptions = z.input<typeof schema>;

/** An argument that holds real vectors, as cells of one row. */
function listStack(name: string, list: Node, dtype: FloatType, axis: number): Stack {
  if (list.shape.length === 0) throw misuse('SHAPE', name, 'a vector or a stack of them', 'a scalar');
  if (isComplex(list.dtype)) throw misuse('DTYPE', name, 'real', list.dtype);
  return Stack.of(name, list, realOf(dtype), [undefined, checkAxis(axis, list.shape.length)]);
}

/** The rows and columns of matrices that go with vectors on `axis`: the columns follow the rows. */
export function axesAt(axis: number, rank: number): [number, number] {
  const row = checkAxis(axis, rank - 1);
  return [row, row + 1];
}

function basisStack(matrix: Node, dtype: FloatType, axis: number, order: number): Stack {
  const { shape } = matrix;
  const basis = shape.length > 1 ? Stack.of('basis', matrix, dtype, axesAt(axis, shape.length)) : undefined;
  if (basis?.cols !== order)
    throw misuse('SHAPE', 'basis', `a matrix of ${order} columns`, `of shape ${showList(shape)}`);
  return basis;
}

function checkKnown(values: Stack, order: number): void {
  const count = values.cols;
  if (count > order) throw misuse('SHAPE', 'values', `of length ${order} at most`, `of length ${count}`);
  if (count < 2) return;
  const [earlier, later] = [0, 1].map((first) => load(blockOf(values.cells(), 0, first, 1, count - 1)));
  const place = findFirst(operate('gt', earlier, later));
  if (place) throw misuse('ARGUMENT', 'values', 'in ascending order', `not after index ${place.at(-1)}`);
}

function plan(diagonal: unknown, beside: unknown, given?: unknown): Call<Eigenvalues> {
  const options = checkOptions(schema, given);
  const { axis = -1 } = options;
  const [ofBasis, ofValues] = (['basis', 'values'] as const).map((name) =>
    options[name] === undefined ? undefined : toNode(options[name], name),
  );
  const [ofD, ofE] = [toNode(diagonal, 'd'), toNode(beside, 'e')];
  const dtype = workingType(ofD, ofE, ...(ofBasis ? [ofBasis] : []));
  const [d, e] = [listStack('d', ofD, dtype, axis), listStack('e', ofE, dtype, axis)];
  const order = d.cols;
  if (e.cols !== Math.max(0, order - 1)) {
    throw misuse('SHAPE', 'e', `of length ${Math.max(0, order - 1)}, one less than d`, `of length ${e.cols}`);
  }
  const basis = ofBasis && basisStack(ofBasis, dtype, axis, order);
  const known = ofValues && listStack('values', ofValues, dtype, axis);
  const lists = known ? [d, e, known] : [d, e];
  const reads = basis ? [...lists, basis] : lists;
  const instances = reads.reduce(
    (shape, next) => broadcastShapes(shape, next.instances, `the instances of d and ${next.name},`),
    d.instances,
  );
  const request = checkRequest(options, order, instances);
  const form = { dtype, instances, axes: axesAt(axis, instances.length + 2), rows: basis?.rows ?? order };
  if (known) checkKnown(known, order);

  function execute(): Eigenvalues {
    const t = { d: d.cells(instances), e: e.cells(instances) };
    const [first, end] = known ? [0, known.cols] : rangeOf(t, request);
    const q = request.vectors === false ? undefined : basis?.cells(instances);
    function solve(): Results {
      const results = new Results(form, end - first, request);
      if (known && end > 0) {
        assign(results.spectrum.values, load(known.cells(instances)));
        solveForVectors(t, results.spectrum, request, q);
      } else solveTridiagonals(t, results.spectrum, first, request, q);
      return results;
    }
    // Bisection keeps the small eigenvalues by itself.
    const mayLoseDigits =
      request.method === 'auto' && order > 1 && fastest(order, end - first, request.vectors !== false) !== 'bisection';
    const results = mayLoseDigits ? solveAtAnyScale(t, form, request, solve, { basis: q }) : solve();
    if (q) results.requireFinite(q);
    return results.deliver(reads.map(({ name }) => name));
  }
  return { reads, writes: [], execute };
}

/** The type that `eighTridiagonal` works in. */
type TypeFor<D, E, O> = O extends { readonly basis: infer Q } ? Common<{ dtype: Common<D, E> }, Q> : Common<D, E>;

/**
 * The ascending eigenvalues and the orthonormal eigenvectors of every matrix with diagonal `d`, and with `e`, which is
 * one shorter, on either side of it. It meets failures as `eigh` does.
 */
export const eighTridiagonal = routine('eighTridiagonal', plan) as <
  D extends Operand,
  E extends Operand,
  const O extends EighTridiagonalOptions = Record<never, never>,
>(
  d: D,
  e: E,
  options?: O,
) => Found<TypeFor<D, E, O>, O>;
