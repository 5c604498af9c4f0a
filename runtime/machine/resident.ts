/** The one task of each PE thread: to serve supersteps for as long as the machine lives. */

import type { AddressSpace } from '../../kernels/backends/checker.js';
import type { Entry } from '../../kernels/backends/load.js';
import { nativeEntry } from '../../kernels/backends/native/entry.js';
import { BoundedCache, KEPT_KERNELS } from '../../kernels/bounded-cache.js';
import { Board, failureOf, STEP, type Waiting } from './board.js';
import { loadRunnable, RUNNERS } from './runnable.js';

/** What a thread needs in order to take part. */
export interface Wiring {
  readonly memory: WebAssembly.Memory;
  readonly board: SharedArrayBuffer;
  readonly waiting: Waiting;
}

export default function serve({ memory, board: buffer, waiting, thread }: Wiring & { thread: number }): never {
  const board = new Board(buffer, waiting);
  const entries = new BoundedCache<number, Entry>(KEPT_KERNELS);
  const space: AddressSpace = {
    memory,
    locate(end) {
      // Growing by nothing tells this thread how far the front end has grown the memory.
      if (end > memory.buffer.byteLength) memory.grow(0);
      return { buffer: memory.buffer, base: 0 };
    },
  };

  function postedEntry({ step }: Board): Entry {
    const [backend, address, length] = [RUNNERS[step[STEP.backend]], step[STEP.codeAddress], step[STEP.codeBytes]];
    if (backend === 'native') return nativeEntry(step[STEP.trampoline], address);
    return entries.obtain(step[STEP.codeId], () => {
      const bytes = new Uint8Array(space.locate(address + length).buffer, address, length).slice();
      return loadRunnable(backend, bytes, space);
    });
  }

  board.setReady(thread, true);
  for (let step = board.awaitStep(thread, 0); ; step = board.awaitStep(thread, step)) {
    try {
      if (board.join(thread, step)) board.work(thread, postedEntry(board));
    } catch (error) {
      board.report(thread, failureOf(0, error));
    }
    board.leave(thread);
  }
}
