/** Numbers the statements in order, and finds where each value is used and how many registers each loop needs. */

import { type Branch, type Graph, isLoad, type Loop, type Node, type Region, writesMemory } from './graph.js';
import { BANKS, GENERAL } from './types.js';

export interface LoopNeeds {
  /** The values from outside that the loop uses, each with an estimate of its uses in one round. */
  readonly invariants: Map<Node, number>;
  /** For each bank, the most of the loop's own values that are alive at once. */
  pressure: number[];
}

export interface Liveness {
  /** By the body of the loop. */
  readonly loops: ReadonlyMap<Region, LoopNeeds>;
  /** For each bank, the most values that can need a slot in the frame at once. */
  readonly slots: readonly number[];
  readonly calls: readonly Node[];
}

/** The rounds that a loop is assumed to make. */
const ROUNDS = 8;

/**
 * A region's `start` and `end` are positions of their own: phi nodes take their operands at the end, or at the start
 * for a loop's first values. The position after a loop or a branch defines its results.
 */
class Analysis {
  readonly loops = new Map<Region, LoopNeeds>();
  readonly calls: Node[] = [];
  /** The values that may be stored in the frame. */
  readonly values: Node[] = [];
  position = 0;
  /** The most phi nodes that enclose any position. Each may hold a slot while it is not alive. */
  mostPhis = 0;
  #phis = 0;
  /** Loads before this position cannot move to their users: memory has been written since, or control has branched. */
  #barrier = 0;
  #loop: Region | undefined;
  #invariants = new Map<Node, number>();
  /** How often the present region runs in a round of its loop. */
  #frequency = 1;

  region(region: Region): void {
    const { statements } = region;
    this.#barrier = this.position;
    for (let k = 0; k < statements.length; k++) {
      const statement = statements[k];
      this.position++;
      if (statement.op === 'branch') this.#branch(statement);
      else if (statement.op === 'loop') this.#enterLoop(statement, region);
      else this.#node(statement, region);
    }
    region.end = ++this.position;
    if (!region.parent) return;
    region.parent.hasCall ||= region.hasCall;
    region.parent.hasLoop ||= region.hasLoop;
  }

  #node(node: Node, region: Region): void {
    if (node.op === 'call') {
      region.hasCall = true;
      this.calls.push(node);
      for (const arg of node.args) this.#use(arg);
    } else this.#operands(node);
    if (writesMemory(node.op)) this.#barrier = this.position;
    this.#define(node);
  }

  #define(node: Node): void {
    node.start = node.end = this.position;
    this.values.push(node);
  }

  /** A load that has no other user is folded into this one, if it can move here. */
  #operands({ args, isFolded, users }: Node): void {
    const isRepeated = isFolded && users > 1;
    for (let k = 0; k < args.length; k++) {
      const arg = args[k];
      if (isLoad(arg.op) && arg.users === 1 && !isRepeated && arg.start > this.#barrier) arg.isFolded = true;
      if (arg.isFolded) this.#operands(arg);
      else this.#use(arg);
    }
  }

  #use(node: Node, weight: number = this.#frequency): void {
    // An integer constant is an immediate, or is made anew where it is needed.
    if (node.op === 'constant' && node.type.bank === GENERAL) return;
    node.uses.push(this.position);
    node.end = Math.max(node.end, this.position);
    if (this.#loop && node.start < this.#loop.start) {
      this.#invariants.set(node, (this.#invariants.get(node) ?? 0) + weight);
    }
  }

  #withPhis(count: number, walk: () => void): void {
    this.#phis += count;
    this.mostPhis = Math.max(this.mostPhis, this.#phis);
    walk();
    this.#phis -= count;
    this.#barrier = this.position;
  }

  #branch({ condition, yes, no, joins }: Branch): void {
    this.#operands(condition);
    const frequency = this.#frequency;
    this.#withPhis(2 * joins.length, () => {
      for (const [side, arm] of [yes, no].entries()) {
        this.#frequency = arm.role === 'guard' ? frequency : frequency / 2;
        arm.start = this.position;
        this.region(arm);
        for (const join of joins) this.#use(join.args[side]);
      }
      this.position++;
    });
    this.#frequency = frequency;
    for (const join of joins) {
      this.#define(join);
      for (const arg of join.args) arg.end = Math.max(arg.end, this.position);
    }
  }

  #enterLoop({ body, condition, variables }: Loop, region: Region): void {
    region.hasLoop = true;
    body.start = this.position;
    for (const { current } of variables) this.#use(current.args[0]);
    for (const { current } of variables) this.#define(current);

    const invariants = new Map<Node, number>();
    this.loops.set(body, { invariants, pressure: [] });
    const outer = { loop: this.#loop, invariants: this.#invariants, frequency: this.#frequency };
    [this.#loop, this.#invariants, this.#frequency] = [body, invariants, 1];
    this.#withPhis(2 * variables.length, () => {
      this.region(body);
      this.#operands(condition);
      for (const { current } of variables) this.#use(current.args[1]);
      this.position++;
    });
    [this.#loop, this.#invariants, this.#frequency] = [outer.loop, outer.invariants, outer.frequency];

    // What one round uses, the next needs too, so it stays alive beyond the end.
    for (const [node, weight] of invariants) this.#use(node, ROUNDS * weight * outer.frequency);
    for (const { current, final } of variables) {
      current.end = this.position;
      this.#define(final);
    }
  }
}

function largest(counts: Int32Array, from: number, to: number): number {
  let most = 0;
  for (let position = from; position < to; position++) if (counts[position] > most) most = counts[position];
  return most;
}

export function analyseLiveness({ parameters, body }: Graph): Liveness {
  const analysis = new Analysis();
  analysis.region(body);

  // For each bank, how many values are alive after each position.
  const alive = BANKS.map(() => new Int32Array(analysis.position + 1));
  for (const { type, start, uses } of [...parameters, ...analysis.values]) {
    if (uses.length === 0) continue;
    alive[type.bank][start]++;
    alive[type.bank][uses[uses.length - 1]]--;
  }
  for (const counts of alive) for (let k = 1; k < counts.length; k++) counts[k] += counts[k - 1];

  for (const [{ start, end }, needs] of analysis.loops) {
    needs.pressure = alive.map((counts) => largest(counts, start, end + 1) - counts[end]);
  }
  const slots = alive.map((counts) => largest(counts, 0, counts.length) + analysis.mostPhis + 1);
  return { loops: analysis.loops, slots, calls: analysis.calls };
}
