/** Stencils with constant weights, and periodic, fixed or reflecting edges. */

import * as z from 'zod';
import { type Complex, DTYPES, type DType, isComplex, isFloating } from '../../kernels/dtype.js';
import { EDGES, type Edge, stencilKernel, TAP_BYTES } from '../../kernels/news/stencil.js';
import { checkAxes, checkOptions, readOnly } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { CMArray, readRowMajor } from '../api/array.js';
import { toNode, toNodeFor } from '../api/expression.js';
import { deliver, deliverySchema, toResult, toStoreMask } from '../api/primitive.js';
import { type Argument, type Call, routine } from '../api/routine.js';
import type { Numeric, Operand, TypeOf } from '../api/types.js';
import { type Shape, sameList, unravel } from '../arrays/geometry.js';
import { fromHost, toTyped } from '../arrays/host.js';
import { allocate, View } from '../arrays/view.js';
import { assign, materialise } from '../expressions/assign.js';
import { Flattened } from '../expressions/flatten.js';
import { cast, checkBroadcast, keep, load, operate } from '../expressions/node.js';
import { tallyAssignment } from '../profile/formulas.js';
import type { Ledger } from '../profile/ledger.js';
import { Nest, runTiled } from './nest.js';
import { tallyHalo } from './traffic.js';

const edge = z.enum(EDGES);
const schema = deliverySchema.extend({
  /** The axes of x that those of the weights lie along; by default, the last ones. */
  axes: z.custom<number | readonly number[]>().optional(),
  /** One kind for all the axes, or one for each. */
  edges: z.union([edge, readOnly(z.array(edge))], `expected ${EDGES.join(', ')}, or a list of them`).optional(),
  /** The value beyond fixed edges. */
  boundary: z.custom<number | Complex>().optional(),
  /** Is added to the result. It may be `out` itself. */
  add: z.custom<Operand>().optional(),
});

export type StencilOptions = z.input<typeof schema>;

/** The weights that are not zero, and what they read. */
interface Pattern {
  /** Their parts, as in a typed array. */
  readonly weights: number[];
  /** By weight, then by axis of x. */
  readonly offsets: number[][];
  readonly axes: readonly number[];
  /** By axis of x. */
  readonly edges: readonly Edge[];
  readonly boundary: Complex;
}

/** The offset, no larger than the axis, that reads the same elements. A mirrored axis repeats after two lengths. */
function withinAxis(offset: number, n: number, kind: Edge): number {
  if (kind === 'fixed') return Math.max(-n, Math.min(offset, n));
  const period = kind === 'periodic' ? n : 2 * n;
  return offset - period * Math.round(offset / period);
}

function tapsOf(
  table: View,
  shape: Shape,
  axes: readonly number[],
  edges: readonly Edge[],
): Pick<Pattern, 'weights' | 'offsets'> {
  const [values, { parts }] = [readRowMajor(table, toTyped), DTYPES[table.dtype]];
  const [weights, offsets]: [number[], number[][]] = [[], []];
  for (let k = 0; k < table.size; k++) {
    const weight = values.subarray(k * parts, (k + 1) * parts);
    if (weight[0] === 0 && weight[parts - 1] === 0) continue;
    const offset = shape.map(() => 0);
    unravel(k, table.shape).forEach((i, own) => {
      offset[axes[own]] = withinAxis(i - (table.shape[own] - 1) / 2, shape[axes[own]], edges[axes[own]]);
    });
    weights.push(...weight);
    offsets.push(offset);
  }
  return { weights, offsets };
}

function applyPattern(source: View, destination: View, pattern: Pattern, addend?: View): void {
  const { weights, offsets, axes, edges, boundary } = pattern;
  const { dtype, size } = source;
  const views = addend ? [destination, source, addend] : [destination, source];
  const nest = new Nest(views, axes);
  const folded = views.map((view) => nest.fold(view));
  // The kernel needs contiguous rows, and a copy costs less than one strided tap.
  const packed = folded.map((view, k) => {
    if (view.strides.at(-1) === 1) return view;
    const room = allocate(dtype, view.shape);
    return k === 0 ? room : assign(room, keep(view));
  });
  const rows = offsets.map((offset) => nest.steps(offset));
  const margins = (side: number): number[] =>
    folded[0].shape.map((_, axis) => rows.reduce((most, row) => Math.max(most, side * row[axis]), 0));
  const job = {
    destination: packed[0],
    source: packed[1],
    addend: packed[2],
    weights: fromHost(Float64Array.from(weights), 'weights', dtype),
    offsets: fromHost(Int32Array.from(rows.flat()), 'offsets'),
    edges: nest.pick(edges, 'periodic'),
    boundary,
    cell: nest.cell,
    margins: [margins(-1), margins(1)],
  };
  const kernel = stencilKernel(dtype, nest.rank, addend !== undefined);
  runTiled(kernel, job, (size * (rows.length + 1)) / 2, rows.length * TAP_BYTES);
  if (packed[0] !== folded[0]) assign(folded[0], keep(packed[0]));
}

/** A complex array as a real one, with a last axis for the two parts. */
function partsOf({ storage, dtype, offset, shape, strides, layout }: View): View {
  const doubled = strides.map((stride) => 2 * stride);
  return new View(storage, DTYPES[dtype].real, 2 * offset, [...shape, 2], [...doubled, 1], [...layout, 'serial']);
}

/** Real weights treat the parts of complex elements alike, which halves the work and spares sorting them apart. */
function applyByParts(source: View, destination: View, pattern: Pattern, addend?: View): void {
  const { weights, offsets, edges, boundary } = pattern;
  const views = addend ? [source, destination, addend] : [source, destination];
  const isReal = isComplex(source.dtype) && weights.every((part, k) => k % 2 === 0 || part === 0);
  // The parts join the rows only where those are contiguous.
  if (!isReal || boundary.re !== boundary.im || views.some(({ strides }) => strides.at(-1) !== 1)) {
    applyPattern(source, destination, pattern, addend);
    return;
  }
  const real: Pattern = {
    ...pattern,
    weights: weights.filter((_, k) => k % 2 === 0),
    offsets: offsets.map((offset) => [...offset, 0]),
    edges: [...edges, 'periodic'],
  };
  applyPattern(partsOf(source), partsOf(destination), real, addend && partsOf(addend));
}

function checkStencilAxes(given: unknown, weights: Shape, rank: number): number[] {
  if (weights.length > rank || weights.some((extent) => extent % 2 === 0)) {
    const needed = `of rank ${rank} at most, with odd extents`;
    throw misuse('SHAPE', 'weights', needed, `of shape ${showList(weights)}`);
  }
  const axes = checkAxes(given === undefined ? weights.map((_, k) => k - weights.length) : given, rank);
  if (axes.length === weights.length) return axes;
  throw misuse('AXIS', 'axes', `one for each of the ${weights.length} axes of the weights`, show(given));
}

/** The kind of edge for every axis of x. */
function checkEdges({ edges = 'periodic', boundary }: StencilOptions, axes: readonly number[], shape: Shape): Edge[] {
  const kinds = typeof edges === 'string' ? axes.map(() => edges) : edges;
  if (kinds.length !== axes.length) {
    throw misuse('OPTION', 'edges', `one kind, or a list of ${axes.length}`, show(edges));
  }
  if (boundary !== undefined && ![edges].flat().includes('fixed')) {
    throw new CmsslError('OPTION', "option boundary needs edges that are 'fixed'", { argument: 'boundary' });
  }
  return shape.map((_, axis) => kinds[axes.indexOf(axis)] ?? 'periodic');
}

function checkBoundary(value: unknown, dtype: DType): Complex {
  const x = toNodeFor(dtype, value, 'boundary');
  if (x.shape.length > 0) throw misuse('SHAPE', 'boundary', 'a scalar', `of shape ${showList(x.shape)}`);
  const element = x.op === 'scalar' ? x.data : materialise(x).read([]);
  return typeof element === 'object' ? element : { re: Number(element), im: 0 };
}

/** The term to add, as an array of the shape of x. One that broadcasts is written out, so that it loads by vectors. */
function toAddend(value: unknown, { dtype, shape, layout }: View): View {
  const term = checkBroadcast(toNodeFor(dtype, value, 'add'), shape, 'add');
  return sameList(term.shape, shape) ? materialise(term) : assign(allocate(dtype, shape, layout), term);
}

function plan(operand: unknown, coefficients: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(schema, given);
  const node = toNode(operand, 'x');
  const dtype = node.dtype === 'bool' ? 'int32' : node.dtype;
  const table = materialise(toNodeFor(dtype, coefficients, 'weights'));
  const axes = checkStencilAxes(options.axes, table.shape, node.shape.length);
  const edges = checkEdges(options, axes, node.shape);
  const boundary = checkBoundary(options.boundary === undefined ? 0 : options.boundary, dtype);
  const x: Argument = { name: 'x', view: materialise(cast(node, dtype)), dataAxes: axes };
  const add: Argument | undefined =
    options.add === undefined ? undefined : { name: 'add', view: toAddend(options.add, x.view), dataAxes: axes };
  const inputs = add ? [x, add] : [x];
  const result = toResult(options.out, x.view);
  const mask = toStoreMask(options, result.shape);

  function execute(): CMArray {
    const pattern = { ...tapsOf(table, result.shape, axes, edges), axes, edges, boundary };
    function tally(ledger: Ledger): void {
      const taps = pattern.offsets.length;
      if (isFloating(dtype) && taps > 0) ledger.flops(result.size * (isComplex(dtype) ? 8 * taps - 2 : 2 * taps - 1));
      tallyHalo(ledger, x.view, result, pattern.offsets, edges);
      if (add) tallyAssignment(ledger, new Flattened(operate('add', load(result), load(add.view)), result), result);
    }
    deliver([result], mask, {
      reads: inputs.map(({ view }) => view),
      write: (to) => applyByParts(x.view, to, pattern, add?.view),
      tally,
    });
    return options.out ?? new CMArray(result);
  }
  return {
    reads: [...inputs, { name: 'weights', view: table, dataAxes: [...table.shape.keys()] }],
    writes: [{ name: options.out ? 'out' : 'the result', view: result, dataAxes: axes }],
    inPlace: inputs,
    excused: () => mask && operate('not', mask),
    execute,
  };
}

/**
 * `result[i] = Σₖ weights[k]·x[i + k − c] + add[i]`, where c is the index of the weights' centre. Zero weights read
 * nothing. `out` may be x itself.
 */
export const stencil = routine('stencil', plan) as <X extends Operand>(
  x: X,
  weights: Operand,
  options?: StencilOptions,
) => CMArray<Numeric<TypeOf<X>>>;
