/** Where control flow meets, all paths must leave the registers alike. This chooses how, and finds the moves for that. */

import type { Frame } from './frame.js';
import { type Loop, NONE, type Node } from './graph.js';
import type { InstructionSet } from './instruction-set.js';
import type { LoopNeeds } from './liveness.js';
import { inRegister, inSlot, isSameLocation, locationOf, type Move } from './moves.js';
import { type Holding, lowestRegister, type Registers } from './registers.js';
import { BANKS } from './types.js';

/** A loop whose values do not all fit leaves this many registers for fetching the others. */
const FETCH_REGISTERS = 1;
/** Its variables leave this many for everything else. */
const WORKING_REGISTERS = 3;

function countBits(set: number): number {
  let count = 0;
  for (let rest = set; rest !== 0; rest &= rest - 1) count++;
  return count;
}

export class Edges {
  readonly #registers: Registers;
  readonly #frame: Frame;
  readonly #set: InstructionSet;

  constructor(registers: Registers, frame: Frame, set: InstructionSet) {
    this.#registers = registers;
    this.#frame = frame;
    this.#set = set;
  }

  /** The state after a branch, chosen so that the present path, which is the branch's `side`, has least to do. */
  afterBranch(joins: readonly Node[], side: number): Holding[] {
    const live = this.#registers.held().filter((node) => !this.#registers.isLastUse(node));
    return this.#arrange(live, joins, side);
  }

  /**
   * The state at the top of a loop. Its own values come first, then the invariants that it uses most, and then values
   * that only pass through. Where there is too little room, those that stay are saved now and not in every round.
   */
  atLoop({ body, variables }: Loop, { invariants, pressure }: LoopNeeds): Holding[] {
    const registers = this.#registers;
    const byUse = [...invariants].sort((a, b) => b[1] - a[1]).map(([node]) => node);
    const passing = registers.held().filter((node) => !invariants.has(node) && !registers.isLastUse(node));
    passing.sort((a, b) => registers.nextUse(a, body.end) - registers.nextUse(b, body.end));

    const staying: Node[] = [];
    const phis: Node[] = [];
    for (const bank of BANKS) {
      const isOwn = (node: Node): boolean => node.type.bank === bank;
      const count = countBits(this.#set.banks[bank].available);
      const own = variables.map(({ current }) => current).filter(isOwn);
      phis.push(...own.slice(0, Math.max(0, count - WORKING_REGISTERS)));
      const used = byUse.filter(isOwn);
      const room = body.hasCall ? 0 : count - Math.max(pressure[bank], own.length);
      const isCrowded = used.length > room;
      const wanted = isCrowded ? used : [...used, ...passing.filter(isOwn)];
      const kept = wanted.slice(0, Math.max(isCrowded ? 0 : used.length, room - FETCH_REGISTERS));
      if (isCrowded) for (const node of kept) if (node.register !== NONE) registers.save(node);
      staying.push(...kept);
    }
    return this.#arrange(staying, phis, 0);
  }

  /** The moves from the present state to `target`. Each phi node gets its operand `side`. */
  movesTo(target: readonly Holding[], phis: readonly Node[], side: number): Move[] {
    const registers = this.#registers;
    const slotOf = (node: Node): number => this.#frame.slotOf(node, registers.position);
    const moves: Move[] = [];
    const add = (value: Node, to: Move['to']): void => {
      const from = locationOf(value);
      if (!isSameLocation(from, to)) moves.push({ value, from, to });
    };
    const holdings = new Map<Node, Holding>();
    for (const holding of target) holdings.set(holding.node, holding);

    for (const node of registers.held()) {
      const mustBeSaved = holdings.get(node)?.isSaved !== false && !phis.includes(node);
      if (!node.isSaved && mustBeSaved && !registers.isLastUse(node)) add(node, inSlot(slotOf(node)));
    }
    for (const phi of phis) {
      const holding = holdings.get(phi);
      add(phi.args[side], holding ? inRegister(holding.register) : inSlot(slotOf(phi)));
      holdings.delete(phi);
    }
    for (const { node, register } of holdings.values()) add(node, inRegister(register));
    return moves;
  }

  /** Gives registers to values and to phi nodes, as far as there are any, with as few moves as it can. */
  #arrange(values: readonly Node[], phis: readonly Node[], side: number): Holding[] {
    const free = this.#set.banks.map(({ available }) => available);
    const holdings: Holding[] = [];
    const place = (node: Node, register: number, isSaved: boolean): boolean => {
      if (register === NONE || !(free[node.type.bank] & (1 << register))) return false;
      free[node.type.bank] &= ~(1 << register);
      holdings.push({ node, register, isSaved });
      return true;
    };
    const absent = values.filter((node) => !place(node, node.register, node.isSaved));
    const homeless = phis.filter((phi) => !place(phi, phi.args[side].register, false));
    for (const phi of homeless) {
      if (!place(phi, phi.preferred, false)) place(phi, lowestRegister(free[phi.type.bank]), false);
    }
    for (const node of absent) place(node, lowestRegister(free[node.type.bank]), true);
    return holdings;
  }
}
