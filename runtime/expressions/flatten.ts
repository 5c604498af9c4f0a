/** Takes an expression tree apart into the terms of its formula and the numbers that go with them. */

import type { Complex, DType } from '../../kernels/dtype.js';
import type { Term } from '../../kernels/elementwise/formula.js';
import type { Geometry } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { type Node, notLocal } from './node.js';

export interface FlatSource {
  readonly geometry: Geometry;
  /** Left out for a position. */
  readonly view: View | undefined;
  readonly shift: number;
}

const NO_ARGS: readonly number[] = [];

export class Flattened {
  readonly terms: Term[] = [];
  /** The first is the destination. */
  readonly sources: FlatSource[];
  /** Axes count from the end. */
  readonly shifts: { readonly parent: number; readonly axis: number }[] = [];
  readonly shiftCounts: number[] = [];
  readonly scalars: Complex[] = [];
  /** For each term, its node and the shift that it is seen through: a shared node is computed once for each shift. */
  readonly #nodes: (Node | undefined)[] = [];
  readonly #seenThrough: number[] = [];

  constructor(root: Node, destination: View) {
    this.sources = [{ geometry: destination, view: destination, shift: -1 }];
    this.#visit(root, -1);
  }

  /** Refuses disposed arrays, whether or not there are elements to launch a kernel for. */
  checkLive(): void {
    for (const { view } of this.sources) view?.storage.checkLive();
  }

  #add(op: Term['op'], dtype: DType, args: readonly number[], item: number, x?: Node, shift = -1): number {
    this.#nodes.push(x);
    this.#seenThrough.push(shift);
    return this.terms.push({ op, dtype, args, item }) - 1;
  }

  #visit(x: Node, shift: number): number {
    for (let k = this.#nodes.indexOf(x); k >= 0; k = this.#nodes.indexOf(x, k + 1)) {
      if (this.#seenThrough[k] === shift) return k;
    }
    switch (x.op) {
      case 'load':
      case 'keep':
      case 'position': {
        const source = { geometry: x.data, view: x.op === 'position' ? undefined : x.data, shift };
        return this.#add(x.op, x.dtype, NO_ARGS, this.sources.push(source) - 1, x, shift);
      }
      case 'distributed':
        throw notLocal('an operand');
      case 'scalar':
        return this.#add(x.op, x.dtype, NO_ARGS, this.scalars.push(x.data) - 1, x, shift);
      case 'shift': {
        const own = this.shifts.push({ parent: shift, axis: x.data.axis }) - 1;
        this.shiftCounts.push(x.data.count);
        const shifted = this.#visit(x.args[0], own);
        if (x.args.length === 1) return shifted;
        const args = [this.#add('inside', 'bool', NO_ARGS, own), shifted, this.#visit(x.args[1], shift)];
        return this.#add('where', x.dtype, args, 0, x, shift);
      }
      default: {
        const args = x.args.map((arg) => this.#visit(arg, shift));
        return this.#add(x.op, x.dtype, args, 0, x, shift);
      }
    }
  }
}
