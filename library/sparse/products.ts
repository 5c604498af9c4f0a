/** The public products of a sparse matrix. Each brings its vectors side by side, and makes one pass over the matrix. */

import * as z from 'zod';
import { CMArray, copyOf } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { toResult } from '../../runtime/api/primitive.js';
import { type Argument, type Call, routine } from '../../runtime/api/routine.js';
import { isRowMajor, type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, keep, type Node } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { axisOption, outOption, pointerAxis } from '../../runtime/router/arguments.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { conjugatedIf, flag } from '../dense/product.js';
import { workingType } from '../dense/stacks.js';
import type { Form, Format } from './format.js';

export const matmulSchema = z.strictObject({
  /** These two apply to the sparse matrix. */
  transpose: flag,
  conjugate: flag,
  out: outOption,
});
export const matvecSchema = matmulSchema.extend({ axis: axisOption });
export const vecmatSchema = z.strictObject({ conjugateX: flag, axis: axisOption, out: outOption });

export type MatmulOptions = z.input<typeof matmulSchema>;
export type MatvecOptions = z.input<typeof matvecSchema>;
export type VecmatOptions = z.input<typeof vecmatSchema>;

/** An array of vectors, each of which fills some consecutive axes. */
function vectorsAt(name: string, view: View, first: number, space: Shape): Argument {
  return { name, view, dataAxes: space.map((_, k) => first + k) };
}

/** The array with the axes of the vectors first. */
function vectorsFirst({ view, dataAxes }: Argument): View {
  return view.permute([...dataAxes, ...[...view.shape.keys()].filter((axis) => !dataAxes.includes(axis))]);
}

/** A row-major array, whose first `rank` axes are those of the vectors, as a matrix. */
function asColumns(view: View, rank: number): View {
  const width = sizeOf(view.shape.slice(rank));
  return view.with([sizeOf(view.shape.slice(0, rank)), width], [width, 1]);
}

export function formOf({ transpose, conjugate }: MatmulOptions): Form {
  return transpose ? (conjugate ? 'adjoint' : 'transposed') : conjugate ? 'conjugated' : 'plain';
}

/** `y ← op(A)·x`, whatever the strides, and even if they overlap. */
export function multiply(a: Pick<Format, 'multiplyInto'>, y: Argument, x: Argument, form: Form): void {
  const [source, result] = [vectorsFirst(x), vectorsFirst(y)];
  const from = isRowMajor(source) && !overlaps(source, result) ? source : unaccounted(() => copyOf(source));
  const to = isRowMajor(result) ? result : allocate(result.dtype, result.shape);
  a.multiplyInto(asColumns(to, y.dataAxes.length), asColumns(from, x.dataAxes.length), form);
  if (to !== result) unaccounted(() => assign(result, keep(to)));
}

/** The shapes that the matrix's vectors may have, each after that of its product. */
function choicesOf(a: Format, transpose = false): Shape[][] {
  return [[...a.spaces], a.shape.map((extent) => [extent])].map((pair) => (transpose ? pair.reverse() : pair));
}

function plan(a: Format, node: Node, { transpose, conjugate, axis, out }: MatvecOptions): Call<CMArray> {
  const dtype = workingType(a, node);
  const view = materialise(cast(node, dtype));
  const end = pointerAxis(view, 'x', axis) + 1;
  const choices = choicesOf(a, transpose);
  const spaces = choices.find(([, domain]) => sameList(view.shape.slice(0, end).slice(-domain.length), domain));
  if (!spaces) {
    const [shaped, [length]] = choices.map(([, domain]) => domain);
    const other = shaped.length > 1 ? `, or of shape ${showList(shaped)} up to that axis` : '';
    const needed = `of extent ${length} on axis ${end - 1}${other}, to go with a ${a.shape.join(' × ')} matrix`;
    throw misuse('SHAPE', 'x', needed, `of shape ${showList(view.shape)}`);
  }
  const [range, domain] = spaces;
  const first = end - domain.length;
  const shape = view.shape.toSpliced(first, domain.length, ...range);
  const result = toResult(out, { dtype, shape, layout: defaultLayout(shape.length) });
  const [x, y] = [vectorsAt('x', view, first, domain), vectorsAt(out ? 'out' : 'the result', result, first, range)];

  function execute(): CMArray {
    multiply(a, y, x, formOf({ transpose, conjugate }));
    return out ?? new CMArray(result);
  }
  return { reads: [x], writes: [y], inPlace: [x], execute };
}

export const PRODUCTS = {
  matvec: routine('sparse.matvec', (a: Format, x: unknown, given: unknown) => {
    const options = checkOptions(matvecSchema, given);
    return plan(a, toNode(x, 'x'), options);
  }),
  vecmat: routine('sparse.vecmat', (a: Format, x: unknown, given: unknown) => {
    const { conjugateX = true, ...options } = checkOptions(vecmatSchema, given);
    return plan(a, conjugatedIf(conjugateX, toNode(x, 'x')), { ...options, transpose: true });
  }),
  matmul: routine('sparse.matmul', (a: Format, x: unknown, given: unknown) => {
    const [options, node] = [checkOptions(matmulSchema, given), toNode(x, 'x')];
    return plan(a, node, { ...options, axis: node.shape.length > 1 ? -2 : -1 });
  }),
  rmatmul: routine('sparse.rmatmul', (a: Format, x: unknown, given: unknown) => {
    const options = checkOptions(matmulSchema, given);
    return plan(a, toNode(x, 'x'), { ...options, transpose: !options.transpose });
  }),
};
