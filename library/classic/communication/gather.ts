/** Chapter 14: the sparse, partitioned and block gathers and scatters. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import type { Expression } from '../../../runtime/api/expression.js';
import { gather, scatter } from '../../../runtime/router/gather.js';
import { axisOf, integerIn } from '../arguments.js';
import type { Returned } from '../call.js';
import { fromZero, type Named } from '../checks.js';
import { corner } from '../matrices.js';
import { checkArray, reconstructed } from '../reconstructed.js';
import { deallocator, type Setup } from '../setup.js';
import { compile, type Method, type Move, mover, routes } from './routes.js';

type Utility<Kind extends string> = [
  setUp: (pointers: CMArray, mask: CMArray | true, x: CMArray) => Returned<{ setup: Setup<Kind> }>,
  deallocate: (setup: Setup<Kind>) => Returned,
  ...moves: Move<Kind>[],
];

/**
 * The routines of one utility. `moves` has the rank of `x` for each: 1 if a pointer moves an element, and 2 if it moves
 * a vector, which lies along the first axis.
 */
function utility<Kind extends string>(
  kind: Kind,
  op: 'get' | 'add',
  method: Method,
  moves: Record<string, 1 | 2>,
): Utility<Kind> {
  const [setups, ranks] = [routes(kind), Object.values(moves)];
  return [
    reconstructed(kind, (pointers: CMArray, mask: CMArray | true, x: CMArray) => {
      checkArray('x', x, { ranks: [Math.min(...ranks), Math.max(...ranks)] });
      return { setup: setups.create(compile(pointers, mask, x, -1, method)) };
    }),
    deallocator(`deallocate_${kind.replace('sparse_util_', '')}`, setups),
    ...Object.entries(moves).map(([name, rank]) => mover(name, setups, op, [rank])),
  ];
}

// A get follows its pointers whatever the schedule, so only the scatters are worth a sort.
export const [sparse_util_gather_setup, deallocate_gather_setup, sparse_util_gather] = utility(
  'sparse_util_gather_setup',
  'get',
  'direct',
  { sparse_util_gather: 1 },
);
export const [sparse_util_scatter_setup, deallocate_scatter_setup, sparse_util_scatter] = utility(
  'sparse_util_scatter_setup',
  'add',
  'sorted',
  { sparse_util_scatter: 1 },
);
export const [sparse_util_vec_gather_setup, deallocate_vec_gather_setup, sparse_util_vec_gather] = utility(
  'sparse_util_vec_gather_setup',
  'get',
  'direct',
  { sparse_util_vec_gather: 2 },
);
export const [sparse_util_vec_scatter_setup, deallocate_vec_scatter_setup, sparse_util_vec_scatter] = utility(
  'sparse_util_vec_scatter_setup',
  'add',
  'sorted',
  { sparse_util_vec_scatter: 2 },
);
export const [part_gather_setup, deallocate_part_gather_setup, part_gather, part_vector_gather] = utility(
  'part_gather_setup',
  'get',
  'partitioned',
  { part_gather: 1, part_vector_gather: 2 },
);
export const [part_scatter_setup, deallocate_part_scatter_setup, part_scatter, part_vector_scatter] = utility(
  'part_scatter_setup',
  'add',
  'partitioned',
  { part_scatter: 1, part_vector_scatter: 2 },
);

/** The blocks start at `starts` in the array that is pointed into, and at the head of the other. */
function blocksOf(
  table: Named,
  other: Named,
  pointers: CMArray,
  length: number,
  number: number,
): { axis: number; starts: Expression; heads: CMArray } {
  const { dtype, shape } = checkArray(table.name, table.array, { ranks: [2, Infinity] }).array;
  const axis = axisOf(table.array, number, 'axis');
  const room = checkArray(other.name, other.array, { ranks: [shape.length] }).array.shape[axis];
  checkArray(other.name, other.array, { dtype, shape: shape.with(axis, room) });
  integerIn(length, 0, Math.min(shape[axis], room), 'length');
  const given = checkArray('pointers', pointers, { dtype: 'int32', shape: shape.toSpliced(axis, 1) });
  return { axis, starts: fromZero(given, 1, shape[axis] - length + 1), heads: corner(other.array, [axis], [length]) };
}

export const block_gather = reconstructed(
  'block_gather',
  (dest: CMArray, source: CMArray, pointers: CMArray, length: number, axis: number): undefined => {
    const blocks = blocksOf({ name: 'source', array: source }, { name: 'dest', array: dest }, pointers, length, axis);
    gather(source, blocks.starts, { axis: blocks.axis, block: length, out: blocks.heads });
  },
);

export const block_scatter = reconstructed(
  'block_scatter',
  (dest: CMArray, source: CMArray, pointers: CMArray, length: number, axis: number): undefined => {
    const blocks = blocksOf({ name: 'dest', array: dest }, { name: 'source', array: source }, pointers, length, axis);
    scatter(dest, blocks.starts, blocks.heads, { axis: blocks.axis, block: length });
  },
);
