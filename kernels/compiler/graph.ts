/**
 * The compiler's form of a procedure. Each value is a node that is defined once (static single assignment), and
 * control flow stays nested: a region is a list of nodes, branches and loops.
 */

import type { Procedure } from '../language/ir.js';
import type { Type } from './types.js';

export type Comparison = 'lt' | 'le' | 'eq' | 'ne';

/**
 * What an instruction set has to implement. Operations mean what they do in the IR, except as noted.
 *
 * - `constant` has its `immediate` in every lane, or lane by lane the numbers of its `detail`.
 * - Logic and shifts work on the bits of any type. A shift or a left `rotate` is by the `immediate`.
 * - `table` is any logic on three vectors, whose truth table is the `immediate`.
 * - `fma` negates its product or its addend, as the flags in its `immediate` say.
 * - A comparison gives a mask, or an `int32` if its operands are scalars. `any` turns a mask into an `int32`.
 * - `splat` also turns an `int32` that is 0 or −1 into a mask, and `convert` changes the width of a mask's lanes.
 * - `lane` and `pack` work on 16 bytes at most. `part` takes the 16 bytes with that number, and `concat` joins halves.
 * - `permute` is a shuffle in the form that the instruction set has chosen, which its `detail` names.
 * - A memory access ends its operands with a base and, if its `scale` is not 0, an index. It adds the `immediate`.
 *   `loadBytes` and `storeBytes` keep each `int32` lane as one byte. `argument` loads what no kernel writes.
 */
export type Op =
  | ('constant' | 'parameter' | 'phi')
  | ('add' | 'sub' | 'mul' | 'div' | 'min' | 'max' | 'fma' | 'neg' | 'abs' | 'sqrt')
  | ('floor' | 'ceil' | 'trunc' | 'nearest' | 'convert')
  | ('and' | 'or' | 'xor' | 'not' | 'shl' | 'shr' | 'sar' | 'rotate' | 'table')
  | (Comparison | 'any' | 'select')
  | ('splat' | 'pack' | 'concat' | 'lane' | 'part' | 'permute')
  | ('argument' | 'load' | 'loadSplat' | 'loadBytes' | 'store' | 'storeBytes' | 'stream' | 'prefetch' | 'call');

export const [NEGATE_PRODUCT, NEGATE_ADDEND] = [1, 2];

export type Detail = string | readonly number[] | Procedure | undefined;

/** Stands for no register and for no slot. */
export const NONE = -1;

export class Node {
  readonly id: number;
  readonly op: Op;
  readonly type: Type;
  readonly args: Node[];
  readonly immediate: number;
  readonly detail: Detail;
  readonly region: Region;
  /** What a memory access multiplies its index by. */
  scale = 0;

  // The rest is filled in by the analysis of liveness,
  /** How many live nodes use it. */
  users = 0;
  /** Whether it is computed as a part of its one user, as a memory operand or a branch's test is. */
  isFolded = false;
  /** The positions of its definition, of its uses, and from which its slot in the frame is free. */
  start = 0;
  readonly uses: number[] = [];
  end = 0;

  // and by the register allocator.
  register = NONE;
  /** The register in which it would save a move. */
  preferred = NONE;
  /** Its offset from the stack pointer, once it has one. */
  slot = NONE;
  /** Whether it can leave its register without being stored. */
  isSaved = false;
  /** How many of its uses have been passed. */
  passed = 0;

  constructor(id: number, op: Op, type: Type, args: Node[], immediate: number, detail: Detail, region: Region) {
    this.id = id;
    this.op = op;
    this.type = type;
    this.args = args;
    this.immediate = immediate;
    this.detail = detail;
    this.region = region;
  }

  /** The number in all its lanes, if that is known. */
  get constant(): number | undefined {
    return this.op === 'constant' && this.detail === undefined ? this.immediate : undefined;
  }
}

export interface Branch {
  readonly op: 'branch';
  readonly condition: Node;
  readonly yes: Region;
  readonly no: Region;
  /** Phi nodes, whose operands are their values after `yes` and after `no`. */
  joins: Node[];
}

/** A value that a loop carries. The operands of the phi node `current` are its first value and its next one. */
export interface LoopVariable {
  readonly current: Node;
  /** Its value after the loop. */
  readonly final: Node;
}

/** It runs its body, and again for as long as the condition holds at the end of it. */
export interface Loop {
  readonly op: 'loop';
  readonly body: Region;
  readonly condition: Node;
  variables: LoopVariable[];
}

export type Statement = Node | Branch | Loop;

/** A `guard` is the arm of a branch that tests whether a loop runs at all. */
export type Role = 'procedure' | 'arm' | 'guard' | 'body';

export class Region {
  readonly role: Role;
  readonly parent: Region | undefined;
  readonly depth: number;
  /** The body of the innermost loop that it lies in. */
  readonly loop: Region | undefined;
  statements: Statement[] = [];
  /** Whether statements are still being added, so that its values are in scope. */
  isOpen = true;

  // The rest is filled in by the analysis of liveness.
  start = 0;
  end = 0;
  hasCall = false;
  hasLoop = false;

  constructor(role: Role, parent?: Region) {
    this.role = role;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.loop = role === 'body' ? this : parent?.loop;
  }
}

export interface Graph {
  readonly parameters: readonly Node[];
  readonly body: Region;
}

export function isComparison(op: Op): op is Comparison {
  return op === 'lt' || op === 'le' || op === 'eq' || op === 'ne';
}

export function isLoad(op: Op): boolean {
  return op === 'load' || op === 'loadSplat' || op === 'loadBytes';
}

export function writesMemory(op: Op): boolean {
  return op === 'store' || op === 'storeBytes' || op === 'stream' || op === 'call';
}
