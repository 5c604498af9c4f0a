/** Writes down what a program's function does, as a body for a kernel. The rules for types are the expressions'. */

import type { Complex, DType } from '../../kernels/dtype.js';
import {
  type Body,
  type Closure,
  type Operation,
  type Source,
  type Statement,
  weightOf,
} from '../../kernels/forall/body.js';
import { CmsslError } from '../../safety/errors.js';
import { allocate, type View } from '../arrays/view.js';
import { type Node, position } from '../expressions/node.js';
import { Intervals } from './intervals.js';

/** Compilers take too long over more, and a JavaScript `while` on a value would record for ever. */
const MAX_WEIGHT = 2000;

/** A loop whose cap is not known until it runs is taken to have so many turns, to size the work. */
const GUESSED_TURNS = 16;

const JAVASCRIPT_BRANCHES = "JavaScript's if, while, ?:, && and ! take every value for true";

/** A register or a variable, and the block that it lives in. */
interface Home {
  readonly id: number;
  readonly block: readonly Statement[];
}

function sourceOf(view: View): Source {
  view.storage.checkLive();
  if (view.size > 0) return { memory: view, extents: view.shape };
  const zero = allocate(view.dtype, []);
  zero.storage.window(zero.dtype, 0, 1).fill(0);
  return { memory: zero.broadcast(view.shape.map(() => 1)), extents: view.shape };
}

export class Recording {
  readonly sources: View[] = [];
  readonly intervals = new Intervals();
  /** The line of the program that made each read, where safety may have to name it. */
  readonly lines = new Map<number, string | undefined>();
  /** The operations for one element, if every loop reaches its cap. */
  work = 0;
  #weight = 0;
  readonly #scalars: Complex[] = [];
  readonly #scalarTypes: DType[] = [];
  readonly #homes = new Map<Node, Home>();
  readonly #unusedConditions = new Set<Node>();
  /** The blocks that are open, outermost first; none once the function has returned. */
  #blocks: Statement[][] = [[]];
  /** The caps of the loops that are open. */
  readonly #turns: number[] = [];

  get isInLoop(): boolean {
    return this.#turns.length > 0;
  }

  emit(statement: Statement): void {
    const weight = weightOf(statement);
    this.#innermost.push(statement);
    this.work += this.#turns.reduce((product, turns) => product * turns, weight);
    this.#weight += weight;
    if (this.#weight <= MAX_WEIGHT) return;
    const limit = `at most ${MAX_WEIGHT} operations, where a function such as sin counts 10, or 50 if complex`;
    const advice = "JavaScript's loops are written out in full, and never end if they test a value: use loop";
    throw new CmsslError('LIMIT', `fn must have ${limit}. ${advice}`);
  }

  /** A register or variable that the caller will fill. Its node serves only to carry its type. */
  reserve(dtype: DType): Node {
    const node = { ...position([]), dtype };
    this.#house(node);
    return node;
  }

  /** A term that no expression has. */
  term(operation: Operation, dtype: DType, operands: readonly Node[] = []): Node {
    const args = operands.map((operand) => this.use(operand));
    const node = this.reserve(dtype);
    this.emit({ ...operation, id: this.use(node), dtype, args });
    return node;
  }

  /** The register of a node. What the expression's rules have added to known nodes is recorded first. */
  use(node: Node): number {
    const home = this.#homes.get(node);
    if (home) {
      if (!this.#blocks.includes(home.block as Statement[])) throw this.#escape();
      this.#unusedConditions.delete(node);
      return home.id;
    }
    const args = node.args.map((arg) => this.use(arg));
    const { dtype } = node;
    const id = this.#house(node);
    if (node.op === 'scalar') {
      this.#scalarTypes.push(dtype);
      this.emit({ op: 'scalar', item: this.#scalars.push(node.data) - 1, id, dtype, args });
    } else {
      this.emit({ op: node.op as Extract<Operation['op'], 'cast'>, id, dtype, args });
    }
    return id;
  }

  /** Records a node that the program is about to be given. A condition that it then drops went to a JavaScript `if`. */
  hand(node: Node): void {
    this.use(node);
    if (node.dtype === 'bool') this.#unusedConditions.add(node);
  }

  /** Collects what `body` records. `cap` makes it the block of a loop. */
  block(body: () => void, cap?: Node): Statement[] {
    const block: Statement[] = [];
    const outer = this.#innermost;
    this.#blocks.push(block);
    if (cap) this.#turns.push(cap.op === 'scalar' ? Math.max(1, cap.data.re) : GUESSED_TURNS);
    try {
      body();
    } finally {
      this.#blocks.length = this.#blocks.indexOf(outer) + 1;
      if (cap) this.#turns.pop();
    }
    return block;
  }

  /** Lets a register be used after its branch, which must be one that is never skipped. */
  promote(node: Node): void {
    this.#homes.set(node, { id: this.use(node), block: this.#blocks[this.#blocks.length - 2] });
  }

  /** The number of an array among the sources. */
  source(view: View): number {
    const known = this.sources.indexOf(view);
    return known >= 0 ? known : this.sources.push(view) - 1;
  }

  /** The arrays and numbers that the body's kernel is to be launched with. */
  closure(): Closure {
    return { sources: this.sources.map(sourceOf), scalars: this.#scalars };
  }

  finish(parameters: readonly DType[], values: readonly Node[]): Body {
    const results = values.map((value) => ({ id: this.use(value), dtype: value.dtype }));
    const sources = this.sources.map((view) => ({ dtype: view.dtype, rank: view.rank }));
    return { parameters, sources, scalars: this.#scalarTypes, block: this.#innermost, results };
  }

  /** This finds most of JavaScript's branches on values in functions whose text could not be followed. */
  checkConditions(): void {
    if (this.#unusedConditions.size === 0) return;
    const advice = 'use when, where, breakIf, and and not';
    throw new CmsslError('ARGUMENT', `fn computes a condition that it never uses. ${JAVASCRIPT_BRANCHES}: ${advice}`);
  }

  close(): void {
    this.#blocks = [];
  }

  get #innermost(): Statement[] {
    if (this.#blocks.length === 0) throw this.#escape();
    return this.#blocks[this.#blocks.length - 1];
  }

  #house(node: Node): number {
    const id = this.#homes.size;
    this.#homes.set(node, { id, block: this.#innermost });
    return id;
  }

  #escape(): CmsslError {
    const message =
      this.#blocks.length === 0
        ? 'a value or a tool was used after the end of its forall'
        : 'a value was used outside the branch or loop that made it; carry it out in a variable made before';
    return new CmsslError('ARGUMENT', message);
  }
}
