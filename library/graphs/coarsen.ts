/** Coarsening by heavy-edge matching (Karypis and Kumar, SISC 20, 1998): the first half of any multilevel method. */

import { type Dice, identity, NONE, type WeightedGraph } from './graph.js';

/** A coarser graph, and for each vertex of the finer one, the vertex that it became part of. */
export interface Level {
  readonly graph: WeightedGraph;
  readonly merged: Int32Array;
}

/** Coarsening ends when a level keeps more than this share of the vertices. */
const STALLED = 0.9;
/** Vertices are visited at random within windows of this many, which stay in cache. */
const WINDOW = 4096;

/** Each vertex's mate, or itself. No pair weighs more than `limit`. */
function matchHeavyEdges(graph: WeightedGraph, limit: number, dice: Dice): Int32Array {
  const { size, starts, neighbours, weights, edgeWeights } = graph;
  const [mates, waiting] = [new Int32Array(size).fill(NONE), identity(size)];
  for (let k = 0; k < size; k++) {
    const drawn = k + dice(Math.min(WINDOW - (k % WINDOW), size - k));
    const v = waiting[drawn];
    waiting[drawn] = waiting[k];
    if (mates[v] !== NONE) continue;
    let mate = v;
    for (let e = starts[v], end = starts[v + 1], heaviest = 0; e < end; e++) {
      const u = neighbours[e];
      if (edgeWeights[e] <= heaviest || mates[u] !== NONE || weights[u] + weights[v] > limit) continue;
      heaviest = edgeWeights[e];
      mate = u;
    }
    mates[v] = mate;
    mates[mate] = v;
  }
  return mates;
}

/** Merges each vertex with its mate. Weights add up. */
function contract(fine: WeightedGraph, mates: Int32Array): Level {
  const merged = new Int32Array(fine.size);
  let size = 0;
  for (let v = 0; v < fine.size; v++) merged[v] = mates[v] < v ? merged[mates[v]] : size++;

  const room = fine.starts[fine.size];
  const [starts, weights, slots] = [new Int32Array(size + 1), new Int32Array(size), new Int32Array(size).fill(NONE)];
  const [neighbours, edgeWeights] = [new Int32Array(room), new Int32Array(room)];
  for (let first = 0, count = 0; first < fine.size; first++) {
    if (mates[first] < first) continue;
    const own = merged[first];
    const start = count;
    for (let v = first; ; v = mates[first]) {
      weights[own] += fine.weights[v];
      for (let e = fine.starts[v], end = fine.starts[v + 1]; e < end; e++) {
        const other = merged[fine.neighbours[e]];
        if (other === own) continue;
        if (slots[other] < start) {
          slots[other] = count;
          neighbours[count++] = other;
        }
        edgeWeights[slots[other]] += fine.edgeWeights[e];
      }
      if (v === mates[first]) break;
    }
    starts[own + 1] = count;
  }
  return { graph: { size, starts, neighbours, weights, edgeWeights }, merged };
}

/** Ever coarser graphs, down to about `target` vertices if the edges allow. */
export function coarsen(graph: WeightedGraph, target: number, dice: Dice): Level[] {
  const limit = (1.5 * graph.weights.reduce((sum, weight) => sum + weight, 0)) / target;
  const levels: Level[] = [];
  for (let fine = graph; fine.size > target; ) {
    const level = contract(fine, matchHeavyEdges(fine, limit, dice));
    if (level.graph.size > STALLED * fine.size) break;
    levels.push(level);
    fine = level.graph;
  }
  return levels;
}
