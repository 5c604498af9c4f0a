/**
 * Recurrences down the columns of a strip: a matrix whose columns are instances, and whose rows are their equations.
 * Neighbouring instances share a vector, and the vectors of a row hide each other's latency. The strip may have any
 * strides, since it passes through the cache a few rows at a time.
 */

import { copy } from '../dense/copy.js';
import { Lookahead } from '../dense/lookahead.js';
import { DTYPES, type DType } from '../dtype.js';
import {
  constant,
  index,
  lanesOf,
  loop,
  loopDown,
  Matrix,
  procedure,
  type Span,
  scratch,
  type Value,
  type Variable,
  Vector,
  variable,
  when,
} from '../language/index.js';
import { ALIGNMENT } from '../language/ir.js';
import { mapValues } from '../lists.js';

/** The most instances that a strip may have. */
export const STRIP_WIDTH = 64;

/** The next rows of each operand are asked for so many cache lines at a time, as these are worked on. */
const FETCHED = 2;

type Values<Key extends string> = Record<Key, Value>;

/** Each function is given the instances `at` hand. */
export interface Recurrence<Key extends string> {
  readonly reads: readonly Matrix[];
  readonly writes?: readonly Matrix[];
  readonly isUpward?: boolean;
  /** What the first step is handed. */
  start(at: Span): Values<Key>;
  /** Takes row i of each of `reads`. Gives what the next step is handed, and row i of each of `writes`. */
  step(carried: Values<Key>, row: readonly Value[], i: Value, at: Span): [Values<Key>, ...Value[]];
  finish?(carried: Values<Key>, at: Span): void;
}

export type Sweep = <Key extends string>(recurrence: Recurrence<Key>) => void;

/** For a strip of one instance, which has no neighbour to wait behind: what it carries stays in registers. */
export const sweepAlone: Sweep = ({ reads, writes = [], isUpward, start, step, finish }) => {
  const at = { start: index(0), count: 1 };
  const cells = mapValues(start(at), variable);
  const carried = (): Values<string> => mapValues(cells, (cell: Variable) => cell.value);
  (isUpward ? loopDown : loop)(0, [...reads, ...writes][0].rows, (i) => {
    const row = reads.map((a) => a.get(i, 0));
    const [next, ...results] = step(carried(), row, i, at);
    mapValues(cells, (cell: Variable, key) => cell.set(next[key]));
    for (const [k, a] of writes.entries()) a.set(i, 0, results[k]);
  });
  finish?.(carried(), at);
};

/** Brings rows of a strip into a tile. */
const bring = procedure((rows: Matrix, tile: Matrix): void => {
  const repeat = (i: Value): void => {
    const [row, shared] = [tile.row(i), rows.get(i, 0)];
    row.sweep(0, rows.cols, (at) => row.set(at, shared));
  };
  when(
    index(rows.colStride).eq(0),
    () => loop(0, rows.rows, repeat),
    () => copy(rows, tile),
  );
});

const takeAway = procedure((tile: Matrix, rows: Matrix): void => copy(tile.block(0, 0, rows.rows), rows));

export const sweepTogether: Sweep = ({ reads, writes = [], isUpward, start, step, finish }) => {
  const [{ rows, cols, dtype }] = [...reads, ...writes];
  // A tile holds whole squares of vectors, which transpose in registers.
  const side = Math.max(8, lanesOf(dtype));
  const height = index(STRIP_WIDTH).div(cols).mul(side);
  const tileFor = (): Matrix => new Matrix(scratch(dtype, side * STRIP_WIDTH), height, cols, cols);
  const [inputs, outputs] = [reads.map(tileFor), writes.map(tileFor)];
  const across = (body: (at: Span) => void): void => [...inputs, ...outputs][0].row(0).sweep(0, cols, body);

  // Scratch that is first named within a loop could not be reached after it.
  const cells = mapValues(
    start({ start: index(0), count: 1 }),
    ({ type }: Value) => new Vector(scratch(type as DType, STRIP_WIDTH), cols),
  );
  const carried = (at: Span): Values<string> => mapValues(cells, (cell: Vector) => cell.get(at));
  const carry = (at: Span, values: Values<string>): unknown =>
    mapValues(cells, (cell: Vector, key) => cell.set(at, values[key]));

  const [inOrder, ahead] = isUpward ? [loopDown, height.neg()] : [loop, height];
  across((at) => carry(at, start(at)));
  inOrder(0, rows.ceilDiv(height), (chunk) => {
    const first = chunk.mul(height);
    const count = rows.sub(first).min(height);
    for (const [k, a] of reads.entries()) bring(a.block(first, 0, count), inputs[k]);
    const coming = [
      ...reads.map((a) => a.block(first.add(ahead), 0, count)),
      ...writes.map((a) => a.block(first, 0, count)),
    ].map((a) => new Lookahead(a, constant('bool', 1)));
    inOrder(0, count, (i) => {
      loop(
        0,
        cols,
        () => coming.forEach((lines) => void lines.fetch(FETCHED)),
        (FETCHED * ALIGNMENT) / DTYPES[dtype].bytes,
      );
      across((at) => {
        const row = inputs.map((tile) => tile.row(i).get(at));
        const [next, ...results] = step(carried(at), row, first.add(i), at);
        carry(at, next);
        for (const [k, tile] of outputs.entries()) tile.row(i).set(at, results[k]);
      });
    });
    for (const [k, a] of writes.entries()) takeAway(outputs[k], a.block(first, 0, count));
  });
  if (finish) across((at) => finish(carried(at), at));
};
