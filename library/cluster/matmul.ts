/** The matrix product across the cut. The local product does all the arithmetic, on slabs and panels. */

import { CMArray } from '../../runtime/api/array.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { toResult } from '../../runtime/api/primitive.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { type DistributedArray, deliverCut, toCutResult } from '../../runtime/cluster/array.js';
import { checkFinite, materialiseCut, slabOf } from '../../runtime/cluster/assign.js';
import { allocateCut, type Cut, type Distributed, evenCut, narrow, type Range } from '../../runtime/cluster/cut.js';
import { cutOf } from '../../runtime/cluster/pieces.js';
import { allCombine, cutAlong, fetchRange } from '../../runtime/cluster/redistribute.js';
import { world } from '../../runtime/cluster/world.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { withChecks } from '../../runtime/expressions/finite.js';
import { cast, checkBroadcast, distributed, load, operate } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { withSafety } from '../../safety/level.js';
import { factorsOf, productAxes, schema } from '../dense/matmul.js';
import { checkFactors, type Factor, multiplyCells, termOf } from '../dense/product.js';
import { type CellAxes, Stack, stackShape } from '../dense/stacks.js';

/** Factor 0 is a, and factor 1 is b. Of the axes of factor k, number k is free and the other is summed. */
type Side = 0 | 1;

const SIDES = [0, 1] as const;

class Product {
  readonly shape: Shape;
  readonly axes: CellAxes;
  readonly #factors: readonly Factor[];
  readonly #instances: Shape;

  /** The factors are of one type. */
  constructor(factors: readonly Factor[], axes: unknown) {
    const nothing = allocate(factors[0].value.dtype, []);
    const [a, b] = factors.map(({ name, value, axes }) => new Stack(name, nothing.broadcast(value.shape), axes));
    this.#factors = factors;
    this.#instances = checkFactors(a, b);
    this.axes = productAxes(axes, a.axes[0] !== undefined, b.axes[1] !== undefined, this.#instances.length);
    this.shape = stackShape(this.#instances, [a.rows, b.cols], this.axes);
  }

  /** The factor that stays where it is. There is none if the ranks should each form a whole partial product. */
  get stationary(): Side | undefined {
    const sizes = this.#factors.map(({ value }) => sizeOf(value.shape));
    const matrices = SIDES.filter((side) => this.#free(side) !== undefined).sort((p, q) => sizes[q] - sizes[p]);
    const ready = SIDES.find((side) => matrices.includes(side) && this.#cutAt(side, this.#free(side)));
    const isSmall = sizeOf(this.shape) * world().ranks <= Math.max(...sizes);
    return ready ?? (isSmall && SIDES.some((side) => this.#cutAt(side, this.#summed(side))) ? undefined : matrices[0]);
  }

  /** Each rank multiplies its part of the summed axis, and all get the total. */
  byPartials(): View {
    const [a] = this.#factors;
    const { ranges } =
      this.#cutAt(0, this.#summed(0)) ?? this.#cutAt(1, this.#summed(1)) ?? evenCut(a.value.shape, this.#summed(0));
    const slabs = SIDES.map((side) => this.#slab(side, { axis: this.#summed(side), ranges }));
    const partial = allocate(a.value.dtype, this.shape);
    this.#multiply(slabs, partial, 'assign');
    return allCombine('add', partial);
  }

  /** One factor is cut as the result is. The slabs of the other pass by, and at each step every rank has another. */
  byPanels(side: Side): Distributed {
    const [other, free] = [(1 - side) as Side, this.#free(side) as number];
    const [{ value }, { value: moving }] = [this.#factors[side], this.#factors[other]];
    const cut = this.#cutAt(side, free) ?? evenCut(value.shape, free);
    const own = this.#slab(side, cut);
    const form = { dtype: value.dtype, shape: this.shape, layout: defaultLayout(this.shape.length) };
    const c = allocateCut(form, { ...cut, axis: this.axes[side] as number });
    const inOrder = (mine: View, panel: View): View[] => (side === 0 ? [mine, panel] : [panel, mine]);
    if (!moving.isDistributed) {
      this.#multiply(inOrder(own, materialise(moving)), c.slab, 'assign');
      return c;
    }
    const isSummed = !this.#cutAt(other, this.#free(other));
    const x = isSummed ? cutAlong(materialiseCut(moving), this.#summed(other)) : materialiseCut(moving);
    const { rank, ranks } = world();
    for (let step = 0; step < ranks; step++) {
      const rangeOf = (peer: number): Range => x.cut.ranges[(peer + step) % ranks];
      const panel = step === 0 ? x.slab : fetchRange(x, x.cut.axis, rangeOf);
      if (isSummed) {
        this.#multiply(
          inOrder(narrow(own, this.#summed(side), rangeOf(rank)), panel),
          c.slab,
          step === 0 ? 'assign' : 'add',
        );
      } else {
        this.#multiply(inOrder(own, panel), narrow(c.slab, this.axes[other] as number, rangeOf(rank)), 'assign');
      }
      if (step > 0) panel.storage.dispose();
    }
    return c;
  }

  #free(side: Side): number | undefined {
    return this.#factors[side].axes[side];
  }

  #summed(side: Side): number {
    return this.#factors[side].axes[1 - side] as number;
  }

  /** The cut of a factor, if it is cut along that axis. */
  #cutAt(side: Side, axis: number | undefined): Cut | undefined {
    const { value } = this.#factors[side];
    return value.isDistributed && cutOf(value).axis === axis ? cutOf(value) : undefined;
  }

  #slab(side: Side, cut: Cut): View {
    const { value } = this.#factors[side];
    return value.isDistributed ? materialiseCut(value, cut).slab : slabOf(value, value.shape, cut);
  }

  #multiply(views: readonly View[], c: View, update: 'assign' | 'add'): void {
    const [a, b] = this.#factors.map(({ name, axes }, side) =>
      new Stack(name, views[side], axes).cells(this.#instances),
    );
    const [conjugateA, conjugateB] = this.#factors.map(({ isConjugated }) => isConjugated);
    multiplyCells(a, b, new Stack('the result', c, this.axes).cells(), { update, conjugateA, conjugateB });
  }
}

/** `matmul`, wherever its operands are cut. The product of two vectors has no axis to cut, and is local. */
export function matmulAcross(left: unknown, right: unknown, given: unknown): DistributedArray | CMArray {
  const options = checkOptions(schema, given);
  const factors = factorsOf(left, right, options, toAnyNode);
  const [term, dtype] = termOf(
    options,
    factors.map(({ value }) => value),
    toAnyNode,
  );
  const product = new Product(
    factors.map((factor) => ({ ...factor, value: cast(factor.value, dtype) })),
    options.axes,
  );
  const { shape, axes, stationary } = product;
  const add = term && cast(checkBroadcast(term, shape, 'add'), dtype);
  if (options.out !== undefined && shape.length > 0) toCutResult(options.out, dtype, shape);
  for (const { name, value } of factors) checkFinite(value, name);

  const c = withSafety(0, () =>
    stationary === undefined ? load(product.byPartials()) : distributed(product.byPanels(stationary)),
  );
  const value = add ? operate('add', c, add) : c;
  if (shape.length === 0) {
    const result = toResult(options.out, { dtype, shape, layout: [] });
    withChecks(value, 'the result', () => assign(result, value));
    return options.out ?? new CMArray(result);
  }
  const cut = c.isDistributed ? cutOf(c) : evenCut(shape, axes[0] ?? (axes[1] as number));
  checkFinite(value, 'the result', undefined, shape, cut);
  return deliverCut(value, options.out, cut);
}
