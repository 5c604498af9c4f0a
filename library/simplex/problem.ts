/** A linear program as a caller states it, and its checking. */

import { isComplex } from '../../kernels/dtype.js';
import { readRowMajor } from '../../runtime/api/array.js';
import { toNodeFor } from '../../runtime/api/expression.js';
import type { Operand } from '../../runtime/api/types.js';
import { toTyped } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { checkDense, checkFinite, isRecord } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import type { Csr } from '../sparse/csr.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';

type Interval = readonly [lower: number | null, upper: number | null];

/** To minimise `c·x + constant` where `A_ub·x ≤ b_ub`, `A_eq·x = b_eq`, `b_l ≤ A·x ≤ b_u` and x is within its bounds. */
export interface LinearProgram {
  readonly c: Operand;
  readonly A_ub?: Operand | SparseMatrix;
  readonly b_ub?: Operand;
  readonly A_eq?: Operand | SparseMatrix;
  readonly b_eq?: Operand;
  readonly A?: Operand | SparseMatrix;
  readonly b_l?: Operand;
  readonly b_u?: Operand;
  /** One pair for all variables, a pair for each, or `{ lb, ub }`. `null` is no bound. By default, x ≥ 0. */
  readonly bounds?: Interval | readonly Interval[] | Operand | { readonly lb?: Operand; readonly ub?: Operand };
  readonly maximize?: boolean;
  readonly constant?: number;
  /** Labels, which the solver ignores. */
  readonly name?: string;
  readonly rowNames?: readonly string[];
  readonly columnNames?: readonly string[];
}

const FIELDS = 'c A_ub b_ub A_eq b_eq A b_l b_u bounds maximize constant name rowNames columnNames';

export interface Limits {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** Some of the rows. */
export interface Block extends Limits {
  readonly matrix: View | Csr;
}

export interface Problem extends Limits {
  readonly cost: Float64Array;
  readonly blocks: readonly Block[];
  readonly maximize: boolean;
  readonly constant: number;
}

const toView = (value: unknown, name: string): View => materialise(toNodeFor('float64', value, name));

function checkFields(record: object, known: string, name: string): void {
  const stranger = Object.keys(record).find((key) => !known.split(' ').includes(key));
  if (stranger === undefined) return;
  const message = `${name} has the unknown field ${show(stranger)}; the fields are ${known.replaceAll(' ', ', ')}`;
  throw new CmsslError('ARGUMENT', message, { argument: stranger });
}

function numbersOf(view: View, name: string, mayBeInfinite: boolean): Float64Array {
  const numbers = readRowMajor(view, toTyped) as Float64Array;
  for (let k = 0; k < numbers.length; k++) {
    if (mayBeInfinite ? !Number.isNaN(numbers[k]) : Number.isFinite(numbers[k])) continue;
    throw misuse('NON_FINITE', name, mayBeInfinite ? 'free of NaN' : 'finite', `${numbers[k]} at element ${k}`);
  }
  return numbers;
}

/** One number for each of so many rows or variables, or one for all. */
function toVector(value: unknown, name: string, length: number, mayBeInfinite = true): Float64Array {
  const view = toView(value, name);
  if (view.rank > 1 || (view.rank === 1 && view.size !== length)) {
    throw misuse('SHAPE', name, `a number or a vector of ${length}`, `of shape ${showList(view.shape)}`);
  }
  const numbers = numbersOf(view, name, mayBeInfinite);
  return view.rank === 1 ? numbers : new Float64Array(length).fill(numbers[0]);
}

/** `[null, null]` becomes `[-Infinity, Infinity]`, in a pair or in a list of them. */
function openEnds(pair: unknown, depth = 0): unknown {
  if (!Array.isArray(pair) || depth > 1) return pair;
  checkDense(pair, 'bounds');
  return pair.map((item, k) =>
    item === null && pair.length === 2 ? [-Infinity, Infinity][k] : openEnds(item, depth + 1),
  );
}

function toBounds(bounds: unknown, count: number): Limits {
  if (isRecord(bounds)) {
    checkFields(bounds, 'lb ub', 'bounds');
    const { lb = 0, ub = Infinity } = bounds;
    return {
      lower: toVector(lb ?? -Infinity, 'bounds.lb', count),
      upper: toVector(ub ?? Infinity, 'bounds.ub', count),
    };
  }
  const pairs = toView(openEnds(bounds), 'bounds');
  if (![[2], [1, 2], [count, 2], count === 0 && [0]].map(String).includes(String(pairs.shape))) {
    throw misuse('SHAPE', 'bounds', `a pair, or ${count} pairs`, `of shape ${showList(pairs.shape)}`);
  }
  const ends = numbersOf(pairs, 'bounds', true);
  const side = (end: number): Float64Array => new Float64Array(count).map((_, j) => ends[(2 * j + end) % ends.length]);
  return { lower: side(0), upper: side(1) };
}

function toMatrix(value: unknown, name: string, cols: number): [matrix: View | Csr, rows: number] {
  const given = value instanceof SparseMatrix ? value : toView(value, name);
  const { shape } = given;
  const isEmptyList = shape.length === 1 && shape[0] === 0;
  if (!isEmptyList && (shape.length !== 2 || shape[1] !== cols)) {
    throw misuse('SHAPE', name, `a matrix of ${cols} columns, one for each of c`, `of shape ${showList(shape)}`);
  }
  if (!(given instanceof SparseMatrix)) {
    checkFiniteArray(given, name);
    return [given, shape[0]];
  }
  if (isComplex(given.dtype)) throw misuse('DTYPE', name, 'real', given.dtype);
  const csr = formatOf(given).csr();
  numbersOf(csr.values, `the entries of ${name}`, false);
  return [csr, shape[0]];
}

/** The rows of one matrix, whose limits are the fields with these names. */
function toBlocks(fields: Record<string, unknown>, cols: number, name: string, low?: string, high = ''): Block[] {
  const sides = [...new Set([low, high])].filter((side) => side !== undefined);
  const given = sides.find((side) => fields[side] != null);
  if (fields[name] == null && given === undefined) return [];
  if (fields[name] == null) throw misuse('ARGUMENT', name, `given with ${given}`, 'missing');
  if (given === undefined) throw misuse('ARGUMENT', sides.join(' or '), `given with ${name}`, 'missing');
  const [matrix, rows] = toMatrix(fields[name], name, cols);
  const limit = (side: string | undefined, none: number): Float64Array =>
    side && fields[side] != null ? toVector(fields[side], side, rows, low !== high) : new Float64Array(rows).fill(none);
  return rows === 0 ? [] : [{ matrix, lower: limit(low, -Infinity), upper: limit(high, Infinity) }];
}

export function toProblem(given: unknown): Problem {
  if (!isRecord(given)) throw misuse('ARGUMENT', 'problem', 'a plain object, such as { c, A_ub, b_ub }', show(given));
  checkFields(given, FIELDS, 'problem');
  const { maximize = false, constant = 0 } = given;
  if (typeof maximize !== 'boolean') throw misuse('ARGUMENT', 'maximize', 'true or false', show(maximize));
  const c = toView(given.c, 'c');
  if (c.rank !== 1) throw misuse('SHAPE', 'c', 'a vector', `of shape ${showList(c.shape)}`);
  return {
    cost: numbersOf(c, 'c', false),
    ...toBounds(given.bounds ?? {}, c.size),
    blocks: [
      ...toBlocks(given, c.size, 'A_ub', undefined, 'b_ub'),
      ...toBlocks(given, c.size, 'A_eq', 'b_eq', 'b_eq'),
      ...toBlocks(given, c.size, 'A', 'b_l', 'b_u'),
    ],
    maximize,
    constant: checkFinite(constant, 'constant'),
  };
}
