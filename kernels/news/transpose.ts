/** The tiled transpose: a copy whose source runs along one axis, and whose destination along another. */

import { copySquare } from '../dense/copy.js';
import type { DType } from '../dtype.js';
import { coverWith, type Kernel, kernel, lanesOf, Matrix, type Strided, variants } from '../language/index.js';
import { onlyMoving, type TiledJob, Tiles } from './tiles.js';

/** A tile is written in runs as long as its first side, and the lines that it reads stay in the core's cache. */
const TILE = [256, 128];
const PREFETCH_BYTES = 128;

/** The source's last axis has stride 1, and so has the destination's last but one. Both hold a square. */
export interface TransposeJob extends TiledJob {
  readonly destination: Strided;
}

/** Goes the way that the destination lies: scattered reads can be fetched ahead, but scattered writes stall. */
function transposeTile(from: Matrix, to: Matrix, lanes: number): void {
  coverWith(lanes, 0, from.cols, (j) =>
    coverWith(lanes, 0, from.rows, (i) => {
      const square = from.block(i, j);
      for (let k = 0; k < lanes; k++) square.at(k, 0).as('bool').at(PREFETCH_BYTES).prefetch();
      copySquare(square, to.block(i, j), lanes);
    }),
  );
}

/** The squares have a side of one vector, or `side` if that is less, which is a power of two. */
export const transposeKernel: (dtype: DType, rank: number, side: number) => Kernel<TransposeJob> = variants(
  (dtype, rank, side) =>
    kernel('transpose', (args, task) => {
      const tiles = new Tiles(args, rank);
      const source = tiles.grid('x', dtype, (job) => job.source);
      const destination = tiles.grid('the result', dtype, (job) => job.destination);
      const lanes = Math.min(lanesOf(dtype), side);
      tiles.forEach(task, TILE, (starts, ends) => {
        // A last tile that is thinner than a square reaches back into the one before, and stores the same values there.
        const corner = starts.map((start, axis) => (axis < rank - 2 ? start : start.min(ends[axis].sub(lanes))));
        const [rows, cols] = [rank - 2, rank - 1].map((axis) => ends[axis].sub(corner[axis]));
        const from = new Matrix(source.at(corner), rows, cols, source.strides[rank - 2]);
        const to = new Matrix(destination.at(corner), rows, cols, 1, destination.step);
        onlyMoving(() => transposeTile(from, to, lanes));
      });
    }),
);
