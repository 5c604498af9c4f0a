/** The blocks of stored factors, on their way through two buffers. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load } from '../../runtime/expressions/node.js';
import { blockOf } from '../dense/cells.js';
import type { OpenFile } from '../files/bytes/draft.js';
import { type Pending, type Porter, readingAhead } from '../files/transfers/porter.js';
import { memoryOf } from '../files/transfers/transfer.js';
import type { Block, Paneling, Slab } from './panels.js';
import { matrixIn } from './tiles.js';

/** The rows of a block that are wanted. Both triangles have the rows that cross the diagonal. */
export type Rows = 'lower' | 'upper' | 'all';

export class BlockStore {
  readonly buffers: readonly View[];
  readonly #porter: Porter;
  readonly #file: OpenFile;

  constructor(porter: Porter, file: OpenFile, { dtype, blockColumns }: Paneling, slabs: readonly Slab[]) {
    const height = slabs.length > 0 ? slabs[0].carried + slabs[0].count : 0;
    this.buffers = [0, 1].map(() => allocate(dtype, [height * blockColumns]));
    this.#porter = porter;
    this.#file = file;
  }

  /** Runs `use` on the rows of each block in turn, converted to `dtype`, and frees the arrays that it makes. */
  forEach(blocks: readonly Block[], rows: Rows, dtype: FloatType, use: (block: Block, values: View) => void): void {
    const fetch = (block: Block, slot: number): Pending<View> => {
      const [from, to] = [rows === 'lower' ? block.start : 0, rows === 'upper' ? block.end : block.rows];
      const width = block.end - block.start;
      const values = matrixIn(this.buffers[slot], to - from, width);
      const position = block.part.position + from * width * DTYPES[values.dtype].bytes;
      const finish = this.#porter.start({ access: 'read', file: this.#file, position, memory: memoryOf(values) });
      return () => {
        finish();
        return values;
      };
    };
    for (const [block, values] of readingAhead(blocks, fetch)) {
      scope(() => use(block, materialise(cast(load(values), dtype))));
    }
  }

  /** Stores the blocks of a panel. */
  write(blocks: readonly Block[], panel: View): void {
    const send = (
      { start, end, rows, panel: { start: first }, part: { position, seal } }: Block,
      slot: number,
    ): Pending<void> => {
      const values = assign(
        matrixIn(this.buffers[slot], rows, end - start),
        load(blockOf(panel, 0, start - first, rows, end - start)),
      );
      return this.#porter.start({ access: 'write', file: this.#file, position, memory: memoryOf(values), seal });
    };
    Array.from(readingAhead(blocks, send));
  }
}
