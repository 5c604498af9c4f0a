/** Spectral bisection of a connected graph (Pothen, Simon and Liou, SIMAX 11, 1990), with multilevel refinement. */

import { entriesOf } from '../../runtime/arrays/host.js';
import { sortLines } from '../../runtime/intrinsics/sort-lines.js';
import { withTemporaries } from '../../runtime/memory/storage.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { type Dice, type Graph, inverse, type WeightedGraph } from '../graphs/graph.js';
import { fiedler } from './fiedler.js';
import { type Hierarchy, hierarchyOf } from './hierarchy.js';
import { excessOf, type Refiner, type Window } from './refine.js';

/** What all the bisections of one partition share. */
export interface Workshop {
  readonly dice: Dice;
  readonly refiner: Refiner;
  /** The size of the whole job, as supersteps count it. */
  readonly work: number;
}

/** The side of each vertex, 0 or 1, the weight of each side, and that of the edges between them. */
interface Cut {
  readonly sides: Int32Array;
  readonly totals: Int32Array;
  readonly weight: number;
  /** It has all the ends of those edges, and maybe other vertices. */
  readonly boundary: readonly number[];
}

/** Refinement starts on no graph with fewer vertices, unless that is the finest. */
const LEAST_REFINED = 16;
/** So many cuts go on from each level to the next finer one. */
const RIVALS = 2;
/** On a coarse graph a side may miss its window by the mean weight of so many vertices. */
const SLACK = 2;
/** A bit beside that of the side. */
const ON_BOUNDARY = 2;

/** The vertices, by their entries in the Fiedler vector. */
function spectralOrder(hierarchy: Hierarchy, { dice, work }: Workshop): Int32Array {
  function sorted(): Int32Array {
    const { vector } = fiedler(hierarchy, dice, work);
    return entriesOf(unaccounted(() => sortLines(vector.expand(0), 'order'))).slice();
  }
  return withTemporaries(sorted, () => new Set());
}

/** The lightest cut whose side 0 is a stretch at either end of the order, with a length in the window. */
function sweep({ size, starts, neighbours }: Graph, order: Int32Array, window: Window): Int32Array {
  const places = inverse(order);
  let [lightest, from, to] = [Infinity, 0, 0];
  for (let count = 1, weight = 0; count < size; count++) {
    const v = order[count - 1];
    for (let e = starts[v], end = starts[v + 1]; e < end; e++) weight += places[neighbours[e]] < count ? -1 : 1;
    if (weight >= lightest) continue;
    if (excessOf(count, window) === 0) [lightest, from, to] = [weight, 0, count];
    else if (excessOf(size - count, window) === 0) [lightest, from, to] = [weight, count, size];
  }
  for (let v = 0; v < size; v++) places[v] = places[v] >= from && places[v] < to ? 0 : 1;
  return places;
}

/** Each coarse vertex takes the side that has most of its weight. */
function coarsenSides(sides: Int32Array, { graphs, merged }: Hierarchy): Int32Array[] {
  const all = [sides];
  let shares = sides;
  for (let k = 1; graphs[k]?.size >= LEAST_REFINED; k++) {
    const [{ size, weights }, parents, finer] = [graphs[k], merged[k - 1], shares];
    shares = new Int32Array(size);
    for (let v = 0; v < finer.length; v++) shares[parents[v]] += finer[v];
    all.push(shares.map((share, v) => (2 * share > weights[v] ? 1 : 0)));
  }
  return all;
}

function measure({ size, starts, neighbours, weights, edgeWeights }: WeightedGraph, sides: Int32Array): Cut {
  const [totals, boundary] = [new Int32Array(2), [] as number[]];
  let twice = 0;
  for (let v = 0; v < size; v++) {
    let across = 0;
    for (let e = starts[v], end = starts[v + 1]; e < end; e++)
      across += (sides[v] ^ sides[neighbours[e]]) * edgeWeights[e];
    if (across > 0) boundary.push(v);
    totals[sides[v]] += weights[v];
    twice += across;
  }
  return { sides, totals, weight: twice / 2, boundary };
}

/** The same cut on the next finer graph. It spoils the coarse one. */
function project(coarse: Cut, merged: Int32Array): Cut {
  const [marked, sides, boundary] = [coarse.sides, new Int32Array(merged.length), [] as number[]];
  for (const v of coarse.boundary) marked[v] |= ON_BOUNDARY;
  for (let v = 0; v < merged.length; v++) {
    sides[v] = marked[merged[v]] & 1;
    if (marked[merged[v]] & ON_BOUNDARY) boundary.push(v);
  }
  return { ...coarse, sides, boundary };
}

/**
 * The side of each vertex. The window, which side 0 will fit, lies within 1 and the number of vertices less 1.
 *
 * Moving single vertices only smooths the spectral cut, while moving coarse ones can shift it far, for better or worse.
 * So it is refined afresh on every level, where it competes with the best cuts from the coarser ones.
 */
export function bisect(whole: Graph, window: Window, workshop: Workshop): Int32Array {
  const hierarchy = hierarchyOf(whole, workshop.dice);
  const spectral = coarsenSides(sweep(whole, spectralOrder(hierarchy, workshop), window), hierarchy);

  let cuts: Cut[] = [];
  for (let k = spectral.length - 1; k >= 0; k--) {
    const graph = hierarchy.graphs[k];
    const slack = k === 0 ? 0 : (SLACK * whole.size) / graph.size;
    const wider = { least: window.least - slack, most: window.most + slack };
    const refine = ({ sides, totals, weight, boundary }: Cut): Cut => {
      const refined = workshop.refiner.refine({ graph, part: sides, labels: [0, 1], totals, window: wider }, boundary);
      return { sides, totals, weight: weight - refined.gain, boundary: refined.boundary };
    };
    cuts = [measure(graph, spectral[k]), ...cuts.slice(0, RIVALS).map((cut) => project(cut, hierarchy.merged[k]))]
      .map(refine)
      .sort((a, b) => excessOf(a.totals[0], wider) - excessOf(b.totals[0], wider) || a.weight - b.weight);
  }
  return cuts[0].sides;
}
