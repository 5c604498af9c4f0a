/** Moves cells between memory, where each instance lies by itself, and a tile, where each has a lane. */

import { copySquares } from '../../kernels/dense/copy.js';
import { DTYPES } from '../../kernels/dtype.js';
import { cases, fromLanes, index, loop, Matrix, type Pointer, type Value, when } from '../../kernels/language/index.js';
import { ALIGNMENT } from '../../kernels/language/ir.js';

/** Consecutive instances in memory: the cell of the first, their number, and the elements from one to the next. */
export interface Group {
  readonly first: Matrix;
  readonly count: Value;
  readonly step: Value;
}

/** A bundle can be a whole cache line, so rows of 32, 48 or 64 would put a column of the tile in a few of its sets. */
export function tileStride(cols: number): number {
  return cols >= 32 && cols % 16 === 0 ? cols + 1 : cols;
}

function transfer({ first, count, step }: Group, tile: Matrix, isInward: boolean): void {
  const { parts } = DTYPES[first.dtype];
  const lanes = tile.origin.bundle;
  const eachElement = (move: (memory: Pointer, bundle: Pointer) => void): void =>
    loop(0, tile.rows, (i) => {
      const [memory, bundles] = [first.row(i), tile.row(i)];
      loop(0, tile.cols, (j) => move(memory.slice(j).origin, bundles.slice(j).origin));
    });

  // Lanes that the group does not fill repeat its last instance, so they compute, and store, just what it does.
  const oneByOne = (): void => {
    const offsets = Array.from({ length: lanes }, (_, lane) => count.sub(1).min(lane).mul(step));
    eachElement((memory, bundle) => {
      if (isInward) bundle.store(fromLanes(lanes, (lane) => memory.at(offsets[lane]).load()));
      else {
        const value = bundle.load();
        for (const [lane, at] of offsets.entries()) memory.at(at).store(value.lane(lane));
      }
    });
  };
  const sideBySide = (): void =>
    eachElement((memory, bundle) => (isInward ? bundle.store(memory.load(lanes)) : memory.store(bundle.load(), lanes)));

  // As real numbers, a contiguous run of each instance is a row of a matrix, and the tile holds its transpose.
  const transpose = (i: Value, elements: Value): void => {
    const length = elements.mul(parts);
    const apart = new Matrix(first.at(i, 0).parts, lanes, length, step.mul(parts));
    const together = new Matrix(tile.at(i, 0).parts, lanes, length, 1, lanes);
    if (isInward) copySquares(apart, together, lanes);
    else copySquares(together.transposed, apart.transposed, lanes);
  };

  if (lanes === 1 || count.constant === 1) {
    eachElement((memory, bundle) => (isInward ? bundle.store(memory.load()) : memory.store(bundle.load().lane(0))));
    return;
  }
  const isFull = count.eq(lanes);
  const hasRuns = (elements: Value): Value =>
    elements.mul(parts).ge(lanes).and(index(first.colStride).eq(1)).and(isFull);
  const isUnbroken = (cell: Matrix): Value => tile.cols.eq(cell.rowStride).or(tile.rows.eq(1));
  const size = tile.rows.mul(tile.cols);
  cases(
    [
      [hasRuns(size).and(isUnbroken(first)).and(isUnbroken(tile)), () => transpose(index(0), size)],
      [hasRuns(tile.cols).and(tile.rows.gt(1)), () => loop(0, tile.rows, (i) => transpose(i, tile.cols))],
      [step.eq(1).and(isFull), sideBySide],
    ],
    oneByOne,
  );
}

/** Where instances lie end to end, the next group is fetched while this one is worked on. */
function prefetchNext({ first, count, step }: Group): void {
  when(step.eq(first.rows.mul(first.cols)), () => {
    const [length, line] = [count.mul(step), ALIGNMENT / DTYPES[first.dtype].bytes];
    loop(length, length.mul(2), (at) => first.origin.at(at).prefetch(), line);
  });
}

export function loadLanes(group: Group, tile: Matrix): void {
  transfer(group, tile, true);
  if (group.count.constant !== 1) prefetchNext(group);
}

export function storeLanes(tile: Matrix, group: Group): void {
  transfer(group, tile, false);
}
