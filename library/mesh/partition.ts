/** `partitionMesh` and `partitionGraph`. */

import * as z from 'zod';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { entriesOf, upload } from '../../runtime/arrays/host.js';
import { config } from '../../runtime/machine/config.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { squareRows } from '../direct/factors.js';
import { type Graph, groupBy } from '../graphs/graph.js';
import { type Pattern, transposePattern } from '../sparse/csr.js';
import type { SparseMatrix } from '../sparse/matrix.js';
import { dualOf, dualSchema } from './dual.js';
import { toMesh } from './elements.js';
import { partitionVertices } from './recursion.js';

const graphSchema = z.strictObject({
  /** By default, one for each PE. */
  parts: z.int().min(1).optional(),
  /** The share by which the size of a part may differ from the mean: 0.03 by default. */
  imbalance: z.number().min(0).max(1).optional(),
});

export type PartitionGraphOptions = z.input<typeof graphSchema>;
const meshSchema = graphSchema.extend(dualSchema.shape);

export type PartitionMeshOptions = z.input<typeof meshSchema>;

/** A mesh or a graph, cut into parts. */
export interface Partition {
  /** The part of each element or vertex, from 0. */
  readonly part: CMArray<'int32'>;
  /** Those of part 0, then those of part 1, and so on, each in ascending order. */
  readonly permutation: CMArray<'int32'>;
  /** How many pairs of neighbours lie in different parts. */
  readonly edgeCut: number;
}

function edgeCutOf({ size, starts, neighbours }: Graph, part: Int32Array): number {
  let ends = 0;
  for (let v = 0; v < size; v++) {
    for (let e = starts[v]; e < starts[v + 1]; e++) if (part[neighbours[e]] !== part[v]) ends++;
  }
  return ends / 2;
}

/** Plans to partition a graph of so many vertices, which messages call `items`. */
function plan(size: number, items: string, options: z.output<typeof graphSchema>, build: () => Graph): Call<Partition> {
  const { parts = Math.min(config().pes, size), imbalance = 0.03 } = options;
  if (size === 0) throw misuse('SHAPE', `the number of ${items}`, 'at least 1', '0');
  if (parts > size) throw misuse('OPTION', 'parts', `at most the number of ${items}, ${size}`, String(parts));
  function execute(): Partition {
    const graph = build();
    const part = partitionVertices(graph, parts, imbalance);
    return {
      part: new CMArray(upload(part)),
      permutation: new CMArray(upload(groupBy(part, parts).members)),
      edgeCut: edgeCutOf(graph, part),
    };
  }
  return { reads: [], writes: [], execute };
}

/** The graph with an edge wherever the matrix or its transpose has an entry off the diagonal. */
function graphOf(plain: Pattern): Graph {
  const halves = [plain, transposePattern(plain)].map(({ starts, columns }) => [entriesOf(starts), entriesOf(columns)]);
  const [size, neighbours] = [plain.rows, new Int32Array(2 * plain.columns.size)];
  const [starts, lastRow] = [new Int32Array(size + 1), new Int32Array(size).fill(-1)];
  for (let v = 0, count = 0; v < size; v++) {
    lastRow[v] = v;
    for (const [start, column] of halves) {
      for (let k = start[v]; k < start[v + 1]; k++) {
        if (lastRow[column[k]] !== v) neighbours[count++] = column[k];
        lastRow[column[k]] = v;
      }
    }
    starts[v + 1] = count;
  }
  return { size, starts, neighbours };
}

/**
 * Cuts a mesh into parts of nearly equal size, with few faces between them. `elements` has a row of nodes for each
 * element, padded with −1.
 */
export const partitionMesh: (elements: Operand, options?: PartitionMeshOptions) => Partition = routine(
  'partitionMesh',
  (elements: unknown, given?: unknown) => {
    const options = checkOptions(meshSchema, given);
    const mesh = toMesh(elements, options.nodes);
    return plan(mesh.elements.shape[0], 'elements', options, () => dualOf(mesh, options.commonNodes));
  },
);

/** The same for the graph whose edges are the entries of a square sparse matrix. Their values play no part. */
export const partitionGraph: (a: SparseMatrix, options?: PartitionGraphOptions) => Partition = routine(
  'partitionGraph',
  (a: unknown, given?: unknown) => {
    const options = checkOptions(graphSchema, given);
    const pattern = unaccounted(() => squareRows(a));
    return plan(pattern.rows, 'vertices', options, () => graphOf(pattern));
  },
);
