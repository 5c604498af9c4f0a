/** Makes distributed sparse matrices. Each form comes down to a list of entries, of which every rank has a part. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { nodeOf, toAnyNode, toNodeFor } from '../../runtime/api/expression.js';
import { scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { DistributedArray } from '../../runtime/cluster/array.js';
import { checkFinite, operandCut, slabOf } from '../../runtime/cluster/assign.js';
import { collectively, inSlab, together } from '../../runtime/cluster/collective.js';
import {
  type Cut,
  consecutive,
  evenCut,
  intersect,
  lengthOf,
  moved,
  ownRange,
  totalLength,
} from '../../runtime/cluster/cut.js';
import { allGather, broadcastText } from '../../runtime/cluster/messages.js';
import { cutOf } from '../../runtime/cluster/pieces.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { rowMajor } from '../../runtime/intrinsics/lines.js';
import { checkOptions, isRecord } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { checkMatrixShape, settleValues, type TypeFrom, toPointers } from '../sparse/arguments.js';
import { extentOfDiagonal } from '../sparse/convert.js';
import { rowsOfEntries } from '../sparse/csr.js';
import { join } from '../sparse/elementwise.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import {
  checkOffsets,
  type Diagonals,
  diagonalsSchema,
  type Entries,
  entriesSchema,
  sparse as localSparse,
  placesOf,
  placesOnDiagonals,
} from '../sparse/sparse.js';
import { RowBlock } from './row-block.js';
import { CutMatrix, type DistributedSparseMatrix, type ValueReader } from './sparse-matrix.js';

const slabSchema = z.strictObject({
  /** This rank's rows, with all columns. */
  slab: z.custom<SparseMatrix>((value) => value instanceof SparseMatrix, 'expected a local sparse matrix'),
});

/** What this rank lists. */
interface Listing {
  readonly shape: Shape;
  readonly dtype: FloatType;
  /** Valid rows and columns of the whole matrix. */
  readonly places: readonly View[];
  readonly read: ValueReader;
  readonly values: unknown;
  /** That of the rows, if it is not to be even. */
  readonly cut?: Cut;
}

/** This rank's part of a list of values, for which one number may stand. */
function partOf(given: unknown, name: string, dtype: FloatType, cut: Cut, reason: string): View {
  const [x, shape] = [toNodeFor(dtype, given, name, toAnyNode), [totalLength(cut.ranges)]];
  if (x.shape.length > 0 && !sameList(x.shape, shape)) {
    throw misuse('SHAPE', name, `of shape ${showList(shape)}, ${reason}`, `of shape ${showList(x.shape)}`);
  }
  checkFinite(x, name, undefined, shape, cut);
  return slabOf(x, shape, cut);
}

function vectorReader(dtype: FloatType, cut: Cut): ValueReader {
  return (given) => rowMajor(partOf(given, 'values', dtype, cut, 'one for each entry'));
}

/** Compressed rows or columns are every rank's, and are expanded there. */
function tripletsOf(parts: Entries, shape: Shape): unknown[] {
  const { rows, cols, indptr } = parts;
  if (rows !== undefined && cols !== undefined && indptr === undefined) return [rows, cols];
  return placesOf(parts, shape).map((view) => new CMArray(view));
}

function listEntries(parts: Entries): Listing {
  const [shape, names] = [checkMatrixShape(parts.shape), ['rows', 'cols']];
  const [rows, cols] = tripletsOf(parts, shape).map((given, axis) => {
    const x = toAnyNode(given, names[axis]);
    if (x.shape.length === 1) return x;
    throw misuse('SHAPE', names[axis], 'of rank 1', `of shape ${showList(x.shape)}`);
  });
  if (rows.shape[0] !== cols.shape[0]) {
    throw misuse('SHAPE', 'cols', `as long as rows, which has ${rows.shape[0]}`, `of length ${cols.shape[0]}`);
  }
  const cut = cutOf(rows.isDistributed ? rows : cols);
  const places = [rows, cols].map((x, axis) => {
    const mine = new CMArray(slabOf(x, x.shape, cut));
    return together(() => inSlab(cut, () => toPointers(mine, names[axis], 1, shape[axis]).view));
  });
  const [[values], dtype] = settleValues([parts.values], 'values', parts.dtype);
  return { shape, dtype, places, values, read: vectorReader(dtype, cut) };
}

/** Each rank lists the entries of its own rows. */
function listDiagonals(parts: Diagonals): Listing {
  const shape = checkMatrixShape(parts.shape);
  const offsets = checkOffsets(parts.offsets, shape);
  const extents = offsets.map((offset) => extentOfDiagonal(shape[0], shape[1], offset));
  const { ranges } = evenCut(shape, 0);
  const cuts = extents.map(([top, length]) => ({
    axis: 0,
    ranges: ranges.map((rows) => intersect(moved(rows, -top), [0, length])),
  }));
  const lengths = cuts.map((cut) => lengthOf(ownRange(cut)));
  const own = extents.map(([top], k) => [top + ownRange(cuts[k])[0], lengths[k]] as const);
  const places = together(() => placesOnDiagonals(offsets, own));
  const [[values, dtype], count] = [settleValues(parts.diagonals, 'diagonals', parts.dtype), places[0].size];

  function read(given: unknown): View {
    if (!Array.isArray(given) || given.length !== offsets.length) {
      throw misuse('SHAPE', 'diagonals', `a list of ${offsets.length}`, show(given));
    }
    const mine = cuts.map((cut, k) => partOf(given[k], `diagonals[${k}]`, dtype, cut, `for offset ${offsets[k]}`));
    return join(mine, lengths, allocate(dtype, [count]));
  }
  return { shape, dtype, places, values, read };
}

/** The ranks' local matrices, one under another. */
function listSlabs(slab: SparseMatrix): Listing {
  const [{ dtype }, form] = [slab, `${slab.dtype} with ${slab.shape[1]} columns`];
  const needed = broadcastText(form, 0);
  const csr = together(() => {
    if (form !== needed) throw misuse('SHAPE', 'slab', `${needed}, like that of rank 0`, form);
    return formatOf(slab).csr();
  });
  const sizes = allGather(csr.rows, csr.values.size);
  const [cut, entries] = [0, 1].map((k) => ({ axis: 0, ranges: consecutive(sizes.map((pair) => pair[k])) }));
  const [height, count] = [cut, entries].map(({ ranges }) => totalLength(ranges));
  const [shape, rows] = [checkMatrixShape([height, csr.cols]), rowsOfEntries(csr)];
  const places = [assign(rows, operate('add', load(rows), ownRange(cut)[0])), csr.columns];
  const values = new DistributedArray({ shape: [count], cut: entries, slab: csr.values });
  return { shape, dtype, cut, places, values, read: vectorReader(dtype, entries) };
}

function listDense(given: unknown): Listing {
  const x = toAnyNode(given, 'a');
  if (x.shape.length !== 2) throw misuse('SHAPE', 'a', 'a matrix', `of shape ${showList(x.shape)}`);
  checkFinite(x, 'a');
  const { slab } = operandCut(x, 'a', evenCut(x.shape, 0));
  return listSlabs(together(() => localSparse(new CMArray(slab))));
}

function list(source: unknown): Listing {
  if (source instanceof CutMatrix) throw misuse('DISTRIBUTED', 'a sparse matrix to copy', 'local', 'distributed');
  if (source instanceof SparseMatrix) return listEntries(source.toTriplets());
  if (nodeOf(source) || Array.isArray(source)) return listDense(source);
  if (!isRecord(source)) {
    throw misuse('ARGUMENT', 'a', 'a matrix, or an object such as { shape, rows, cols, values }', show(source));
  }
  if ('slab' in source) return listSlabs(together(() => checkOptions(slabSchema, source)).slab);
  if ('diagonals' in source || 'offsets' in source) return listDiagonals(checkOptions(diagonalsSchema, source));
  return listEntries(checkOptions(entriesSchema, source));
}

function make(source: unknown): CutMatrix {
  // The lists of places are freed before the values travel.
  const { a, values } = scope(() => {
    const { shape, dtype, places, read, values, cut = evenCut(shape, 0) } = list(source);
    const columns = shape[0] === shape[1] ? cut : evenCut([shape[1]], 0);
    return { a: new CutMatrix(shape, new RowBlock(places[0], places[1], [cut, columns], dtype), read), values };
  });
  return a.update(values);
}

interface Sparse {
  <V extends Operand, T extends FloatType = TypeFrom<V>>(
    source: (Entries & { values: V; dtype?: T }) | (Diagonals & { diagonals: readonly V[]; dtype?: T }),
  ): DistributedSparseMatrix<T>;
  <T extends FloatType>(source: { slab: SparseMatrix<T> }): DistributedSparseMatrix<T>;
  <A extends Operand | SparseMatrix>(a: A): DistributedSparseMatrix<TypeFrom<A>>;
}

/**
 * A sparse matrix whose rows are cut over the ranks. It takes the local forms, in which the arrays may be distributed,
 * or `{ slab }`: each rank's rows as a local matrix.
 */
export const sparse = guard('sparse', (source: unknown, extra?: unknown): unknown =>
  collectively('sparse', [isRecord(source) && 'slab' in source ? 'slabs' : source], () => {
    if (extra !== undefined) throw misuse('ARGUMENT', 'a second argument', 'left out', show(extra));
    return make(source);
  }),
) as Sparse;
