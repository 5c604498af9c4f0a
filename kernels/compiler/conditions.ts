/** Lowers the IR's bools: scalars to integers and to tests of the flags, and vectors to masks. */

import { type Comparison, isComparison, type Node, type Region } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import type { Features } from './instruction-set.js';
import { constantIn, type Integers } from './integers.js';
import { GENERAL, INT32, type Type, typeOf } from './types.js';

export type Logic = 'and' | 'or' | 'xor';

/** Logic on scalar comparisons is redone in masks to this depth. */
const DEEPEST = 6;

export class Conditions {
  readonly #graph: GraphBuilder;
  readonly #integers: Integers;
  readonly #features: Features;

  constructor(graph: GraphBuilder, integers: Integers, features: Features) {
    this.#graph = graph;
    this.#integers = integers;
    this.#features = features;
  }

  /** The type in which variables and parameters hold bools: as wide as the widest numbers with so many lanes. */
  typeFor(lanes: number): Type {
    if (lanes === 1) return INT32;
    return this.#maskFor(typeOf(8 * lanes <= this.#features.target.vectorBytes ? 'float64' : 'float32', lanes));
  }

  /** A mask with its lanes as wide as those of `type`. */
  resize(mask: Node, type: Type): Node {
    if (mask.type === type) return mask;
    if (mask.op === 'splat') return this.#graph.pure('splat', type, mask.args);
    if (mask.op === 'convert' && mask.args[0].type === type) return mask.args[0];
    return this.#graph.pure('convert', type, [mask]);
  }

  splat(condition: Node, type: Type): Node {
    return this.#graph.pure('splat', type, [this.#integers.neg(condition)]);
  }

  compare(op: Comparison, a: Node, b: Node): Node {
    const { type } = a;
    if (type.bank === GENERAL) return this.#integers.compare(op, a, b);
    if (type.isMask) {
      if (op === 'lt' || op === 'le') return this.logic(op === 'lt' ? 'and' : 'or', this.#not(a), b);
      return op === 'ne' ? this.logic('xor', a, b) : this.#not(this.logic('xor', a, b));
    }
    if (type.lanes > 1) return this.#graph.pure(op, this.#maskFor(type), [a, b]);
    if (op === 'lt' || op === 'le') return this.#graph.pure(op, INT32, [a, b]);
    // The flags of x86 have no one condition for the equality of floats.
    return this.any(this.#graph.pure(op, this.#maskFor(type), [a, b]));
  }

  any(mask: Node): Node {
    return this.#graph.pure('any', INT32, [mask]);
  }

  /** Logic on masks. */
  logic(op: Logic, a: Node, b: Node): Node {
    const known = b.op === 'splat' ? b.args[0].constant : undefined;
    if (known === 0) return op === 'and' ? b : a;
    if (known !== undefined) return op === 'xor' ? this.#not(a) : op === 'and' ? a : b;
    if (a.op === 'splat' && b.op !== 'splat') return this.logic(op, b, a);
    return this.#graph.pure(op, a.type, [a, this.resize(b, a.type)]);
  }

  select(condition: Node, yes: Node, no: Node): Node {
    const { type } = yes;
    const known = condition.op === 'splat' ? condition.args[0].constant : condition.constant;
    if (known !== undefined || yes === no) return known ? yes : no;
    if (condition.op === 'not' || constantIn(condition, 'xor') === 1) return this.select(condition.args[0], no, yes);
    if (type.isMask)
      return this.logic('or', this.logic('and', condition, yes), this.logic('and', this.#not(condition), no));
    if (type === INT32 && yes.constant === 1 && no.constant === 0) return condition;
    if (type.bank === GENERAL) {
      const test = this.test(condition, this.#graph.deepestOf([condition, yes, no]));
      return this.#graph.pure('select', type, [test, yes, no]);
    }

    const maskType = this.#maskFor(type);
    const given = condition.type.isMask ? condition : this.#asMask(condition, DEEPEST);
    const mask = given ? this.resize(given, maskType) : this.splat(condition, maskType);
    if (!this.#features.hasPredicates && type.lanes > 1 && Object.is(no.constant, 0))
      return this.#graph.pure('and', type, [yes, mask]);
    return this.#graph.pure('select', type, [mask, yes, no]);
  }

  /** A mask as integers that are 1 or 0. */
  toIntegers(mask: Node): Node {
    const type = typeOf('int32', mask.type.lanes);
    return this.select(mask, this.#graph.constant(type, 1), this.#graph.constant(type, 0));
  }

  /** Whether each integer is not 0. */
  fromIntegers(integers: Node): Node {
    return this.compare('ne', integers, this.#graph.constant(integers.type, 0));
  }

  /**
   * The test of the flags for a branch or a selection in some region. A comparison is made again, unless it lies
   * outside that region's loop, where one register is cheaper to hold than two.
   */
  test(condition: Node, { loop }: Region = this.#graph.region): Node {
    const { op, args, region } = condition;
    if ((isComparison(op) || op === 'any') && region.loop === loop) return this.#graph.folded(op, INT32, args);
    // Where the first of two conditions fails, the second can be made to fail, by comparing a number with itself.
    const second = op === 'and' && region.loop === loop ? args[1] : undefined;
    if ((second?.op === 'lt' || second?.op === 'ne') && second.args[0].type.bank === GENERAL) {
      const [a, b] = second.args;
      return this.#graph.folded(second.op, INT32, [this.select(args[0], a, b), b]);
    }
    return this.#graph.folded('ne', INT32, [condition, this.#graph.constant(INT32, 0)]);
  }

  #maskFor({ laneBytes, lanes }: Type): Type {
    return typeOf(this.#features.hasPredicates ? 'predicate' : laneBytes === 8 ? 'mask64' : 'mask32', lanes);
  }

  #not(mask: Node): Node {
    return mask.op === 'not' ? mask.args[0] : this.#graph.pure('not', mask.type, [mask]);
  }

  /** A scalar condition that only compares floats, as a mask. So it never passes through the general registers. */
  #asMask({ op, args }: Node, depth: number): Node | undefined {
    if (op === 'any' && args[0].type.lanes === 1) return args[0];
    if (isComparison(op) && args[0].type.isFloat) return this.#graph.pure(op, this.#maskFor(args[0].type), args);
    if (depth === 0 || (op !== 'and' && op !== 'or' && op !== 'xor')) return undefined;
    const a = this.#asMask(args[0], depth - 1);
    if (a && op === 'xor' && args[1].constant === 1) return this.#not(a);
    const b = a && this.#asMask(args[1], depth - 1);
    return a && b && this.logic(op, a, b);
  }
}
