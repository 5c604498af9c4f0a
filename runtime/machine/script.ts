/**
 * A PE's part in running a program's JavaScript function. The function gets private copies of its subgrids, because
 * a typed array over the arena would give it, through `.buffer`, every other array too.
 */

import { format } from 'node:util';
import type { AddressSpace } from '../../kernels/backends/checker.js';
import type { Entry } from '../../kernels/backends/load.js';
import { DTYPES, type DType, type TypedArray } from '../../kernels/dtype.js';
import { SLOTS } from '../../kernels/language/ir.js';
import { blockAt, offsetOf, rowMajorStrides, type Shape, sizeOf, unravel } from '../arrays/geometry.js';
import { type Factory, fenced } from './fence.js';
import { decode, encode, Mailbox } from './mailbox.js';

/** Where the argument block has the address of the encoded order, its length, and the number of the launch. */
export const SCRIPT_SLOTS = { order: SLOTS.first, bytes: SLOTS.first + 1, launch: SLOTS.first + 2 } as const;

/** A row-major array, cut into `grid` blocks of shape `block`. */
export interface Parcel {
  readonly name: string;
  readonly dtype: DType;
  readonly address: number;
  readonly shape: Shape;
  readonly grid: Shape;
  readonly block: Shape;
}

export interface Order {
  readonly text: string;
  readonly pes: number;
  readonly parcels: readonly Parcel[];
  /** Encoded, so that each PE can have a copy of its own. */
  readonly data: Uint8Array;
  readonly mailbox: { readonly address: number; readonly bytes: number };
}

export interface Reply {
  /** What the function printed, with the method of `console` that it used. */
  readonly lines: readonly (readonly [Printer, string])[];
  /** The names of the parcels that it changed. */
  readonly changed: readonly string[];
  /** What it returned or threw. */
  readonly outcome: unknown;
  /** The fields of an error, which a structured clone drops. */
  readonly fields?: object;
}

const PRINTERS = ['log', 'info', 'warn', 'error', 'debug'] as const;
type Printer = (typeof PRINTERS)[number];

function bytesAt(space: AddressSpace, address: number, length: number): Buffer {
  const { buffer, base } = space.locate(address + length);
  return Buffer.from(buffer, address - base, length);
}

/** One PE's copy of its part of a parcel. */
class Loan {
  readonly #values: TypedArray;
  readonly #start: number[];
  readonly #shape: number[];
  readonly #parcel: Parcel;
  readonly #space: AddressSpace;

  constructor(parcel: Parcel, pe: number, space: AddressSpace) {
    const { dtype, shape, grid, block } = parcel;
    const own = blockAt(shape, grid, block, pe);
    this.#start = own?.start ?? shape.map(() => 0);
    this.#shape = own?.shape ?? shape.map(() => 0);
    this.#values = new DTYPES[dtype].array(own ? sizeOf(own.shape) * DTYPES[dtype].parts : 0);
    this.#parcel = parcel;
    this.#space = space;
    for (const [shared, copy] of this.#runs()) copy.set(shared);
  }

  /** Frozen, since a `values` that was replaced would not be stored. */
  get subgrid(): object {
    return Object.freeze({ values: this.#values, start: [...this.#start], shape: [...this.#shape] });
  }

  /** Stores the runs that have changed, and says whether there were any. */
  giveBack(): boolean {
    const values = this.#values;
    if (this.#parcel.dtype === 'bool') for (let k = 0; k < values.length; k++) values[k] = values[k] && 1;
    let hasChanged = false;
    for (const [shared, own] of this.#runs()) {
      if (shared.equals(own)) continue;
      shared.set(own);
      hasChanged = true;
    }
    return hasChanged;
  }

  /** The bytes of each contiguous run, in the parcel and in the copy. */
  *#runs(): Generator<[Buffer, Uint8Array]> {
    const { dtype, address, shape } = this.#parcel;
    const { bytes } = DTYPES[dtype];
    const lastCut = this.#shape.findLastIndex((extent, axis) => axis === 0 || extent < shape[axis]);
    const [outer, length] = [this.#shape.slice(0, lastCut), sizeOf(this.#shape.slice(lastCut)) * bytes];
    const strides = rowMajorStrides(shape);
    const first = offsetOf(this.#start, strides);
    for (let run = 0; run * length < this.#values.byteLength; run++) {
      const shared = bytesAt(this.#space, address + (first + offsetOf(unravel(run, outer), strides)) * bytes, length);
      yield [shared, new Uint8Array(this.#values.buffer, run * length, length)];
    }
  }
}

/** What was thrown, as fully as it can be cloned. */
function encodeThrown(outcome: unknown, lines: Reply['lines']): Uint8Array {
  const fields = outcome instanceof Error ? { ...outcome, name: outcome.name } : undefined;
  try {
    return encode({ lines, changed: [], outcome, fields } satisfies Reply);
  } catch {
    const plain = outcome instanceof Error ? new Error(outcome.message) : format(outcome);
    return encode({ lines, changed: [], outcome: plain } satisfies Reply);
  }
}

function runOn(pe: number, order: Order, factory: Factory, space: AddressSpace): void {
  const { pes, parcels, data } = order;
  const mailbox = new Mailbox(bytesAt(space, order.mailbox.address, order.mailbox.bytes), pes);
  const lines: [Printer, string][] = [];
  const printers = PRINTERS.map((name) => [name, (...items: unknown[]) => void lines.push([name, format(...items)])]);
  try {
    const loans = parcels.map((parcel) => new Loan(parcel, pe, space));
    const subgrids = Object.fromEntries(parcels.map(({ name }, k) => [name, loans[k].subgrid]));
    const outcome = factory(Object.fromEntries(printers))(subgrids, { pe, pes, data: decode(data) });
    const changed = parcels.filter((_, k) => loans[k].giveBack()).map(({ name }) => name);
    mailbox.post(pe, encode({ lines, changed, outcome } satisfies Reply));
  } catch (thrown) {
    mailbox.post(pe, encodeThrown(thrown, lines));
    throw new Error(thrown instanceof Error ? String(thrown.message) : format(thrown));
  }
}

/** Task k runs the function for PE k. */
export function scriptEntry(space: AddressSpace): Entry {
  let latest: { launch: number; order: Order; factory: Factory } | undefined;
  return (argumentBlock, pe) => {
    const slots = bytesAt(space, argumentBlock, 8 * SLOTS.limit);
    const slot = (name: keyof typeof SCRIPT_SLOTS): number => slots.readDoubleLE(8 * SCRIPT_SLOTS[name]);
    if (latest?.launch !== slot('launch')) {
      const order = decode<Order>(bytesAt(space, slot('order'), slot('bytes')));
      // The same text again keeps the code that V8 has optimised.
      const factory = latest?.order.text === order.text ? latest.factory : fenced(order.text);
      latest = { launch: slot('launch'), order, factory };
    }
    runOn(pe, latest.order, latest.factory, space);
  };
}
