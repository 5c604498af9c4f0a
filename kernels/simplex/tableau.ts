/**
 * The condensed tableau. Each of the m constraints has a variable of its own, the value of its row, so that all
 * constraints are bounds. At any time m variables are basic, one for each row of the tableau, and are linear in the n
 * others, one for each column: `x_B = T·x_N`. Columns are contiguous.
 */

import {
  type Arguments,
  type Matrix,
  matrixArgument,
  type Pointer,
  type Strided,
  type Vector,
  vectorArgument,
} from '../language/index.js';

export const FIELDS = {
  /** By variable. `value` is up to date only for those that are not basic. */
  variables: ['lower', 'upper', 'cost', 'value'],
  /** By row: the basic variable's value, and the piece of the objective that it is on, from `low` to `high`. */
  rows: ['x', 'low', 'high', 'slope'],
  /** By column: the reduced cost, the squared length of the edge, and 1 for each way that the variable may move. */
  columns: ['reduced', 'weight', 'rises', 'falls'],
} as const;

export type Group = keyof typeof FIELDS;
export type Field = (typeof FIELDS)[Group][number];

/** What lasts from one launch to the next. `row` and `column` are those of the last pivot, or `column` is an endless edge. */
export const REGISTERS = ['outcome', 'iterations', 'feasible', 'stalls', 'row', 'column'] as const;
export type Register = (typeof REGISTERS)[number];

export interface TableauViews extends Readonly<Record<Group, Strided>> {
  /** The transpose of T. */
  readonly t: Strided;
  /** The variable of each row, and of each column. */
  readonly basic: Strided;
  readonly nonbasic: Strided;
  readonly registers: Strided;
  /** Room for a list of columns. */
  readonly touched: Strided;
}

export type Tableau = Record<Field | 'basic' | 'nonbasic' | 'touched', Vector> & {
  readonly t: Matrix;
  readonly registers: Record<Register, Pointer>;
};

export function tableauArguments<Job extends { readonly views: TableauViews }>(args: Arguments<Job>): Tableau {
  const matrix = (name: Group | 't'): Matrix => matrixArgument(args, name, 'float64', (job) => job.views[name]);
  const list = (name: keyof TableauViews): Vector => vectorArgument(args, name, 'int32', (job) => job.views[name]);
  const fields = Object.entries(FIELDS).flatMap(([group, names]) => {
    const lines = matrix(group as Group);
    return names.map((name, k) => [name, lines.row(k)]);
  });
  const registers = args.pointer('registers', 'int32', (job) => job.views.registers);
  return {
    ...(Object.fromEntries(fields) as Record<Field, Vector>),
    t: matrix('t'),
    basic: list('basic'),
    nonbasic: list('nonbasic'),
    touched: list('touched'),
    registers: Object.fromEntries(REGISTERS.map((name, k) => [name, registers.at(k)])) as never,
  };
}
