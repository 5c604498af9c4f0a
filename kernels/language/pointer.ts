/** Memory in a kernel. */

import { DTYPES, type DType } from '../dtype.js';
import { builder } from './builder.js';
import type { Ref } from './ir.js';
import { complex, fromLanes, index, type Operand, shuffle, Value } from './value.js';

/**
 * The address of an element. Where `bundle` exceeds 1, each "element" is that many instances side by side (the real
 * parts, then the imaginary ones), and is loaded and stored as one vector.
 */
export class Pointer {
  readonly ref: Ref;
  readonly dtype: DType;
  readonly bundle: number;
  /** Bytes past `ref`. Constant steps gather here, and end up in the addressing mode. */
  readonly offset: number;

  constructor(ref: Ref, dtype: DType, bundle = 1, offset = 0) {
    this.ref = ref;
    this.dtype = dtype;
    this.bundle = bundle;
    this.offset = offset;
  }

  /** The pointer so many elements further on. */
  at(elements: Operand): Pointer {
    const bytes = index(elements)
      .mul(DTYPES[this.dtype].bytes * this.bundle)
      .add(this.offset);
    if (bytes.constant !== undefined) return new Pointer(this.ref, this.dtype, this.bundle, bytes.constant);
    return new Pointer(builder().compute('advance', 'pointer', 1, [this.ref, bytes.ref]), this.dtype, this.bundle);
  }

  /** The same address, seen as elements of another type. */
  as(dtype: DType, bundle = 1): Pointer {
    return new Pointer(this.ref, dtype, bundle, this.offset);
  }

  /** The same address as a row of real numbers. */
  get parts(): Pointer {
    return this.as(DTYPES[this.dtype].real);
  }

  /** The address in a register of its own, with no offset left over. */
  get settled(): Ref {
    return this.offset === 0
      ? this.ref
      : builder().compute('advance', 'pointer', 1, [this.ref, index(this.offset).ref]);
  }

  /** Reads one element, or `count` of them, `stride` apart, as a vector. */
  load(count = 1, stride: Operand = 1): Value {
    const step = index(stride);
    if (count > 1 && step.constant === 0) return this.load().spread(count);
    if (count > 1 && step.constant !== 1) return fromLanes(count, (lane) => this.at(step.mul(lane)).load());
    const lanes = count * this.bundle;
    const first = this.#loadPart(0, lanes);
    if (DTYPES[this.dtype].parts === 1) return first;
    const second = this.#loadPart(1, lanes);
    if (count === 1) return complex(first, second);
    const part = (which: number): Value => shuffle(first, second, (lane) => 2 * lane + which);
    return complex(part(0), part(1));
  }

  /** Writes one element, or `count` of them, `stride` apart. A scalar goes to all. What `streams` may bypass the caches. */
  store(operand: Operand, count = 1, stride: Operand = 1, streams = false): void {
    const lanes = count * this.bundle;
    const given = typeof operand === 'number' ? index(0).to(this.dtype).like(operand) : operand;
    const value = given.to(this.dtype).spread(lanes);
    const step = index(stride);
    if (count > 1 && step.constant !== 1) {
      for (let lane = 0; lane < count; lane++) this.at(step.mul(lane)).store(value.lane(lane));
      return;
    }
    const interleaved = (half: number): Value =>
      shuffle(value.re, value.im, (lane) => ((half * lanes + lane) >> 1) + (lane & 1) * lanes);
    const parts = value.isComplex && count > 1 ? [interleaved(0).ref, interleaved(1).ref] : value.refs;
    parts.forEach((part, which) => {
      builder().emit({ type: 'store', pointer: this.ref, offset: this.#offsetOf(which, lanes), value: part, streams });
    });
  }

  /** Hints that this cache line will be needed soon. The address need not be valid. */
  prefetch(): void {
    builder().emit({ type: 'prefetch', pointer: this.ref, offset: this.offset });
  }

  #offsetOf(part: number, lanes: number): number {
    return this.offset + part * lanes * DTYPES[DTYPES[this.dtype].real].bytes;
  }

  #loadPart(part: number, lanes: number): Value {
    const { active } = builder();
    const load = { type: 'load', pointer: this.ref, offset: this.#offsetOf(part, lanes), active } as const;
    return new Value(builder().define(DTYPES[this.dtype].real, lanes, load));
  }
}

/** Scratch elements, private to the running thread. Recursive calls of a procedure share them. */
export function scratch(dtype: DType, count: number): Pointer {
  return new Pointer(builder().reserve(count * DTYPES[dtype].bytes), dtype);
}

/** The running thread's scratch memory whose size the launch sets. */
export function workspace(dtype: DType): Pointer {
  return new Pointer(builder().define('pointer', 1, { type: 'workspace' }), dtype);
}
