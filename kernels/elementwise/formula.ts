/**
 * A formula: an expression with its numbers taken out. One kernel serves every expression with the same formula,
 * whatever its sizes, strides, scalars and shift counts.
 */

import type { Complex, DType } from '../dtype.js';
import { complex, constant, type Strided, select, usedWhere, type Value } from '../language/index.js';
import { applyOperator, OPERATORS, type Operator, type OperatorName } from './operators.js';

/** What a term does with its arguments, besides the named operators. */
export type Action = OperatorName | 'cast' | 'where' | 'complex';

/** A step of a formula. Its `args` are the numbers of earlier terms. */
export interface Term {
  /**
   * - `load` reads source `item`, and `position` is the source's offset as a number.
   * - `keep` is a load of elements that are only copied, so they may be unset.
   * - `scalar` is scalar `item`.
   * - `inside` says whether shift `item` stayed within its axis.
   */
  readonly op: Action | 'load' | 'position' | 'keep' | 'scalar' | 'inside';
  readonly dtype: DType;
  readonly args: readonly number[];
  readonly item: number;
}

/** Something that is indexed along with the loops. Source 0 is the destination. */
export interface Source {
  /** Left out for a position, which has no memory. */
  readonly dtype: DType | undefined;
  /** The innermost of the shifts that it is seen through; -1 for none. */
  readonly shift: number;
  /** Its stride in the innermost loop, if that is −1, 0 or 1. */
  readonly step: -1 | 0 | 1 | 'any';
  /**
   * - `fetched`: it is requested ahead, for itself and for the other shifts of its array.
   * - `staged`: it lies across the rows, and is read through a transposed tile.
   * - `streamed`: it is written past the caches.
   */
  readonly access: 'plain' | 'fetched' | 'staged' | 'streamed';
}

export interface Shift {
  /** The shift that this one is seen through; -1 for none. */
  readonly parent: number;
  readonly loop: number;
}

export interface Formula {
  readonly loops: number;
  /** The loop from which on the nest is run anew for each strip of the innermost; -1 for none. */
  readonly stripped: number;
  /** The last is the result. */
  readonly terms: readonly Term[];
  readonly sources: readonly Source[];
  readonly shifts: readonly Shift[];
  /** Combines the result into the destination, in place of storing it. */
  readonly combine: OperatorName | undefined;
  /** Whether it takes two vectors at once, to the same results. That pays where its operations form long chains. */
  readonly isPaired: boolean;
}

export interface Loop {
  extent: number;
  /** The loop is cut into `parts` blocks of `block` iterations, and each task takes one block of every loop. */
  parts: number;
  block: number;
  /** For each source. */
  readonly strides: number[];
  /** How far the destination moves from one part to the next: reductions keep a partial result for each. */
  partStride: number;
  /** If positive, this loop and those within it take the innermost in strips of this length. */
  strip: number;
}

/** The numbers that go with a formula. */
export interface FormulaJob {
  readonly loops: readonly Loop[];
  /** The memory of each source that has any. */
  readonly arrays: readonly (Strided | undefined)[];
  /** For each fetched source, how many elements ahead of it the foremost shift of its array reads. */
  readonly leads: readonly number[];
  /** Whether an element may be stored twice, as it may if the destination is not read. */
  readonly mayRepeat: boolean;
  readonly scalars: readonly Complex[];
  /** Each between minus and plus the extent of its loop. */
  readonly shiftCounts: readonly number[];
}

function act(action: Action, dtype: DType, args: Value[]): Value {
  switch (action) {
    case 'cast':
      return args[0].to(dtype);
    case 'where':
      return select(args[0], args[1], args[2]);
    case 'complex':
      return complex(args[0], args[1]);
    default:
      return applyOperator(action, args);
  }
}

/** The type that limits how many lanes a term can be computed in. */
export function widestType({ op, dtype }: Term): DType {
  const operators: Partial<Record<Term['op'], Operator>> = OPERATORS;
  return operators[op]?.via ?? dtype;
}

/** The value of a formula at one place. `leaf` supplies the terms that have no arguments. */
export function evaluateTerms(terms: readonly Term[], leaf: (term: Term, number: number) => Value): Value {
  const known: Value[] = [];
  function termValue(number: number): Value {
    const term = terms[number];
    if (known[number]) return known[number];
    if (term.op === 'keep') return usedWhere(constant('bool', 0), () => leaf(term, number));
    const [first, ...rest] = term.args;
    if (first === undefined) known[number] = leaf(term, number);
    else {
      const head = termValue(first);
      const branch = (arg: number, k: number): Value => usedWhere(k === 0 ? head : head.not(), () => termValue(arg));
      known[number] = act(term.op as Action, term.dtype, [head, ...rest.map(term.op === 'where' ? branch : termValue)]);
    }
    return known[number];
  }
  return termValue(terms.length - 1);
}

/** The value that a reduction starts from. */
export function identityOf(combine: OperatorName, dtype: DType): number {
  if (combine === 'and' && dtype === 'int32') return -1;
  if (combine !== 'minimum' && combine !== 'maximum') return combine === 'mul' || combine === 'and' ? 1 : 0;
  const [least, most] =
    dtype === 'bool' ? [0, 1] : dtype === 'int32' ? [-(2 ** 31), 2 ** 31 - 1] : [-Infinity, Infinity];
  return combine === 'minimum' ? most : least;
}
