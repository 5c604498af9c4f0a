/** The dual graph of a mesh: a vertex for each element, and an edge where two share a face. */

import * as z from 'zod';
import { link, survey } from '../../kernels/mesh/dual.js';
import { routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { entriesOf, upload } from '../../runtime/arrays/host.js';
import { allocate } from '../../runtime/arrays/view.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, type Ledger, unaccounted } from '../../runtime/profile/ledger.js';
import { ownerByPosition, ownersOf } from '../../runtime/profile/owners.js';
import { MASKED } from '../../runtime/router/pointers.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse } from '../../safety/errors.js';
import { accumulate, type Graph } from '../graphs/graph.js';
import { scheduleFor } from '../sparse/launch.js';
import type { SparseMatrix } from '../sparse/matrix.js';
import { sparse } from '../sparse/sparse.js';
import { type Mesh, toMesh } from './elements.js';

export const dualSchema = z.strictObject({
  /** Elements are neighbours if they share this many nodes. By default it follows from the mesh. */
  commonNodes: z.int().min(1).optional(),
  /** How many nodes there are, if their numbers are to be checked against that. */
  nodes: z.int().min(0).optional(),
});

export type DualGraphOptions = z.input<typeof dualSchema>;

/** The size of a face is judged from this many elements, and from as many of those at each of their nodes. */
const SAMPLES = 101;
/** The pairs of elements that may be compared: so many in any mesh, and so many more for each node of each element. */
const [PAIRS, PAIRS_PER_NODE] = [2 ** 24, 128];

/** The most nodes that an element shares with another one, which is not a copy of it. */
function largestFace({ elements, starts, users }: Mesh, e: number): number {
  const [entries, width] = [entriesOf(elements), elements.shape[1]];
  const nodesOf = (element: number): Int32Array => entries.subarray(element * width, (element + 1) * width);
  const [own, others] = [new Set(nodesOf(e)), new Set<number>()];
  own.delete(MASKED);
  for (const node of own) {
    for (const other of users.subarray(starts[node], starts[node + 1]).subarray(0, SAMPLES)) others.add(other);
  }
  let most = 0;
  for (const other of others) {
    const shared = nodesOf(other).reduce((count, node) => count + Number(own.has(node)), 0);
    if (shared < own.size) most = Math.max(most, shared);
  }
  return most;
}

/**
 * The width of a row cannot tell a quadrilateral from a tetrahedron, but what elements typically share can. Up to three
 * nodes, that is a face. Of more, a majority is enough for a triangle beside squares, and too much for an edge.
 */
function commonNodesOf(mesh: Mesh): number {
  const [count, width] = mesh.elements.shape;
  const samples = Math.min(count, SAMPLES);
  const faces = Int32Array.from({ length: samples }, (_, k) => largestFace(mesh, Math.floor((k * count) / samples)));
  const touching = faces.filter((face) => face > 0).sort();
  const face = touching[touching.length >> 1] ?? 0;
  return Math.max(width > 2 ? 2 : 1, Math.min(face, 3), (face >> 1) + 1);
}

/** Each element's PE fetches the nodes of its neighbours. */
function tallyDual(ledger: Ledger, { elements }: Mesh, { size, starts, neighbours }: Graph): void {
  const [owner, width] = [ownerByPosition(ownersOf(elements)), elements.shape[1]];
  for (let e = 0; e < size; e++) {
    for (let k = starts[e]; k < starts[e + 1]; k++) {
      ledger.move('router', owner(neighbours[k] * width), owner(e * width), 4 * width);
    }
  }
}

export function dualOf(mesh: Mesh, common: number = commonNodesOf(mesh)): Graph {
  const { elements } = mesh;
  const [size, width] = elements.shape;
  if (common > width) throw misuse('OPTION', 'commonNodes', `at most the ${width} nodes of an element`, String(common));
  const counts = upload(new Int32Array(size + 1));
  const schedule = { ...scheduleFor(8 * elements.size), workspaceBytes: 4 * size };
  const job = {
    elements,
    starts: upload(mesh.starts),
    users: upload(mesh.users),
    common,
    tasks: schedule.tasks,
    counts,
  };

  superstep(survey, job, schedule);
  const pairs = entriesOf(counts).reduce((sum, count) => sum + count, 0);
  if (pairs > Math.min(PAIRS + PAIRS_PER_NODE * elements.size, 2 ** 31 - 1)) {
    const message = `elements meet at their nodes in ${pairs} pairs, too many for a mesh; raise commonNodes from ${common}`;
    throw new CmsslError('LIMIT', message, { argument: 'elements' });
  }
  superstep(link, { ...job, isListing: false, neighbours: counts }, schedule);
  const starts = accumulate(entriesOf(counts)).slice();
  const neighbours = allocate('int32', [starts[size]]);
  superstep(link, { ...job, isListing: true, neighbours }, schedule);
  const graph = { size, starts, neighbours: entriesOf(neighbours).slice() };
  account((ledger) => tallyDual(ledger, mesh, graph));
  return graph;
}

/** The adjacency matrix of the elements: 1 where two are neighbours. `elements` has a row of nodes for each. */
export const dualGraph: (elements: Operand, options?: DualGraphOptions) => SparseMatrix<'float64'> = routine(
  'dualGraph',
  (elements: unknown, given?: unknown) => {
    const { commonNodes, nodes } = checkOptions(dualSchema, given);
    const mesh = toMesh(elements, nodes);
    function execute(): SparseMatrix<'float64'> {
      const { size, starts, neighbours } = dualOf(mesh, commonNodes);
      return unaccounted(() => sparse({ shape: [size, size], indptr: starts, cols: neighbours, values: 1 }));
    }
    return { reads: [], writes: [], execute };
  },
);
