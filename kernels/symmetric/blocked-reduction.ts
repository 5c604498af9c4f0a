/**
 * The reduction of one instance to tridiagonal form by panels (Dongarra, Hammarling and Sorensen, 1989). A panel's
 * reflectors V are gathered with their companions W, and `A − V·Wᴴ − W·Vᴴ` is left to the matrix product.
 *
 * The other half of the work is a product of A and a vector for each column. So that it runs on whole, aligned vectors,
 * A is copied by columns and padded with zeros, and its diagonal blocks are kept in full.
 */

import { copy, fill } from '../dense/copy.js';
import { multiply } from '../dense/product.js';
import { DTYPES, isComplex } from '../dtype.js';
import {
  blocks,
  constant,
  lanesOf,
  loop,
  type Matrix,
  type Operand,
  procedure,
  type Span,
  target,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { range } from '../lists.js';
import { makeReflector } from '../qr/reflector.js';
import { completeUpdate } from './reduction.js';
import { largestIn, realLike, scaleBy, scaleFor } from './spectrum.js';

/** The columns of a panel, and the unit of padding. No vector has more lanes. */
export const PANEL = 16;
/** An update goes by blocks of this many columns, each from the diagonal down. */
export const UPDATE_COLUMNS = 6 * PANEL;
/** The vectors of a panel that are handled in one pass. */
const ABREAST = 2;

export interface Reduction {
  readonly d: Matrix;
  readonly e: Matrix;
  readonly taus: Matrix;
  /** Gets the reflectors, unless it has no rows. */
  readonly reflectors: Matrix;
  /** Row j is column j of A, from its diagonal block on. */
  readonly columns: Matrix;
  /** The rows of Vᵀ, of Wᵀ, and of Vᵀ again, so that both [V W] and [W V] are blocks of it. */
  readonly panel: Matrix;
  /** Each task's share of a product with a vector. */
  readonly shares: Matrix;
  readonly scale: Matrix;
}

const floorTo = (k: Value, unit: number): Value => k.div(unit).mul(unit);

/** How many columns a product with a vector takes in one pass, and the order of the diagonal blocks that it uses. */
function groupingOf({ dtype }: Matrix): { group: number; order: number } {
  const group = (target().vectorRegisters >= 32 ? 8 : 4) / DTYPES[dtype].parts;
  return { group, order: Math.max(group, lanesOf(dtype)) };
}

/** Where the sweeps of step k start. Before row k + 1, its vectors are zero. */
const startOf = ({ columns }: Reduction, k: Value): Value => floorTo(k, groupingOf(columns).order);

/** A sweep that has no ragged end. */
function sweepWhole(x: Vector, from: Operand, to: Operand, body: (at: Span) => void): void {
  loop(from, to, (start) => body({ start, count: x.width }), x.width);
}

/** Reflector `j` of the panel, and its companion. */
const pairOf = (panel: Matrix, j: Value): [Vector, Vector] => [panel.row(j), panel.row(j.add(PANEL))];

/** Copies the lower triangle of `a`, scaled. The scale is NaN if that is not finite. */
export function loadColumns(a: Matrix, { columns, panel, scale }: Reduction): void {
  const n = a.rows;
  const largest = variable(realLike(columns.row(0), 0));
  const stored = (j: Value): Vector => columns.row(j).slice(floorTo(j, PANEL));
  fill(columns, 0);
  fill(panel, 0);
  blocks(0, n, PANEL, (first, count) => {
    const block = columns.block(first, first);
    copy(a.block(first, first, n.sub(first), count).transposed, block);
    loop(0, count, (j) => {
      loop(0, j, (i) => block.set(j, i, block.get(i, j).conj()));
      block.set(j, j, block.get(j, j).re);
      largest.update((value) => value.max(largestIn(stored(first.add(j)))));
    });
  });
  const factor = scaleFor(largest.value);
  loop(0, n, (j) => scaleBy(stored(j), factor));
  scale.set(0, 0, factor);
}

/** `y ← y − V·p − W·q`, over the first `count` pairs of the panel. `weights` gives p and q for some of them. */
function subtractPanel(
  panel: Matrix,
  count: Value,
  y: Vector,
  start: Value,
  weights: (pairs: [Vector, Vector][]) => Value[],
): void {
  const visit = (from: Operand, to: Value, abreast: number): void =>
    loop(
      from,
      to,
      (first) => {
        const pairs = range(abreast).map((j) => pairOf(panel, first.add(j)));
        const [vectors, factors] = [pairs.flat(), weights(pairs)];
        sweepWhole(y, start, y.length, (at) =>
          y.update(at, (value) => vectors.reduce((sum, x, j) => sum.subProduct(factors[j], x.get(at)), value)),
        );
      },
      abreast,
    );
  visit(0, floorTo(count, ABREAST), ABREAST);
  visit(floorTo(count, ABREAST), count, 1);
}

/** Brings column k up to date, and makes its reflector. */
export const beginColumn = procedure((reduction: Reduction, k: Value): void => {
  const { d, e, taus, columns, panel, scale } = reduction;
  const [place, start, next] = [k.mod(PANEL), startOf(reduction, k), k.add(1)];
  const [v, column] = [panel.row(place), columns.row(k)];
  sweepWhole(v, start, v.length, (at) => v.set(at, column.get(at)));
  subtractPanel(panel, place, v, start, (pairs) => pairs.flatMap(([x, w]) => [w.get(k).conj(), x.get(k).conj()]));
  d.set(0, k, v.get(k).re.div(scale.get(0, 0)));
  loop(start, next, (i) => v.set(i, 0));
  when(next.lt(d.cols), () => {
    taus.set(0, k, makeReflector(v.slice(next, d.cols)));
    e.set(0, k, v.get(next).re.div(scale.get(0, 0)));
    v.set(next, 1);
  });
});

interface RunningSums {
  /** Takes in some whole vectors. `also` sees the elements of each span on the way. */
  add(from: Value, to: Value, also?: (at: Span, elements: Value[]) => void): void;
  totals(): Value[];
}

/** Sums of `conj(x)·v` for some x. */
function innerProducts(xs: readonly Vector[], v: Vector): RunningSums {
  const sums = xs.map(() => variable(constant(v.origin.dtype, 0).spread(v.width)));
  return {
    add(from, to, also) {
      sweepWhole(v, from, to, (at) => {
        const [elements, own] = [xs.map((x) => x.get(at)), v.get(at)];
        for (const [j, sum] of sums.entries()) sum.update((value) => value.addProduct(elements[j].conj(), own));
        also?.(at, elements);
      });
    },
    totals: (): Value[] => sums.map((sum) => sum.value.fold((a, b) => a.add(b))),
  };
}

/** One task's share of `A·v` for reflector k. The tasks take runs of columns that have equal areas. */
export const multiplyShare = procedure((reduction: Reduction, k: Value, task: Value, tasks: Value): void => {
  const { d, columns, panel, shares } = reduction;
  const { group, order } = groupingOf(columns);
  const [start, v, y] = [startOf(reduction, k), panel.row(k.mod(PANEL)), shares.row(task)];
  const groups = d.cols.ceilDiv(group).sub(k.add(1).div(group));
  const boundary = (part: Value): Value => {
    const later = tasks.sub(part).to('float64').div(tasks.to('float64')).sqrt().mul(groups.to('float64'));
    return d.cols.ceilDiv(group).sub(later.to('index')).mul(group);
  };
  sweepWhole(y, start, y.length, (at) => y.set(at, 0));
  const visit = (first: Value): void => {
    const own = range(group).map((j) => first.add(j));
    const factors = own.map((j) => v.get(j));
    const products = innerProducts(
      own.map((j) => columns.row(j)),
      v,
    );
    const below = floorTo(first, order).add(order);
    products.add(below.sub(order), below);
    products.add(below, v.length, (at, elements) =>
      y.update(at, (value) => elements.reduce((sum, x, j) => sum.addProduct(x, factors[j]), value)),
    );
    for (const [j, total] of products.totals().entries()) y.update(own[j], (value) => value.add(total));
  };
  loop(boundary(task), boundary(task.add(1)), visit, group);
});

/** Makes the companion of reflector k from the shares of `A·v`. */
export const finishColumn = procedure((reduction: Reduction, k: Value, tasks: Value): void => {
  const { taus, panel, shares } = reduction;
  const [place, start] = [k.mod(PANEL), startOf(reduction, k)];
  const [[v, w], again] = [pairOf(panel, place), panel.row(place.add(2 * PANEL))];
  sweepWhole(w, start, w.length, (at) => {
    const sum = variable(shares.row(0).get(at));
    loop(1, tasks, (task) => sum.update((value) => value.add(shares.row(task).get(at))));
    w.set(at, sum.value);
    again.set(at, v.get(at));
  });
  subtractPanel(panel, place, w, start, (pairs) => {
    const products = innerProducts(
      pairs.flatMap((pair) => pair.toReversed()),
      v,
    );
    products.add(start, v.length);
    return products.totals();
  });
  loop(start, k.add(1), (i) => w.set(i, 0));
  completeUpdate(w.slice(start), v.slice(start), taus.get(0, k));
});

/** Takes the panel that ends before column `end` from one block of the columns after it. */
export const updateBlock = procedure(({ columns, panel }: Reduction, end: Value, block: Value): void => {
  const first = block.mul(UPDATE_COLUMNS).add(end);
  const count = columns.rows.sub(first).min(UPDATE_COLUMNS);
  multiply(
    panel.block(PANEL, first, 2 * PANEL, count).transposed,
    panel.block(0, first, 2 * PANEL),
    columns.block(first, first, count),
    { update: 'subtract', conjugateA: isComplex(columns.dtype) || undefined },
  );
});

/** Writes out the reflectors of the panel that starts at column `first`. */
export function storePanel({ d, reflectors, panel }: Reduction, first: Value): void {
  const rest = d.cols.sub(first);
  when(reflectors.rows.gt(0), () =>
    copy(panel.block(0, first, rest.min(PANEL), rest).transposed, reflectors.block(first, first)),
  );
}

/** Reduces all columns from `from` on, which is the start of a panel, in one task. */
export function reduceRest(reduction: Reduction, from: Operand): void {
  const n = reduction.d.cols;
  const [task, tasks] = [constant('index', 0), constant('index', 1)];
  blocks(from, n, PANEL, (first, count) => {
    const end = first.add(count);
    loop(first, end, (k) => {
      beginColumn(reduction, k);
      when(k.add(1).lt(n), () => {
        multiplyShare(reduction, k, task, tasks);
        finishColumn(reduction, k, tasks);
      });
    });
    storePanel(reduction, first);
    loop(0, n.sub(end).ceilDiv(UPDATE_COLUMNS), (block) => updateBlock(reduction, end, block));
  });
}
