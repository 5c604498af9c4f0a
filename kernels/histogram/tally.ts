/**
 * Counting into bins. Each piece of a line has a table of its own, so no two tasks add to one count. The bins of a batch
 * of values are found in vectors, and then added to one by one.
 */

import type { DType, RealType } from '../dtype.js';
import { type Cut, copied, inVectors, Pieces } from '../intrinsics/pieces.js';
import {
  type Arguments,
  blocks,
  fromLanes,
  index,
  type Kernel,
  kernel,
  loop,
  type Pointer,
  repeatWhile,
  type Strided,
  scratch,
  select,
  usedWhere,
  type Value,
  variable,
  variants,
} from '../language/index.js';

/**
 * How a value finds its bin: by being its number, by a search of the edges, or by arithmetic on edges that are evenly
 * spaced. Edge k is then k·step + low, worked out in the named precision and rounded to that of the data.
 */
export type Rule = 'itself' | 'search' | 'float32' | 'float64';

export interface Binning {
  readonly rule: Rule;
  readonly bins: number;
  /** In float64. */
  readonly edges?: Strided;
  readonly low?: number;
  readonly step?: number;
}

export interface TallyJob extends Binning {
  readonly cut: Cut;
  /** These three are row-major, and of one size. */
  readonly x: Strided;
  readonly weights?: Strided;
  readonly mask?: Strided;
  /** For each piece, the bins, and one more that takes whatever falls in none. */
  readonly tables: Strided;
}

const BATCH = 512;

/** Gives the bin of each value, as an int32. A value that has none gets the number of bins. */
type Finder = (x: Value) => Value;

/**
 * Moves each value of a batch from bin 0 to the last whose edge is not above it. The whole batch takes each step of the
 * bisection together, so that no load waits for another. A value that has no bin stays as it is.
 */
function bisect(found: Pointer, x: Pointer, count: Value, edges: Pointer, bins: Value): void {
  const candidates = variable(bins);
  repeatWhile(
    () => candidates.value.gt(1),
    () => {
      const half = candidates.value.shift(-1);
      inVectors('float64', index(0), count, (j, lanes) => {
        const bin = found.at(j).load(lanes);
        const probe = (from: Value): Value => from.add(half.min(bins.sub(from)));
        const edge = fromLanes(lanes, (lane) => edges.at(probe(found.at(j.add(lane)).load())).load());
        found.at(j).store(select(edge.le(copied(x.at(j), lanes).to('float64')), probe(bin), bin), lanes);
      });
      candidates.update((rest) => rest.sub(half));
    },
  );
}

/** Rounding cannot mistake which edge is the nearest, and one comparison with that very edge settles the side. */
function byArithmetic(args: Arguments<TallyJob>, precision: RealType, dtype: RealType, bins: Value): Finder {
  const low = args.number('float64', (job) => job.low as number);
  const step = args.number('float64', (job) => job.step as number);
  const [inverse, last] = [step.like(1).div(step), bins.sub(1).to('float64')];
  return (x) => {
    const nearest = x.sub(low).mul(inverse).round().min(last);
    const exact = nearest.to(precision).mul(step.to(precision)).add(low.to(precision));
    const edge = (dtype === 'float32' ? exact.to(dtype) : exact).to('float64');
    return select(x.lt(edge), nearest.sub(1), nearest).truncate();
  };
}

/** Under the rule `search`, this only tells the values that have a bin, by 0, from those that do not. */
function finderFor(args: Arguments<TallyJob>, rule: Rule, dtype: RealType, edges: Pointer, bins: Value): Finder {
  const [first, last] = [edges.load(), edges.at(bins).load()];
  const find = rule === 'float32' || rule === 'float64' ? byArithmetic(args, rule, dtype, bins) : () => 0;
  return (value) => {
    const x = value.to('float64');
    const isInside = x.ge(first).and(x.le(last));
    return select(isInside, find(select(isInside, x, first)), bins);
  };
}

/** Tables of int32 count, and those of another type add up weights, which have that type too. */
export const tally: (rule: Rule, dtype: RealType, sumType: DType, isMasked: boolean) => Kernel<TallyJob> = variants(
  (rule: Rule, dtype: RealType, sumType: DType, isMasked: boolean) =>
    kernel<TallyJob>('histogram', (args, task) => {
      const pieces = new Pieces(args, task);
      const bins = args.number('int32', (job) => job.bins);
      const x = args.pointer('x', dtype, (job) => job.x);
      const mask = isMasked && args.pointer('where', 'bool', (job) => job.mask as Strided);
      const weights = sumType !== 'int32' && args.pointer('weights', sumType, (job) => job.weights as Strided);
      const tables = args.pointer('the counts', sumType, (job) => job.tables);
      const edges = rule !== 'itself' && args.pointer('the edges', 'float64', (job) => job.edges as Strided);
      const binOf: Finder = edges
        ? finderFor(args, rule, dtype, edges, bins)
        : (key) => select(key.lt(0), bins, key.min(bins));
      const found = scratch('int32', BATCH);
      const slots = index(bins).add(1);

      function binsAt(i: Value, lanes: number): Value {
        if (!mask) return binOf(x.at(i).load(lanes));
        const isKept = mask.at(i).load(lanes);
        return select(isKept, binOf(usedWhere(isKept, () => x.at(i).load(lanes))), bins);
      }

      pieces.each(({ line, part, from, to }) => {
        const table = tables.at(line.mul(pieces.parts).add(part).mul(slots));
        const start = line.mul(pieces.length);
        inVectors(sumType, index(0), slots, (k, lanes) => table.at(k).store(0, lanes));
        blocks(start.add(from), start.add(to), BATCH, (first, count) => {
          inVectors(rule === 'itself' ? 'int32' : 'float64', index(0), count, (j, lanes) =>
            found.at(j).store(binsAt(first.add(j), lanes), lanes),
          );
          if (edges && rule === 'search') bisect(found, x.at(first), count, edges, bins);
          loop(0, count, (j) => {
            const bin = found.at(j).load();
            const sum = table.at(bin);
            usedWhere(bin.lt(bins), () => sum.store(sum.load().add(weights ? weights.at(first.add(j)).load() : 1)));
          });
        });
      });
    }),
);
