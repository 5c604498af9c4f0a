/**
 * Chapter 14: mesh partitioning. The argument lists are reconstructed. Elements lie along the last axis, and 0 pads
 * their columns of nodes or neighbours.
 */

import type { CMArray } from '../../../runtime/api/array.js';
import { arange, full } from '../../../runtime/api/create.js';
import { max, where } from '../../../runtime/api/functions.js';
import { gather } from '../../../runtime/router/gather.js';
import { permute } from '../../../runtime/router/permute.js';
import { CmsslError, misuse, showPlace } from '../../../safety/errors.js';
import { dualGraph } from '../../mesh/dual.js';
import { MOST_NODES } from '../../mesh/elements.js';
import { partitionGraph } from '../../mesh/partition.js';
import { renumberPointers } from '../../mesh/renumber.js';
import type { SparseMatrix } from '../../sparse/matrix.js';
import { sparse } from '../../sparse/sparse.js';
import { integerIn } from '../arguments.js';
import { checkApart, fromZero } from '../checks.js';
import { checkArray, reconstructed } from '../reconstructed.js';

const INTEGERS = { dtype: 'int32' } as const;

function dualOfColumns(elements: CMArray, commonNodes: number | undefined): SparseMatrix {
  try {
    return dualGraph(elements.transpose(), { commonNodes });
  } catch (error) {
    if (!(error instanceof CmsslError && error.code === 'LIMIT' && error.argument === 'elements')) throw error;
    throw new CmsslError('LIMIT', error.message.replace('commonNodes', 'common_nodes'), { argument: 'element_nodes' });
  }
}

export const generate_dual = reconstructed(
  'generate_dual',
  (dual: CMArray, element_nodes: CMArray, common_nodes: number): undefined => {
    const given = checkArray('element_nodes', element_nodes, { ...INTEGERS, ranks: [2] });
    const [width, count] = element_nodes.shape;
    if (width < 1 || width > MOST_NODES) {
      throw misuse('SHAPE', 'element_nodes', `of 1 to ${MOST_NODES} rows, one for each node`, `of ${width}`);
    }
    const [room] = checkArray('dual', dual, { ranks: [2] }).array.shape;
    checkArray('dual', dual, { ...INTEGERS, shape: [room, count] });
    const commonNodes = integerIn(common_nodes, 0, width, 'common_nodes') || undefined;
    const elements = fromZero(given, 0, 2 ** 31 - 1).evaluate();
    const { indptr, cols } = dualOfColumns(elements, commonNodes).toCsr();

    const [starts, ends] = [indptr.slice(':-1'), indptr.slice('1:')];
    const most = count > 0 ? max(ends.sub(starts)) : 0;
    if (most > room) throw misuse('SHAPE', 'dual', `of ${most} rows or more, one for each neighbour`, `of ${room}`);
    const places = starts.add(arange(room, INTEGERS).slice(':', null));
    dual.assign(gather(cols.add(1), places, { where: places.lt(ends) }));
  },
);

export const partition_mesh = reconstructed('partition_mesh', (q: CMArray, dual: CMArray): undefined => {
  const given = checkArray('dual', dual, { ...INTEGERS, ranks: [2] });
  const count = dual.shape[1];
  checkArray('q', q, { ...INTEGERS, shape: [count] });
  // Padding goes to the diagonal, which plays no part in a partition.
  const own = full(dual.shape, arange(count, INTEGERS));
  const neighbours = where(dual.gt(0), fromZero(given, 0, count), own).evaluate();
  const graph = sparse({ shape: [count, count], rows: own.reshape(-1), cols: neighbours.reshape(-1), values: 1 });
  if (count > 0) q.assign(partitionGraph(graph, { imbalance: 0 }).permutation.add(1));
});

export const reorder_pointers = reconstructed('reorder_pointers', (pointers: CMArray, q: CMArray): undefined => {
  const count = checkArray('pointers', pointers, { ranks: [1, Infinity] }).array.shape.at(-1) as number;
  const order = fromZero(checkArray('q', q, { ...INTEGERS, shape: [count] }), 1, count);
  try {
    permute(pointers, order, { out: pointers });
  } catch (error) {
    if (!(error instanceof CmsslError && error.code === 'INDEX' && error.element)) throw error;
    // The library's message counts from 0.
    const details = { argument: 'q', element: error.element, pe: error.pe };
    const found = `${q.get(...error.element)} again ${showPlace(details)}`;
    throw new CmsslError('INDEX', `q must hold each number once, but holds ${found}`, details);
  }
});

export const renumber_pointers = reconstructed('renumber_pointers', (pointers: CMArray, map: CMArray): undefined => {
  const given = checkArray('pointers', pointers, INTEGERS);
  checkApart([given, checkArray('map', map, { ...INTEGERS, ranks: [1] })]);
  const renumbered = renumberPointers(fromZero(given, 0, map.size), { size: map.size });
  pointers.assign(renumbered.pointers.add(1));
  map.assign(renumbered.permutation.add(1));
});
