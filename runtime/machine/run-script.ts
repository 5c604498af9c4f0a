/** The front end's part in running a program's JavaScript function on every PE. */

import type { Parameter } from '../../kernels/language/kernel.js';
import { CmsslError, show } from '../../safety/errors.js';
import { blockShape, gridOf } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { FAR } from '../memory/arena.js';
import { Storage } from '../memory/storage.js';
import { account } from '../profile/ledger.js';
import { config } from './config.js';
import { Executable } from './executable.js';
import { encode, Mailbox } from './mailbox.js';
import { type Order, type Parcel, type Reply, SCRIPT_SLOTS } from './script.js';
import { execute } from './superstep.js';

/** How much the PEs together may return and print. */
const REPLY_BYTES = 2 ** 24;

interface ScriptJob {
  readonly order: Storage;
  readonly launch: number;
  /** The highest address in use. As an index, one in a far segment keeps the step from threads that cannot reach it. */
  readonly farthest: number;
}

const PARAMETERS: readonly Parameter<ScriptJob>[] = [
  { kind: 'number', slot: SCRIPT_SLOTS.order, read: (job) => job.order.address },
  { kind: 'number', slot: SCRIPT_SLOTS.bytes, read: (job) => job.order.bytes },
  { kind: 'number', slot: SCRIPT_SLOTS.launch, read: (job) => job.launch },
  { kind: 'index', slot: SCRIPT_SLOTS.launch + 1, read: (job) => (job.farthest >= FAR ? FAR : 0) },
];

let runner: Executable<ScriptJob> | undefined;
let launches = 0;

function parcelOf(name: string, { dtype, storage, shape, layout }: View): Parcel {
  const grid = gridOf(shape, layout);
  return { name, dtype, address: storage.address, shape, grid, block: blockShape(shape, grid) };
}

function dispatch(order: Order): void {
  const bytes = encode(order);
  const storage = new Storage(bytes.length);
  storage.window('bool', 0, bytes.length).set(bytes);
  const farthest = Math.max(...[storage, order.mailbox, ...order.parcels].map(({ address }) => address));
  runner ??= new Executable('onEachPe', { backend: 'script', bytes: new Uint8Array(0) }, PARAMETERS, 0);
  execute(runner, { order: storage, launch: launches++, farthest }, { tasks: order.pes, work: Infinity });
}

/** Collects the replies of the first PEs, and prints what they printed. */
function collect(mailbox: Mailbox, count: number): (Reply | undefined)[] {
  const replies = Array.from({ length: count }, (_, pe) => mailbox.collect<Reply>(pe));
  for (const reply of replies) for (const [printer, line] of reply?.lines ?? []) console[printer]('%s', line);
  return replies;
}

function thrownOn(pe: number, { outcome, fields }: Reply): CmsslError {
  const cause = outcome instanceof Error ? Object.assign(outcome, fields) : outcome;
  const what = cause instanceof Error ? `${cause.name}: ${cause.message}` : show(cause);
  return new CmsslError('KERNEL_FAILED', `fn failed on PE ${pe} with ${what}`, { pe, cause });
}

/**
 * Runs the function with this text on the subgrids of the arrays, each of which is row-major and fills its storage.
 * It gives the PEs' results, and the names of the arrays that changed. Its temporaries are left to the caller's scope.
 */
export function runScript(
  text: string,
  arrays: ReadonlyMap<string, View>,
  data: Uint8Array,
): { results: unknown[]; changed: Set<string> } {
  const { pes } = config();
  const storage = new Storage(Mailbox.bytesFor(pes, REPLY_BYTES));
  const mailbox = new Mailbox(storage.window('bool', 0, storage.bytes), pes);
  mailbox.clear();
  const parcels = [...arrays].map(([name, view]) => parcelOf(name, view));
  try {
    dispatch({ text, pes, parcels, data, mailbox: { address: storage.address, bytes: storage.bytes } });
  } catch (error) {
    if (!(error instanceof CmsslError) || error.code !== 'KERNEL_FAILED' || error.pe === undefined) throw error;
    const reply = collect(mailbox, error.pe + 1)[error.pe];
    throw reply ? thrownOn(error.pe, reply) : error;
  }
  if (mailbox.hasOverflowed) {
    const limit = `${REPLY_BYTES / 2 ** 20} MiB`;
    throw new CmsslError('LIMIT', `the PEs together may return and print ${limit}: write larger results to an array`);
  }
  account((ledger) => {
    ledger.uses(...arrays.values());
    // The data is broadcast down the tree.
    if (data.length > encode(undefined).length) {
      for (let pe = 1; pe < pes; pe++) ledger.move('reduction', pe & (pe - 1), pe, data.length);
    }
  });
  const replies = collect(mailbox, pes) as Reply[];
  storage.dispose(); // Until here, this use keeps it from being reclaimed.
  return {
    results: replies.map(({ outcome }) => outcome),
    changed: new Set(replies.flatMap(({ changed }) => changed)),
  };
}
