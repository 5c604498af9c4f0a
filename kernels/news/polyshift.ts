/** Several shifts of one array in one pass: each piece of a row goes to every destination while it is in cache. */

import type { DType } from '../dtype.js';
import {
  cases,
  constant,
  index,
  type Kernel,
  kernel,
  loop,
  procedure,
  type Strided,
  select,
  type Value,
  Vector,
  variants,
  when,
} from '../language/index.js';
import { type Grid, onlyMoving, type TiledJob, Tiles, wrap } from './tiles.js';

const PIECE = 2048;

/** A shift is circular unless it has a boundary. Every count is between minus and plus the extent of its axis. */
export interface ShiftJob {
  readonly destination: Strided;
  readonly boundary: Strided | undefined;
  /** One for each axis. */
  readonly counts: readonly number[];
  /** An int32 for each element, which is multiplied by `counts`. */
  readonly factors: Strided | undefined;
}

export interface PolyshiftJob extends TiledJob {
  readonly shifts: readonly ShiftJob[];
}

/** Which arrays a shift has, besides its destination. */
export type Form = `${'circular' | 'end-off'} by ${'number' | 'array'}`;

export function formOf({ boundary, factors }: ShiftJob): Form {
  return `${boundary ? 'end-off' : 'circular'} by ${factors ? 'array' : 'number'}`;
}

/** `to[j] ← from[j + ahead]` for `start ≤ j < end`. */
const moveRun = procedure((from: Vector, to: Vector, ahead: Value, start: Value, end: Value): void => {
  const move = (fromStride: number | Value, toStride: number | Value) => (): void => {
    const source = new Vector(from.slice(ahead).origin, to.length, fromStride);
    const destination = new Vector(to.origin, to.length, toStride);
    onlyMoving(() => destination.sweep(start, end, (j) => destination.set(j, source.get(j))));
  };
  const isUnit = index(to.stride).eq(1);
  cases(
    [0, 1].map((stride) => [isUnit.and(index(from.stride).eq(stride)), move(stride, 1)]),
    move(from.stride, to.stride),
  );
});

/** The part `start ≤ j < end` of a shifted row: what comes from before the source's row, from it, and from past it. */
const shiftRow = procedure(
  (from: Vector, to: Vector, boundary: Vector | undefined, count: Value, start: Value, end: Value): void => {
    const [first, last] = [count.neg(), from.length.sub(count.max(0))].map((j) => j.max(start).min(end));
    const outside = (turn: Value, a: Value, b: Value): void =>
      when(a.lt(b), () => moveRun(boundary ?? from, to, boundary ? index(0) : count.add(turn), a, b));
    outside(from.length, start, first);
    moveRun(from, to, count, first, last);
    outside(from.length.neg(), last, end);
  },
);

/** The coordinates that a place reads, wrapped into the array, and whether any had to be. */
function follow(place: readonly Value[], counts: readonly Value[], extents: readonly Value[]): [Value[], Value] {
  const wrapped = place.map((i, axis) => wrap(i, counts[axis], extents[axis]));
  return [wrapped.map(([i]) => i), wrapped.reduce((any, [, isBeyond]) => any.or(isBeyond), constant('bool', 0))];
}

interface Shift {
  readonly destination: Grid;
  readonly boundary: Grid | undefined;
  readonly counts: readonly Value[];
  readonly factors: Grid | undefined;
}

function shiftPiece(source: Grid, extents: readonly Value[], shift: Shift, starts: Value[], end: Value): void {
  const { destination, boundary, factors } = shift;
  const last = extents.length - 1;
  const [outer, start] = [starts.slice(0, last), starts[last]];
  const rowOf = (grid: Grid, at: Value[]): Vector => new Vector(grid.at(at), extents[last], grid.step);

  function countsAt(place: Value[]): readonly Value[] {
    const factor = index(factors?.at(place).load() ?? 1);
    return shift.counts.map((count) => count.mul(factor));
  }
  function asRow(): void {
    const counts = countsAt(outer);
    const [from, isBeyond] = follow(outer, counts, extents);
    // A row from beyond the end is all boundary, as is one that is shifted by its whole length.
    const count = boundary ? select(isBeyond, extents[last], counts[last]) : counts[last];
    shiftRow(rowOf(source, from), rowOf(destination, outer), boundary && rowOf(boundary, outer), count, start, end);
  }
  function moveElement(j: Value): void {
    const place = [...outer, j];
    const [from, isBeyond] = follow(place, countsAt(place), extents);
    const value = source.at(from).load();
    destination.at(place).store(boundary ? select(isBeyond, boundary.at(place).load(), value) : value);
  }
  when(index(factors?.step ?? 0).eq(0), asRow, () => onlyMoving(() => loop(start, end, moveElement)));
}

export const polyshiftKernel: (dtype: DType, rank: number, ...forms: Form[]) => Kernel<PolyshiftJob> = variants(
  (dtype, rank, ...forms) =>
    kernel('polyshift', (args, task) => {
      const tiles = new Tiles(args, rank);
      const source = tiles.grid('x', dtype, (job) => job.source);
      const shifts = forms.map((form, k): Shift => {
        const grid = (name: Exclude<keyof ShiftJob, 'counts'>, type: DType): Grid =>
          tiles.grid(name, type, (job) => job.shifts[k][name] as Strided);
        return {
          destination: grid('destination', dtype),
          boundary: form.startsWith('end-off') ? grid('boundary', dtype) : undefined,
          counts: tiles.perAxis((job) => job.shifts[k].counts),
          factors: form.endsWith('array') ? grid('factors', 'int32') : undefined,
        };
      });
      tiles.forEach(task, [PIECE], (starts, ends) => {
        for (const shift of shifts) shiftPiece(source, tiles.extents, shift, starts, ends[rank - 1]);
      });
    }),
);
