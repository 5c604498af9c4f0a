/**
 * The thread that owns the PE threads. Its event loop is free while the front end is blocked in a superstep, so it
 * can see a thread die, fail the step, and start another.
 */

import { parentPort } from 'node:worker_threads';
import { expose } from 'comlink';
import { Piscina } from 'piscina';
import { messageOf } from '../../safety/errors.js';
import { Board } from './board.js';
import { endpointOf } from './endpoint.js';
import type { Wiring } from './resident.js';

/** A thread that dies this often in a row before it is ready is given up; the others do its share. */
const MAX_FALSE_STARTS = 3;

let board: Board | undefined;

/** Each thread has a pool of one, so that a death and its replacement concern no other. */
async function keepAlive(thread: number, wiring: Wiring, on: Board): Promise<void> {
  const filename = new URL('./resident.js', import.meta.url).href;
  for (let falseStarts = 0; falseStarts < MAX_FALSE_STARTS; ) {
    const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, recordTiming: false });
    pool.on('error', () => {}); // The task's rejection tells the same.
    const cause = await pool.run({ ...wiring, thread }).catch(messageOf);
    falseStarts = on.isReady(thread) ? 0 : falseStarts + 1;
    await pool.destroy();
    on.bury(thread, cause);
  }
}

const supervisor = {
  start(wiring: Wiring): void {
    board = new Board(wiring.board, wiring.waiting);
    for (let thread = 1; thread < board.threads; thread++) void keepAlive(thread, wiring, board);
  },
  beat(): void {
    board?.beat();
  },
};

export type Supervisor = typeof supervisor;

if (parentPort) expose(supervisor, endpointOf(parentPort));
