/**
 * Passes over a basis of long vectors. It is stored by tiles: a short piece of every vector, then the next piece of
 * every vector, and so on. A pass thus reads one stream, and a tile that it needs twice is still in the cache.
 */

import { DTYPES, type FloatType, isComplex, promote } from '../dtype.js';
import {
  type Arguments,
  complex,
  constant,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  matrixArgument,
  type Span,
  type Strided,
  share,
  spansFrom,
  type Value,
  type Variable,
  Vector,
  variable,
  variants,
  when,
  workspace,
} from '../language/index.js';

/** The width of a tile is a multiple of this. The last is padded with zeros, so that no loop has a remainder. */
export const GRAIN = 64;

/** A rotation forms this many vectors at once. */
export const GROUP = 4;

export interface Tiled {
  /** `[tiles, slots, width]`. */
  readonly tiles: Strided;
  readonly tasks: number;
}

/** `from ≤ slot < to`. */
export type Range = readonly [from: number, to: number];

/** With w for the vector in `slot`, and in this order: `w ← gain·source`, `w ← scale·(w − V·c)`, `Vᴴ·w`, `sink ← w`. */
export interface PassJob extends Tiled {
  readonly length: number;
  readonly slot: number;
  readonly source?: Strided;
  readonly gain: number;
  /** How many of the first slots have a coefficient. */
  readonly subtracted: number;
  /** complex128, by slot. A vector whose coefficient is 0 is not read. */
  readonly coefficients: Strided;
  readonly scale: number;
  readonly measure: Range;
  /** complex128, `[tasks, slots]`: each task's part of each inner product. */
  readonly partials: Strided;
  readonly sink?: Strided;
}

/** `V ← V·Q`, for the vectors from slot `first` on. */
export interface RotationJob extends Tiled {
  readonly first: number;
  /** How many columns Q has, before its rows are padded with zeros to whole groups. */
  readonly kept: number;
  readonly q: Strided;
}

/** Visits the task's tiles, each as a matrix with a row for each slot, and with the place of its first element. */
function eachTile<Job extends Tiled>(
  args: Arguments<Job>,
  dtype: FloatType,
  task: Value,
  visit: (tile: Matrix, at: Value) => void,
): void {
  const [count, slots, width] = [0, 1, 2].map((axis) => args.index((job) => job.tiles.shape[axis]));
  const origin = args.pointer('the basis', dtype, (job) => job.tiles);
  const tasks = args.index((job) => job.tasks);
  loop(...share(count, tasks, task), (tile) => {
    const at = tile.mul(width);
    visit(new Matrix(origin.at(at.mul(slots)), slots, width, width), at);
  });
}

/** How many vector registers of each row an inner loop works on. */
function depthOf(dtype: FloatType): number {
  return isComplex(dtype) || lanesOf(dtype) * DTYPES[dtype].bytes < 64 ? 2 : 4;
}

/** The spans of the registers that start at a column. */
function spansAt(start: Value, dtype: FloatType): Span[] {
  return spansFrom(start, lanesOf(dtype), depthOf(dtype));
}

function eachStretch(width: Value, dtype: FloatType, visit: (spans: Span[]) => void): void {
  loop(0, width, (start) => visit(spansAt(start, dtype)), depthOf(dtype) * lanesOf(dtype));
}

function zeroSums(dtype: FloatType): Variable[] {
  return Array.from({ length: depthOf(dtype) }, () => variable(constant(dtype, 0).spread(lanesOf(dtype))));
}

/** `vᴴ·w` over one tile, in double precision from here on. */
function dot(v: Vector, w: Vector, dtype: FloatType): Value {
  const sums = zeroSums(dtype);
  eachStretch(w.length, dtype, (spans) => {
    for (const [k, at] of spans.entries()) sums[k].update((sum) => sum.addProduct(v.get(at).conj(), w.get(at)));
  });
  const add = (a: Value, b: Value): Value => a.add(b);
  const total = sums
    .map(({ value }) => value)
    .reduce(add)
    .fold(add)
    .to(promote(dtype, 'float64'));
  return complex(total.re, total.im);
}

export const passKernel: (dtype: FloatType) => Kernel<PassJob> = variants((dtype: FloatType) =>
  kernel<PassJob>('basis projection', (args, task) => {
    const [length, slot, subtracted] = (['length', 'slot', 'subtracted'] as const).map((name) =>
      args.index((job) => job[name]),
    );
    const [gain, scale] = (['gain', 'scale'] as const).map((name) =>
      args.number(DTYPES[dtype].real, (job) => job[name]),
    );
    const measured = [args.index((job) => job.measure[0]), args.index((job) => job.measure[1])] as const;
    const [source, sink] = (['source', 'sink'] as const).map((name) => ({
      isGiven: args.index((job) => Number(job[name] !== undefined)).gt(0),
      whole: new Vector(
        args.pointer('a vector', dtype, (job) => job[name] ?? job.tiles),
        length,
      ),
    }));
    const coefficients = args.pointer('the coefficients', 'complex128', (job) => job.coefficients);
    const sums = matrixArgument(args, 'the sums', 'complex128', (job) => job.partials).row(task);

    loop(...measured, (i) => sums.set(i, 0));
    eachTile(args, dtype, task, (tile, start) => {
      const [w, count] = [tile.row(slot), length.sub(start).min(tile.cols)];
      const update = (f: (value: Value, at: Span) => Value): void =>
        eachStretch(tile.cols, dtype, (spans) => {
          for (const at of spans) w.update(at, (value) => f(value, at));
        });
      when(source.isGiven, () => {
        const piece = source.whole.slice(start);
        w.sweep(0, count, (at) => w.set(at, piece.get(at).mul(gain)));
        loop(count, tile.cols, (i) => w.set(i, 0));
      });
      loop(0, subtracted, (i) => {
        const given = coefficients.at(i).load();
        const [by, v] = [(isComplex(dtype) ? given : given.re).to(dtype).neg(), tile.row(i)];
        when(given.re.abs().add(given.im.abs()).ne(0), () => update((value, at) => value.addProduct(by, v.get(at))));
      });
      when(scale.ne(1), () => update((value) => value.mul(scale)));
      loop(...measured, (i) => sums.update(i, (sum) => sum.add(dot(tile.row(i), w, dtype))));
      when(sink.isGiven, () => {
        const piece = sink.whole.slice(start);
        w.sweep(0, count, (at) => piece.set(at, w.get(at)));
      });
    });
  }),
);

/** It works in place, on a copy of a few columns of the tile, and so needs `GRAIN` elements for each row of Q. */
export const rotationKernel: (dtype: FloatType) => Kernel<RotationJob> = variants((dtype: FloatType) =>
  kernel<RotationJob>('basis rotation', (args, task) => {
    const first = args.index((job) => job.first);
    const q = matrixArgument(args, 'the rotation', dtype, (job) => job.q);
    const kept = args.index((job) => job.kept);
    const stretch = depthOf(dtype) * lanesOf(dtype);
    const old = new Matrix(workspace(dtype), q.rows, stretch, stretch);
    const own = spansAt(index(0), dtype);

    eachTile(args, dtype, task, (tile) => {
      const v = tile.block(first, 0);
      eachStretch(tile.cols, dtype, (spans) => {
        loop(0, q.rows, (i) => {
          for (const [k, at] of spans.entries()) old.row(i).set(own[k], v.row(i).get(at));
        });
        const formGroup = (j: Value): void => {
          const group = Array.from({ length: GROUP }, () => zeroSums(dtype));
          loop(0, q.rows, (i) => {
            const elements = own.map((at) => old.row(i).get(at));
            for (const [g, sums] of group.entries()) {
              const by = q.get(i, j.add(g));
              for (const [k, sum] of sums.entries()) sum.update((value) => value.addProduct(by, elements[k]));
            }
          });
          for (const [g, sums] of group.entries()) {
            when(j.add(g).lt(kept), () => {
              for (const [k, at] of spans.entries()) v.row(j.add(g)).set(at, sums[k].value);
            });
          }
        };
        loop(0, kept, formGroup, GROUP);
      });
    });
  }),
);
