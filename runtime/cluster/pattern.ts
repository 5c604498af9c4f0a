/** A pattern of distributed pointers, and the gets and sends that follow it. */

import type { SendOp } from '../../kernels/router/move.js';
import { checkShape } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { getSafety, withSafety } from '../../safety/level.js';
import { CMArray, copyOf } from '../api/array.js';
import { toAnyNode, toMask } from '../api/expression.js';
import { elementsOf } from '../api/primitive.js';
import { HELD, type Holder, scope } from '../api/scope.js';
import type { Shape } from '../arrays/geometry.js';
import { overlaps } from '../arrays/overlap.js';
import type { View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { checkBroadcast, distributed, load, type Node, operate, scalar } from '../expressions/node.js';
import { outsideScopes } from '../memory/storage.js';
import { live, pointerAxis, toValues } from '../router/arguments.js';
import { fetching, frameOf, move } from '../router/move.js';
import { checkPointers, MASKED, type Pointers, toIndices } from '../router/pointers.js';
import type { TraceMethod } from '../router/trace.js';
import { DistributedArray, toCutDestination, toCutResult } from './array.js';
import { assignCut, checkFinite, operandCut, slabOf } from './assign.js';
import { inSlab, together } from './collective.js';
import { allocateCut, type Cut, evenCut, type Range, ranksInOrder, sameCut } from './cut.js';
import { cutOf } from './pieces.js';
import { cutAlong } from './redistribute.js';
import { Routing } from './routing.js';
import { expanded } from './section.js';

export class Pattern implements Holder {
  readonly shape: Shape;
  readonly size: number;
  /** Along the first axis, so that each rank's pointers follow each other in row-major order. */
  readonly #cut: Cut;
  readonly #pointers: Pointers;
  readonly #hasMask: boolean;
  readonly #method: TraceMethod;
  /** One for each cut of the table that has been met. */
  readonly #routings = new Map<string, Routing>();

  /** Checks the pointers against `size`, and keeps a copy of this rank's. */
  constructor(given: unknown, where: unknown, size: number, method: TraceMethod) {
    const indices = toAnyNode(given, 'indices');
    const { shape } = indices;
    if (shape.length === 0) throw misuse('DISTRIBUTED', 'indices', 'of rank 1 or more across the cut', 'of rank 0');
    const mask = where === undefined ? undefined : checkBroadcast(toMask(where, 'where', toAnyNode), shape, 'where');
    const cut = cutOf(indices).axis === 0 ? cutOf(indices) : evenCut(shape, 0);
    const [mine, kept] = [slabOf(indices, shape, cut), mask && load(slabOf(mask, shape, cut))];
    const check = (): Pointers => checkPointers(toIndices(new CMArray(mine), 'indices'), 'indices', size, kept, false);
    this.#pointers = together(() => inSlab(cut, check));
    [this.shape, this.size, this.#cut, this.#hasMask, this.#method] = [shape, size, cut, mask !== undefined, method];
  }

  get [HELD](): readonly View[] {
    return [this.#pointers.view, ...[...this.#routings.values()].flatMap((routing) => routing[HELD])];
  }

  /** The schedule for a table with the given cut. It is made on first need, and outlives the call. */
  routingTo(ranges: readonly Range[]): Routing {
    live(this.#pointers.view);
    const key = ranges.join(' ');
    const routing =
      this.#routings.get(key) ?? outsideScopes(() => scope(() => new Routing(this.#pointers, ranges, this.#method)));
    this.#routings.set(key, routing);
    return routing;
  }

  /** The result is cut as the pointers are. A local table is read where it is. */
  get(x: Node, given: number | undefined, out: unknown): DistributedArray {
    const { axis, shape, cut } = this.#itemsOf(x, 'x', given);
    const result = out === undefined ? undefined : toCutResult(out, x.dtype, shape);
    const table = x.isDistributed ? cutAlong(operandCut(x, 'x'), axis) : undefined;
    const { view, isMasked } = this.#pointers;
    const source = table?.slab ?? elementsOf(x, 'x');
    const layout = source.layout.toSpliced(axis, 1, ...view.layout);
    const items = result && sameCut(result.cut, cut) ? result : allocateCut({ dtype: x.dtype, shape, layout }, cut);
    if (isMasked && items !== result) assign(items.slab, scalar(x.dtype, 0));
    const [from, frame] = [overlaps(source, items.slab) ? copyOf(source) : source, frameOf(source, axis)];
    if (table) this.routingTo(table.cut.ranges).get(from, axis, items.slab);
    else move(fetching(view, frame, isMasked), from, items.slab, frame);
    if (!result) return new DistributedArray(items);
    if (items !== result) assignCut(result, distributed(items), this.#active(x.shape.length - 1 - axis));
    return out as DistributedArray;
  }

  send(dest: unknown, operand: unknown, given: number | undefined, op: SendOp): void {
    const destination = toCutDestination(dest, 'dest');
    const { axis, shape, cut } = this.#itemsOf(destination, 'dest', given);
    const values = checkBroadcast(toValues(operand, destination.slab, op, toAnyNode), shape, 'values');
    if (getSafety() > 0 && (op === 'add' || values.args.length > 0)) {
      checkFinite(values, 'values', this.#active(destination.shape.length - 1 - axis), shape, cut);
    }
    if (op === 'add') checkFinite(distributed(destination), 'dest');
    const table = cutAlong(destination, axis);
    const items = withSafety(0, () => slabOf(values, shape, cut));
    const apart = overlaps(items, table.slab) ? copyOf(items) : items;
    withSafety(0, () => {
      this.routingTo(table.cut.ranges).send(table.slab, axis, apart, op, ranksInOrder(cut));
      if (table !== destination) assignCut(destination, distributed(table));
    });
    if (op === 'add') checkFinite(distributed(destination), 'dest');
  }

  dispose(): void {
    for (const { storage } of this[HELD]) storage.dispose();
  }

  /** The form of the array that has a row for each pointer. */
  #itemsOf(
    table: { shape: Shape },
    argument: string,
    given: number | undefined,
  ): { axis: number; shape: Shape; cut: Cut } {
    live(this.#pointers.view);
    const axis = pointerAxis(table, argument, given);
    if (table.shape[axis] !== this.size) {
      throw misuse(
        'SHAPE',
        argument,
        `of extent ${this.size} on axis ${axis}, as traced`,
        `of shape ${showList(table.shape)}`,
      );
    }
    const shape = checkShape(table.shape.toSpliced(axis, 1, ...this.shape), 'the shape of what moves');
    return { axis, shape, cut: { ...this.#cut, axis } };
  }

  /** The items whose pointers are not masked, given how many axes follow those of the pointers. */
  #active(after: number): Node | undefined {
    if (!this.#hasMask) return undefined;
    const pointers = { shape: this.shape, cut: this.#cut, slab: this.#pointers.view };
    const added = Array.from({ length: after }, (_, k) => this.shape.length + k);
    return operate('ne', distributed(expanded(pointers, added)), MASKED);
  }
}
