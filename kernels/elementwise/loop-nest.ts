/**
 * The kernel of a formula: a nest of loops over one task's block. The innermost loop is cut into runs within which
 * no shift wraps, so that every source is a plain stride and the run vectorises.
 */

import { copy } from '../dense/copy.js';
import type { DType } from '../dtype.js';
import {
  type Arguments,
  blocks,
  constant,
  index,
  interleave,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  mark,
  type Pointer,
  ramp,
  repeatWhile,
  type Strided,
  scratch,
  select,
  shuffle,
  type Value,
  variable,
} from '../language/index.js';
import { evaluateTerms, type Formula, type FormulaJob, identityOf, type Term, widestType } from './formula.js';
import { applyOperator } from './operators.js';

/** A sum is closed after this many elements and added to the total, which keeps its rounding error small. */
const SUMMED_RUN = 2048;
/** Aligning a run pays if it has this many vectors. */
const ALIGNED_RUN = 32;
/** Vectors of so many lanes leave too few elements at the end of a run for an overlapping one to pay. */
const NARROW_LANES = 4;
/** A shifted array is fetched this far ahead: the hardware loses track of streams that cross each other. */
const PREFETCH_BYTES = 2048;

/** The rows and columns of a tile in which a source is staged, and a stride for its rows that is no power of two. */
export const STAGE = { rows: 64, columns: 512, stride: 528 } as const;

/** The coordinates as the operand of a shift sees them. */
interface Frame {
  readonly coordinates: readonly Value[];
  readonly inside: Value;
}

function reversed(vector: Value): Value {
  return vector.lanes === 1 ? vector : shuffle(vector, vector, (lane) => vector.lanes - 1 - lane);
}

/** Like `load`, but elements that run backwards come as one vector too. */
function loadSpan(from: Pointer, count: number, step: Value): Value {
  return step.constant === -1 ? reversed(from.at(1 - count).load(count)) : from.load(count, step);
}

function storeSpan(to: Pointer, value: Value, count: number, step: Value, streams: boolean): void {
  if (step.constant === -1) to.at(1 - count).store(reversed(value), count);
  else to.store(value, count, step, streams);
}

class LoopNest {
  readonly #formula: Formula;
  readonly #lanes: number;
  readonly #extents: Value[];
  /** By source, then by loop. */
  readonly #strides: Value[][];
  readonly #origins: (Pointer | undefined)[];
  readonly #resultOffset: Value;
  readonly #shiftCounts: Value[];
  readonly #mayRepeat: Value;
  readonly #strip: Value | undefined;
  /** By source: the leads of those that are fetched, and the tiles of those that are staged. */
  readonly #leads = new Map<number, Value>();
  readonly #stages = new Map<number, Pointer>();
  /** The row and the column that the tiles start at. */
  #corner: Value[] = [];
  /** By term. */
  readonly #scalars: (Value | undefined)[];
  readonly #bounds: [Value, Value][] = [];

  constructor(formula: Formula, args: Arguments<FormulaJob>, task: Value) {
    const { terms, sources, shifts } = formula;
    const loops = [...Array(formula.loops).keys()];
    this.#formula = formula;
    this.#lanes = Math.min(...terms.map((term) => lanesOf(widestType(term))));
    this.#extents = loops.map((k) => args.index((job) => job.loops[k].extent));
    this.#strides = sources.map(({ step }, s) =>
      loops.map((k) =>
        k === formula.loops - 1 && step !== 'any' ? index(step) : args.index((job) => job.loops[k].strides[s]),
      ),
    );
    this.#origins = sources.map(
      ({ dtype }, s) =>
        dtype && args.pointer(s === 0 ? 'the result' : 'value', dtype, (job) => job.arrays[s] as Strided),
    );
    this.#resultOffset = args.index((job) => (job.arrays[0] as Strided).offset % this.#lanes);
    this.#shiftCounts = shifts.map((_, k) => args.index((job) => job.shiftCounts[k]));
    this.#mayRepeat = args.index((job) => Number(job.mayRepeat)).ne(0);
    if (formula.stripped >= 0) this.#strip = args.index((job) => job.loops[formula.stripped].strip);
    sources.forEach(({ access, dtype }, s) => {
      if (access === 'fetched')
        this.#leads.set(
          s,
          args.index((job) => job.leads[s]),
        );
      if (access === 'staged') this.#stages.set(s, scratch(dtype as DType, STAGE.rows * STAGE.stride));
    });
    this.#scalars = terms.map(({ op, dtype, item }) =>
      op === 'scalar' ? args.scalar(dtype, (job) => job.scalars[item]) : undefined,
    );

    let rest = task;
    for (const k of loops.reverse()) {
      const [parts, block] = [args.index((job) => job.loops[k].parts), args.index((job) => job.loops[k].block)];
      const outer = k === 0 ? index(0) : rest.div(parts);
      const part = rest.sub(outer.mul(parts));
      this.#bounds[k] = [part.mul(block), part.add(1).mul(block).min(this.#extents[k])];
      if (formula.combine)
        this.#origins[0] = this.#origins[0]?.at(part.mul(args.index((job) => job.loops[k].partStride)));
      rest = outer;
    }
  }

  emit(outer: Value[] = [], inner: [Value, Value] = this.#bounds[this.#formula.loops - 1]): void {
    const descend = (range: [Value, Value]): void => {
      const [from, to] = this.#bounds[outer.length];
      const through = (first: Value, end: Value): void => loop(first, end, (i) => this.emit([...outer, i], range));
      if (this.#stages.size === 0 || outer.length < this.#formula.loops - 2) through(from, to);
      else {
        blocks(from, to, STAGE.rows, (top, rows) => {
          this.#stage([...outer, top, range[0]], rows, range[1].sub(range[0]));
          through(top, top.add(rows));
        });
      }
    };
    if (outer.length === this.#formula.loops - 1) this.#row(outer, ...inner);
    else if (outer.length !== this.#formula.stripped) descend(inner);
    else blocks(...inner, this.#strip as Value, (start, count) => descend([start, start.add(count)]));
  }

  #at(source: number, coordinates: readonly Value[]): Pointer | undefined {
    return this.#origins[source]?.at(
      coordinates.reduce((sum, i, k) => sum.add(i.mul(this.#strides[source][k])), index(0)),
    );
  }

  /** Fills the tiles, going the way that their sources lie. */
  #stage(corner: readonly Value[], rows: Value, columns: Value): void {
    this.#corner = corner.slice(-2);
    for (const [s, tile] of this.#stages) {
      const [down, along] = this.#strides[s].slice(-2);
      const [first, sign] = [select(down.lt(0), rows.sub(1), 0), select(down.lt(0), index(-1), 1)];
      const from = new Matrix(
        (this.#at(s, corner) as Pointer).at(first.mul(down)),
        columns,
        rows,
        along,
        down.mul(sign),
      );
      copy(from, new Matrix(tile.at(first.mul(STAGE.stride)), columns, rows, 1, sign.mul(STAGE.stride)));
    }
  }

  #row(outer: readonly Value[], from: Value, to: Value): void {
    const next = variable(from);
    repeatWhile(
      () => next.value.lt(to),
      () => {
        const start = next.value;
        const coordinates = [...outer, start];
        const frames = this.#frames(coordinates);
        const length = frames.reduce(
          (most, frame, k) => {
            const isInner = this.#formula.shifts[k].loop === outer.length;
            return isInner ? most.min(this.#extents[outer.length].sub(frame.coordinates[outer.length])) : most;
          },
          to.sub(start).min(this.#accumulates ? SUMMED_RUN : to),
        );
        const taken = this.#untilAligned(coordinates, length);
        this.#run(coordinates, frames, taken);
        next.set(start.add(taken));
      },
    );
  }

  /** A long run that would store its vectors across cache lines is cut short, so that the next one does not. */
  #untilAligned(coordinates: readonly Value[], length: Value): Value {
    if (this.#formula.sources[0].step !== 1) return length;
    const offset = coordinates.reduce((sum, i, k) => sum.add(i.mul(this.#strides[0][k])), this.#resultOffset);
    const past = offset.and(this.#lanes - 1);
    return select(past.ne(0).and(length.ge(ALIGNED_RUN * this.#lanes)), past.neg().add(this.#lanes), length);
  }

  /** Whether a run reduces to one element, which can then stay in a register. */
  get #accumulates(): boolean {
    return this.#formula.combine !== undefined && this.#formula.sources[0].step === 0;
  }

  /** Every shift wraps, so that addresses stay within the array; an end-off shift then ignores what it read. */
  #frames(coordinates: readonly Value[]): Frame[] {
    const frames: Frame[] = [];
    this.#formula.shifts.forEach(({ parent, loop: k }, shift) => {
      const seen = frames[parent]?.coordinates ?? coordinates;
      const [moved, extent] = [seen[k].add(this.#shiftCounts[shift]), this.#extents[k]];
      const wrapped = select(moved.lt(0), moved.add(extent), select(moved.lt(extent), moved, moved.sub(extent)));
      frames.push({ coordinates: seen.with(k, wrapped), inside: wrapped.eq(moved) });
    });
    return frames;
  }

  #run(coordinates: readonly Value[], frames: readonly Frame[], length: Value): void {
    const { terms, sources, combine } = this.#formula;
    const steps = this.#strides.map((strides, s) => (this.#stages.has(s) ? index(1) : (strides.at(-1) as Value)));
    const seenBy = (source: number): readonly Value[] => frames[sources[source].shift]?.coordinates ?? coordinates;
    const [row, column] = this.#corner.map((first, k) => coordinates[coordinates.length - 2 + k].sub(first));
    const starts = sources.map(
      (_, s) => this.#stages.get(s)?.at(row.mul(STAGE.stride).add(column)) ?? this.#at(s, seenBy(s)),
    );
    const address = (source: number, i: Value): Pointer => (starts[source] as Pointer).at(i.mul(steps[source]));
    const first = coordinates.reduce((position, i, k) => position.mul(this.#extents[k]).add(i));

    const resultAt = (i: Value, count: number): Value => {
      mark(first.add(i));
      const leaf = ({ op, item }: Term, number: number): Value => {
        if (op === 'scalar') return this.#scalars[number] as Value;
        if (op === 'inside') return frames[item].inside;
        if (op !== 'position') return loadSpan(address(item, i), count, steps[item]);
        // In float64, since a position may be past what an index holds.
        const real = (x: Value): Value => x.to('float64');
        const offset = seenBy(item).reduce(
          (sum, j, k) => sum.add(real(j).mul(real(this.#strides[item][k]))),
          real(i).mul(real(steps[item])),
        );
        return ramp(offset, real(steps[item]), count);
      };
      return evaluateTerms(terms, leaf);
    };

    const filled = length.div(this.#lanes).mul(this.#lanes);
    // Where it may, the last vector overlaps the one before, and no element is left to go alone.
    const mayOverlap = !combine && this.#lanes > NARROW_LANES;
    const whole = mayOverlap ? select(this.#mayRepeat.and(filled.gt(0)), length, filled) : filled;
    const sweep = (take: (i: Value, count: number, result: Value) => void): void => {
      const lanes = this.#lanes;
      const vectorAt = (i: Value): Value => {
        for (const [s, lead] of this.#leads) address(s, i.add(lead)).as('bool').at(PREFETCH_BYTES).prefetch();
        return resultAt(i, lanes);
      };
      const single = (i: Value): void => take(i, lanes, vectorAt(i));
      // Where the vectors are odd in number, the last is computed twice before it is stored.
      const pair = (i: Value): void => {
        const [a, b] = [i, i.add(lanes)].map((start) => start.min(whole.sub(lanes)));
        const results = interleave(
          () => vectorAt(a),
          () => vectorAt(b),
        );
        take(a, lanes, results[0]);
        take(b, lanes, results[1]);
      };
      if (this.#formula.isPaired && lanes > 1) loop(0, whole, pair, 2 * lanes);
      else loop(0, whole, (i) => single(mayOverlap ? i.min(length.sub(lanes)) : i), lanes);
      if (lanes > 1) loop(whole, length, (i) => take(i, 1, resultAt(i, 1)));
    };
    const merge = (a: Value, b: Value): Value => (combine ? applyOperator(combine, [a, b]) : b);
    if (!combine || !this.#accumulates) {
      sweep((i, count, result) => {
        const to = address(0, i);
        storeSpan(
          to,
          combine ? merge(loadSpan(to, count, steps[0]), result) : result,
          count,
          steps[0],
          sources[0].access === 'streamed',
        );
      });
      return;
    }
    const dtype = sources[0].dtype as DType;
    const identity = constant(dtype, identityOf(combine, dtype));
    const [wide, narrow] = [variable(identity.spread(this.#lanes)), variable(identity)];
    sweep((_, count, result) => (count > 1 ? wide : narrow).update((total) => merge(total, result)));
    const total = starts[0] as Pointer;
    total.store(merge(total.load(), this.#lanes > 1 ? merge(wide.value.fold(merge), narrow.value) : narrow.value));
  }
}

export function formulaKernel(formula: Formula): Kernel<FormulaJob> {
  return kernel(formula.combine ? 'reduction' : 'expression', (args, task) => new LoopNest(formula, args, task).emit());
}
