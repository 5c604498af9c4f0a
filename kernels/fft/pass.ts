/**
 * The one kernel of all the transforms. It loads a tile of lines, runs a program on each bundle while that is in the
 * cache, and stores the tile. Lengths and strides are data, so there is one kernel for each precision.
 */

import { Lookahead } from '../dense/lookahead.js';
import { complexOf, type RealType } from '../dtype.js';
import {
  cases,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  type Pointer,
  type Strided,
  share,
  type Value,
  variants,
  when,
  workspace,
} from '../language/index.js';
import { butterflies, rotate } from './butterflies.js';
import { type Lines, loadTile, storeTile } from './tile.js';
import { Walk } from './walk.js';

/**
 * An instruction is five integers. `at` is the first slot that it writes, and its numbers start at `weights`.
 *
 * - `[radix, at, blocks, span, weights]` is a stage of butterflies.
 * - `[−width, at, count, sources, weights]` is a sparse matrix: each of `count` slots becomes a weighted sum of `width`
 *   others, whose numbers are listed in the code from `sources` on.
 */
export const INSTRUCTION = 5;
export const WIDTHS: readonly number[] = [1, 2, 4];

export interface Program {
  /** The instructions come first. */
  readonly code: Strided;
  readonly weights: Strided;
  readonly instructions: number;
  /** Where the code lists the slot in which each real number of the result ends up. */
  readonly places: number;
  /** How many slots a bundle needs. */
  readonly slots: number;
}

/** The arrays are real, with the axes [outer…, line, element, part]. The lanes of a vector go along the lines. */
export interface PassJob {
  readonly source: Strided;
  readonly destination: Strided;
  readonly program: Program;
  /**
   * If `fine` is not 0, element k of each result is multiplied by elements `k mod fine` and `fine + ⌊k/fine⌋` of its
   * line here.
   */
  readonly twiddles: Strided;
  readonly fine: number;
  readonly scale: number;
  /** The lines of a tile: a multiple of the lanes, or less for one bundle. */
  readonly width: number;
  /** The slots from one bundle to the next: the program's, and then room for the twiddles. */
  readonly pitch: number;
  /** 1; or the extent of the last outer axis, if tiles share cache lines along that, and so should follow each other. */
  readonly woven: number;
  /** Whether the butterflies ask for the memory of their tile's results, and of the next tile. */
  readonly looksAhead: boolean;
  readonly tasks: number;
}

function mix(bundle: Pointer, to: Pointer, count: Value, sources: Pointer, weights: Pointer, width: number): void {
  loop(0, count, (row) => {
    const [from, by] = [sources, weights].map((list) => list.at(row.mul(width)));
    const term = (k: number): [Value, Value] => [bundle.at(from.at(k).load()).load(), by.at(k).load()];
    let sum = term(0).reduce((x, weight) => x.mul(weight));
    for (let k = 1; k < width; k++) sum = sum.addProduct(...term(k));
    to.at(row).store(sum);
  });
}

function run(bundle: Pointer, code: Pointer, instructions: Value, weights: Pointer, ahead: readonly Lookahead[]): void {
  const dtype = complexOf(bundle.dtype);
  loop(0, instructions, (k) => {
    const instruction = code.at(k.mul(INSTRUCTION));
    const [kind, at, count, detail, first] = [0, 1, 2, 3, 4].map((field) => index(instruction.at(field).load()));
    const [to, own] = [bundle.at(at), weights.at(first)];
    const stage = {
      points: to.as(dtype, to.bundle),
      radix: kind,
      span: detail,
      blocks: count,
      twiddles: own.as(dtype),
      ahead,
    };
    cases(
      WIDTHS.map((width) => [kind.eq(-width), () => mix(bundle, to, count, code.at(detail), own, width)]),
      () => butterflies(stage),
    );
  });
}

/** Multiplies the results by twiddle factors, each the product of two from short tables. */
function twist(bundle: Pointer, places: Pointer, length: Value, table: Pointer, fine: Value): void {
  const point = (slot: Pointer): Pointer => slot.as(complexOf(slot.dtype), slot.bundle);
  loop(0, length.ceilDiv(fine), (high) => {
    const [coarse, start] = [point(table).at(fine.add(high)).load(), high.mul(fine)];
    loop(0, length.sub(start).min(fine), (low) => {
      const at = point(bundle.at(places.at(start.add(low).mul(2)).load()));
      at.store(rotate(at.load(), rotate(coarse, point(table).at(low).load())));
    });
  });
}

export const passKernel: (dtype: RealType) => Kernel<PassJob> = variants((dtype) =>
  kernel('FFT pass', (args, task) => {
    const lanes = lanesOf(dtype);
    const walk = new Walk(args, (job) => job.source, 3);
    const lineCount = args.index((job) => job.source.shape.at(-3) as number);
    const width = args.index((job) => job.width).max(lanes);

    function declare(name: string, read: (job: PassJob) => Strided): (outer: Value[], first: Value) => Lines {
      const [origin, offsetOf] = [args.pointer(name, dtype, read), walk.offsetsIn(read)];
      const [pitch, step, gap] = [-3, -2, -1].map((axis) => args.index((job) => read(job).strides.at(axis) as number));
      const [length, parts] = [-2, -1].map((axis) => args.index((job) => read(job).shape.at(axis) as number));
      return (outer, first) => {
        const count = lineCount.sub(first).min(width);
        return { origin: origin.at(offsetOf(outer).add(first.mul(pitch))), count, pitch, length, step, parts, gap };
      };
    }
    const source = declare('x', (job) => job.source);
    const destination = declare('the result', (job) => job.destination);
    const twiddles = declare('the twiddle factors', (job) => job.twiddles);
    const code = args.pointer('the program', 'int32', (job) => job.program.code);
    const weights = args.pointer('the weights', dtype, (job) => job.program.weights);
    const instructions = args.index((job) => job.program.instructions);
    const places = code.at(args.index((job) => job.program.places));
    const slots = args.index((job) => job.program.slots);
    const fine = args.index((job) => job.fine);
    const scale = args.number(dtype, (job) => job.scale);
    const looksAhead = args.index((job) => Number(job.looksAhead)).gt(0);
    const tasks = args.index((job) => job.tasks);
    const tile = { origin: workspace(dtype).as(dtype, lanes), pitch: args.index((job) => job.pitch) };

    const across = lineCount.ceilDiv(width);
    const woven = args.index((job) => job.woven);
    /** A tile's outer coordinates, and its first line. */
    function placeOf(number: Value): [Value[], Value] {
      const group = number.div(woven);
      return [walk.coordinatesOf(group.div(across).mul(woven).add(number.mod(woven))), group.mod(across).mul(width)];
    }
    loop(...share(walk.size.mul(across), tasks, task), (number) => {
      const [outer, first] = placeOf(number);
      const results = destination(outer, first);
      loadTile(source(outer, first), tile);
      when(fine.gt(0), () => loadTile(twiddles(outer, first), { ...tile, origin: tile.origin.at(slots) }));
      const ahead = [results, source(...placeOf(number.add(1)))].map(
        ({ origin, count, length, pitch, step }) =>
          new Lookahead(new Matrix(origin, count, length, pitch, step), looksAhead),
      );
      loop(0, results.count.ceilDiv(lanes), (b) => {
        const bundle = tile.origin.at(b.mul(tile.pitch));
        run(bundle, code, instructions, weights, ahead);
        when(fine.gt(0), () => twist(bundle, places, results.length, bundle.at(slots), fine));
      });
      storeTile(results, tile, places, scale);
    });
  }),
);
