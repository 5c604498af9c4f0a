/**
 * A body: what a program's function did when it ran on symbolic values, with its numbers and arrays taken out. One
 * kernel serves every call with the same body.
 */

import { type Complex, type DType, isComplex } from '../dtype.js';
import type { Action } from '../elementwise/formula.js';
import type { Strided } from '../language/index.js';

/** What a read gives outside its array. `strict` is `clamp` that is reported as an error; `fill` is the read's last argument. */
export type Outside = 'strict' | 'clamp' | 'wrap' | 'fill';

/** What is computed, from the registers `args`. */
export type Operation =
  | { readonly op: Action | 'get' }
  | { readonly op: 'parameter' | 'scalar'; readonly item: number }
  | { readonly op: 'read'; readonly source: number; readonly outside: Outside };

/** A statement that fills the register `id`. */
export type Term = Operation & { readonly id: number; readonly dtype: DType; readonly args: readonly number[] };

export type Read = Extract<Term, { op: 'read' }>;

/** Registers and variables share one series of numbers, which rises through the body. */
export type Statement =
  | Term
  | { readonly op: 'declare' | 'set'; readonly variable: number; readonly value: number }
  /** The block counts only where the condition holds. Unless it `isSkippable`, its registers outlive it. */
  | { readonly op: 'branch'; readonly condition: number; readonly isSkippable: boolean; readonly block: Block }
  /** Register `counter` holds the number of the turn, and afterwards `turns` holds how many were completed. */
  | {
      readonly op: 'loop';
      readonly cap: number;
      readonly counter: number;
      readonly turns: number;
      readonly block: Block;
    }
  | { readonly op: 'break'; readonly condition: number };

export type Block = readonly Statement[];

export interface Body {
  /** What the function was given: for a `forall`, the indices. */
  readonly parameters: readonly DType[];
  readonly sources: readonly { readonly dtype: DType; readonly rank: number }[];
  readonly scalars: readonly DType[];
  readonly block: Block;
  readonly results: readonly { readonly id: number; readonly dtype: DType }[];
}

/** An array that is read. If its `extents` leave it no element, `memory` is a single zero, with strides of 0. */
export interface Source {
  readonly memory: Strided;
  readonly extents: readonly number[];
}

/** The arrays and numbers that a function took from around it. */
export interface Closure {
  readonly sources: readonly Source[];
  readonly scalars: readonly Complex[];
}

function statementsOf(block: Block): Statement[] {
  return block.flatMap((statement) =>
    'block' in statement ? [statement, ...statementsOf(statement.block)] : statement,
  );
}

export function termsOf(block: Block): Term[] {
  return statementsOf(block).filter((statement) => 'id' in statement);
}

/** It runs in every call, and so makes no list. */
export function someStatement(block: Block, holds: (statement: Statement) => boolean): boolean {
  return block.some((statement) => holds(statement) || ('block' in statement && someStatement(statement.block, holds)));
}

export function hasLoop(block: Block): boolean {
  return someStatement(block, ({ op }) => op === 'loop');
}

const FUNCTION = /^(a?(sin|cos|tan)h?|atan2|exp.*|log.*|pow|cbrt|hypot|angle|mod|floorDiv)$/;

/** Roughly how much code a statement becomes, not counting its block. An addition is 1. */
export function weightOf(statement: Statement): number {
  if (!('id' in statement)) return 1;
  const { op, dtype } = statement;
  if (isComplex(dtype)) return FUNCTION.test(op) || op === 'sqrt' ? 50 : op === 'div' || op === 'sign' ? 5 : 1;
  return FUNCTION.test(op) ? 10 : 1;
}

/** That of a block, with all the blocks inside it. */
export function totalWeight(block: Block): number {
  return statementsOf(block).reduce((sum, statement) => sum + weightOf(statement), 0);
}
