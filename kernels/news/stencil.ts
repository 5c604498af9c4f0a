/**
 * The weighted sum of each element's neighbours. The taps are data, so one kernel serves every pattern and every kind
 * of edge. It lists the taps' rows, anew only near an edge; a row's interior is then vector loads at fixed distances.
 */

import { type Complex, DTYPES, type DType } from '../dtype.js';
import {
  type Arguments,
  cases,
  constant,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  type Pointer,
  type Strided,
  select,
  type Value,
  type Variable,
  Vector,
  variable,
  variants,
  when,
  workspace,
} from '../language/index.js';
import { type Grid, type TiledJob, Tiles, wrap } from './tiles.js';

export const EDGES = ['periodic', 'fixed', 'reflecting'] as const;
export type Edge = (typeof EDGES)[number];

export interface StencilJob extends TiledJob {
  readonly destination: Strided;
  /** What is added to each sum. */
  readonly addend?: Strided;
  /** A contiguous vector, with one element for each tap. */
  readonly weights: Strided;
  /** A row-major int32 matrix: for each tap, how far it reaches along each axis, which is the extent at most. */
  readonly offsets: Strided;
  /** One for each axis. */
  readonly edges: readonly Edge[];
  /** What lies beyond a fixed edge. */
  readonly boundary: Complex;
  /** A row is made of cells of so many elements, whose order within a cell a reflection keeps. */
  readonly cell: number;
  /** For the start and for the end of each axis, how many elements have a tap beyond it. */
  readonly margins: readonly (readonly number[])[];
}

const PIECE = 8192;
/** So many vectors are summed side by side, which hides the latency of each and shares the cost of a tap. */
const ABREAST = 4;
const PREFETCH_BYTES = 2048;
/** A distance may be past what an int32 holds, so a listed tap has it as two digits in this base. */
const BASE = 2 ** 20;
/** The int32 words of a listed tap, which its weight precedes. */
const [HIGH, LOW, ALONG, WORDS] = [4, 5, 6, 8];

/** The workspace that a launch needs for each tap. */
export const TAP_BYTES: number = WORDS * DTYPES.int32.bytes;

/** A tap as one row sees it. */
interface Tap {
  readonly weight: Value;
  /** From an element's place in the source to what it would read, if rows had no ends. */
  readonly distance: Value;
  /** Its offset along the row. */
  readonly along: Value;
}

function writeTap(k: Value, { weight, distance, along }: Tap): void {
  const words = workspace('int32').at(k.mul(WORDS));
  words.as(weight.type as DType).store(weight);
  words.at(HIGH).store(distance.div(BASE));
  words.at(LOW).store(distance.mod(BASE));
  words.at(ALONG).store(along);
}

function readTap(list: Pointer, k: Value, dtype: DType): Tap {
  const words = list.at(k.mul(WORDS));
  const word = (which: number): Value => index(words.at(which).load());
  return { weight: words.as(dtype).load(), distance: word(HIGH).mul(BASE).add(word(LOW)), along: word(ALONG) };
}

class Stencil {
  readonly #dtype: DType;
  readonly #isContiguous: boolean;
  readonly #tiles: Tiles<StencilJob>;
  readonly #source: Grid;
  readonly #destination: Grid;
  readonly #addend: Grid | undefined;
  readonly #weights: Vector;
  readonly #offsets: Pointer;
  readonly #edges: Value[];
  readonly #boundary: Value;
  readonly #cell: Value;
  readonly #margins: Value[][];
  readonly #list = workspace('int32');
  /** The taps in the list, and the sum of those that read the boundary. */
  readonly #taps = variable(index(0));
  readonly #fixed: Variable;

  constructor(args: Arguments<StencilJob>, dtype: DType, rank: number, isContiguous: boolean, adds: boolean) {
    this.#dtype = dtype;
    this.#isContiguous = isContiguous;
    this.#tiles = new Tiles(args, rank);
    this.#source = this.#tiles.grid('x', dtype, (job) => job.source);
    this.#destination = this.#tiles.grid('the result', dtype, (job) => job.destination);
    this.#addend = adds ? this.#tiles.grid('add', dtype, (job) => job.addend as Strided) : undefined;
    this.#weights = new Vector(
      args.pointer('weights', dtype, (job) => job.weights),
      args.index((job) => job.weights.shape[0]),
    );
    this.#offsets = args.pointer('offsets', 'int32', (job) => job.offsets);
    this.#edges = this.#tiles.perAxis((job) => job.edges.map((edge) => EDGES.indexOf(edge)));
    this.#boundary = args.scalar(dtype, (job) => job.boundary);
    this.#cell = args.index((job) => job.cell);
    this.#margins = [0, 1].map((side) => this.#tiles.perAxis((job) => job.margins[side]));
    this.#fixed = variable(constant(dtype, 0));
  }

  emit(task: Value): void {
    const last = this.#edges.length - 1;
    const [before, after] = this.#margins;
    const wasInner = variable(constant('bool', 0));
    this.#tiles.forEach(task, [PIECE], (starts, ends) => {
      const outer = starts.slice(0, last);
      const isInner = outer.reduce(
        (all, i, axis) => all.and(i.ge(before[axis])).and(this.#tiles.extents[axis].sub(i).gt(after[axis])),
        constant('bool', 1),
      );
      when(isInner.and(wasInner.value).not(), () => this.#listTaps(outer));
      wasInner.set(isInner);
      this.#piece(outer, starts[last], ends[last]);
    });
  }

  /** The coordinate within an axis that stands for i + count, and whether the boundary is to be read in its place. */
  #resolve(i: Value, count: Value, axis: number): [Value, Value] {
    const n = this.#tiles.extents[axis];
    const is = (edge: Edge): Value => this.#edges[axis].eq(EDGES.indexOf(edge));
    const [wrapped, isBeyond] = wrap(i, count, n);
    const found = variable(wrapped);
    when(isBeyond.and(is('reflecting')), () => {
      const cell = axis === this.#edges.length - 1 ? this.#cell : index(1);
      found.set(n.sub(cell).sub(wrapped).add(wrapped.mod(cell).mul(2)));
    });
    return [found.value, isBeyond.and(is('fixed'))];
  }

  /** Lists the taps that read a row of the source. */
  #listTaps(outer: readonly Value[]): void {
    const [listed, fixed] = [this.#taps, this.#fixed];
    listed.set(0);
    fixed.set(0);
    loop(0, this.#weights.length, (k) => {
      const offset = (axis: number): Value => index(this.#offsets.at(k.mul(outer.length + 1).add(axis)).load());
      const resolved = outer.map((i, axis) => this.#resolve(i, offset(axis), axis));
      const [weight, along] = [this.#weights.get(k), offset(outer.length)];
      when(
        resolved.reduce((any, [, isBoundary]) => any.or(isBoundary), constant('bool', 0)),
        () => fixed.update((sum) => sum.addProduct(weight, this.#boundary)),
        () => {
          const distance = this.#source.offsetOf([...resolved.map(([i], axis) => i.sub(outer[axis])), along]);
          writeTap(listed.value, { weight, distance, along });
          listed.update((count) => count.add(1));
        },
      );
    });
  }

  #piece(outer: readonly Value[], start: Value, end: Value): void {
    const [taps, fixed] = [this.#taps.value, this.#fixed.value];
    const length = this.#tiles.extents[outer.length];
    const lanes = this.#isContiguous ? lanesOf(this.#dtype) : 1;
    const rowIn = (grid: Grid): Vector => new Vector(grid.at(outer), length, this.#isContiguous ? 1 : grid.step);
    const [source, result, addend] = [
      rowIn(this.#source),
      rowIn(this.#destination),
      this.#addend && rowIn(this.#addend),
    ];
    const rowOf = ({ distance }: Tap): Vector => new Vector(source.origin.at(distance), length, source.stride);

    /** Sets `abreast` spans of `count` elements from j on. `read` gives what a tap finds for the span at `ahead`. */
    const sum = (j: Value, count: number, abreast: number, read: (tap: Tap, ahead: number) => Value): void => {
      const sums = Array.from({ length: abreast }, () => variable(fixed.spread(count)));
      loop(0, taps, (k) => {
        const tap = readTap(this.#list, k, this.#dtype);
        for (const [v, total] of sums.entries()) total.update((x) => x.addProduct(tap.weight, read(tap, v * count)));
      });
      for (const [v, { value }] of sums.entries()) {
        const span = { start: j.add(v * count), count };
        result.set(span, addend ? value.add(addend.get(span)) : value);
      }
    };
    const atEdge = (j: Value): void =>
      sum(j, 1, 1, (tap) => {
        const [i, isBoundary] = this.#resolve(j, tap.along, outer.length);
        return select(isBoundary, this.#boundary, rowOf(tap).get(i.sub(tap.along)));
      });
    const inside = (j: Value, count: number, abreast: number): void =>
      sum(j, count, abreast, (tap, ahead) => {
        const span = rowOf(tap).slice(j).slice(ahead);
        if (count > 1) span.origin.as('bool').at(PREFETCH_BYTES).prefetch();
        return span.get({ start: index(0), count });
      });

    const first = this.#margins[0][outer.length].max(start).min(end);
    const last = length.sub(this.#margins[1][outer.length]).max(first).min(end);
    // The widest steps that fit cover the interior: the last overlaps the one before, and stores the same values.
    const cover = (count: number, abreast: number): void =>
      loop(first, last, (j) => inside(j.min(last.sub(count * abreast)), count, abreast), count * abreast);
    const holds = (elements: number): Value => last.sub(first).ge(elements);
    loop(start, first, atEdge);
    cases(
      [ABREAST, 1].map((abreast) => [holds(abreast * lanes), () => cover(lanes, abreast)]),
      () => cover(1, 1),
    );
    loop(last, end, atEdge);
  }
}

/** `isContiguous` says that the last axis has stride 1 in all arrays. The destination must overlap no other. */
export const stencilKernel: (dtype: DType, rank: number, isContiguous: boolean, adds: boolean) => Kernel<StencilJob> =
  variants((dtype, rank, isContiguous, adds) =>
    kernel((args, task) => new Stencil(args, dtype, rank, isContiguous, adds).emit(task)),
  );
