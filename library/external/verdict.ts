/**
 * Whether a matrix whose factors are in a file is singular, or rank-deficient, to working precision. The rule is that of
 * `kernels/dense/singularity.ts`. Growths are estimated while each panel is in memory, and the few pivots with a large
 * one are tested together, in a pass over the file.
 */

import { singularLevel, suspectLevel } from '../../kernels/dense/singularity.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import { upload } from '../../runtime/arrays/host.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import { unitLower } from '../dense/factorization.js';
import { multiplyCells } from '../dense/product.js';
import { largestAlong } from '../dense/sizes.js';
import { lengthsOf } from '../qr/compress.js';
import { roundingLevel } from '../qr/rank.js';
import type { BlockStore } from './block-store.js';
import { divideByLower, divideByUpper, swapRows } from './eliminations.js';
import type { Block, Columns, Panel, Paneling } from './panels.js';

/** Growths come from substitutions with so many vectors, so that cancellation in one does no harm. */
const PROBES = 2;
/** So many pivots are tested in one pass. */
const TESTS_AT_ONCE = 4;

/** The elements on and above the diagonal, of columns of which the first is column `start`. */
export function upperPart(columns: View, start: number): Node {
  const part = blockOf(columns, 0, 0, start + columns.shape[1]);
  return where(operate('ge', position(part.shape, [-1, 1]), -start), load(part), 0);
}

const rowsOf = (x: View, { start, end }: Columns): View => blockOf(x, start, 0, end - start);
const sizes = (x: View): Node => operate('abs', load(x));
const squared = (x: Node): Node => operate('mul', operate('abs', x), operate('abs', x));
const sumDown = (x: Node): Node => load(reduce('add', x, [0]));
const firstWhere = (condition: Node): number => (findFirst(condition)?.[0] ?? -1) + 1;

/** Columns of numbers from −1 to 1 that have no pattern for a matrix to share, with each row times its size. */
function probes(dtype: FloatType, order: number, rowSizes: Node): View {
  const shape = [order, PROBES];
  const count = cast(operate('add', position(shape), 1), 'float64');
  return assign(allocate(dtype, shape), operate('mul', operate('sin', operate('mul', count, count)), rowSizes));
}

/** The status that `areNegligible` gives to the pivots with large `growths`, which are picked as by `testSuspects`. */
function testSuspects(
  growths: View,
  dtype: FloatType,
  level: number,
  areNegligible: (picks: number[]) => Node,
): number {
  const order = growths.shape[0];
  const suspects: number[] = [];
  // The best of several probes falls short by less than the one in memory can.
  let threshold = Math.min(0.5 / level / order, 1 / suspectLevel(dtype));
  for (let k = 0; k < order; k++) {
    if ((growths.read([k, 0]) as number) < threshold) continue;
    suspects.push(k);
    threshold = Math.min(2 * threshold, 0.5 / level);
  }
  for (let first = 0; first < suspects.length; first += TESTS_AT_ONCE) {
    const picks = suspects.slice(first, first + TESTS_AT_ONCE);
    const found = scope(() => firstWhere(areNegligible(picks)));
    if (found > 0) return picks[found - 1] + 1;
  }
  return 0;
}

/** Columns of the identity, with `values` in place of the ones. */
function unitColumns(dtype: FloatType, values: Node, picks: number[]): View {
  const order = values.shape[0];
  const isPicked = operate('eq', position([order, 1]), load(upload(picks)));
  return assign(allocate(dtype, [order, picks.length]), where(isPicked, values, 0));
}

const blocksUpTo = (blocks: readonly Block[], picks: number[]): Block[] =>
  blocks.filter(({ start }) => start <= Math.max(...picks)).reverse();

/** Sees each panel of the factors once, and then gives their status. */
export interface Inspection {
  take(panel: View, columns: Panel): void;
  status(store: BlockStore, blocks: readonly Block[]): number;
}

/** For R, whose panels must be those of the last slab. */
export function inspectQr({ dtype, rows, cols }: Paneling): Inspection {
  const level = roundingLevel(dtype, rows, cols);
  const [lengths, diagonal] = [0, 1].map(() => allocate('float64', [cols, 1]));
  const solved = probes(dtype, cols, scalar('float64', 1));
  return {
    take(panel, columns) {
      const [length, own] = [rowsOf(lengths, columns), rowsOf(solved, columns)];
      assign(length, load(transposeCells(lengthsOf(upperPart(panel, columns.start)))));
      assign(rowsOf(diagonal, columns), sizes(diagonalOf(panel, -columns.start).expand(1)));
      assign(own, operate('mul', load(own), load(length)));
      divideByUpper(columns, panel, solved, { transpose: true });
    },
    status(store, blocks) {
      const own = firstWhere(operate('le', load(diagonal), operate('mul', load(lengths), level)));
      const growths = blockOf(
        evaluate(where(operate('isFinite', load(lengths)), largestAlong(solved, -1), 0)),
        0,
        0,
        (own || cols + 1) - 1,
      );
      const combined = testSuspects(growths, dtype, level, (picks) => {
        const x = unitColumns(dtype, load(diagonal), picks);
        const pivots = sumDown(sizes(x));
        store.forEach(blocksUpTo(blocks, picks), 'upper', dtype, (block, upper) => divideByUpper(block, upper, x));
        const terms = lengthsOf(operate('mul', load(x), load(lengths))).with([picks.length], [1]);
        return operate('le', pivots, operate('mul', load(terms), level));
      });
      return combined || own;
    },
  };
}

/** For L·U. The weights are columns, and those of the rows are swapped as the panels are factored. */
export function inspectLu({ dtype, cols }: Paneling, rowWeights: View, columnWeights: View, pivots: View): Inspection {
  const { real } = DTYPES[dtype];
  const [left, right] = [operate('div', 1, load(rowWeights)), scalar('float64', 1)].map((size) =>
    probes(dtype, cols, size),
  );
  const diagonal = allocate('float64', [cols, 1]);

  /** What `cancelledTerms` gives in memory, over the weighted pivot. */
  function conditions(store: BlockStore, blocks: readonly Block[], picks: number[]): Node {
    const [x, y] = [operate('div', 1, load(rowWeights)), load(rowWeights)].map((start) =>
      unitColumns(dtype, start, picks),
    );
    const [leftSquares, rightSquares] = [0, 1].map(() => zeros(real, x.shape));
    const onDiagonal = zeros('float64', x.shape);
    // Each block of L has its rows in the order of its own panel, and y and these weights are taken back to that order.
    const weights = evaluate(load(rowWeights));
    for (const block of blocks.filter(({ start }) => start > Math.max(...picks)).reverse()) {
      for (const column of [y, weights]) swapRows(block, pivots, blockOf(column, block.start, 0), true);
    }
    const addSquares = (sums: View, factor: Node, vectors: Node): void =>
      multiplyCells(evaluate(squared(factor)), evaluate(squared(vectors)), sums, { update: 'add' });
    store.forEach(blocksUpTo(blocks, picks), 'all', dtype, (block, values) => {
      const { start, end } = block;
      const [lower, tail, tailWeights] = [values, y, weights].map((part) => blockOf(part, start, 0));
      const [ownRows, ownColumns] = [rowWeights, columnWeights].map((part) => rowsOf(part, block));
      divideByUpper(block, values, x);
      divideByLower(lower, tail, { transpose: true });

      const upper = operate('mul', upperPart(values, start), load(blockOf(rowWeights, 0, 0, end)));
      addSquares(
        blockOf(rightSquares, 0, 0, end),
        operate('mul', upper, load(transposeCells(ownColumns))),
        operate('div', load(rowsOf(x, block)), load(ownColumns)),
      );
      const mirror = unitLower(load(transposeCells(lower)), position(lower.shape.toReversed(), [1, -1]));
      addSquares(
        rowsOf(leftSquares, block),
        operate('div', operate('mul', mirror, load(transposeCells(tailWeights))), load(ownRows)),
        operate('div', load(tail), load(tailWeights)),
      );
      const terms = operate(
        'mul',
        operate('mul', sizes(rowsOf(x, block)), load(rowsOf(diagonal, block))),
        sizes(rowsOf(y, block)),
      );
      assign(rowsOf(onDiagonal, block), terms);
      for (const column of [tail, tailWeights]) swapRows(block, pivots, column, true);
    });
    const independent = operate('sqrt', sumDown(operate('mul', load(leftSquares), load(rightSquares))));
    return operate('add', independent, sumDown(load(onDiagonal)));
  }

  return {
    take(panel, columns) {
      const tail = blockOf(left, columns.start, 0);
      swapRows(columns.blocks[0], pivots, tail);
      divideByLower(blockOf(panel, columns.start, 0), tail, {});
      const own = rowsOf(right, columns);
      assign(own, operate('div', load(own), load(rowsOf(columnWeights, columns))));
      divideByUpper(columns, panel, right, { transpose: true });
      assign(rowsOf(diagonal, columns), sizes(diagonalOf(panel, -columns.start).expand(1)));
    },
    status(store, blocks) {
      const level = singularLevel(dtype);
      const weighted = operate('mul', operate('mul', load(diagonal), load(rowWeights)), load(columnWeights));
      const isInRange = operate('isFinite', weighted);
      const isGrown = operate('and', isInRange, operate('gt', weighted, 1 / level));
      const own = firstWhere(operate('or', operate('eq', load(diagonal), 0), isGrown));
      const growths = evaluate(where(isInRange, operate('mul', largestAlong(left, -1), largestAlong(right, -1)), 0));
      const isNegligible = (picks: number[]): Node => operate('ge', conditions(store, blocks, picks), 1 / level);
      return testSuspects(blockOf(growths, 0, 0, (own || cols + 1) - 1), dtype, level, isNegligible) || own;
    },
  };
}
