/** The ways in which one rank's pointers reach the rows of a table. */

import { identityOf } from '../../kernels/elementwise/formula.js';
import { operatorFor } from '../../kernels/elementwise/operators.js';
import type { SendOp } from '../../kernels/router/move.js';
import { CMArray, Formula, toDestination } from '../api/array.js';
import { HELD, type Holder } from '../api/scope.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate } from '../expressions/assign.js';
import { cast, load, type Node, operate, position, scalar, where } from '../expressions/node.js';
import { pack } from '../intrinsics/pack.js';
import { type Frame, fetching, frameOf, move, placing, sifting } from '../router/move.js';
import { MASKED, type Pointers } from '../router/pointers.js';
import type { Schedule } from '../router/schedules.js';
import { METHODS, type TraceMethod } from '../router/trace.js';
import type { Range } from './cut.js';
import { Halo } from './halo.js';
import { world } from './world.js';

/** `items` has a row for each pointer, and does not overlap the slab. Temporaries are left to the caller's scope. */
export interface Routing extends Holder {
  /** The items of masked pointers stay as they are. */
  get(slab: View, axis: number, items: View): void;
  send(slab: View, axis: number, items: View, op: SendOp): void;
}

/** For rows that this rank holds. */
export class LocalRouting implements Routing {
  readonly [HELD]: readonly View[];
  readonly pointers: View;
  readonly #schedule: Schedule;

  constructor(pointers: Pointers, method: TraceMethod) {
    this.pointers = pointers.view;
    this.#schedule = METHODS[method](pointers);
    this[HELD] = [pointers.view, ...this.#schedule.views];
  }

  get(slab: View, axis: number, items: View): void {
    this.#schedule.get({ table: slab, items, frame: frameOf(slab, axis) });
  }

  send(slab: View, axis: number, items: View, op: SendOp): void {
    this.#schedule.send({ table: slab, items, frame: frameOf(slab, axis) }, op);
  }
}

/** For rows that are cut into `ranges`: this rank's are reached directly, and the rest by a halo. All ranks take part. */
export class HaloRouting implements Routing {
  readonly [HELD]: readonly View[];
  readonly halo: Halo;
  readonly #own: LocalRouting;
  /** Which of the pointers lead to other ranks. */
  readonly #places: View;
  /** The ranks, in the order in which their values arrive. */
  readonly #order: readonly number[];

  constructor({ view, isMasked }: Pointers, method: TraceMethod, ranges: readonly Range[], order: readonly number[]) {
    const [start, end] = ranges[world().rank];
    const p = load(view);
    const isOwn = operate('and', operate('ge', p, start), operate('lt', p, end));
    const isRemote = new CMArray(evaluate(operate('and', operate('not', isOwn), operate('ne', p, MASKED))));
    const remote = (x: Node): View => toDestination(pack(new Formula(x), isRemote), 'pointers');
    this.#places = remote(cast(position(view.shape), 'int32'));
    this.halo = new Halo(remote(p), ranges);
    const own = evaluate(where(isOwn, operate('sub', p, start), MASKED));
    this.#own = new LocalRouting({ view: own, size: end - start, isMasked: isMasked || this.#places.size > 0 }, method);
    this.#order = order;
    this[HELD] = [this.#places, ...this.#own[HELD], ...this.halo[HELD]];
  }

  get(slab: View, axis: number, items: View): void {
    const [frame, ghosts, remote] = this.#prepare(slab, axis);
    this.halo.fetch(slab, axis, ghosts);
    this.#own.get(slab, axis, items);
    move(fetching(this.halo.slots, frame), ghosts, remote, frame);
    move(placing(this.#places, frame), remote, items, frame);
  }

  /** Each rank first combines what it has for a row. */
  send(slab: View, axis: number, items: View, op: SendOp): void {
    const [frame, ghosts, remote] = this.#prepare(slab, axis);
    const { dtype } = slab;
    if (op !== 'overwrite') {
      assign(ghosts, scalar(dtype, identityOf(operatorFor(op), dtype)));
    }
    move(fetching(this.#places, frame), items, remote, frame);
    move(sifting(this.halo.slots, this.halo.size, frame), remote, ghosts, frame, op);
    const takeFrom = this.halo.sendBack(ghosts, axis, slab, op);
    for (const rank of this.#order) {
      if (rank === world().rank) this.#own.send(slab, axis, items, op);
      else takeFrom(rank);
    }
  }

  /** Room for the ghosts, and for a row of each remote pointer. */
  #prepare(slab: View, axis: number): [frame: Frame, ghosts: View, remote: View] {
    const rows = (count: number): View => allocate(slab.dtype, slab.shape.with(axis, count));
    return [frameOf(slab, axis), rows(this.halo.size), rows(this.#places.size)];
  }
}
