/** Sends the entries of a sparse matrix, which any rank may list, to the ranks that hold their rows. */

import { HELD, type Holder } from '../../runtime/api/scope.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { type Cut, consecutive, lengthOf, narrow, type Range, rankAt, totalLength } from '../../runtime/cluster/cut.js';
import { Post } from '../../runtime/cluster/messages.js';
import { exchangeCounts } from '../../runtime/cluster/redistribute.js';
import { world } from '../../runtime/cluster/world.js';
import { bucketStarts, pick } from '../sparse/csr.js';

/** Each rank gets two piles: the entries in the columns that it holds too, and the rest. */
const PILES = 2;

function pilesOf(rows: Int32Array, cols: Int32Array, cuts: readonly Cut[], piles: Int32Array): Int32Array {
  let [rank, top, bottom, left, right] = [0, 0, 0, 0, 0];
  for (let k = 0; k < rows.length; k++) {
    if (rows[k] < top || rows[k] >= bottom) {
      rank = rankAt(cuts[0], rows[k]);
      [[top, bottom], [left, right]] = cuts.map(({ ranges }) => ranges[rank]);
    }
    piles[k] = PILES * rank + (cols[k] >= left && cols[k] < right ? 0 : 1);
  }
  return piles;
}

/** Entries keep their order within a pile, and those of lower ranks come first. */
export class Dealer implements Holder {
  readonly [HELD]: readonly View[];
  /** This rank's entries, pile by pile, and the part of that list for each pile. */
  readonly #order: View;
  readonly #sent: readonly Range[];
  /** For each of this rank's piles, the part that comes from each rank. */
  readonly #received: readonly (readonly Range[])[];

  /** All ranks make it together, from valid indices and the cuts of the rows and the columns. */
  constructor(rows: View, cols: View, cuts: readonly Cut[]) {
    const [order, keys] = [allocate('int32', rows.shape), allocate('int32', rows.shape)];
    const piles = pilesOf(entriesOf(rows), entriesOf(cols), cuts, entriesOf(keys));
    const next = entriesOf(bucketStarts(piles, PILES * world().ranks));
    this.#sent = Array.from(next.subarray(1), (end, pile) => [next[pile], end]);
    const sorted = entriesOf(order);
    for (let k = 0; k < piles.length; k++) sorted[next[piles[k]]++] = k;
    keys.storage.dispose();

    const counts = exchangeCounts(this.#sent.map(lengthOf));
    this.#received = [0, 1].map((pile) => consecutive(counts.filter((_, k) => k % PILES === pile)));
    this.#order = order;
    this[HELD] = [order];
  }

  /** This rank's two piles of a contiguous list that has an element for each entry. */
  deal(list: View): View[] {
    const [post, { rank }] = [new Post(), world()];
    const piles = this.#received.map((parts) => allocate(list.dtype, [totalLength(parts)]));
    for (const [k, range] of this.#sent.entries()) {
      const [peer, pile] = [Math.floor(k / PILES), k % PILES];
      const [sources, room] = [narrow(this.#order, 0, range), narrow(piles[pile], 0, this.#received[pile][peer])];
      if (peer === rank) {
        pick(list, sources, room);
        continue;
      }
      if (sources.size > 0) post.send(peer, pick(list, sources));
      post.receive(peer, room);
    }
    post.deliver();
    return piles;
  }
}
