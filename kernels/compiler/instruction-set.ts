/** What the compiler needs to know of an instruction set. */

import type { Procedure, Target } from '../language/ir.js';
import type { CodeBuffer, Label, Patch } from './code-buffer.js';
import type { Node } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import type { Type } from './types.js';

export const INSTRUCTION_SET_NAMES = ['avx512', 'avx2', 'neon'] as const;
export type InstructionSetName = (typeof INSTRUCTION_SET_NAMES)[number];

export interface RegisterBank {
  /** The registers that the allocator may use, as a set of bits. */
  readonly available: number;
  /** One more, which holds nothing from one node to the next. */
  readonly scratch: number;
}

/** The register allocator, as an emitter sees it. Operands come first, and then the result. */
export interface Operands {
  /** The register of an operand, which is fetched if need be. */
  use(node: Node): number;
  /** Whether no later node needs the operand. */
  isLastUse(node: Node): boolean;
  /** A register for the result. It may be that of an operand. */
  define(node: Node): number;
  /** A register for the result that holds `operand` to begin with, and none of the other operands. */
  defineOver(node: Node, operand: Node): number;
  /** Takes a general register for an instruction that can use no other. This comes before the operands. */
  reserve(register: number): void;
}

/** Selects and encodes instructions. Moves, loads, stores and fetches leave the flags alone. */
export interface Emitter {
  /** Moves the stack pointer, so that the caller's lies `frameBytes` above. The top 8 bytes are for the return address. */
  enter(frameBytes: number): void;
  leave(frameBytes: number): void;
  node(node: Node): void;
  /** Puts a constant, or a load that was folded, in a register. */
  fetch(register: number, node: Node): void;
  move(type: Type, to: number, from: number): void;
  load(type: Type, register: number, slot: number): void;
  store(type: Type, slot: number, register: number): void;
  /** Sets the flags by a test, and gives the condition code that says that it holds. Its lowest bit negates it. */
  test(test: Node): number;
  jump(label: Label, condition?: number): void;
  call(callee: Procedure): void;
  alignLoop(): void;
}

/** What the optimiser needs to know. */
export interface Features {
  readonly target: Target;
  readonly hasPredicates: boolean;
  /** Whether it has the operations `rotate` and `table`. */
  readonly hasRichLogic: boolean;
  /** The offsets that an address can have. The limit is a power of two. */
  readonly offsets: { readonly least: number; readonly limit: number };
  /** Whether an address can have both an index with this scale, and this offset. */
  canIndex(scale: number, offset: number): boolean;
  /** Builds a shuffle from `permute` nodes. If `a` is `b`, the pattern names only lanes of `a`. */
  shuffle(graph: GraphBuilder, a: Node, b: Node, pattern: readonly number[]): Node;
}

export interface InstructionSet extends Features {
  readonly name: InstructionSetName;
  readonly banks: readonly RegisterBank[];
  emitter(code: CodeBuffer, operands: Operands): Emitter;
  readonly patch: Patch;
  /**
   * The C function `(code, argumentBlock, task, workspace)`, which runs the entry of a kernel. It alone knows the
   * system's calling convention. Procedures pass all arguments on the stack, keep that aligned to 64 bytes, and save
   * no registers.
   */
  trampoline(platform: NodeJS.Platform): Uint8Array;
}

/** Windows grows a stack one page at a time, so a larger frame touches each of its pages. */
export const STACK_PAGE = 4096;
