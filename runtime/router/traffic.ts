/** What gets and sends would move between the subgrids of a real CM-5. It is worked out only when asked for. */

import { DTYPES } from '../../kernels/dtype.js';
import { entriesOf } from '../arrays/host.js';
import type { View } from '../arrays/view.js';
import { account } from '../profile/ledger.js';
import { ownerByPosition, ownersByLayout, ownersOf } from '../profile/owners.js';
import type { Frame } from './move.js';
import { MASKED } from './pointers.js';

/** Calls `visit` for each row that travels: its index along the table's axis, and among those that ask for rows. */
export type Requests = (visit: (row: number, asker: number) => void) => void;

/** One request for each pointer that is not masked. */
export function requestsOf(pointers: View): Requests {
  return (visit) => entriesOf(pointers).forEach((row, k) => void (row === MASKED || visit(row, k)));
}

/** The PE that holds an element of an array that is seen as rows. */
export type Holding = (layer: number, row: number, element: number) => number;

function holdingOf(view: View, { layers, width }: Frame): Holding {
  // Values that are broadcast are taken to be at hand wherever they are sent from.
  const isStretched = view.strides.some((stride, axis) => stride === 0 && view.shape[axis] > 1);
  const owner = ownerByPosition(isStretched ? ownersByLayout(view.shape, view.layout) : ownersOf(view));
  const rows = view.size / (layers * width);
  return (layer, row, element) => owner((layer * rows + row) * width + element);
}

/** One hop of a get, from the holders of rows to those who ask for them. A send makes it the other way. */
export interface Hop {
  readonly requests: Requests;
  readonly holder: Holding;
  readonly asker: Holding;
}

/** A call: the table that pointers point into, and the items, which have a row for each pointer. */
export interface Exchange {
  readonly table: View;
  readonly items: View;
  readonly frame: Frame;
}

/** Enters the call's traffic. If it adds, that is one flop for each real number that any of its hops delivers. */
export function accountExchange(
  { table, items, frame }: Exchange,
  deed: 'get' | 'send' | 'add',
  hops: (table: Holding, items: Holding) => Hop[],
): void {
  account((ledger) => {
    const { bytes, parts, epsilon } = DTYPES[table.dtype];
    ledger.uses(table, items);
    for (const { requests, holder, asker } of hops(holdingOf(table, frame), holdingOf(items, frame))) {
      requests((row, k) => {
        if (deed === 'add' && epsilon > 0) ledger.flops(frame.layers * frame.width * parts);
        for (let layer = 0; layer < frame.layers; layer++) {
          for (let element = 0; element < frame.width; element++) {
            const [far, near] = [holder(layer, row, element), asker(layer, k, element)];
            if (deed === 'get') ledger.move('router', far, near, bytes);
            else ledger.move('router', near, far, bytes);
          }
        }
      });
    }
  });
}

/** The cost of one get or send on a vector. */
export interface TraceStatistics {
  /** The ordered pairs of different PEs of which one has something for the other. */
  readonly messages: number;
  /** The elements that pass between different PEs. */
  readonly volume: number;
  /** The requests that the busiest PE serves, its own included, over the mean for all PEs. It is 1 at best. */
  readonly imbalance: number;
}

/** For a vector of `size` elements that is cut into equal blocks. */
export function statisticsOf(
  requests: Requests,
  askerOf: (k: number) => number,
  size: number,
  pes: number,
): TraceStatistics {
  const block = Math.ceil(size / pes);
  const [pairs, loads] = [new Set<number>(), new Float64Array(pes)];
  let volume = 0;
  requests((row, k) => {
    const [holder, asker] = [Math.floor(row / block), askerOf(k)];
    loads[holder]++;
    if (holder === asker) return;
    volume++;
    pairs.add(holder * pes + asker);
  });
  const [most, total] = [loads.reduce((a, b) => Math.max(a, b)), loads.reduce((a, b) => a + b)];
  return { messages: pairs.size, volume, imbalance: total > 0 ? (most * pes) / total : 1 };
}
