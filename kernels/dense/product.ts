/**
 * The matrix product, through which all O(n³) work goes. After Goto and van de Geijn (TOMS 34, 2008), a block of B is
 * packed to stay in the core's cache, and a tile of C is summed in registers. Rows of A are read where they lie.
 *
 * There is no complex inner loop. By the 1m method (Van Zee, SISC 42, 2020), packing writes i·b under each row b of B,
 * and the real product of that with A's interleaved parts is the interleaved complex product.
 */

import { DTYPES, type DType, isComplex } from '../dtype.js';
import {
  blocks,
  cases,
  constant,
  index,
  lanesOf,
  loop,
  Matrix,
  type Pointer,
  procedure,
  scratch,
  target,
  unroll,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { range } from '../lists.js';
import { copy, fill } from './copy.js';

/** What becomes of C, and which factors are conjugated. */
export interface ProductForm {
  readonly update: 'assign' | 'add' | 'subtract';
  readonly conjugateA?: boolean;
  readonly conjugateB?: boolean;
}

export const SUBTRACT: ProductForm = { update: 'subtract' };

/** Block sizes, in real numbers. */
interface Blocking {
  readonly lanes: number;
  /** A tile of C fills the registers, but for a row of B and an element of A. */
  readonly tileRows: number;
  readonly tileCols: number;
  /** A packed block of B fills the cache. */
  readonly depth: number;
  readonly width: number;
}

export function blockingOf(dtype: DType): Blocking {
  const { vectorRegisters, cacheBytes } = target();
  const lanes = lanesOf(dtype);
  const vectors = vectorRegisters >= 32 ? 4 : 2;
  const tileCols = vectors * lanes;
  const depth = 2 * Math.floor(Math.sqrt(cacheBytes / 32));
  const tiles = Math.floor(cacheBytes / (depth * tileCols * DTYPES[DTYPES[dtype].real].bytes));
  const tileRows = Math.min(6, Math.floor((vectorRegisters - vectors - 2) / vectors));
  return { lanes, tileRows, tileCols, depth, width: tiles * tileCols };
}

/** Rows of A are packed, where they must be, in strips of this many tiles. */
const STRIP_TILES = 8;
/** B is packed this many rows at a time, so that few pages are read at once. */
const PACK_ROWS = 16;

/** `c ← ±a·b`, added to `c` if `keep`, for one tile. `b` is packed, `vectors` to a row. */
const multiplyTile = procedure(
  (a: Matrix, b: Pointer, c: Matrix, keep: Value, vectors: number, negate: boolean): void => {
    const { lanes, tileRows } = blockingOf(a.dtype);
    // A tile that lacks rows computes its last one again, and stores only those that it has.
    const clamped = range(tileRows).map((i) => a.rows.sub(1).min(i));
    // As a variable, a row's place stays in a register. V8 would otherwise work it out again at every step.
    const places = clamped.map((i) => variable(i.mul(a.rowStride)));
    for (const i of clamped) for (const v of range(vectors)) c.at(i, v * lanes).prefetch();

    const sums = places.map(() => range(vectors).map(() => variable(constant(a.dtype, 0).spread(lanes))));
    loop(0, a.cols, (k) => {
      const packed = b.at(k.mul(vectors * lanes));
      const right = range(vectors).map((v) => packed.at(v * lanes).load(lanes));
      places.forEach((place, i) => {
        const left = a.origin.at(place.value).load().spread(lanes);
        place.update((value) => value.add(1));
        for (const [v, sum] of sums[i].entries()) sum.update((value) => value.addProduct(left, right[v]));
      });
    });

    const store = (combine: (place: Pointer, sum: Value) => Value): void =>
      sums.forEach((row, i) => {
        when(a.rows.gt(i), () => {
          const first = c.at(i, 0);
          for (const [v, sum] of row.entries())
            first.at(v * lanes).store(combine(first.at(v * lanes), sum.value), lanes);
        });
      });
    when(
      keep,
      () => store((place, sum) => (negate ? place.load(lanes).sub(sum) : place.load(lanes).add(sum))),
      () => store((_, sum) => sum),
    );
  },
);

/** `c ← ±a·b`, added to `c` if `keep`, for real matrices of which `b` is packed. */
const multiplyPacked = procedure((a: Matrix, b: Pointer, c: Matrix, keep: Value, negate: boolean): void => {
  const { lanes, tileRows, tileCols } = blockingOf(a.dtype);
  const spare = scratch(a.dtype, tileRows * tileCols);
  blocks(0, c.rows, tileRows, (i, rows) =>
    blocks(0, c.cols, tileCols, (j, cols) => {
      const tile = c.block(i, j, rows, cols);
      const vectors = cols.ceilDiv(lanes);
      // A tile that ends within a vector is summed to one side, where it has room for a whole one.
      const isWhole = vectors.mul(lanes).eq(cols);
      const multiplyInto = (result: Matrix, isKept: Value): void =>
        cases(
          range(tileCols / lanes).map((less) => {
            const count = tileCols / lanes - less;
            const run = (): void =>
              multiplyTile(a.block(i, 0, rows), b.at(j.mul(a.cols)), result, isKept, count, negate);
            return [vectors.eq(count), run];
          }),
        );
      when(
        isWhole,
        () => multiplyInto(tile, keep),
        () => {
          const sums = new Matrix(spare, rows, cols, index(tileCols));
          multiplyInto(sums, constant('bool', 0));
          const store = (combine: (old: () => Value, sum: Value) => Value): void =>
            loop(0, rows, (k) => {
              const [from, to] = [sums.row(k), tile.row(k)];
              to.sweep(0, cols, (at) =>
                to.set(
                  at,
                  combine(() => to.get(at), from.get(at)),
                ),
              );
            });
          when(
            keep,
            () => store((old, sum) => (negate ? old().sub(sum) : old().add(sum))),
            () => store((_, sum) => sum),
          );
        },
      );
    }),
  );
});

/** Lays `b` out as panels of one tile's width, row after row, padded with zeros to whole vectors. */
function pack(b: Matrix, packed: Pointer, { conjugateA, conjugateB }: ProductForm): void {
  const { lanes, tileCols } = blockingOf(b.dtype);
  const { parts } = DTYPES[b.dtype];
  blocks(0, b.rows, PACK_ROWS, (k, rows) =>
    blocks(0, b.cols, tileCols / parts, (j, cols) => {
      const stride = cols.mul(parts).ceilDiv(lanes).mul(lanes);
      const panel = new Matrix(packed.at(j.mul(b.rows).mul(parts)), b.rows, cols, stride).block(k, 0, rows);
      when(stride.ne(cols.mul(parts)), () => fill(new Matrix(panel.origin, rows, stride, stride), 0));
      copy(b.block(k, j, rows, cols), panel);
      if (!isComplex(b.dtype)) return;
      loop(0, rows, (i) => {
        const [row, below] = [panel.row(i), panel.block(i, stride.div(2)).row(0)];
        row.sweep(0, cols, (at) => {
          const value = conjugateB ? row.get(at).conj() : row.get(at);
          row.set(at, value);
          below.set(at, conjugateA ? value.timesI().neg() : value.timesI());
        });
      });
    }),
  );
}

/** The size of blocks that cut `extent` evenly: a multiple of `unit`, and no more than `limit`. */
function evenBlock(extent: Value, limit: number, unit: number): Value {
  return extent.ceilDiv(extent.ceilDiv(limit)).ceilDiv(unit).mul(unit);
}

/**
 * Updates `c` by `a·b`. Rows of `c` must be contiguous, and `a` must have a column if `c` is assigned. How each sum is
 * rounded depends on the length of the sum alone, so callers may split `c` among tasks as they like.
 */
export const multiply = procedure((a: Matrix, b: Matrix, c: Matrix, form: ProductForm): void => {
  const { dtype } = c;
  const { tileRows, tileCols, depth, width } = blockingOf(dtype);
  const { parts } = DTYPES[dtype];
  const packed = scratch(dtype, (depth * width) / parts);
  const negate = form.update === 'subtract';

  blocks(0, c.cols, evenBlock(c.cols, width / parts, tileCols / parts), (j, cols) =>
    blocks(0, a.cols, evenBlock(a.cols, depth / parts, 1), (k, count) => {
      const keep = form.update === 'assign' ? k.gt(0) : constant('bool', 1);
      const [left, result] = [a.block(0, k, a.rows, count), c.block(0, j, c.rows, cols)];
      pack(b.block(k, j, count, cols), packed, form);
      when(
        index(a.colStride).eq(1),
        () => multiplyPacked(left.parts, packed.parts, result.parts, keep, negate),
        () =>
          blocks(0, a.rows, STRIP_TILES * tileRows, (i, rows) => {
            const strip = new Matrix(scratch(dtype, (STRIP_TILES * tileRows * depth) / parts), rows, count, count);
            copy(left.block(i, 0, rows), strip);
            multiplyPacked(strip.parts, packed.parts, result.block(i, 0, rows).parts, keep, negate);
          }),
      );
    }),
  );
});

/** The same product by its definition. This is the fast way for a bundle of small instances. */
export function multiplyPlainly(a: Matrix, b: Matrix, c: Matrix, form: ProductForm): void {
  const element = (x: Matrix, i: Value, j: Value, conjugate = false): Value =>
    conjugate ? x.get(i, j).conj() : x.get(i, j);
  loop(0, c.rows, (i) =>
    unroll(0, c.cols, (j) => {
      const sum = variable(form.update === 'assign' ? constant(c.dtype, 0).spread(c.origin.bundle) : c.get(i, j));
      unroll(0, a.cols, (k) => {
        const [left, right] = [element(a, i, k, form.conjugateA), element(b, k, j, form.conjugateB)];
        sum.update((value) =>
          form.update === 'subtract' ? value.subProduct(left, right) : value.addProduct(left, right),
        );
      });
      c.set(i, j, sum.value);
    }),
  );
}
