/** Files that stay open for as long as an object lives. */

import { closeSync } from 'node:fs';
import { collectGarbage } from '../../../runtime/memory/collector.js';

interface Hold {
  readonly owner: WeakRef<object>;
  readonly descriptor: number;
}

/** Dropped owners are looked for when the open files have doubled, plus this many. */
const SLACK = 32;

const holds = new Set<Hold>();
const dropped = new FinalizationRegistry(close);
let reclaimAt = 0;

function close(hold: Hold): void {
  dropped.unregister(hold);
  if (holds.delete(hold)) closeSync(hold.descriptor);
}

/** The registry speaks only between turns of the event loop, so a synchronous loop would run out of descriptors. */
function reclaim(): void {
  collectGarbage();
  for (const hold of holds) if (hold.owner.deref() === undefined) close(hold);
  reclaimAt = 2 * holds.size;
}

/** Closes the file once its owner is unreachable. The function that it gives closes it sooner. */
export function holdOpen(owner: object, descriptor: number): () => void {
  if (holds.size >= reclaimAt + SLACK) reclaim();
  const hold = { owner: new WeakRef(owner), descriptor };
  holds.add(hold);
  dropped.register(owner, hold, hold);
  return () => close(hold);
}
