/** Loads and stores. A load of what was just loaded or stored gives the known value, and storing that again does nothing. */

import type { Address } from './addresses.js';
import type { Node, Op } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import { INT32, type Type } from './types.js';

interface Known {
  readonly address: Address;
  readonly value: Node;
  splat?: Node;
}

function differsByOffset(a: Address, b: Address): boolean {
  return a.base === b.base && a.index === b.index && a.scale === b.scale;
}

export class Memory {
  readonly #graph: GraphBuilder;
  /** How many accesses are remembered. Older values would have left their registers. */
  readonly #remembered: number;
  #known: Known[] = [];

  constructor(graph: GraphBuilder, remembered: number) {
    this.#graph = graph;
    this.#remembered = remembered;
  }

  /** For where control flow meets, and for calls. */
  forget(): void {
    this.#known = [];
  }

  access(op: Op, type: Type, { base, index, scale, offset }: Address, value?: Node): Node {
    const args = value ? [value, base] : [base];
    if (index) args.push(index);
    const node = this.#graph.append(op, type, args, offset);
    node.scale = scale;
    return node;
  }

  load(type: Type, address: Address): Node {
    return this.#valueAt(type, address) ?? this.#remember(address, this.access('load', type, address));
  }

  /** A scalar loaded again into all lanes, if it comes from memory that is known to hold it still. */
  loadSplat(type: Type, scalar: Node): Node | undefined {
    const known = scalar.op === 'load' ? this.#known.find(({ value }) => value === scalar) : undefined;
    if (!known) return undefined;
    if (known.splat?.type !== type) known.splat = this.access('loadSplat', type, known.address);
    return known.splat;
  }

  store(op: 'store' | 'storeBytes' | 'stream', address: Address, value: Node): void {
    if (op === 'store' && this.#valueAt(value.type, address) === value) return;
    this.access(op, INT32, address, value);
    const end = address.offset + value.type.bytes;
    this.#known = this.#known.filter(
      ({ address: own, value: { type } }) =>
        differsByOffset(own, address) && (own.offset >= end || own.offset + type.bytes <= address.offset),
    );
    if (op === 'store') this.#remember(address, value);
  }

  #valueAt(type: Type, address: Address): Node | undefined {
    return this.#known.find(
      (known) =>
        known.address.offset === address.offset && known.value.type === type && differsByOffset(known.address, address),
    )?.value;
  }

  #remember(address: Address, value: Node): Node {
    if (this.#known.push({ address, value, splat: undefined }) > this.#remembered) this.#known.shift();
    return value;
  }
}
