/**
 * A procedure's frame on the stack. From the stack pointer up, it holds the arguments of calls, slots for values that
 * have no register, and the return address. The procedure's own arguments lie above that.
 */

import { ALIGNMENT, alignUp } from '../language/ir.js';
import { NONE, type Node } from './graph.js';
import type { Liveness } from './liveness.js';
import { BANKS, type Bank, VECTOR } from './types.js';

const WORD = 8;
/** Half of the stack that the bridge to native code gives a call. */
const LARGEST_FRAME = 2 ** 20;

/** Where each argument lies above the caller's stack pointer, and then where they end. */
export function argumentOffsets(args: readonly Node[]): number[] {
  let end = 0;
  const offsets = args.map(({ type }) => {
    const bytes = Math.max(WORD, type.bytes);
    end = alignUp(end, bytes) + bytes;
    return end - bytes;
  });
  return [...offsets, end];
}

/** The slots of one bank. The first is kept for breaking cycles of moves. */
interface Area {
  readonly start: number;
  readonly slotBytes: number;
  readonly capacity: number;
  readonly owners: Node[];
}

export class Frame {
  readonly bytes: number;
  readonly #areas: Area[];

  constructor(parameters: readonly Node[], { slots, calls }: Liveness, vectorBytes: number) {
    let end = calls.reduce((most, call) => Math.max(most, argumentOffsets(call.args)[call.args.length]), 0);
    this.#areas = BANKS.map((bank) => {
      const slotBytes = bank === VECTOR ? vectorBytes : WORD;
      const start = alignUp(end, slotBytes);
      end = start + (slots[bank] + 1) * slotBytes;
      return { start, slotBytes, capacity: slots[bank], owners: [] };
    });
    this.bytes = alignUp(end + WORD, ALIGNMENT);
    if (this.bytes > LARGEST_FRAME) throw new RangeError('a procedure has too many values for the stack');
    const offsets = argumentOffsets(parameters);
    for (const [k, parameter] of parameters.entries()) parameter.slot = this.bytes + offsets[k];
  }

  spareSlot(bank: Bank): number {
    return this.#areas[bank].start;
  }

  /** The slot of a value. If it has none, it gets the first whose owner is finished by `position`. */
  slotOf(node: Node, position: number): number {
    if (node.slot !== NONE) return node.slot;
    const { start, slotBytes, capacity, owners } = this.#areas[node.type.bank];
    let number = 0;
    while (number < owners.length && owners[number].end >= position) number++;
    if (number >= capacity) throw new RangeError('the frame has too few slots');
    owners[number] = node;
    node.slot = start + (number + 1) * slotBytes;
    return node.slot;
  }

  /** Hands a slot on, with what it holds. */
  transfer(from: Node, to: Node): void {
    const { owners } = this.#areas[from.type.bank];
    owners[owners.indexOf(from)] = to;
    to.slot = from.slot;
  }
}
