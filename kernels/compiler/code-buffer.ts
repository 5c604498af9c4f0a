/** Machine code as it is written: bytes, labels, and a pool of constants that follows the code. */

import type { Procedure } from '../language/ir.js';
import { alignUp } from '../language/ir.js';
import type { Node } from './graph.js';

/** Code and constants are aligned as if the buffer started on a cache line, so it must. */
export const CODE_ALIGNMENT = 64;

export class Label {
  /** Its offset in the code, once that is known. */
  offset: number | undefined;
}

/** Completes the field at `at`, which refers to the place `distance` bytes further on. */
export type Patch = (code: DataView, at: number, distance: number) => void;

/** Code that can lie anywhere, once its calls are patched. */
export interface ObjectCode {
  readonly bytes: Uint8Array;
  readonly calls: readonly { readonly at: number; readonly callee: Procedure }[];
}

/** A constant fills this much at least, so that an instruction on a whole register can read it. */
const LEAST_CONSTANT_BYTES = 16;

export class CodeBuffer {
  length = 0;
  #bytes = new Uint8Array(2048);
  readonly #references: { readonly at: number; readonly label: Label }[] = [];
  readonly #calls: { readonly at: number; readonly callee: Procedure }[] = [];
  readonly #pool = new Map<string, { readonly bytes: Uint8Array; readonly label: Label }>();
  readonly #labels = new Map<Node, Label>();

  byte(value: number): void {
    if (this.length === this.#bytes.length) {
      const larger = new Uint8Array(4 * this.length);
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes[this.length++] = value;
  }

  int32(value: number): void {
    this.byte(value);
    this.byte(value >> 8);
    this.byte(value >> 16);
    this.byte(value >> 24);
  }

  bind(label: Label): void {
    label.offset = this.length;
  }

  /** The four bytes that come next refer to a label, or to the start of a procedure. */
  refer(target: Label | Procedure): void {
    if (target instanceof Label) this.#references.push({ at: this.length, label: target });
    else this.#calls.push({ at: this.length, callee: target });
  }

  /** The label of some 32-bit words in the pool, repeated to fill so many bytes. */
  words(pattern: readonly number[], bytes: number): Label {
    const length = Math.max(bytes, LEAST_CONSTANT_BYTES) / 4;
    const key = `${length} ${pattern}`;
    let entry = this.#pool.get(key);
    if (!entry) {
      const words = new Int32Array(length);
      for (let k = 0; k < length; k++) words[k] = pattern[k % pattern.length];
      entry = { bytes: new Uint8Array(words.buffer), label: new Label() };
      this.#pool.set(key, entry);
    }
    return entry.label;
  }

  constant(node: Node): Label {
    let label = this.#labels.get(node);
    if (!label) {
      const { isFloat, laneBytes, bytes } = node.type;
      const values = (node.detail as readonly number[] | undefined) ?? [node.immediate];
      const { buffer } = new (isFloat ? (laneBytes === 8 ? Float64Array : Float32Array) : Int32Array)(values);
      label = this.words([...new Int32Array(buffer)], bytes);
      this.#labels.set(node, label);
    }
    return label;
  }

  finish(patch: Patch): ObjectCode {
    const constants = [...this.#pool.values()].sort((a, b) => b.bytes.length - a.bytes.length);
    let end = alignUp(this.length, CODE_ALIGNMENT);
    const bytes = new Uint8Array(constants.reduce((total, constant) => total + constant.bytes.length, end));
    bytes.set(this.#bytes.subarray(0, this.length));
    for (const constant of constants) {
      constant.label.offset = end;
      bytes.set(constant.bytes, end);
      end += constant.bytes.length;
    }
    const view = new DataView(bytes.buffer);
    for (const { at, label } of this.#references) patch(view, at, (label.offset as number) - at);
    return { bytes: constants.length > 0 ? bytes : bytes.subarray(0, this.length), calls: this.#calls };
  }
}
