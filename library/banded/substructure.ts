/**
 * Substructuring of block tridiagonal systems (Johnsson, SISSC 8, 1987). Each segment keeps its last block equation,
 * and eliminates the others, its interior. What is kept is again block tridiagonal, and some other method solves it.
 * A step of odd-even cyclic reduction is the same thing, for segments of two equations.
 */

import { floatingOf } from '../../kernels/dtype.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { load, operate, position, scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { instancesOf, pieces } from '../dense/cells.js';
import { productMethod } from '../dense/product-method.js';
import { Band, BandShape } from './band.js';
import { factorMethod } from './band-methods.js';
import { paddedList } from './factored.js';
import { breakdownsOf, type Elimination, eliminatePipelined, sweep } from './pipeline.js';

export type Eliminator = (band: Band) => Elimination;
type Room = (dtype: View['dtype'], shape: View['shape']) => View;

/** `c ← c − a·b`, for each instance. */
function subtractProducts(a: View, b: View, c: View): void {
  const [depth, cols] = b.shape.slice(-2);
  forEachInstance(
    productMethod(floatingOf(c.dtype), 'subtract', false, false),
    { a: input(converted(a, c.dtype)), b: input(b), c: output(c, c) },
    { instances: instancesOf(c), side: Math.max(depth, cols), flops: 2 * depth * depth * cols },
  );
}

/** Cuts a list of bands into segments of so many blocks, at least 2. `solveReduced` gets what is kept, in `room`. */
export function substructure(
  given: Band,
  length: number,
  solveReduced: Eliminator,
  room: Room = allocate,
): Elimination {
  const [count] = given.cells.shape;
  const { dtype } = given.cells;
  const { profile, steps } = given.shape;
  const { block } = profile;
  const [segments, rows] = [Math.ceil(steps / length), length * block];
  const band = given.padded(count, segments * rows);
  const [FIRST, LAST, KEPT] = [0, length - 2, length - 1];

  // The blocks that tie the interiors to the equations that are kept are taken out, which leaves each by itself.
  const blocksAt = (step: number, offset: number): View => band.blocks(step, segments, length, offset);
  const ties = [blocksAt(FIRST, -1), blocksAt(LAST, 1), blocksAt(KEPT, -1), blocksAt(KEPT, 1)].map((blocks) => {
    const tie = evaluate(load(blocks));
    assign(blocks, scalar(dtype, 0));
    return tie;
  });
  const [firstToKept, lastToKept, keptToLast, keptToFirst] = ties;
  const reduced = Band.allocate(new BandShape(profile, segments * block), dtype, [count], room);
  assign(reduced.cells, scalar(dtype, 0));
  assign(reduced.blocks(0, segments, 1, 0), load(blocksAt(KEPT, 0)));

  const interior = new BandShape(profile, rows - block);
  const interiorsOf = ({ cells, pivots }: Band): Band =>
    new Band(interior, pieces(cells, 0, segments, rows), pieces(pivots, 0, segments, length - 1, length));
  const at = (x: View, step: number): View => pieces(x, step * block, segments, block, rows);
  const asList = (kept: View): View =>
    kept.recut([count, segments * block, kept.shape[3]], kept.strides.toSpliced(1, 1));
  const [butFirst, butLast] = [1, 0].map((from) => (cells: View) => along(cells, 1, from, segments - 1));
  function solveInteriors(factors: Band, x: View): void {
    for (const isForward of [true, false]) sweep(interiorsOf(factors), pieces(x, 0, segments, rows), isForward);
  }
  /** Takes the interiors' unknowns out of the equations that are kept: a segment's own, and the next one's. */
  function condense(x: View, own: View, next: View): void {
    subtractProducts(keptToLast, at(x, LAST), own);
    subtractProducts(butLast(keptToFirst), butFirst(at(x, FIRST)), butLast(next));
  }

  interiorsOf(band).run(factorMethod(dtype, interior.build, 'block'));
  const spikes = zeros(dtype, [count, segments * rows, 2 * block]);
  assign(along(at(spikes, FIRST), -1, 0, block), load(firstToKept));
  assign(along(at(spikes, LAST), -1, block, block), load(lastToKept));
  solveInteriors(band, spikes);
  condense(spikes, reduced.blocks(0, segments, 1, -1, 2), reduced.blocks(0, segments, 1, 0, 2));
  const rest = solveReduced(reduced);

  const inside = breakdownsOf(interiorsOf(band));
  const status = rest.status.map((column, instance) => {
    const segment = inside.subarray(instance * segments, (instance + 1) * segments).findIndex((found) => found !== 0);
    if (segment >= 0) return segment * rows + inside[instance * segments + segment];
    return column + Math.ceil(column / block) * (rows - block);
  });

  function solve(x: View): void {
    const factors = band.to(x.dtype);
    const [work, own] = paddedList(x, count, segments * rows);
    const trial = evaluate(load(work));
    solveInteriors(factors, trial);
    const kept = assign(room(x.dtype, at(work, KEPT).shape), load(at(work, KEPT)));
    condense(trial, kept, kept);
    rest.solve(asList(kept));

    subtractProducts(butFirst(firstToKept), butLast(kept), butFirst(at(work, FIRST)));
    subtractProducts(lastToKept, kept, at(work, LAST));
    solveInteriors(factors, work);
    assign(at(work, KEPT), load(kept));
    assign(x, load(own));
  }
  return { status, views: [band.cells, band.pivots, ...ties, ...rest.views], solve };
}

/** Odd-even cyclic reduction: every other equation is eliminated, until one is left. */
export function reduceCyclically(band: Band): Elimination {
  return band.shape.steps === 1 ? eliminatePipelined(band, 1, 'block') : substructure(band, 2, reduceCyclically);
}

/**
 * Balanced cyclic reduction. At each level, half of the instances keep their odd equations and half their even ones,
 * by one more bit of their number, so that no PE falls idle. To keep the even ones of an even number of equations is
 * to keep the odd ones of the system read backwards.
 */
export function reduceBalanced(given: Band, level = 0): Elimination {
  const [count] = given.cells.shape;
  const { steps, profile } = given.shape;
  if (steps === 1 || count <= 2 ** level) return reduceCyclically(given);
  const order = (steps + (steps % 2)) * profile.block;
  const isTurned = operate('ge', operate('mod', position([count, 1, 1]), 2 ** (level + 1)), 2 ** level);
  const backwards = (view: View, axis: number): View => along(view, axis, view.shape[axis] - 1, view.shape[axis], -1);
  const turn = (list: View): View => assign(list, load(backwards(list, 1)), isTurned);

  const band = given.padded(count, order);
  const rows = along(band.cells, 1, 0, order);
  assign(rows, load(backwards(backwards(rows, 1), 2)), isTurned);
  const { status, views, solve } = substructure(band, 2, (reduced) => reduceBalanced(reduced, level + 1));
  return {
    status: status.map((column, instance) => (column > 0 && (instance >> level) & 1 ? order + 1 - column : column)),
    views,
    solve(x) {
      const [work, own] = paddedList(x, count, order);
      solve(turn(work));
      turn(work);
      assign(x, load(own));
    },
  };
}
