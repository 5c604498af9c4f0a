/** Interval arithmetic on int32 values. A read whose indices it keeps inside the array needs no check when it runs. */

import type { Node } from '../expressions/node.js';

/** The least and the greatest that a value can be. */
type Interval = readonly [least: number, greatest: number];

const ANY_INTEGER: Interval = [-(2 ** 31), 2 ** 31 - 1];

/** For an operation whose extremes lie at those of its operands. One that may wrap round can give anything. */
function atCorners(operation: (a: number, b: number) => number): (a: Interval, b: Interval) => Interval {
  return (a, b) => {
    const corners = [operation(a[0], b[0]), operation(a[0], b[1]), operation(a[1], b[0]), operation(a[1], b[1])];
    const [least, greatest] = [Math.min(...corners), Math.max(...corners)];
    return least >= ANY_INTEGER[0] && greatest <= ANY_INTEGER[1] ? [least, greatest] : ANY_INTEGER;
  };
}

const quotient = atCorners((a, b) => Math.floor(a / b));

const RULES: Partial<Record<Node['op'], (a: Interval, b: Interval) => Interval>> = {
  add: atCorners((a, b) => a + b),
  sub: atCorners((a, b) => a - b),
  mul: atCorners((a, b) => a * b),
  minimum: atCorners(Math.min),
  maximum: atCorners(Math.max),
  floorDiv: (a, b) => (b[0] > 0 ? quotient(a, b) : ANY_INTEGER),
  mod: (_, b) => (b[0] > 0 ? [0, b[1] - 1] : ANY_INTEGER),
  and: (_, b) => (b[0] >= 0 ? [0, b[1]] : ANY_INTEGER),
};

/** For each comparison `a ? b`, the one that holds when it fails, and the one that says the same of `b ? a`. */
const COMPARISONS = {
  lt: { negation: 'ge', mirror: 'gt' },
  le: { negation: 'gt', mirror: 'ge' },
  gt: { negation: 'le', mirror: 'lt' },
  ge: { negation: 'lt', mirror: 'le' },
  eq: { negation: 'ne', mirror: 'eq' },
  ne: { negation: 'eq', mirror: 'ne' },
} as const;
type Comparison = keyof typeof COMPARISONS;

const intersect = (a: Interval, b: Interval): Interval => [Math.max(a[0], b[0]), Math.min(a[1], b[1])];

/** What is left of `a`, where it stands in the comparison to something in `b`. */
function narrow(a: Interval, comparison: Comparison, b: Interval): Interval {
  if (comparison === 'eq') return intersect(a, b);
  if (comparison === 'ne') return b[0] === b[1] ? [a[0] + Number(a[0] === b[0]), a[1] - Number(a[1] === b[0])] : a;
  const gap = Number(comparison === 'lt' || comparison === 'gt');
  return intersect(a, comparison === 'lt' || comparison === 'le' ? [-Infinity, b[1] - gap] : [b[0] + gap, Infinity]);
}

/** What is known of the nodes of one recording, for the elements that are in the branch being recorded. */
export class Intervals {
  #known = new Map<Node, Interval>();

  /** Declares that an index, or a loop's counter, runs from 0 to below `end`. */
  bound(node: Node, end: number): void {
    this.#known.set(node, [0, end - 1]);
  }

  /** That of an int32 node. `found` spares those that an index uses more than once from being worked out again. */
  of(node: Node, found = new Map<Node, Interval>()): Interval {
    if (node.op === 'scalar') return [node.data.re, node.data.re];
    let interval = found.get(node);
    if (!interval) {
      const derived = RULES[node.op]?.(this.of(node.args[0], found), this.of(node.args[1], found)) ?? ANY_INTEGER;
      interval = intersect(derived, this.#known.get(node) ?? ANY_INTEGER);
      found.set(node, interval);
    }
    return interval;
  }

  /** Runs what records a branch that counts only where the condition holds. */
  assuming<R>(condition: Node, body: () => R): R {
    const outer = this.#known;
    this.#known = new Map(outer);
    try {
      this.#assume(condition, true, new Set());
      return body();
    } finally {
      this.#known = outer;
    }
  }

  #assume(condition: Node, holds: boolean, seen: Set<Node>): void {
    if (seen.has(condition)) return;
    seen.add(condition);
    const { op, args } = condition;
    if (op === 'not') this.#assume(args[0], !holds, seen);
    else if (op === (holds ? 'and' : 'or')) for (const arg of args) this.#assume(arg, holds, seen);
    else if (op in COMPARISONS && args.every(({ dtype }) => dtype === 'int32')) {
      const comparison = holds ? (op as Comparison) : COMPARISONS[op as Comparison].negation;
      const [a, b] = args.map((arg) => this.of(arg));
      this.#known.set(args[0], narrow(a, comparison, b));
      this.#known.set(args[1], narrow(b, COMPARISONS[comparison].mirror, a));
    }
  }
}
