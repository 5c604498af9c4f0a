/**
 * The weighted sum of each element's neighbours. The taps are data, so one kernel serves every pattern and every kind
 * of edge. It lists the taps' rows, anew only near an edge; a row's interior is then vector loads at fixed distances.
 */

import { type Complex, DTYPES, type DType } from '../dtype.js';
import {
  type Arguments,
  cases,
  constant,
  coverWith,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  type Pointer,
  repeatWhile,
  type Strided,
  select,
  usedWhere,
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

/** The elements of a tile: a piece of a long row, or several short ones. */
const TILE = 8192;
/** So many vectors are summed side by side, which hides the latency of each and shares the cost of a tap. */
const ABREAST = 8;
/** At the ends of rows, so many rows are. */
const ROWS_ABREAST = 8;
/** Aligning the stores of a run pays if it has this many vectors. */
const ALIGNED_RUN = 64;
const [PREFETCH_BYTES, LINE_BYTES] = [2048, 64];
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

/** Rows that share a list of taps. */
interface Run {
  readonly source: Matrix;
  readonly result: Matrix;
  readonly addend: Matrix | undefined;
}

class Stencil {
  readonly #dtype: DType;
  readonly #tiles: Tiles<StencilJob>;
  readonly #source: Grid;
  readonly #destination: Grid;
  readonly #resultOffset: Value;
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
  /** The greatest distance in the list: only that tap reads what is new to the cache. */
  readonly #lead = variable(index(0));

  constructor(args: Arguments<StencilJob>, dtype: DType, rank: number, adds: boolean) {
    this.#dtype = dtype;
    this.#tiles = new Tiles(args, rank);
    this.#source = this.#tiles.grid('x', dtype, (job) => job.source);
    this.#destination = this.#tiles.grid('the result', dtype, (job) => job.destination);
    const lanes = lanesOf(dtype);
    this.#resultOffset = args.index((job) => job.destination.offset % lanes);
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
    const { extents } = this.#tiles;
    const [before, after] = this.#margins;
    const isInner = (i: Value, axis: number): Value => i.ge(before[axis]).and(extents[axis].sub(i).gt(after[axis]));
    const wasInner = variable(constant('bool', 0));
    this.#tiles.forEach(task, [index(TILE).div(extents[last]).max(1), TILE], (starts, ends) => {
      const run = (outer: Value[], rows: Value): void => {
        const isAllInner = outer.map(isInner).reduce((all, one) => all.and(one), constant('bool', 1));
        when(isAllInner.and(wasInner.value).not(), () => this.#listTaps(outer));
        wasInner.set(isAllInner);
        this.#run(outer, rows, starts[last], ends[last]);
      };
      const down = last - 1;
      if (down < 0) return run([], index(1));
      const next = variable(starts[down]);
      repeatWhile(
        () => next.value.lt(ends[down]),
        () => {
          const i = next.value;
          const end = select(isInner(i, down), ends[down].min(extents[down].sub(after[down])), i.add(1));
          run([...starts.slice(0, down), i], end.sub(i));
          next.set(end);
        },
      );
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
    this.#lead.set(0);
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
          this.#lead.update((lead) => lead.max(distance));
          listed.update((count) => count.add(1));
        },
      );
    });
  }

  /** Does the columns `start ≤ j < end` of some rows that share the list of taps. */
  #run(outer: readonly Value[], rows: Value, start: Value, end: Value): void {
    const last = outer.length;
    const length = this.#tiles.extents[last];
    const rowsIn = (grid: Grid): Matrix => new Matrix(grid.at(outer), rows, length, grid.strides[last - 1] ?? 0);
    const run = {
      source: rowsIn(this.#source),
      result: rowsIn(this.#destination),
      addend: this.#addend && rowsIn(this.#addend),
    };
    const offset = this.#destination.offsetOf(outer).add(this.#resultOffset);

    // Rows that lie end to end go as one, and their edges are then done again. Others go by columns if they are narrow.
    const isJoined = [run.source, run.result, run.addend].reduce(
      (all, a) => (a ? all.and(length.eq(a.rowStride)) : all),
      rows.gt(1),
    );
    const first = this.#margins[0][last].max(start).min(end);
    const width = length.sub(this.#margins[1][last]).min(end).sub(first).max(0);
    const isNarrow = isJoined
      .not()
      .and(width.lt(lanesOf(this.#dtype)))
      .and(rows.ge(ROWS_ABREAST));
    const inner = select(isNarrow, 0, width);
    const to = first.add(inner).add(select(isJoined, rows.sub(1).mul(length), 0));
    loop(0, select(inner.eq(0), 0, select(isJoined, 1, rows)), (i) =>
      this.#interior(run, i, first, to, offset.add(i.mul(run.result.rowStride))),
    );
    loop(start, end.sub(inner), (j) => this.#column(run, select(j.lt(first), j, j.add(inner))));
  }

  /** Sets a span of `count` elements at each of some places of a run. `read` gives what a tap finds for each. */
  #sum({ result, addend }: Run, places: readonly [Value, Value][], count: number, read: (tap: Tap) => Value[]): void {
    const sums = places.map(() => variable(this.#fixed.value.spread(count)));
    loop(0, this.#taps.value, (k) => {
      const tap = readTap(this.#list, k, this.#dtype);
      for (const [v, found] of read(tap).entries()) sums[v].update((x) => x.addProduct(tap.weight, found));
    });
    for (const [v, { value }] of sums.entries()) {
      result.at(...places[v]).store(addend ? value.add(addend.at(...places[v]).load(count)) : value, count);
    }
  }

  /** Does `from ≤ j < to` of row i, where no tap leaves the row. The row starts `offset` past a whole vector. */
  #interior(run: Run, i: Value, from: Value, to: Value, offset: Value): void {
    const lanes = lanesOf(this.#dtype);
    const step = (j: Value, count: number, abreast: number): void => {
      const aheads = Array.from({ length: abreast }, (_, v) => v * count);
      const here = run.source.at(i, j);
      const foremost = here.at(this.#lead.value).as('bool').at(PREFETCH_BYTES);
      const bytes = abreast * count * DTYPES[this.#dtype].bytes;
      for (let line = 0; count > 1 && line < bytes; line += LINE_BYTES) foremost.at(line).prefetch();
      const read = ({ distance }: Tap): Value[] => {
        const there = here.at(distance);
        return aheads.map((ahead) => there.at(ahead).load(count));
      };
      this.#sum(
        run,
        aheads.map((ahead) => [i, j.add(ahead)]),
        count,
        read,
      );
    };
    // The widest steps that fit cover it. The first and the last overlap their neighbours, and store the same values.
    const holds = (elements: number): Value => to.sub(from).ge(elements);
    const aligned = select(holds(ALIGNED_RUN * lanes), from.sub(offset.add(from).and(lanes - 1)), from);
    const cover = (count: number, abreast: number): void =>
      loop(aligned, to, (j) => step(j.max(from).min(to.sub(count * abreast)), count, abreast), count * abreast);
    cases(
      [ABREAST / DTYPES[this.#dtype].parts, 1].map((abreast) => [holds(abreast * lanes), () => cover(lanes, abreast)]),
      () => cover(1, 1),
    );
  }

  /** Does a column, whose taps may reach past the ends of the rows. */
  #column(run: Run, j: Value): void {
    const { source } = run;
    const step = (top: Value, abreast: number): void => {
      const places = Array.from({ length: abreast }, (_, v): [Value, Value] => [top.add(v), j]);
      this.#sum(run, places, 1, ({ distance, along }) => {
        const [i, isBoundary] = this.#resolve(j, along, this.#edges.length - 1);
        const found = new Vector(source.at(top, i.sub(along).add(distance)), abreast, source.rowStride);
        return usedWhere(isBoundary.not(), () =>
          places.map((_, v) => select(isBoundary, this.#boundary, found.get(v))),
        );
      });
    };
    const cover = (abreast: number) => (): void => coverWith(abreast, 0, source.rows, (top) => step(top, abreast));
    when(source.rows.ge(ROWS_ABREAST), cover(ROWS_ABREAST), cover(1));
  }
}

/** The last axis has stride 1 in all arrays. The destination must overlap no other. */
export const stencilKernel: (dtype: DType, rank: number, adds: boolean) => Kernel<StencilJob> = variants(
  (dtype, rank, adds) => kernel('stencil', (args, task) => new Stencil(args, dtype, rank, adds).emit(task)),
);
