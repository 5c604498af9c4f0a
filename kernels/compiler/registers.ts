/**
 * The register allocator. It goes through the code once, as that is emitted. When a bank is full, the value whose next
 * use is furthest away makes room (Belady's rule), so a value may be in a register at one place and in the frame at
 * another. A live value that is in no register is always in its slot, or is a constant.
 */

import type { Frame } from './frame.js';
import { NONE, type Node, type Region } from './graph.js';
import type { Emitter, InstructionSet, Operands } from './instruction-set.js';
import { BANKS, type Bank, GENERAL } from './types.js';

/** What one register holds at some place. */
export interface Holding {
  readonly node: Node;
  readonly register: number;
  readonly isSaved: boolean;
}

/** The loop that is being emitted. */
export interface LoopState {
  readonly body: Region;
  /** The values from outside that are meant to stay in registers. */
  readonly kept: ReadonlySet<Node>;
  /** For each bank, the registers of the loop's variables, which other values should leave free. */
  readonly homes: readonly number[];
}

/** Further than any position. */
const FAR = 2 ** 28;

export function lowestRegister(set: number): number {
  return 31 - Math.clz32(set & -set);
}

export class Registers implements Operands {
  position = 0;
  loop: LoopState | undefined;
  /** The arms that lie ahead in the code, but not on the present path. */
  readonly otherArms: Region[] = [];
  readonly emitter: Emitter;
  readonly #frame: Frame;
  readonly #available: readonly number[];
  /** By bank, and then by register. */
  readonly #held: (Node | undefined)[][] = BANKS.map(() => new Array(32).fill(undefined));
  /** For each bank, as sets of bits: the registers that hold something, and those that the present node uses. */
  readonly #occupied = [0, 0, 0];
  readonly #locked = [0, 0, 0];

  constructor(set: InstructionSet, frame: Frame, emitterOf: (operands: Operands) => Emitter) {
    this.#available = set.banks.map(({ available }) => available);
    this.#frame = frame;
    this.emitter = emitterOf(this);
  }

  use(node: Node): number {
    const { bank } = node.type;
    const isMissing = node.register === NONE;
    if (isMissing) this.#hold(node, this.#take(bank, NONE), true);
    this.#locked[bank] |= 1 << node.register;
    if (isMissing) this.#fetch(node.register, node);
    return node.register;
  }

  isLastUse(node: Node): boolean {
    return this.nextUse(node, this.position + 1) === Infinity;
  }

  define(node: Node): number {
    this.#releaseOperands(node);
    return this.#hold(node, this.#take(node.type.bank, node.preferred), false);
  }

  defineOver(node: Node, operand: Node): number {
    const from = operand.register;
    if (from !== NONE && this.isLastUse(operand)) {
      this.release(operand);
      return this.#hold(node, from, false);
    }
    if (from !== NONE) this.use(operand);
    const register = this.#hold(node, this.#take(node.type.bank, node.preferred), false);
    this.#locked[node.type.bank] |= 1 << register;
    if (from === NONE) this.#fetch(register, operand);
    else this.emitter.move(operand.type, register, from);
    return register;
  }

  reserve(register: number): void {
    const node = this.#held[GENERAL][register];
    if (node) this.evict(node);
    this.#locked[GENERAL] |= 1 << register;
  }

  /** Frees what a node has used for the last time. */
  finish(node: Node): void {
    this.#releaseOperands(node);
    this.#locked[0] = this.#locked[1] = this.#locked[2] = 0;
  }

  /** The first position, from `from` on, at which the present path uses a value. */
  nextUse(node: Node, from: number): number {
    const { uses } = node;
    while (node.passed < uses.length && uses[node.passed] < this.position) node.passed++;
    for (let k = node.passed; k < uses.length; k++) {
      if (uses[k] >= from && this.#isOnPath(uses[k])) return uses[k];
    }
    return Infinity;
  }

  save(node: Node): void {
    if (!node.isSaved) this.emitter.store(node.type, this.#frame.slotOf(node, this.position), node.register);
    node.isSaved = true;
  }

  evict(node: Node): void {
    this.save(node);
    this.release(node);
  }

  release(node: Node): void {
    const { bank } = node.type;
    this.#held[bank][node.register] = undefined;
    this.#occupied[bank] &= ~(1 << node.register);
    this.#locked[bank] &= ~(1 << node.register);
    node.register = NONE;
  }

  /** Frees the registers of the values that the present path no longer needs. */
  releaseDead(): void {
    for (const node of this.held()) if (this.isLastUse(node)) this.release(node);
  }

  held(): Node[] {
    const nodes: Node[] = [];
    for (let bank = 0; bank < BANKS.length; bank++) {
      for (let rest = this.#occupied[bank]; rest !== 0; rest &= rest - 1) {
        nodes.push(this.#held[bank][lowestRegister(rest)] as Node);
      }
    }
    return nodes;
  }

  snapshot(): Holding[] {
    return this.held().map((node) => ({ node, register: node.register, isSaved: node.isSaved }));
  }

  restore(holdings: readonly Holding[]): void {
    for (const node of this.held()) this.release(node);
    for (const { node, register, isSaved } of holdings) this.#hold(node, register, isSaved);
  }

  #isOnPath(position: number): boolean {
    for (let k = this.otherArms.length - 1; k >= 0; k--) {
      const { start, end } = this.otherArms[k];
      if (position <= end) return position <= start;
    }
    return true;
  }

  #fetch(register: number, node: Node): void {
    if (node.isFolded || node.op === 'constant') this.emitter.fetch(register, node);
    else this.emitter.load(node.type, register, node.slot);
  }

  #hold(node: Node, register: number, isSaved: boolean): number {
    this.#held[node.type.bank][register] = node;
    this.#occupied[node.type.bank] |= 1 << register;
    node.register = register;
    node.isSaved = isSaved;
    return register;
  }

  #releaseOperands({ args }: Node): void {
    for (let k = 0; k < args.length; k++) {
      const arg = args[k];
      if (arg.isFolded) this.#releaseOperands(arg);
      if (arg.register !== NONE && this.isLastUse(arg)) this.release(arg);
    }
  }

  /** A free register, which may have to be made so. */
  #take(bank: Bank, preferred: number): number {
    const usable = this.#available[bank] & ~this.#locked[bank];
    const free = usable & ~this.#occupied[bank];
    if (preferred !== NONE && free & (1 << preferred)) return preferred;
    if (free !== 0) return lowestRegister(free & ~(this.loop?.homes[bank] ?? 0) || free);

    let [victim, furthest] = [NONE, -1];
    for (let rest = usable; rest !== 0; rest &= rest - 1) {
      const distance = this.#distanceOf(this.#held[bank][lowestRegister(rest)] as Node);
      if (distance > furthest) {
        victim = lowestRegister(rest);
        furthest = distance;
      }
    }
    this.evict(this.#held[bank][victim] as Node);
    return victim;
  }

  /** A value from outside the loop that the loop does not keep goes first, since no round has to put it back. */
  #distanceOf(node: Node): number {
    const next = this.nextUse(node, this.position);
    const isPassing =
      this.loop && node.start < this.loop.body.start && next > this.position && !this.loop.kept.has(node);
    return isPassing ? FAR + next : next;
  }
}
