/**
 * Threefry-2×32 with 20 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", SC11).
 * It is a keyed permutation of counters, so any element's value can be had without the ones before it.
 */

import type { Value } from '../language/index.js';
import type { Long } from './words.js';

const ROTATIONS = [13, 15, 26, 6, 17, 29, 16, 24];
const KEY_PARITY = 0x1bd11bda;
const ROUNDS = 20;

/** Two words of random bits. */
export type Block = readonly [Value, Value];

/** The counters go through the rounds abreast: each round waits on the one before, and one would idle the core. */
export function threefry(counters: readonly Long[], key: Long): Block[] {
  const keys = [...key, key[0].xor(key[1]).xor(KEY_PARITY)];
  const inject = (blocks: readonly Block[], k: number): Block[] =>
    blocks.map(([x, y]) => [x.add(keys[k % 3]), y.add(keys[(k + 1) % 3].add(k))]);
  let blocks = inject(counters, 0);
  for (let round = 0; round < ROUNDS; round++) {
    const bits = ROTATIONS[round % 8];
    blocks = blocks.map(([x, y]) => {
      const sum = x.add(y);
      return [sum, sum.xor(y.shift(bits).or(y.shift(bits - 32)))];
    });
    if (round % 4 === 3) blocks = inject(blocks, (round + 1) / 4);
  }
  return blocks;
}
