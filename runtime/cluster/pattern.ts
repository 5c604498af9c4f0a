/** A pattern of distributed pointers, and the gets and sends that follow it. */

import type { SendOp } from '../../kernels/router/move.js';
import { checkShape } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { withSafety } from '../../safety/level.js';
import { apart, CMArray } from '../api/array.js';
import { toAnyNode } from '../api/expression.js';
import { elementsOf } from '../api/primitive.js';
import { HELD, type Holder, scope } from '../api/scope.js';
import type { Shape } from '../arrays/geometry.js';
import { disposeAll, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { checkBroadcast, distributed, load, type Node, operate, scalar } from '../expressions/node.js';
import { optionalMask, reshaped } from '../intrinsics/lines.js';
import { outsideScopes } from '../memory/storage.js';
import { live, pointerAxis, toValues } from '../router/arguments.js';
import { checkPointers, MASKED, type Pointers, toIndices } from '../router/pointers.js';
import type { TraceMethod } from '../router/trace.js';
import { DistributedArray, toCutDestination, toCutResult } from './array.js';
import { assignCut, checkFinite, operandCut, slabOf } from './assign.js';
import { inSlab, together } from './collective.js';
import { allocateCut, type Cut, type Distributed, evenCut, ranksInOrder, sameCut } from './cut.js';
import { onAnyRank } from './messages.js';
import { cutOf } from './pieces.js';
import { replicate } from './redistribute.js';
import { HaloRouting, LocalRouting, type Routing } from './routing.js';
import { expanded } from './section.js';

/** How the pointers apply to one table. The items are the array that has a row for each pointer. */
interface Plan {
  readonly axis: number;
  /** Those of the items. */
  readonly shape: Shape;
  readonly cut: Cut;
  readonly routing: Routing;
  /** The items whose pointers are not masked. */
  readonly active: Node | undefined;
}

export class Pattern implements Holder {
  readonly shape: Shape;
  readonly size: number;
  /** Cut along the first axis, so that each rank's follow each other in row-major order. A lone one is a vector. */
  readonly #pointers: Distributed;
  /** Whether any rank's are masked. */
  readonly #isMasked: boolean;
  readonly #method: TraceMethod;
  /** One for each kind of table that has been met. */
  readonly #routings = new Map<string, Routing>();

  /** Checks the pointers against `size`, and keeps a copy of this rank's. */
  constructor(given: unknown, where: unknown, size: number, method: TraceMethod) {
    const indices = toAnyNode(given, 'indices');
    const mask = optionalMask(where, indices, 'where', toAnyNode);
    const shape = indices.shape.length > 0 ? indices.shape : [1];
    const cut = indices.isDistributed && cutOf(indices).axis === 0 ? cutOf(indices) : evenCut(shape, 0);
    const [mine, kept] = [slabOf(indices, shape, cut), mask && load(slabOf(mask, shape, cut))];
    const check = (): Pointers => checkPointers(toIndices(new CMArray(mine), 'indices'), 'indices', size, kept, false);
    const { view, isMasked } = together(() => inSlab(cut, check));
    this.shape = indices.shape;
    this.size = size;
    this.#pointers = { shape, cut, slab: view };
    this.#isMasked = onAnyRank(isMasked);
    this.#method = method;
  }

  get [HELD](): readonly View[] {
    return [this.#pointers.slab, ...[...this.#routings.values()].flatMap((routing) => routing[HELD])];
  }

  /** The way into a table whose pointer axis is cut into these ranges. */
  haloTo({ ranges }: Cut): HaloRouting {
    const order = ranksInOrder(this.#pointers.cut);
    return this.#routing(
      ranges.join(' '),
      () => new HaloRouting(this.#checked(this.#pointers.slab), this.#method, ranges, order),
    );
  }

  get(x: Node, given: number | undefined, out: unknown): DistributedArray {
    const table = x.isDistributed ? operandCut(x, 'x') : undefined;
    const source = table?.slab ?? elementsOf(x, 'x');
    const { axis, shape, cut, routing, active } = this.#plan(x.shape, table?.cut, 'x', given);
    const result = out === undefined ? undefined : toCutResult(out, x.dtype, shape);
    const layout = source.layout.toSpliced(axis, 1, ...this.#pointers.slab.layout.slice(0, this.shape.length));
    const items = result && sameCut(result.cut, cut) ? result : allocateCut({ dtype: x.dtype, shape, layout }, cut);
    if (active && items !== result) assign(items.slab, scalar(x.dtype, 0));
    routing.get(apart(source, items.slab), axis, items.slab);
    if (!result) return new DistributedArray(items);
    if (items !== result) assignCut(result, distributed(items), active);
    return out as DistributedArray;
  }

  send(dest: unknown, operand: unknown, given: number | undefined, op: SendOp): void {
    const table = toCutDestination(dest, 'dest');
    const { axis, shape, cut, routing, active } = this.#plan(table.shape, table.cut, 'dest', given);
    const values = checkBroadcast(toValues(operand, table.slab, op, toAnyNode), shape, 'values');
    if (op === 'add' || values.args.length > 0) checkFinite(values, 'values', active, shape, cut);
    if (op === 'add') checkFinite(distributed(table), 'dest');
    withSafety(0, () => {
      const items = slabOf(values, shape, cut);
      routing.send(table.slab, axis, apart(items, table.slab), op);
    });
    if (op === 'add') checkFinite(distributed(table), 'dest');
  }

  dispose(): void {
    disposeAll(this[HELD]);
  }

  #checked(view: View): Pointers {
    return { view, size: this.size, isMasked: this.#isMasked };
  }

  /** A routing is made on first need, and outlives the call. */
  #routing<R extends Routing>(key: string, make: () => R): R {
    live(this.#pointers.slab);
    const routing = this.#routings.get(key) ?? outsideScopes(() => scope(make));
    this.#routings.set(key, routing);
    return routing as R;
  }

  /** A table without a cut is local. */
  #plan(table: Shape, cut: Cut | undefined, argument: string, given: number | undefined): Plan {
    const axis = pointerAxis({ shape: table }, argument, given);
    if (table[axis] !== this.size) {
      throw misuse(
        'SHAPE',
        argument,
        `of the trace's size, ${this.size}, on axis ${axis}`,
        `of shape ${showList(table)}`,
      );
    }
    const shape = checkShape(table.toSpliced(axis, 1, ...this.shape), 'the shape of what moves');
    const added = table.slice(axis + 1).map((_, k) => this.shape.length + k);
    const unmasked = (pointers: Node): Node | undefined =>
      this.#isMasked ? operate('ne', pointers, MASKED) : undefined;
    const following = (pointers: View): LocalRouting => new LocalRouting(this.#checked(pointers), this.#method);

    if (cut && cut.axis !== axis) {
      // Each slab has whole rows, so the pointers go to all ranks, and the table stays.
      const routing = this.#routing('all', () => following(replicate(this.#pointers)));
      const whole = reshaped(routing.pointers, [...this.shape, ...added.map(() => 1)]);
      const kept = { ...cut, axis: cut.axis < axis ? cut.axis : cut.axis + this.shape.length - 1 };
      return { axis, shape, cut: kept, routing, active: unmasked(load(whole)) };
    }
    if (this.shape.length === 0)
      throw misuse('DISTRIBUTED', 'indices', 'of rank 1 or more along the cut axis', 'of rank 0');
    const routing = cut ? this.haloTo(cut) : this.#routing('own', () => following(this.#pointers.slab));
    const active = unmasked(distributed(expanded(this.#pointers, added)));
    return { axis, shape, cut: { ...this.#pointers.cut, axis }, routing, active };
  }
}
