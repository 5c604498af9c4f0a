/** Sparse matrices whose entries lie anywhere. They are kept in compressed rows. */

import type { FloatType } from '../../kernels/dtype.js';
import type { Argument } from '../../runtime/api/routine.js';
import { isRowMajor, type Shape } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { keep } from '../../runtime/expressions/node.js';
import { checkValues, toValues } from './arguments.js';
import { compress } from './compress.js';
import { accumulate, type Csr, pick, transposePattern, viewsOfCsr } from './csr.js';
import { findBands, multiplyCsr } from './csr-product.js';
import { Format } from './format.js';
import { SparseMatrix } from './matrix.js';

/** The form in which a program gives a matrix its values: arrays that, end to end, have one value for each triplet. */
export interface Supply {
  readonly lengths: readonly number[];
  read(given: unknown, dtype: FloatType): Argument[];
}

/** All values in one vector. */
export function vectorSupply(count: number): Supply {
  const read = (given: unknown, dtype: FloatType): Argument[] => [
    checkValues(toValues(given, 'values', dtype), [count], 'one for each entry'),
  ];
  return { lengths: [count], read };
}

export function join(values: readonly View[], lengths: readonly number[], into: View): View {
  let done = 0;
  lengths.forEach((length, k) => {
    assign(into.with([length], [1], done), keep(values[k]));
    done += length;
  });
  return into;
}

function isIdentity(places: Int32Array): boolean {
  for (let k = 0; k < places.length; k++) if (places[k] !== k) return false;
  return true;
}

export class ElementwiseFormat extends Format {
  readonly #csr: Csr;
  readonly #supply: Supply;
  readonly #places: View | undefined;

  /** The matrix takes over the arrays. `places` has the entry for each value of the supply, if not its own number. */
  constructor(csr: Csr, supply: Supply = vectorSupply(csr.values.size), places?: View) {
    const { rows, cols, values } = csr;
    const views = [...viewsOfCsr(csr), ...(places ? [places] : [])];
    super({ format: 'sparse', shape: [rows, cols], dtype: values.dtype as FloatType, nnz: values.size, views });
    this.#csr = csr;
    this.#supply = supply;
    this.#places = places;
  }

  /** A matrix with entries in these places, which are known to be in range. Its values are yet to be set. */
  static withPlaces(shape: Shape, rows: View, cols: View, dtype: FloatType, supply: Supply): ElementwiseFormat {
    const { places, ...pattern } = compress(shape, entriesOf(rows), entriesOf(cols));
    const csr = { ...pattern, values: allocate(dtype, pattern.columns.shape) };
    return new ElementwiseFormat(csr, supply, isIdentity(entriesOf(places)) ? undefined : places);
  }

  readValues(given: unknown): Argument[] {
    return this.#supply.read(given, this.dtype);
  }

  protected store(values: readonly View[]): void {
    const [{ lengths }, places, [first]] = [this.#supply, this.#places, values];
    if (!places) {
      join(values, lengths, this.#csr.values);
      return;
    }
    const isWhole = values.length === 1 && first.rank === 1 && isRowMajor(first);
    accumulate(isWhole ? first : join(values, lengths, allocate(this.dtype, places.shape)), places, this.#csr.values);
  }

  protected compressed(): Csr {
    return this.#csr;
  }

  protected multiplyColumns(y: View, x: View, transpose: boolean, conjugate: boolean): void {
    const csr = transpose ? this.#transposed() : this.#csr;
    const bands = this.fromPattern.get(transpose ? 'transposed bands' : 'bands', () => findBands(csr));
    multiplyCsr(y, { ...csr, bands }, x, conjugate);
  }

  /** A product with the transpose goes by its rows too: no two PEs then add to one element. */
  #transposed(): Csr {
    const { sources, ...pattern } = this.fromPattern.get('transposed', () => transposePattern(this.#csr));
    return { ...pattern, values: this.fromValues.get('transposed', () => pick(this.#csr.values, sources)) };
  }
}

/** A matrix that takes over the arrays. */
export function matrixOfCsr<T extends FloatType = FloatType>(csr: Csr): SparseMatrix<T> {
  return new SparseMatrix(new ElementwiseFormat(csr));
}
