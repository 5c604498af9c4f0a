/** What `histogram` and `bincount` share: the values, weights and mask, and the way that their bins reach the result. */

import * as z from 'zod';
import { DTYPES, type DType, floatingOf, isComplex, isFloating, promote, type RealType } from '../../kernels/dtype.js';
import { type Binning, tally } from '../../kernels/histogram/tally.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { toNode, toNodeFor } from '../../runtime/api/expression.js';
import { elementsOf, toResult } from '../../runtime/api/primitive.js';
import type { Call } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, checkBroadcast, load, type Node, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkCountable, cutLines, optionalMask, rowMajor } from '../../runtime/intrinsics/lines.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, type Ledger, unaccounted } from '../../runtime/profile/ledger.js';
import { countOwners, ownersOf, sharersAlong } from '../../runtime/profile/owners.js';
import { checkAxes, checkShape } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';

export const MOST_BINS = 2 ** 31 - 2;

export const sampleSchema = z.strictObject({
  /** The axes whose values are counted together: by default, all. The others count instances. */
  axis: z.custom<number | readonly number[]>().optional(),
  /** What each value adds to its bin, in place of 1. */
  weights: z.custom<Operand>().optional(),
  /** Only the values where this holds are counted. */
  where: z.custom<Operand>().optional(),
  /** Counts to start from. They may be `out` itself, to accumulate. */
  add: z.custom<Operand>().optional(),
  out: z.custom<CMArray>().optional(),
});

type SampleOptions = z.input<typeof sampleSchema>;

/** The options that decide the type of the counts. */
export interface Typing<W, Out> {
  weights?: W;
  out?: Out;
}

/** The type of the counts, given those of `weights` and `out`. */
export type CountType<W, Out extends CMArray> = [Out] extends [never]
  ? [W] extends [never]
    ? 'int32'
    : Floating<TypeOf<W>>
  : Out['dtype'];

export interface Sample {
  readonly x: View;
  /** In the order of memory, so that a transpose is counted where it lies. */
  readonly axes: readonly number[];
  readonly weights: View | undefined;
  readonly mask: Node | undefined;
}

export function toSample(value: Node, options: SampleOptions): Sample {
  const { shape } = value;
  if (isComplex(value.dtype)) throw misuse('DTYPE', 'x', 'real', value.dtype);
  const axes = options.axis === undefined ? [...shape.keys()] : checkAxes(options.axis, shape.length, 'axis');
  checkCountable(sizeOf(axes.map((axis) => shape[axis])), 'x');
  const condition = optionalMask(options.where, value, 'where');
  const mask = condition && load(elementsOf(condition, 'where').broadcast(shape));
  const weights =
    options.weights === undefined ? undefined : checkBroadcast(toNode(options.weights, 'weights'), shape, 'weights');
  const x = elementsOf(cast(value, value.dtype === 'bool' ? 'int32' : value.dtype), 'x', mask);
  return {
    x,
    axes: axes.toSorted((a, b) => x.strides[b] - x.strides[a]),
    weights: weights && elementsOf(weights, 'weights', sameList(weights.shape, shape) ? mask : undefined),
    mask,
  };
}

/** The least or the greatest of some function of the values that take part. */
export function extreme(which: 'minimum' | 'maximum', value: Node, { mask }: Sample): number {
  return reduce(which, value, [...value.shape.keys()], mask).read([]) as number;
}

function instanceAxes({ x, axes }: Sample): number[] {
  return [...x.shape.keys()].filter((axis) => !axes.includes(axis));
}

/** The counts, or the sums of weights in double precision, as an expression of the given shape. */
function totals(sample: Sample, binning: Binning, shape: Shape): Node {
  const { x, axes, weights, mask } = sample;
  const { bins, rule } = binning;
  const inLines = (view: View): View => rowMajor(view.broadcast(x.shape).permute([...instanceAxes(sample), ...axes]));
  const sumType = weights ? promote(weights.dtype, 'float64') : 'int32';
  const lines = sizeOf(shape) / bins;
  const length = x.size / lines;
  const work = x.size * (rule === 'search' ? 2 + Math.log2(bins) : 2) + lines * bins;
  // A piece must repay the clearing and adding of its table. Counts are exact, so the threads may have a say in theirs.
  const perBin = length / bins;
  const mostParts = weights ? perBin / 4 : Math.max(perBin / 256, Math.min(perBin, config().threads));
  const cut = cutLines(lines, length, work, Math.max(1, Math.floor(mostParts)));
  const tables = allocate(sumType, [...shape.slice(0, -1), cut.parts, bins + 1]);
  const job = {
    ...binning,
    cut,
    tables,
    x: inLines(x),
    weights: weights && inLines(materialise(cast(load(weights), sumType))),
    mask: mask && inLines(materialise(mask)),
  };
  superstep(tally(rule, x.dtype as RealType, sumType, mask !== undefined), job, { tasks: cut.tasks, work });
  if (cut.parts === 1) return load(tables.with(shape, tables.strides.toSpliced(-2, 1)));
  return load(reduce('add', load(tables.with(tables.shape.with(-1, bins), tables.strides)), [shape.length - 1]));
}

/** Each PE counts its own subgrid, and those that share an instance add their tables up a tree. */
function enter(ledger: Ledger, { x, axes, weights }: Sample, result: View): void {
  if (x.size === 0) return;
  const owners = ownersOf(x);
  const { bytes, parts } = DTYPES[result.dtype];
  ledger.uses(x, result);
  ledger.flops(weights ? parts * x.size : 0, countOwners(owners));
  for (const [pes, lines] of sharersAlong(owners, axes))
    ledger.tree(pes, lines * result.shape[result.rank - 1] * bytes);
}

/** `out` may have another type than new counts would, if that holds them: float64 is for totals past 2³¹. */
function resultType({ weights }: Sample, out: unknown): DType {
  const own = weights ? floatingOf(weights.dtype) : 'int32';
  if (out === undefined) return own;
  const { dtype } = toDestination(out, 'out');
  if (dtype === own || (isFloating(dtype) && isComplex(dtype) === isComplex(own))) return dtype;
  throw misuse('DTYPE', 'out', `of a type that holds ${own}`, dtype);
}

/** Plans the counting. Everything is read before the result is stored, so `out` may overlap any input. */
export function planCounts(sample: Sample, binning: Binning, { add, out }: SampleOptions): Call<CMArray<never>> {
  const shape = [...instanceAxes(sample).map((axis) => sample.x.shape[axis]), binning.bins];
  const dtype = resultType(sample, out);
  const view = toResult(out, {
    dtype,
    shape: checkShape(shape, 'the shape of the counts'),
    layout: defaultLayout(shape.length),
  });
  const before =
    add === undefined ? undefined : elementsOf(checkBroadcast(toNodeFor(dtype, add, 'add'), shape, 'add'), 'add');

  function store(): void {
    const counts = totals(sample, binning, shape);
    const total = before ? operate('add', load(before), counts) : counts;
    const wrapped = before && dtype === 'int32' && findFirst(operate('lt', total, load(before)));
    if (wrapped)
      throw new CmsslError(
        'LIMIT',
        `the count at ${showList(wrapped)} would pass 2³¹ − 1; keep it in an out of float64`,
      );
    assign(view, total);
  }

  return {
    reads: [],
    writes: [{ name: 'the counts', view, dataAxes: [shape.length - 1] }],
    execute() {
      if (view.size > 0) unaccounted(store);
      account((ledger) => enter(ledger, sample, view));
      return (out ?? new CMArray(view)) as CMArray<never>;
    },
  };
}
