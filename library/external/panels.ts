/**
 * How a factorisation with external storage cuts its matrix. A panel of columns is what memory holds at once; a block
 * is a part of a panel, and is what is stored and read back. A matrix too tall for that goes by slabs of rows, each
 * below the triangle that the ones before it have left.
 */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import type { Part, StoredFile } from '../files/stored/stored-file.js';
import { tooLittleMemory } from './options.js';
import { cut } from './tiles.js';

export interface Paneling {
  readonly dtype: FloatType;
  readonly rows: number;
  readonly cols: number;
  /** Less than `rows` only if one panel has all the columns. */
  readonly slabRows: number;
  readonly panelColumns: number;
  readonly blockColumns: number;
}

export interface Slab {
  readonly number: number;
  /** Its rows of the matrix. */
  readonly first: number;
  readonly count: number;
  /** The rows of the triangle above them. */
  readonly carried: number;
  readonly panels: readonly Panel[];
}

export interface Columns {
  readonly start: number;
  readonly end: number;
}

export interface Panel extends Columns {
  readonly blocks: readonly Block[];
}

/** Stored as a row-major matrix, with all the rows of its slab. */
export interface Block extends Columns {
  readonly slab: number;
  readonly rows: number;
  readonly panel: Columns;
  readonly part: Part;
}

/** A block as wide as the product kernel's sums are long loses nothing by being applied alone. */
const BLOCK_COLUMNS = 256;
/** What the padding of a panel and the kernels' scratch amount to. */
const SCRATCH_COLUMNS = 32;
/** A panel of one column, and two buffers. */
const LEAST_COLUMNS = SCRATCH_COLUMNS + 3;

const columnsOf = ({ start, end }: Columns, width: number): Columns[] =>
  [...cut(end - start, width)].map(([skip, count]) => ({ start: start + skip, end: start + skip + count }));

/** The widest panels that fit, since the factors are read once for each. */
export function planPanels(dtype: FloatType, rows: number, cols: number, memory: number, maySlab: boolean): Paneling {
  const { bytes } = DTYPES[dtype];
  const blockIn = (columns: number): number =>
    Math.min(2 ** Math.round(Math.log2(Math.max(columns / 8, 1))), BLOCK_COLUMNS);
  const wholeWidth = cols + 2 * blockIn(cols) + SCRATCH_COLUMNS;
  const slabRows = Math.floor(memory / bytes / wholeWidth) - cols;
  if (slabRows + cols >= rows || (maySlab && slabRows >= Math.max(cols, 1))) {
    const height = slabRows + cols >= rows ? rows : slabRows;
    return {
      dtype,
      rows,
      cols,
      slabRows: Math.max(height, 1),
      panelColumns: Math.max(cols, 1),
      blockColumns: blockIn(cols),
    };
  }
  const columns = Math.floor(memory / bytes / rows);
  if (columns < LEAST_COLUMNS) {
    throw tooLittleMemory(
      memory,
      bytes * Math.min(rows * LEAST_COLUMNS, maySlab ? (cols + Math.max(cols, 1)) * wholeWidth : Infinity),
    );
  }
  const blockColumns = blockIn(columns - SCRATCH_COLUMNS);
  const blocks = Math.floor((columns - SCRATCH_COLUMNS) / blockColumns) - 2;
  return { dtype, rows, cols, slabRows: rows, panelColumns: blocks * blockColumns, blockColumns };
}

/** Gives each block its place in the file. */
export function layOut(
  { dtype, rows, cols, slabRows, panelColumns, blockColumns }: Paneling,
  file: StoredFile,
): Slab[] {
  const carried = slabRows < rows ? cols : 0;
  const slabs: Slab[] = [];
  for (const [first, count] of cut(cols > 0 ? rows : 0, slabRows)) {
    const [slab, height] = [slabs.length, carried + count];
    const panels = columnsOf({ start: 0, end: cols }, panelColumns).map((panel) => ({
      ...panel,
      blocks: columnsOf(panel, blockColumns).map(({ start, end }) => ({
        start,
        end,
        slab,
        rows: height,
        panel,
        part: file.next(dtype, [height, end - start]),
      })),
    }));
    slabs.push({ number: slab, first, count, carried, panels });
  }
  return slabs;
}

export const blocksOf = (panels: readonly Panel[]): Block[] => panels.flatMap(({ blocks }) => blocks);
