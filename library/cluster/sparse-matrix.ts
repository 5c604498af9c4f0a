/** Sparse matrices whose rows are cut over the ranks, as programs hold them. */

import type { FloatType } from '../../kernels/dtype.js';
import { toDestination } from '../../runtime/api/array.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { HELD } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import type { View } from '../../runtime/arrays/view.js';
import { DistributedArray, toCutResult } from '../../runtime/cluster/array.js';
import { assignCut, checkFinite, materialiseCut } from '../../runtime/cluster/assign.js';
import { collectively } from '../../runtime/cluster/collective.js';
import { allocateCut, ownRange, sameCut } from '../../runtime/cluster/cut.js';
import { cast, distributed, type Node } from '../../runtime/expressions/node.js';
import { pointerAxis } from '../../runtime/router/arguments.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { conjugatedIf } from '../dense/product.js';
import { type Common, workingType } from '../dense/stacks.js';
import { Format } from '../sparse/format.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import {
  formOf,
  type MatmulOptions,
  type MatvecOptions,
  matmulSchema,
  matvecSchema,
  multiply,
  type VecmatOptions,
  vecmatSchema,
} from '../sparse/products.js';
import { sparse } from '../sparse/sparse.js';
import type { RowBlock } from './row-block.js';

/** Options whose `out` is distributed. */
export type WithOut<Options> = Omit<Options, 'out'> & { out?: DistributedArray };

/** A sparse matrix of which each rank holds some rows. Its products are cut as its rows, or its columns, are. */
export interface DistributedSparseMatrix<T extends FloatType = FloatType>
  extends Pick<SparseMatrix<T>, 'shape' | 'dtype' | 'nnz' | 'dispose' | typeof Symbol.dispose> {
  /** The first row that this rank holds. */
  readonly offset: number;
  matvec<X extends Operand>(x: X, options?: WithOut<MatvecOptions>): DistributedArray<Common<this, X>>;
  vecmat<X extends Operand>(x: X, options?: WithOut<VecmatOptions>): DistributedArray<Common<this, X>>;
  matmul<X extends Operand>(x: X, options?: WithOut<MatmulOptions>): DistributedArray<Common<this, X>>;
  rmatmul<X extends Operand>(x: X, options?: WithOut<MatmulOptions>): DistributedArray<Common<this, X>>;
  update(values: Operand | readonly Operand[]): this;
  /** The main diagonal of a square matrix. */
  diagonal(): DistributedArray<T>;
  /** A local copy of this rank's rows, in the columns that it holds too. It is each rank's own affair. */
  diagonalBlock(): SparseMatrix<T>;
}

/** Reads the argument of `update`, and gives the values of the entries that this rank listed, as a contiguous vector. */
export type ValueReader = (given: unknown) => View;

function refuse(): never {
  const message = 'the sparse matrix is distributed, but this call takes only a local one';
  throw new CmsslError('DISTRIBUTED', message);
}

/** It passes for a local format as far as the two ways into one, its rows and its product, where it refuses. */
class CutFormat extends Format {
  readonly rows: RowBlock;
  override readonly multiplyInto = refuse;
  readonly readValues = refuse;
  protected readonly store = refuse;
  protected readonly compressed = refuse;
  protected readonly multiplyColumns = refuse;

  constructor(shape: Shape, rows: RowBlock) {
    super({ format: 'distributed sparse', shape, dtype: rows.inner.dtype, nnz: rows.nnz, views: rows[HELD] });
    this.rows = rows;
  }

  override get [HELD](): readonly View[] {
    return this.rows[HELD];
  }
}

/** This rank's rows, unless they were disposed of. */
export function rowBlockOf(a: CutMatrix): RowBlock {
  const format = formatOf(a) as CutFormat;
  format.checkLive();
  return format.rows;
}

export class CutMatrix extends SparseMatrix {
  readonly isDistributed = true;
  readonly #read: ValueReader;

  constructor(shape: Shape, rows: RowBlock, read: ValueReader) {
    super(new CutFormat(shape, rows));
    this.#read = read;
  }

  get offset(): number {
    return ownRange((formatOf(this) as CutFormat).rows.cuts[0])[0];
  }

  override matvec(x: unknown, given?: unknown): never {
    return this.#product('matvec', x, given, (node) => [node, checkOptions(matvecSchema, given)]);
  }

  override vecmat(x: unknown, given?: unknown): never {
    return this.#product('vecmat', x, given, (node) => {
      const { conjugateX = true, ...options } = checkOptions(vecmatSchema, given);
      return [conjugatedIf(conjugateX, node), { ...options, transpose: true }];
    });
  }

  override matmul(x: unknown, given?: unknown): never {
    return this.#product('matmul', x, given, (node) => {
      return [node, { ...checkOptions(matmulSchema, given), axis: node.shape.length > 1 ? -2 : -1 }];
    });
  }

  override rmatmul(x: unknown, given?: unknown): never {
    return this.#product('rmatmul', x, given, (node) => {
      const options = checkOptions(matmulSchema, given);
      return [node, { ...options, transpose: !options.transpose }];
    });
  }

  override update(values: unknown): this {
    collectively('sparse.update', [this, values], () => rowBlockOf(this).store(this.#read(values)));
    return this;
  }

  override diagonal(k: unknown = 0): never {
    const [n, cols] = this.shape;
    if (k !== 0) throw misuse('DISTRIBUTED', 'k', '0 for a distributed matrix', show(k));
    if (n !== cols) throw misuse('DISTRIBUTED', 'a distributed matrix', 'square', `of shape ${showList(this.shape)}`);
    const { inner, cuts } = rowBlockOf(this);
    return new DistributedArray({
      shape: [n],
      cut: cuts[0],
      slab: toDestination(new SparseMatrix(inner).diagonal(), 'a'),
    }) as never;
  }

  diagonalBlock(): SparseMatrix {
    return sparse(new SparseMatrix(rowBlockOf(this).inner));
  }

  #product(name: string, x: unknown, given: unknown, read: (x: Node) => [Node, MatvecOptions]): never {
    return collectively(`sparse.${name}`, [this, x, given], () => this.#multiply(...read(toAnyNode(x, 'x')))) as never;
  }

  #multiply(node: Node, options: MatvecOptions): unknown {
    const [rows, { out }, dtype] = [rowBlockOf(this), options, workingType(this, node)];
    const axis = pointerAxis(node, 'x', options.axis);
    const [range, domain] = options.transpose ? [1, 0] : [0, 1];
    if (node.shape[axis] !== this.shape[domain]) {
      const needed = `of extent ${this.shape[domain]} on axis ${axis}, to go with a ${this.shape.join(' × ')} matrix`;
      throw misuse('SHAPE', 'x', needed, `of shape ${showList(node.shape)}`);
    }
    const [shape, cut] = [node.shape.with(axis, this.shape[range]), { ...rows.cuts[range], axis }];
    const result = out === undefined ? undefined : toCutResult(out, dtype, shape);
    checkFinite(node, 'x');
    const x = materialiseCut(cast(node, dtype), { ...rows.cuts[domain], axis });
    const layout = defaultLayout(shape.length);
    const y = result && sameCut(result.cut, cut) ? result : allocateCut({ dtype, shape, layout }, cut);
    const [to, from] = [y, x].map(({ slab }) => ({ name: 'x', view: slab, dataAxes: [axis] }));
    multiply(rows, to, from, formOf(options));
    checkFinite(distributed(y), out ? 'out' : 'the result');
    if (result && result !== y) assignCut(result, distributed(y));
    return out ?? new DistributedArray(y);
  }
}

guardMethods(CutMatrix, { prefix: 'sparse.' });
