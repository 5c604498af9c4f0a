/** New numbers for the nodes of a mesh, which put each on a PE that points to it. */

import * as z from 'zod';
import { CMArray } from '../../runtime/api/array.js';
import { routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { ownerByPosition, ownersOf } from '../../runtime/profile/owners.js';
import { BARE } from '../../runtime/router/move.js';
import { MASKED, type Pointers, toIndices } from '../../runtime/router/pointers.js';
import { accountExchange, requestsOf } from '../../runtime/router/traffic.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { groupBy, NONE } from '../graphs/graph.js';
import { toPadded } from './elements.js';

const schema = z.strictObject({
  /** How many nodes there are. By default, one more than the largest pointer. */
  size: z.int().min(0).optional(),
});

export type RenumberPointersOptions = z.input<typeof schema>;

/** A pointer that implies more unused nodes than this is taken for a mistake, unless `size` vouches for it. */
const MOST_UNUSED = 2 ** 24;

/** What `renumberPointers` gives. */
export interface Renumbering {
  /** The pointers, with the new numbers. */
  readonly pointers: CMArray<'int32'>;
  /** The old number of each node: `permute(x, permutation)` takes values at the nodes to their new places. */
  readonly permutation: CMArray<'int32'>;
}

/** The nodes that are pointed to, in the order of their first pointers, and the PEs that point to each. */
function usersOf({ view, size }: Pointers): { used: number[]; users: (node: number) => Int32Array } {
  const entries = entriesOf(view);
  const holder = view.size > 0 ? ownerByPosition(ownersOf(view)) : () => 0;
  const { starts, members } = groupBy(
    entries.map((node) => (node === MASKED ? size : node)),
    size + 1,
  );
  const used: number[] = [];
  entries.forEach((node, k) => {
    if (node !== MASKED && members[starts[node]] === k) used.push(node);
  });
  const holders = members.map(holder);
  return { used, users: (node) => holders.subarray(starts[node], starts[node + 1]) };
}

/**
 * Fills the blocks of a vector of nodes. Those that only one PE points to go there, and then each of the others to that
 * of its PEs which has the most room for each node that it may yet get. Whatever finds its blocks full, or has no
 * pointer, takes the places that are left.
 */
function arrange(pointers: Pointers, order: Int32Array): void {
  const [{ size }, { pes }, { used, users }] = [pointers, config(), usersOf(pointers)];
  const block = Math.ceil(size / pes);
  const rooms = Int32Array.from({ length: pes }, (_, pe) => Math.max(0, Math.min(block, size - pe * block)));
  const homes = new Int32Array(size).fill(NONE);
  function settle(node: number, pe: number): void {
    if (homes[node] !== NONE || rooms[pe] === 0) return;
    homes[node] = pe;
    rooms[pe]--;
  }
  // How many pointers each PE has to shared nodes that are still to settle.
  const claims = new Int32Array(pes);
  const shared = used.filter((node) => {
    const own = users(node);
    const isShared = own.some((pe) => pe !== own[0]);
    if (isShared) for (const pe of own) claims[pe]++;
    else settle(node, own[0]);
    return isShared;
  });
  for (const node of shared) {
    const own = users(node);
    const neediest = own.reduce((best, pe) => (rooms[pe] * claims[best] > rooms[best] * claims[pe] ? pe : best));
    settle(node, neediest);
    for (const pe of own) claims[pe]--;
  }

  const next = rooms.map((_, pe) => Math.min(size, pe * block));
  let spare = 0;
  function place(node: number): void {
    while (homes[node] === NONE) {
      if (rooms[spare] === 0) spare++;
      settle(node, spare);
    }
    order[next[homes[node]]++] = node;
  }
  for (const node of used) place(node);
  for (let node = 0; node < size; node++) if (homes[node] === NONE) place(node);
}

/** Renumbers what pointers of any shape point to, so that gathers and scatters through them stay on their PEs. */
export const renumberPointers: (pointers: Operand, options?: RenumberPointersOptions) => Renumbering = routine(
  'renumberPointers',
  (indices: unknown, given?: unknown) => {
    const options = checkOptions(schema, given);
    const pointers = toPadded(toIndices(indices, 'pointers'), 'pointers', options.size);
    if (options.size === undefined && pointers.size > pointers.view.size + MOST_UNUSED) {
      const found = `${pointers.size - 1} among only ${pointers.view.size}`;
      const message = `pointers hold ${found}; if there are so many nodes, give the option size`;
      throw new CmsslError('INDEX', message, { argument: 'pointers' });
    }
    function execute(): Renumbering {
      const { view, size } = pointers;
      const [permutation, numbers] = [allocate('int32', [size]), allocate('int32', [size])];
      const [entries, order, number] = [view, permutation, numbers].map(entriesOf);
      arrange(pointers, order);
      for (let k = 0; k < size; k++) number[order[k]] = k;
      accountExchange({ table: numbers, items: view, frame: BARE }, 'get', (holder, asker) => [
        { requests: requestsOf(view), holder, asker },
      ]);
      for (let k = 0; k < entries.length; k++) if (entries[k] !== MASKED) entries[k] = number[entries[k]];
      return { pointers: new CMArray(view), permutation: new CMArray(permutation) };
    }
    return { reads: [], writes: [], execute };
  },
);
