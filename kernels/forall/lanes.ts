/**
 * Runs a body on many elements at once, one in each lane. Lanes diverge under masks: a branch runs if any lane
 * takes it, a loop until the last lane has left it, and a variable changes only in the lanes that are there.
 *
 * A loop's turns wait for each other's results, so several vectors, called strands, go through it side by side.
 */

import { type Action, widestType } from '../elementwise/formula.js';
import { applyOperator } from '../elementwise/operators.js';
import {
  type Arguments,
  complex,
  constant,
  lanesOf,
  repeatWhile,
  select,
  usedWhere,
  type Value,
  type Variable,
  variable,
  when,
} from '../language/index.js';
import { type Block, type Body, type Closure, type Read, type Statement, type Term, termsOf } from './body.js';
import { Readable } from './reads.js';
import type { Strays } from './strays.js';

/** Sees each term as it is computed for one element. `isActive` says whether it counts. */
export type Observer = (term: Term, operands: readonly Value[], isActive: Value) => void;

/** A body's closure, as a kernel has it. */
export interface Environment {
  readonly scalars: readonly Value[];
  readonly sources: readonly Readable[];
  /** Where reads outside their arrays are noted. */
  readonly strays: Strays | undefined;
}

export function environmentOf(args: Omit<Arguments<Closure>, 'parameters'>, body: Body, strays?: Strays): Environment {
  return {
    strays,
    scalars: body.scalars.map((dtype, item) => args.scalar(dtype, (job) => job.scalars[item])),
    sources: body.sources.map(({ dtype, rank }, source) => new Readable(args, source, dtype, rank)),
  };
}

/** How many elements a vector can hold, of the widest type that the body uses. */
export function lanesFor({ block }: Body): number {
  const types = termsOf(block).map(({ op, dtype, args }) =>
    op === 'parameter' || op === 'read' || op === 'get' ? dtype : widestType({ op, dtype, args, item: 0 }),
  );
  return Math.min(lanesOf('int32'), ...types.map(lanesOf));
}

/** One vector of elements. A value that is the same in all its lanes stays a scalar. */
export interface Elements {
  /** The lanes that have an element. */
  readonly isPresent: Value;
  readonly parameters: readonly Value[];
  /** The first lane of the last parameter, if that counts up by one from lane to lane. */
  readonly start?: Value;
}

interface Strand extends Elements {
  readonly registers: Value[];
  /** For the registers that count up by one from lane to lane, the first lane. */
  readonly starts: (Value | undefined)[];
  readonly variables: Variable[];
  /** The lanes that are in the body, and in each branch and loop that is open. */
  readonly masks: Variable[];
}

export class Lanes {
  readonly #lanes: number;
  readonly #environment: Environment;
  readonly #observer: Observer | undefined;
  readonly #strands: readonly Strand[];
  /** How many masks there were when each variable was declared. */
  readonly #depths: number[] = [];
  /** The last register that each variable is copied to. */
  readonly #lastUses: number[] = [];
  /** For each loop that is open, the place of its mask, and the first register after it. */
  readonly #loops: { readonly depth: number; readonly end: number }[] = [];

  private constructor({ block }: Body, environment: Environment, vectors: readonly Elements[], observer?: Observer) {
    for (const { op, id, args } of termsOf(block)) if (op === 'get') this.#lastUses[args[0]] = id;
    this.#lanes = vectors[0].isPresent.lanes;
    this.#environment = environment;
    this.#observer = observer;
    this.#strands = vectors.map((elements) => ({
      ...elements,
      registers: [],
      starts: [],
      variables: [],
      masks: [variable(elements.isPresent)],
    }));
  }

  /** The body's results for each vector of elements. */
  static evaluate(body: Body, environment: Environment, vectors: readonly Elements[], observer?: Observer): Value[][] {
    const run = new Lanes(body, environment, vectors, observer);
    run.#run(body.block);
    return run.#strands.map(({ registers }) => body.results.map(({ id }) => registers[id].spread(run.#lanes)));
  }

  #run(block: Block): void {
    for (const statement of block) {
      if (statement.op === 'branch') this.#branch(statement);
      else if (statement.op === 'loop') this.#loop(statement);
      else for (const strand of this.#strands) this.#step(statement, strand);
    }
  }

  #branch({ condition, isSkippable, block }: Extract<Statement, { op: 'branch' }>): void {
    for (const strand of this.#strands) strand.masks.push(variable(active(strand).and(strand.registers[condition])));
    if (isSkippable) when(this.#isAnyActive(), () => this.#run(block));
    else this.#run(block);
    for (const { masks } of this.#strands) masks.pop();
  }

  #loop({ cap, counter, turns, block }: Extract<Statement, { op: 'loop' }>): void {
    const turn = variable(constant('int32', 0));
    const completed = this.#strands.map(() => variable(constant('int32', 0).spread(this.#lanes)));
    this.#loops.push({ depth: this.#strands[0].masks.length, end: turns });
    for (const strand of this.#strands) strand.masks.push(variable(active(strand)));
    const goesOn = (): Value => {
      const shared = this.#strands[0].registers[cap];
      if (shared.lanes < this.#lanes) return turn.value.lt(shared).and(this.#isAnyActive());
      for (const { masks, registers } of this.#strands) {
        masks[masks.length - 1].update((mask) => mask.and(turn.value.lt(registers[cap])));
      }
      return this.#isAnyActive();
    };
    repeatWhile(goesOn, () => {
      for (const { registers } of this.#strands) registers[counter] = turn.value;
      this.#run(block);
      turn.update((k) => k.add(1));
      for (const [k, strand] of this.#strands.entries()) {
        completed[k].update((before) => select(active(strand), turn.value, before));
      }
    });
    for (const [k, { masks, registers }] of this.#strands.entries()) {
      masks.pop();
      registers[turns] = completed[k].value;
    }
    this.#loops.pop();
  }

  #isAnyActive(): Value {
    return this.#strands
      .map(active)
      .reduce((a, b) => a.or(b))
      .any();
  }

  #step(statement: Exclude<Statement, { block: Block }>, strand: Strand): void {
    const { registers, variables, masks } = strand;
    if ('id' in statement) {
      const operands = statement.args.map((arg) => registers[arg]);
      const isActive = active(strand);
      this.#observer?.(statement, operands, isActive);
      strand.starts[statement.id] = this.#startOf(statement, operands, strand);
      registers[statement.id] = usedWhere(isActive, () => this.#compute(statement, operands, strand));
    } else if (statement.op === 'break') {
      const stays = active(strand).and(registers[statement.condition]).not();
      for (const mask of masks.slice(this.#loops.at(-1)?.depth)) mask.update((lanes) => lanes.and(stays));
    } else if (statement.op === 'declare') {
      this.#depths[statement.variable] = masks.length;
      variables[statement.variable] = variable(registers[statement.value].spread(this.#lanes));
    } else {
      const isFree = this.#isDeadWhereMasked(statement.variable, masks.length);
      const value = registers[statement.value];
      variables[statement.variable].update((old) => (isFree ? value : select(active(strand), value, old)));
    }
  }

  /**
   * Whether the lanes that are masked off will never look at a variable again, so that it can change in all. That holds
   * in its own block, and in a loop of that block if nothing after the loop reads it.
   */
  #isDeadWhereMasked(cell: number, depth: number): boolean {
    const [own, loop] = [this.#depths[cell], this.#loops.at(-1)];
    return own === depth || (own === depth - 1 && loop?.depth === own && (this.#lastUses[cell] ?? 0) < loop.end);
  }

  /** The first lane of the parameter that counts up, and of that parameter moved by a scalar. */
  #startOf(term: Term, [a, b]: readonly Value[], { starts, start, parameters }: Strand): Value | undefined {
    if (term.op === 'parameter') return term.item === parameters.length - 1 ? start : undefined;
    if (term.op !== 'add' && term.op !== 'sub') return undefined;
    const [first, second] = term.args.map((arg) => starts[arg]);
    if (first && b.lanes === 1) return first[term.op](b);
    return term.op === 'add' && a.lanes === 1 ? second?.add(a) : undefined;
  }

  #compute(term: Term, operands: Value[], strand: Strand): Value {
    switch (term.op) {
      case 'parameter':
        return strand.parameters[term.item];
      case 'scalar':
        return this.#environment.scalars[term.item];
      case 'get':
        return strand.variables[term.args[0]].value;
      case 'read':
        return this.#read(term, operands, strand);
      case 'cast':
        return operands[0].to(term.dtype);
      default:
        return combine(term.op, operands);
    }
  }

  #read(term: Read, operands: readonly Value[], strand: Strand): Value {
    const { source, outside, args } = term;
    const { sources, strays } = this.#environment;
    const array = sources[source];
    const indices = operands.slice(0, array.extents.length);
    const start = strand.starts[args[indices.length - 1]];
    const isRun = start && this.#lanes > 1 && indices.slice(0, -1).every((i) => i.lanes === 1);
    const check = (): void => {
      if (outside === 'strict') strays?.note(term, array, indices, active(strand), this.#strands.indexOf(strand));
    };
    const fetch = (): Value => (isRun ? array.run(indices, start, outside, check) : array.gather(indices, outside));
    if (!isRun) check();
    if (outside !== 'fill') return fetch();
    const isInside = array.contains(indices);
    return select(isInside, usedWhere(isInside, fetch), operands[indices.length]);
  }
}

function active({ masks }: Strand): Value {
  return masks[masks.length - 1].value;
}

function combine(action: Exclude<Action, 'cast'>, operands: Value[]): Value {
  const [a, b, c] = operands;
  if (action === 'where') return select(a, b, c);
  return action === 'complex' ? complex(a, b) : applyOperator(action, operands);
}
