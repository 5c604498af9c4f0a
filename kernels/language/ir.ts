/** The intermediate form that the kernel language builds and the back ends translate. */

import type { RealType } from '../dtype.js';

/** An `index` is a scalar integer as wide as the back end's addresses. Complex numbers never get this far. */
export type Kind = RealType | 'index' | 'pointer';

/** A typed register, or a scalar constant. */
export interface Ref {
  readonly id: number;
  readonly kind: Kind;
  readonly lanes: number;
  readonly constant?: number | undefined;
}

/**
 * Operations without side effects, applied lane by lane. Operands share one kind and lane count, except as noted.
 *
 * - `min(a, b)` is `b < a ? b : a`, and `max(a, b)` is `a < b ? b : a`.
 * - `div` on indices truncates, and gives 0 for a zero divisor. There is no `div` on int32, whose arithmetic wraps.
 * - `shl` and `shr` are logical shifts of int32 by a scalar constant.
 * - `fma(a, b, c)` is `a·b + c`, rounded once where the hardware can.
 * - `pow2(k)` is 2ᵏ for a whole k in the normal range, and `logb(x)` is the exponent of a positive normal x.
 * - `convert` goes between the numeric kinds; the value must be within the range of the result.
 * - `splat` repeats a scalar, and `pack` makes a vector from one scalar per lane.
 * - `advance(pointer, bytes)` moves a pointer.
 */
export type Operation =
  | ('add' | 'sub' | 'mul' | 'div' | 'min' | 'max' | 'fma')
  | ('neg' | 'abs' | 'sqrt' | 'floor' | 'ceil' | 'trunc' | 'nearest' | 'pow2' | 'logb')
  | ('and' | 'or' | 'xor' | 'shl' | 'shr')
  | ('lt' | 'le' | 'eq' | 'ne' | 'select')
  | ('copy' | 'convert' | 'splat' | 'pack' | 'advance');

/** An instruction that defines a register. In lanes where `active` is false, `checked` lets faulty values pass. */
export type Definition = { readonly result: Ref } & (
  | { readonly type: 'compute'; readonly op: Operation; readonly args: readonly Ref[]; readonly active?: Ref }
  | { readonly type: 'lane'; readonly vector: Ref; readonly lane: number }
  /** Whether a vector of bools is true in any lane. */
  | { readonly type: 'any'; readonly vector: Ref }
  /** Lane i of the result is lane `pattern[i]` of a and b laid end to end. */
  | { readonly type: 'shuffle'; readonly a: Ref; readonly b: Ref; readonly pattern: readonly number[] }
  | { readonly type: 'load'; readonly pointer: Ref; readonly offset: number; readonly active?: Ref }
  /** Reads a slot of the launch's argument block. */
  | { readonly type: 'argument'; readonly slot: number }
  /** Points into the running thread's workspace: at a fixed part, or (no `part`) at the rest, sized by the launch. */
  | { readonly type: 'workspace'; readonly part?: { readonly offset: number; readonly bytes: number } }
);

export type Instruction =
  | Definition
  | { readonly type: 'set'; readonly variable: Ref; readonly value: Ref }
  /** One that streams may bypass the caches. */
  | {
      readonly type: 'store';
      readonly pointer: Ref;
      readonly offset: number;
      readonly value: Ref;
      readonly streams?: boolean;
    }
  | { readonly type: 'prefetch'; readonly pointer: Ref; readonly offset: number }
  | { readonly type: 'if'; readonly condition: Ref; readonly yes: Block; readonly no: Block }
  /** Runs `head`, leaves unless `condition` holds, runs `body`, and starts again. */
  | { readonly type: 'while'; readonly head: Block; readonly condition: Ref; readonly body: Block }
  | { readonly type: 'call'; readonly procedure: Procedure; readonly args: readonly Ref[] }
  /** Tells `checked` which element or instance the kernel has reached, for its reports. */
  | { readonly type: 'mark'; readonly position: Ref };

export type Block = readonly Instruction[];

/** A subroutine. It is built once for a target, and shared by the kernels that call it. */
export interface Procedure {
  readonly parameters: readonly Ref[];
  readonly body: Block;
  /** The other procedures that it calls. */
  readonly callees: ReadonlySet<Procedure>;
  /** Where its fixed parts of the workspace end. They lie above those of its callees. */
  readonly workspaceBytes: number;
}

/** What a kernel may ask about the hardware that it is built for. */
export interface Target {
  /** The width of a vector register; 0 for scalar code. */
  readonly vectorBytes: number;
  readonly vectorRegisters: number;
  /** How much data a blocked algorithm may expect to find again in the core's own cache. */
  readonly cacheBytes: number;
  /** Whether `fma` is sure to round only once. */
  readonly fusedMultiplyAdd: boolean;
}

export interface Program {
  readonly target: Target;
  /** The first is the entry, whose one parameter is the number of the task. */
  readonly procedures: readonly Procedure[];
  /** The size of the fixed parts of the workspace. */
  readonly workspaceBytes: number;
}

/**
 * The argument block is a row of float64 slots. Its first two are for `checked`, as are the three that follow each
 * pointer: the first byte and the end of what the pointer may reach, and whether integers there may be unset.
 */
export const SLOTS = { strict: 0, workspaceBytes: 1, first: 2, perPointer: 4, limit: 8192 } as const;

/** Workspace parts, and all arrays, start on a cache line. */
export const ALIGNMENT = 64;

export function alignUp(bytes: number, to: number = ALIGNMENT): number {
  return Math.ceil(bytes / to) * to;
}
