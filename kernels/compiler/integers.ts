/** Arithmetic on scalar integers, simplified as it is built. Constants move outwards, and so end up in addresses. */

import type { Comparison, Node } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import { INT32, INT64, type Type } from './types.js';

export const LOGIC = {
  and: (a: number, b: number) => a & b,
  or: (a: number, b: number) => a | b,
  xor: (a: number, b: number) => a ^ b,
};

export function isInt32(value: number): boolean {
  return (value | 0) === value;
}

/** The exponent of a power of two, and otherwise nothing. */
export function exponentOf(value: number | undefined): number | undefined {
  if (value === undefined || value <= 0) return undefined;
  const exponent = Math.round(Math.log2(value));
  return 2 ** exponent === value ? exponent : undefined;
}

/** The constant that is the second operand of an `op`, if the node is such. */
export function constantIn(node: Node, op: 'add' | 'mul' | 'xor'): number | undefined {
  return node.op === op ? node.args[1].constant : undefined;
}

/** Whether the node is the larger of some value and a constant that is not negative. */
function isNotNegative({ op, args: [test, yes, no] }: Node): boolean {
  return (
    op === 'select' && test.op === 'lt' && test.args[0] === no && test.args[1] === yes && (yes.constant ?? -1) >= 0
  );
}

/** Whether a term is a sum with a constant, which can be added last. That must not move the addition into a loop. */
function hasOffset(term: Node, { region }: Node): boolean {
  return (
    constantIn(term, 'add') !== undefined && (region.loop === term.region.loop || region.depth < term.region.depth)
  );
}

export class Integers {
  readonly #graph: GraphBuilder;

  constructor(graph: GraphBuilder) {
    this.#graph = graph;
  }

  add(a: Node, b: Node): Node {
    if (a.op === 'constant' && b.op !== 'constant') return this.add(b, a);
    if (b.op === 'constant') {
      if (b.immediate === 0) return a;
      const own = a.constant ?? constantIn(a, 'add');
      const sum = own === undefined ? undefined : this.#exact(a.type, own + b.immediate);
      if (sum) return a.op === 'constant' ? sum : this.add(a.args[0], sum);
      return this.#graph.pure('add', a.type, [a, b]);
    }
    if (hasOffset(a, b)) return this.add(this.add(a.args[0], b), a.args[1]);
    if (hasOffset(b, a)) return this.add(this.add(a, b.args[0]), b.args[1]);
    return this.#graph.pure('add', a.type, a.id < b.id ? [a, b] : [b, a]);
  }

  sub(a: Node, b: Node): Node {
    if (a === b) return this.#graph.constant(a.type, 0);
    const negated = b.op === 'constant' ? this.#exact(a.type, -b.immediate) : undefined;
    if (negated) return this.add(a, negated);
    if (a.op === 'add' && a.args.includes(b)) return a.args[a.args[0] === b ? 1 : 0];
    if (hasOffset(a, b)) return this.add(this.sub(a.args[0], b), a.args[1]);
    if (hasOffset(b, a)) return this.sub(this.sub(a, b.args[0]), b.args[1]);
    return this.#graph.pure('sub', a.type, [a, b]);
  }

  neg(a: Node): Node {
    return this.sub(this.#graph.constant(a.type, 0), a);
  }

  mul(a: Node, b: Node): Node {
    if (a.op === 'constant' && b.op !== 'constant') return this.mul(b, a);
    if (b.op !== 'constant') return this.#graph.pure('mul', a.type, a.id < b.id ? [a, b] : [b, a]);
    if (b.immediate === 0) return b;
    if (b.immediate === 1) return a;
    const own = a.constant ?? constantIn(a, 'mul') ?? constantIn(a, 'add');
    const product = own === undefined ? undefined : this.#exact(a.type, own * b.immediate);
    if (!product) return this.#graph.pure('mul', a.type, [a, b]);
    if (a.op === 'constant') return product;
    return a.op === 'mul' ? this.mul(a.args[0], product) : this.add(this.mul(a.args[0], b), product);
  }

  /** The truncated quotient of two indices. */
  div(a: Node, b: Node): Node {
    const graph = this.#graph;
    const bits = exponentOf(b.constant);
    if (bits === undefined) return graph.pure('div', INT64, [a, b]);
    if (bits === 0) return a;
    if (a.op === 'constant') return graph.constant(INT64, Math.trunc(a.immediate / b.immediate));
    if (isNotNegative(a)) return graph.pure('sar', INT64, [a], bits);
    // A shift rounds down, so a negative dividend is first raised by the divisor less one.
    const raise = graph.pure('shr', INT64, [graph.pure('sar', INT64, [a], 63)], 64 - bits);
    return graph.pure('sar', INT64, [graph.pure('add', INT64, [a, raise])], bits);
  }

  logic(op: 'and' | 'or' | 'xor', a: Node, b: Node): Node {
    if (a.op === 'constant' && b.op !== 'constant') return this.logic(op, b, a);
    if (a.op === 'constant' && isInt32(a.immediate) && isInt32(b.immediate)) {
      return this.#graph.constant(a.type, LOGIC[op](a.immediate, b.immediate));
    }
    if (b.constant === 0) return op === 'and' ? b : a;
    const isNegation = op === 'xor' && b.constant === 1 && a.args[0]?.type.isFloat === false;
    if (isNegation && (a.op === 'lt' || a.op === 'le')) {
      return this.compare(a.op === 'lt' ? 'le' : 'lt', a.args[1], a.args[0]);
    }
    if (isNegation && (a.op === 'eq' || a.op === 'ne')) {
      return this.compare(a.op === 'eq' ? 'ne' : 'eq', a.args[0], a.args[1]);
    }
    return this.#graph.pure(op, a.type, [a, b]);
  }

  compare(op: Comparison, a: Node, b: Node): Node {
    if (a !== b && (a.op !== 'constant' || b.op !== 'constant')) return this.#graph.pure(op, INT32, [a, b]);
    const x = a.immediate;
    const y = b.immediate;
    return this.#graph.constant(INT32, Number({ lt: x < y, le: x <= y, eq: x === y, ne: x !== y }[op]));
  }

  /** The constant for the result of some arithmetic, unless JavaScript may have rounded that. */
  #exact(type: Type, value: number): Node | undefined {
    if (!Number.isSafeInteger(value)) return undefined;
    return this.#graph.constant(type, type === INT32 ? value | 0 : value);
  }
}
