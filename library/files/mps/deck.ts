/** What the sections of an MPS file say, gathered line by line. */

import { show } from '../../../safety/errors.js';
import { showBytes } from '../bytes/source.js';
import type { Lines } from '../text/lines.js';
import { parseReal } from '../text/numbers.js';

/** A limit of this size stands for infinity, as it does to CPLEX and HiGHS. */
const INFINITE = 1e20;
/** About what an entry and a name take while they are held in JavaScript's lists and maps. */
const [ENTRY_BYTES, NAME_BYTES] = [64, 256];

/** The bounds that each type sets, from its value. */
const BOUND_TYPES: Readonly<Record<string, (value: number) => { lower?: number; upper?: number }>> = {
  LO: (lower) => ({ lower }),
  UP: (upper) => ({ upper }),
  FX: (value) => ({ lower: value, upper: value }),
  FR: () => ({ lower: -Infinity, upper: Infinity }),
  MI: () => ({ lower: -Infinity }),
  PL: () => ({ upper: Infinity }),
};
const VALUED_TYPES = ['LO', 'UP', 'FX'];
const DISCRETE_TYPES: Readonly<Record<string, string>> = {
  BV: 'binary',
  LI: 'integer',
  UI: 'integer',
  SC: 'semi-continuous',
  SI: 'semi-integer',
};

export interface Row {
  readonly type: string;
  /** Its place among the constraints; −1 for a row of type N. */
  readonly index: number;
  rhs?: number;
  range?: number;
}

export interface Column {
  readonly index: number;
  cost: number;
  lower?: number;
  upper?: number;
}

/** The limits of a constraint. A range reaches away from the one that its type gives; for an equality, by its sign. */
export function limitsOf({ type, rhs = 0, range }: Row): [lower: number, upper: number] {
  const width = Math.abs(range ?? (type === 'E' ? 0 : Infinity));
  const isUpper = type === 'L' || (type === 'E' && (range ?? 0) < 0);
  if (width === Infinity) return isUpper ? [-Infinity, rhs] : [rhs, Infinity];
  return isUpper ? [rhs - width, rhs] : [rhs, rhs + width];
}

/** An upper bound below 0 takes away the default lower bound, which would cross it. */
export function boundsOf({ lower, upper = Infinity }: Column): [lower: number, upper: number] {
  return [lower ?? (upper < 0 ? -Infinity : 0), upper];
}

export class Deck {
  name = '';
  maximize = false;
  objective: Row | undefined;
  readonly rows = new Map<string, Row>();
  readonly columns = new Map<string, Column>();
  readonly entries = { rows: [] as number[], cols: [] as number[], values: [] as number[] };
  readonly #lines: Lines;
  #objectiveName: string | undefined;
  #constraints = 0;
  /** The first set that each section names, which is the one that counts. */
  readonly #sets = new Map<string, string>();

  constructor(lines: Lines) {
    this.#lines = lines;
  }

  /** The reader of a section's lines. */
  readerOf(section: string): ((fields: string[]) => void) | undefined {
    const readers: Record<string, (fields: string[]) => void> = {
      OBJSENSE: (fields) => this.#readSense(fields.join(' ')),
      OBJNAME: (fields) => {
        this.#objectiveName = fields.join(' ');
      },
      ROWS: (fields) => this.#readRow(fields),
      COLUMNS: (fields) => this.#readColumn(fields),
      RHS: (fields) => this.#readSides(fields, 'rhs'),
      RANGES: (fields) => this.#readSides(fields, 'range'),
      BOUNDS: (fields) => this.#readBound(fields),
    };
    return readers[section === 'OBJSENS' ? 'OBJSENSE' : section];
  }

  /** Checks what only the end of the file can show. */
  finish(): this {
    if (this.#objectiveName === undefined || this.objective) return this;
    throw this.#lines.source.fault(`OBJNAME names ${show(this.#objectiveName)}, but no row of type N has that name`);
  }

  #readSense(word: string): void {
    if (!/^(MIN|MAX)(IMI[SZ]E)?$/i.test(word))
      throw this.#lines.fault(`OBJSENSE must be MIN or MAX, but is ${show(word)}`);
    this.maximize = /^MAX/i.test(word);
  }

  #readRow(fields: string[]): void {
    this.#expect(fields, [2], 'a type and a name');
    const [type, name] = [fields[0].toUpperCase(), fields[1]];
    if (!/^[NELG]$/.test(type)) throw this.#lines.fault(`a row's type must be N, E, L or G, but is ${show(fields[0])}`);
    if (this.rows.has(name)) throw this.#lines.fault(`row ${show(name)} is declared twice`);
    const row = { type, index: type === 'N' ? -1 : this.#constraints++ };
    if (type === 'N' && name === (this.#objectiveName ?? name)) this.objective ??= row;
    this.rows.set(name, row);
    this.#checkRoom();
  }

  #readColumn(fields: string[]): void {
    if (fields.some((field) => /^'MARKER'$|^'?INTORG'?$/i.test(field)) && !this.rows.has(fields[1])) {
      throw this.#lines.fault(
        `the marker ${show(fields.at(-1)?.replaceAll("'", ''))} is for integer programs, which linprog does not solve`,
      );
    }
    this.#expect(fields, [3, 5], 'a column, and one or two rows with their values');
    // Names that differ only in bytes that cannot be decoded would become one column.
    if (fields[0].includes('\ufffd')) {
      const remedy = "save the file as UTF-8, or give option encoding: 'latin1'";
      throw this.#lines.fault(`the name ${show(fields[0])} is not in ${this.#lines.source.encoding}; ${remedy}`);
    }
    const column = this.columns.get(fields[0]) ?? { index: this.columns.size, cost: 0 };
    this.columns.set(fields[0], column);
    for (let k = 1; k < fields.length; k += 2) {
      const [row, value] = [this.#find(this.rows, fields[k], 'ROWS'), this.#number(fields[k + 1])];
      if (!Number.isFinite(value))
        throw this.#lines.fault(`a coefficient must be finite, but is ${show(fields[k + 1])}`);
      if (row === this.objective) column.cost += value;
      if (row.index < 0) continue;
      this.entries.rows.push(row.index);
      this.entries.cols.push(column.index);
      this.entries.values.push(value);
    }
    this.#checkRoom();
  }

  #readSides(fields: string[], side: 'rhs' | 'range'): void {
    this.#expect(fields, [2, 3, 4, 5], 'the name of a set, and one or two rows with their values');
    const first = fields.length % 2;
    const counts = this.#isFirstSet(side, first === 1 ? fields[0] : undefined);
    for (let k = first; k < fields.length; k += 2) {
      const row = this.#find(this.rows, fields[k], 'ROWS');
      const value = row === this.objective ? this.#number(fields[k + 1]) : this.#limit(fields[k + 1]);
      if (counts) row[side] = value;
    }
  }

  #readBound(fields: string[]): void {
    const type = fields[0].toUpperCase();
    if (DISCRETE_TYPES[type]) {
      throw this.#lines.fault(
        `bound type ${type} is for ${DISCRETE_TYPES[type]} variables, which linprog does not take`,
      );
    }
    if (!BOUND_TYPES[type]) {
      throw this.#lines.fault(
        `a bound's type must be one of ${Object.keys(BOUND_TYPES).join(', ')}, but is ${show(fields[0])}`,
      );
    }
    const needsValue = VALUED_TYPES.includes(type);
    this.#expect(
      fields,
      needsValue ? [3, 4] : [2, 3, 4],
      `a type, the name of a set, a column${needsValue ? ' and a value' : ''}`,
    );
    // Some programs write a value where none is needed.
    const hasValue =
      needsValue ||
      fields.length === 4 ||
      (fields.length === 3 && !this.columns.has(fields[2]) && this.columns.has(fields[1]));
    const names = fields.slice(1, hasValue ? -1 : undefined);
    const column = this.#find(this.columns, names[names.length - 1], 'COLUMNS');
    const bounds = BOUND_TYPES[type](hasValue ? this.#limit(fields[fields.length - 1]) : 0);
    if (this.#isFirstSet('bounds', names.at(-2))) Object.assign(column, bounds);
  }

  /** A line that names no set belongs to the first. */
  #isFirstSet(section: string, name: string | undefined): boolean {
    if (!this.#sets.has(section)) this.#sets.set(section, name ?? '');
    return name === undefined || name === this.#sets.get(section);
  }

  #expect(fields: string[], counts: number[], what: string): void {
    if (!counts.includes(fields.length)) throw this.#lines.fault(`the line must have ${what}, but has ${show(fields)}`);
  }

  #find<T>(declared: Map<string, T>, name: string, section: string): T {
    const found = declared.get(name);
    if (!found) throw this.#lines.fault(`${show(name)} is not declared in ${section}`);
    return found;
  }

  #number(text: string): number {
    const value = parseReal(text) ?? NaN;
    if (Number.isNaN(value)) throw this.#lines.fault(`${show(text)} is not a number`);
    return value;
  }

  #limit(text: string): number {
    const value = this.#number(text);
    return Math.abs(value) >= INFINITE ? value * Infinity : value;
  }

  #checkRoom(): void {
    const { source, number } = this.#lines;
    const bytes = ENTRY_BYTES * this.entries.values.length + NAME_BYTES * (this.rows.size + this.columns.size);
    if (bytes <= source.maxBytes) return;
    throw source.fault(
      `the problem takes more than the limit of ${showBytes(source.maxBytes)} (option maxBytes)`,
      number,
      'LIMIT',
    );
  }
}
