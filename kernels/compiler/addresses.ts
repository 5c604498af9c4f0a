/**
 * Turns a pointer into the form `base + index·scale + offset`. Within a loop, all that is invariant goes into the base,
 * and a multiple of a counter becomes a counter of its own (strength reduction).
 */

import type { Node, Region } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import type { Features } from './instruction-set.js';
import { constantIn, type Integers } from './integers.js';
import { INT64 } from './types.js';

export interface Address {
  readonly base: Node;
  readonly index?: Node;
  /** 0 if there is no index. */
  readonly scale: number;
  readonly offset: number;
}

/** The variables of a loop that change by the same invariant step in every round. */
export interface Counters {
  /** The step of each phi node. Those that addresses need are added. */
  readonly steps: Map<Node, Node>;
  /** The one that the loop tests, which therefore costs nothing more. */
  readonly tested?: Node;
}

/** `invariant + factor·variable`, where `factor` is invariant too. */
interface Affine {
  readonly invariant: Node;
  readonly factor: Node;
  readonly variable?: Node;
}

/** Sums are taken apart to this depth. */
const DEEPEST = 10;

export class Addresses {
  /** By the body of their loop. */
  readonly counters = new Map<Region, Counters>();
  readonly #graph: GraphBuilder;
  readonly #integers: Integers;
  readonly #features: Features;
  readonly #zero: Node;
  readonly #one: Node;

  constructor(graph: GraphBuilder, integers: Integers, features: Features) {
    this.#graph = graph;
    this.#integers = integers;
    this.#features = features;
    this.#zero = graph.constant(INT64, 0);
    this.#one = graph.constant(INT64, 1);
  }

  of(pointer: Node, offset: number): Address {
    const { region } = this.#graph;
    if (region.role !== 'body') return this.#asWritten(pointer, offset);
    const { invariant, factor, variable } = this.#affine(pointer, DEEPEST);
    if (!variable) return this.#address(invariant, this.#zero, offset);
    const counters = this.counters.get(region) as Counters;
    const { steps, tested } = counters;
    const step = steps.get(variable);
    const integers = this.#integers;
    const asItIs = (): Address => this.#address(invariant, integers.mul(variable, factor), offset);
    const isIndex = this.#features.canIndex(factor.constant ?? 0, offset);
    if (!step) return this.#besideNeighbours(pointer, offset) ?? asItIs();
    if (isIndex && variable === tested) return asItIs();

    const first = integers.add(invariant, integers.mul(variable.args[0], factor));
    const stride = integers.mul(step, factor);
    const scale = (stride.constant ?? NaN) / ((tested && steps.get(tested)?.constant) ?? NaN);
    if (tested && this.#features.canIndex(scale, offset)) {
      const scaled = (count: Node): Node => integers.mul(count, this.#graph.constant(INT64, scale));
      return this.#address(integers.sub(first, scaled(tested.args[0])), scaled(tested), offset);
    }
    return isIndex ? asItIs() : this.#address(first, this.#counterBy(stride, counters), offset);
  }

  /**
   * A pointer that moves, plus a distance that the next loop out does not change either, as to a row of a tile. The rows then share
   * the one base, and need none of their own worked out before each run of the loop.
   */
  #besideNeighbours(pointer: Node, offset: number): Address | undefined {
    const body = this.#graph.region;
    const [sum, term] = this.#split(pointer);
    const moving = sum.op === 'add' ? sum.args.findIndex(({ op, region }) => op === 'add' && region === body) : -1;
    if (moving < 0 || !this.#features.canIndex(1, term + offset)) return undefined;
    const distance = sum.args[1 - moving];
    const isFixed = distance.region.depth < body.depth && distance.region.loop !== body.parent?.loop;
    return isFixed ? this.#address(sum.args[moving], distance, term + offset) : undefined;
  }

  /** Outside loops, and in their arms, nothing is gained by regrouping a sum. */
  #asWritten(pointer: Node, offset: number): Address {
    const [sum, term] = this.#split(pointer);
    const isScaled = (node: Node): boolean => this.#features.canIndex(constantIn(node, 'mul') ?? 0, term + offset);
    const scaled =
      sum.op === 'add' && sum.region.loop === this.#graph.region.loop ? sum.args.findLastIndex(isScaled) : -1;
    if (scaled < 0) return this.#address(sum, this.#zero, term + offset);
    return this.#address(sum.args[1 - scaled], sum.args[scaled], term + offset);
  }

  #address(start: Node, distance: Node, given: number): Address {
    const [origin, first] = this.#split(start);
    const [moved, second] = this.#split(distance);
    // What is beyond an offset's reach goes to the base, in round steps, so that neighbours still share that.
    const { least, limit } = this.#features.offsets;
    const total = given + first + second;
    const beyond = total >= least && total < limit ? 0 : Math.floor(total / limit) * limit;
    const base = this.#integers.add(origin, this.#graph.constant(INT64, beyond));
    const offset = total - beyond;

    if (moved === this.#zero || base === this.#zero)
      return { base: base === this.#zero ? moved : base, scale: 0, offset };
    const scale = constantIn(moved, 'mul') ?? 0;
    if (this.#features.canIndex(scale, offset)) return { base, index: moved.args[0], scale, offset };
    if (this.#features.canIndex(1, offset)) return { base, index: moved, scale: 1, offset };
    return { base: this.#graph.pure('add', INT64, [base, moved]), scale: 0, offset };
  }

  /** A sum without its constant term, and that term. */
  #split(sum: Node): [Node, number] {
    if (sum.op === 'constant') return [this.#zero, sum.immediate];
    const term = constantIn(sum, 'add');
    return term === undefined ? [sum, 0] : [sum.args[0], term];
  }

  /** A counter that starts at 0. Addresses with the same stride share one. */
  #counterBy(stride: Node, { steps }: Counters): Node {
    for (const [counter, step] of steps) if (step === stride && counter.args[0] === this.#zero) return counter;
    const counter = this.#graph.detached('phi', INT64, [this.#zero]);
    steps.set(counter, stride);
    return counter;
  }

  #affine(node: Node, depth: number): Affine {
    const body = this.#graph.region;
    if (node.region.depth < body.depth) return { invariant: node, factor: this.#zero };
    const { op, args } = node;
    if (depth > 0 && (op === 'add' || op === 'sub')) {
      return this.#sum(op, this.#affine(args[0], depth - 1), this.#affine(args[1], depth - 1));
    }
    const by = depth > 0 && op === 'mul' ? args.findIndex((arg) => arg.region.depth < body.depth) : -1;
    if (by < 0) return { invariant: this.#zero, factor: this.#one, variable: node };
    const { invariant, factor, variable } = this.#affine(args[1 - by], depth - 1);
    return {
      invariant: this.#integers.mul(invariant, args[by]),
      factor: this.#integers.mul(factor, args[by]),
      variable,
    };
  }

  #sum(op: 'add' | 'sub', a: Affine, b: Affine): Affine {
    const integers = this.#integers;
    const invariant = integers[op](a.invariant, b.invariant);
    if (!a.variable || !b.variable || a.variable === b.variable) {
      return { invariant, factor: integers[op](a.factor, b.factor), variable: a.variable ?? b.variable };
    }
    if (a.factor === b.factor) return { invariant, factor: a.factor, variable: integers[op](a.variable, b.variable) };
    const variable = integers[op](integers.mul(a.variable, a.factor), integers.mul(b.variable, b.factor));
    return { invariant, factor: this.#one, variable };
  }
}
