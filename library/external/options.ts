/** What the routines with external storage ask of their caller. */

import * as z from 'zod';
import { callback } from '../../runtime/api/callbacks.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { type CmsslError, misuse } from '../../safety/errors.js';
import { showBytes } from '../files/bytes/source.js';

export const DEFAULT_MEMORY = 2 ** 28;

export type Path = string | URL;

export const isPath = (value: unknown): value is Path => typeof value === 'string' || value instanceof URL;

export const progressOption = {
  /** Hears how much of the work is done, from 0 to 1. What it throws ends the call. */
  onProgress: callback<(fraction: number) => void>(),
};

export const externalOptions = {
  /** The most bytes that the routine holds in panels and buffers; by default 256 MiB. */
  memory: z.number().positive().optional(),
  ...progressOption,
};

export function tooLittleMemory(memory: number, needed: number): CmsslError {
  return misuse('LIMIT', 'memory', `at least ${Math.ceil(needed)} bytes for this matrix`, showBytes(memory));
}

/** Counts work, in any unit, for `onProgress`. It says 1 only once the result stands. */
export class Progress {
  readonly #total: number;
  readonly #listener: ((fraction: number) => void) | undefined;
  #done = 0;
  #reported = 0;

  constructor(total: number, listener: ((fraction: number) => void) | undefined) {
    this.#total = total;
    this.#listener = listener;
    this.#report(0);
  }

  add(work: number): void {
    this.#done += work;
    this.#reported = Math.max(this.#reported, this.#done);
    if (this.#reported < this.#total) this.#report(this.#reported / this.#total);
  }

  /** The work is done anew. What is reported stands still until that has caught up. */
  restart(): void {
    this.#done = 0;
  }

  finish(): void {
    this.#report(1);
  }

  #report(fraction: number): void {
    outsideScopes(() => this.#listener?.(fraction));
  }
}
