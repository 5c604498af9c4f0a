/** What a transform along one axis tells the profiler. */

import { DTYPES } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { account } from '../../runtime/profile/ledger.js';
import { countOwners, ownersOf, tallyAlong } from '../../runtime/profile/owners.js';

/**
 * Where the axis is cut, the PEs that share some lines transpose them, so that each has an equal part of the work, and
 * transpose the results back.
 */
export function accountTransform(from: View, to: View, axis: number, flops: number): void {
  account((ledger) => {
    ledger.flops(flops, countOwners(ownersOf(to)));
    ledger.uses(from, to);
    [from, to].forEach((view, isBack) => {
      const owners = ownersOf(view);
      const along = tallyAlong(owners, [axis]);
      for (const [base, lines] of tallyAlong(owners, [...view.shape.keys()].toSpliced(axis, 1))) {
        for (const [owner, elements] of along) {
          const bytes = Math.ceil((lines * elements) / along.size) * DTYPES[view.dtype].bytes;
          for (const worker of along.keys()) {
            const [sender, receiver] = isBack ? [worker, owner] : [owner, worker];
            ledger.move('router', owners.base + base + sender, owners.base + base + receiver, bytes);
          }
        }
      }
    });
  });
}
