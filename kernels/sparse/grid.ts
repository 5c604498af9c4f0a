/** The product of a grid sparse matrix: each point sums its own block of x and its neighbours', times coefficients. */

import {
  type Arguments,
  cases,
  constant,
  coverWith,
  index,
  type Kernel,
  lanesOf,
  loop,
  type Matrix,
  type Pointer,
  repeatWhile,
  type Span,
  type Strided,
  select,
  share,
  spansFrom,
  unroll,
  type Value,
  type Variable,
  variable,
  when,
} from '../language/index.js';
import {
  type Arithmetic,
  type Entries,
  entriesArgument,
  inGroups,
  operandArgument,
  productKernel,
  Sums,
  sweepAbreast,
} from './operands.js';

/** A coefficient that is the same at all points is stored often enough to fill two vectors, like one that varies. */
export const REPEATS = 32;
/** Single coefficients are requested this many points ahead, and the entries of blocks this many entries. */
const [POINTS_AHEAD, AHEAD] = [128, 256];
/** Lines that have the same neighbours go together, up to this many points, which stay in the cache for their ends. */
const RUN = 1024;
/** Aligning a run pays if it has this many vectors. */
const ALIGNED_RUN = 16;

export interface GridJob {
  /** A row-major `[points or REPEATS, rows, columns]` for each neighbour, in the order of `neighboursOf`. */
  readonly coefficients: readonly Strided[];
  /** Whether each has a block for every point. */
  readonly varies: readonly boolean[];
  readonly grid: readonly number[];
  readonly wraps: readonly boolean[];
  /** Of all instances. */
  readonly points: number;
  /** Whether blocks are transposed, and taken from the point that is read. */
  readonly isTransposed: boolean;
  /** The rows and columns of a block as it multiplies. */
  readonly block: readonly number[];
  readonly x: Strided;
  readonly y: Strided;
  readonly tasks: number;
}

export interface Neighbour {
  readonly axis: number;
  readonly step: number;
}

/** The manual's order: back along each axis, the point itself, and forward along each axis. */
export function neighboursOf(rank: number): Neighbour[] {
  const along = (step: number): Neighbour[] => Array.from({ length: rank }, (_, axis) => ({ axis, step }));
  return [...along(-1), { axis: 0, step: 0 }, ...along(1)];
}

/** How many points on a neighbour lies, and whether there is one. */
interface Reach {
  readonly distance: Value;
  readonly exists: Value;
}

/** What the points of a line need from one of their neighbours. Each part starts where the line's first point would. */
interface Tap {
  readonly exists: Value;
  readonly entries: Entries;
  readonly pointStride: Value;
  readonly x: Matrix;
}

interface Axis {
  readonly extent: Value;
  readonly stride: Value;
  readonly wraps: Value;
}

function inside(distance: Value): Reach {
  return { distance, exists: constant('bool', 1) };
}

function reachFrom(i: Value, step: number, { extent, stride, wraps }: Axis): Reach {
  if (step === 0) return inside(index(0));
  const isInside = step < 0 ? i.gt(0) : i.lt(extent.sub(1));
  return { distance: select(isInside, 1, index(1).sub(extent)).mul(stride).mul(step), exists: isInside.or(wraps) };
}

class GridProduct {
  readonly #arithmetic: Arithmetic;
  readonly #neighbours: Neighbour[];
  readonly #axes: Axis[] = [];
  readonly #coefficients: { readonly entries: Entries; readonly pointStride: Value }[];
  readonly #rows: Value;
  readonly #cols: Value;
  readonly #isTransposed: Value;
  readonly #x: Matrix;
  readonly #y: Matrix;
  /** Whether each point has one element of everything, so that several points can share a vector. */
  readonly #hasElements: boolean;

  constructor(args: Arguments<GridJob>, arithmetic: Arithmetic, rank: number, order: number) {
    this.#arithmetic = arithmetic;
    this.#neighbours = neighboursOf(rank);
    for (let axis = rank - 1, stride = index(1); axis >= 0; axis--) {
      const extent = args.index((job) => job.grid[axis]);
      this.#axes[axis] = { extent, stride, wraps: args.index((job) => Number(job.wraps[axis])).ne(0) };
      stride = stride.mul(extent);
    }
    [this.#rows, this.#cols] = [0, 1].map((side) => (order ? index(order) : args.index((job) => job.block[side])));
    this.#coefficients = this.#neighbours.map((_, k) => ({
      entries: entriesArgument(args, arithmetic, (job) => job.coefficients[k]),
      pointStride: args.index((job) => (job.varies[k] ? job.block[0] * job.block[1] : 0)),
    }));
    this.#isTransposed = args.index((job) => Number(job.isTransposed)).ne(0);
    this.#x = operandArgument(args, 'x', arithmetic);
    this.#y = operandArgument(args, 'y', arithmetic);
    this.#hasElements = order === 1 && !arithmetic.isWide;
  }

  /** Does the points `first ≤ point < end`, by lines along the last axis. */
  emit(first: Value, end: Value): void {
    const places = this.#axes.map(({ extent, stride }) => variable(first.div(stride).mod(extent)));
    const [along, { extent }] = [places.pop() as Variable, this.#axes[places.length]];
    const origin = variable(first.sub(along.value));
    const most = index(RUN).div(extent);
    /** How many lines from the next on are alike: whole, and away from the edges of the axis that they lie across. */
    const countAlike = (): Value => {
      const down = places.length - 1;
      if (down < 0 || !this.#hasElements) return index(1);
      const i = places[down].value;
      const room = this.#axes[down].extent.sub(1).sub(i).min(end.sub(origin.value).div(extent)).min(most);
      return select(i.gt(0).and(along.value.eq(0)), room.max(1), 1);
    };
    const advance = (axis: number, by: Value = index(1)): void => {
      if (axis < 0) return;
      places[axis].update((i) => i.add(by));
      when(places[axis].value.eq(this.#axes[axis].extent), () => {
        places[axis].set(0);
        advance(axis - 1);
      });
    };
    repeatWhile(
      () => origin.value.lt(end),
      () => {
        const across = places.map(({ value }) => value);
        const lines = countAlike();
        this.#lines(origin.value, across, lines, along.value, end.sub(origin.value).min(extent));
        along.set(0);
        origin.update((point) => point.add(extent.mul(lines)));
        advance(places.length - 1, lines);
      },
    );
  }

  #tap(k: number, origin: Value, { distance, exists }: Reach): Tap {
    const { entries, pointStride } = this.#coefficients[k];
    const owner = origin.add(select(this.#isTransposed, distance, 0));
    const x = this.#x.block(origin.add(distance).mul(this.#cols), 0);
    return { exists, entries: entries.from(owner.mul(pointStride)), pointStride, x };
  }

  /** Does the points `first ≤ j < end` of some lines. The first starts at `origin`, and has these other coordinates. */
  #lines(origin: Value, across: readonly Value[], lines: Value, first: Value, end: Value): void {
    const last = across.length;
    const y = this.#y.block(origin.mul(this.#rows), 0);
    const interior = this.#neighbours.map(({ axis, step }, k) =>
      this.#tap(k, origin, axis === last ? inside(index(step)) : reachFrom(across[axis], step, this.#axes[axis])),
    );
    const anywhere = (j: Value): Tap[] =>
      this.#neighbours.map(({ axis, step }, k) =>
        axis === last && step !== 0 ? this.#tap(k, origin, reachFrom(j, step, this.#axes[last])) : interior[k],
      );
    if (!this.#hasElements) {
      loop(first, end, (j) => this.#multiplyBlock(y, j, anywhere(j)));
      return;
    }

    // The lines go as one, by pairs of the widest vectors that fit, and their ends are then done again.
    const { extent } = this.#axes[last];
    const from = first.max(1);
    const width = end.min(extent.sub(1)).sub(from).max(0);
    const to = select(width.gt(0), lines.sub(1).mul(extent).add(from).add(width), from);
    const lanes = lanesOf(this.#arithmetic.dtype);
    const start = select(to.sub(from).ge(ALIGNED_RUN * lanes), from.sub(origin.add(from).and(lanes - 1)), from);
    const cover = (count: number, abreast: number) => (): void =>
      coverWith(count * abreast, start, to, (j) =>
        this.#multiplyElements(y, j.max(from), spansFrom(index(0), count, abreast), interior),
      );
    const counts = [16, 8, 4, 2].filter((count) => count === lanes || (count < lanes && count === 4));
    cases(
      counts.map((count) => [to.sub(from).ge(2 * count), cover(count, 2)]),
      cover(1, 1),
    );
    loop(first, end.sub(width), (k) => {
      const j = select(k.lt(from), k, k.add(width));
      const taps = anywhere(j);
      loop(0, lines, (i) => this.#multiplyElements(y, i.mul(extent).add(j), spansFrom(index(0), 1, 1), taps));
    });
  }

  /** Sets some spans of a line of y, which count from its j-th point. */
  #multiplyElements(y: Matrix, j: Value, spans: readonly Span[], taps: readonly Tap[]): void {
    const sums = new Sums(constant(this.#arithmetic.dtype, 0), spans);
    const expect = (row: Pointer): void => {
      for (const { start, count } of spans) if (count > 2) row.at(start.add(POINTS_AHEAD)).prefetch();
    };
    // Of x, only the neighbour forward along the first axis is new to the cache.
    for (const line of [taps[this.#axes.length + 1].x, y]) expect(line.at(j, 0));
    for (const { exists, entries, pointStride, x } of taps) {
      when(exists, () => {
        const weights = entries.from(j.mul(pointStride));
        expect(weights.origin);
        sums.add(weights.row, x.column(0).slice(j));
      });
    }
    sums.store(y.column(0).slice(j));
  }

  /** Sets the block of y at the j-th point of a line. */
  #multiplyBlock(y: Matrix, j: Value, taps: readonly Tap[]): void {
    const [rows, cols, isTransposed] = [this.#rows, this.#cols, this.#isTransposed];
    const [down, along] = [select(isTransposed, 1, cols), select(isTransposed, rows, 1)];
    const zero = constant(this.#arithmetic.dtype, 0);
    const eachTap = (body: (block: Entries, x: Matrix) => void): void => {
      for (const { exists, entries, pointStride, x } of taps) {
        when(exists, () => body(entries.from(j.mul(pointStride)), x.block(j.mul(cols), 0)));
      }
    };
    /** Sums some spans of each of these rows. */
    const sum = (list: readonly Value[], spans: readonly Span[]): void => {
      const sums = list.map(() => new Sums(zero, spans));
      eachTap((block, x) =>
        unroll(0, cols, (c) => {
          block.origin
            .at(list[0].mul(cols).add(c.mul(list.length)))
            .at(AHEAD)
            .prefetch();
          for (const [r, i] of list.entries()) sums[r].add(block.get(i.mul(down).add(c.mul(along))), x.row(c));
        }),
      );
      for (const [r, i] of list.entries()) sums[r].store(y.row(j.mul(rows).add(i)));
    };
    if (this.#arithmetic.isWide) loop(0, rows, (i) => sweepAbreast(y.row(0), (spans) => sum([i], spans)));
    else inGroups(rows, (list) => sum(list, spansFrom(index(0), 1, 1)));
  }
}

/** `order` is that of the blocks, where they are square and the kernel is to be built for them; otherwise 0. */
export const gridKernel: (arithmetic: Arithmetic, rank: number, order: number) => Kernel<GridJob> = productKernel(
  'grid sparse product',
  (args: Arguments<GridJob>, task, arithmetic, rank: number, order: number) => {
    const [points, tasks] = [args.index((job) => job.points), args.index((job) => job.tasks)];
    new GridProduct(args, arithmetic, rank, order).emit(...share(points, tasks, task));
  },
);
