/** One pass over some vectors, which updates several of them and then measures several. */

import { type Complex, DTYPES, type FloatType, promote } from '../dtype.js';
import {
  complex,
  constant,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  type Span,
  type Strided,
  shareInGrains,
  type Value,
  Vector,
  variable,
} from '../language/index.js';

/** `xᴴ·y`, `xᴴ·x`, `Σ|x|` and `max|x|`. */
export type Gauge = 'dot' | 'square' | 'sum' | 'largest';

/** What a sweep does. Vectors go by their numbers, and each source of an update has the next coefficient. */
export interface SweepPlan {
  readonly updates: (readonly [target: number, ...sources: number[]])[];
  readonly measures: (readonly [gauge: Gauge, x: number, y: number])[];
}

export interface SweepJob {
  readonly length: number;
  readonly tasks: number;
  readonly vectors: readonly Strided[];
  readonly coefficients: readonly Complex[];
  /** complex128: for each task in turn, its part of each measure. */
  readonly partials: Strided;
}

/** Tasks start at multiples of this many elements, and so on cache lines. */
const GRAIN = 16;

function takeIn(gauge: Gauge, total: Value, x: Value, y: Value): Value {
  if (gauge === 'dot') return total.addProduct(x.conj(), y);
  if (gauge !== 'square') return merge(gauge, total, x.abs());
  return x.isComplex ? total.addProduct(x.re, x.re).addProduct(x.im, x.im) : total.addProduct(x, x);
}

function merge(gauge: Gauge, a: Value, b: Value): Value {
  return gauge === 'largest' ? a.max(b) : a.add(b);
}

/** Each element is read and written at most once. Measures are summed in double precision, whatever the type. */
export function sweepKernel(dtype: FloatType, { updates, measures }: SweepPlan): Kernel<SweepJob> {
  return kernel<SweepJob>('Krylov vectors', (args, task) => {
    const wide = promote(dtype, 'float64');
    const length = args.index((job) => job.length);
    const tasks = args.index((job) => job.tasks);
    const count = 1 + Math.max(...updates.flat(), ...measures.flatMap(([, x, y]) => [x, y]));
    const pointers = Array.from({ length: count }, (_, k) => args.pointer('a vector', dtype, (job) => job.vectors[k]));
    const vectors = pointers.map((pointer) => new Vector(pointer, length));
    const coefficients = updates
      .flatMap((update) => update.slice(1))
      .map((_, k) => args.scalar(dtype, (job) => job.coefficients[k]));
    const partials = args.pointer('the sums', 'complex128', (job) => job.partials).at(task.mul(measures.length));

    /** Handles `from ≤ i < to` by so many lanes at a time, and returns the measures. */
    function pass(from: Value, to: Value, lanes: number): Value[] {
      const totals = measures.map(([gauge]) => variable(constant(gauge === 'dot' ? wide : 'float64', 0).spread(lanes)));
      function visit(at: Span): void {
        const held: Value[] = [];
        const read = (k: number): Value => (held[k] ??= vectors[k].get(at));
        let next = 0;
        for (const [target, ...sources] of updates) {
          const first = sources.length > 0 ? read(sources[0]).mul(coefficients[next++]) : constant(dtype, 0);
          held[target] = sources.slice(1).reduce((sum, k) => sum.addProduct(coefficients[next++], read(k)), first);
        }
        measures.forEach(([gauge, x, y], k) => {
          totals[k].update((total) => takeIn(gauge, total, read(x).to(wide), read(y).to(wide)));
        });
        for (const target of new Set(updates.map(([target]) => target))) vectors[target].set(at, held[target]);
      }
      loop(from, to, (start) => visit({ start, count: lanes }), lanes);
      return measures.map(([gauge], k) => totals[k].value.fold((a, b) => merge(gauge, a, b)));
    }

    const lanes = lanesOf(measures.length > 0 ? wide : DTYPES[dtype].real);
    const [from, to] = shareInGrains(length, tasks, task, GRAIN);
    const split = to.sub(to.sub(from).mod(lanes));
    const [body, rest] = [pass(from, split, lanes), pass(split, to, 1)];
    measures.forEach(([gauge], k) => {
      const total = merge(gauge, body[k], rest[k]);
      partials.at(k).store(complex(total.re, total.im));
    });
  });
}
