/** Makes a set of moves between registers and slots as if they happened at once. */

import type { Frame } from './frame.js';
import { NONE, type Node } from './graph.js';
import type { Emitter, InstructionSet } from './instruction-set.js';
import type { Type } from './types.js';

/** A register if there is one, and otherwise a slot. A constant may have neither. */
export interface Location {
  readonly register: number;
  readonly slot: number;
}

export interface Move {
  readonly value: Node;
  from: Location;
  readonly to: Location;
}

export const inRegister = (register: number): Location => ({ register, slot: NONE });
export const inSlot = (slot: number): Location => ({ register: NONE, slot });

export function locationOf({ register, slot }: Node): Location {
  return register === NONE ? inSlot(slot) : inRegister(register);
}

export function isSameLocation(a: Location, b: Location): boolean {
  return a.register === b.register && a.slot === b.slot;
}

function overwrites(writer: Move, reader: Move): boolean {
  return (
    writer !== reader && isSameLocation(writer.to, reader.from) && writer.value.type.bank === reader.value.type.bank
  );
}

export function emitMoves(moves: readonly Move[], emitter: Emitter, set: InstructionSet, frame: Frame): void {
  function emit({ value, from, to }: Move): void {
    const type: Type = value.type;
    const through =
      to.register !== NONE ? to.register : from.register !== NONE ? from.register : set.banks[type.bank].scratch;
    if (from.register !== NONE) emitter.move(type, through, from.register);
    else if (from.slot !== NONE) emitter.load(type, through, from.slot);
    else emitter.fetch(through, value);
    if (to.register === NONE) emitter.store(type, to.slot, through);
  }

  const pending = [...moves];
  while (pending.length > 0) {
    const ready = pending.findIndex((writer) => !pending.some((reader) => overwrites(writer, reader)));
    if (ready >= 0) {
      emit(pending.splice(ready, 1)[0]);
      continue;
    }
    // Only cycles are left. One is broken by setting a value aside: in the scratch register, unless a move needs that.
    const { value, from } = pending[0];
    const { bank } = value.type;
    const needsScratch = pending.some((move) => move.from.register === NONE && move.to.register === NONE);
    const aside = needsScratch ? inSlot(frame.spareSlot(bank)) : inRegister(set.banks[bank].scratch);
    emit({ value, from, to: aside });
    pending[0].from = aside;
  }
}
