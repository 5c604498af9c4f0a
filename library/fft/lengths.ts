/** The arithmetic of lengths: their radices, their splitting, and the nearest fast ones. */

import { LARGEST_RADIX, RADICES } from '../../kernels/fft/butterflies.js';

/** The radices of a length's stages, first to last; nothing, if it has a prime factor that no butterfly takes. */
export function radicesOf(length: number): number[] | undefined {
  const radices: number[] = [];
  let rest = length;
  const take = (radix: number): void => {
    // 4·4 is better than 8·2.
    for (; rest % radix === 0 && !(radix === 8 && rest % 32 === 16); rest /= radix) radices.push(radix);
  };
  RADICES.forEach(take);
  for (let prime = 3; prime <= LARGEST_RADIX && rest > 1; prime += 2) take(prime);
  // The last stage needs no twiddle factors, which saves most where the radix is large.
  return rest === 1 ? radices.sort((a, b) => a - b) : undefined;
}

/** The least length from n on that has no prime factors but 2, 3 and 5. */
export function fastLength(n: number): number {
  let best = Infinity;
  for (let fives = 1; fives < best; fives *= 5) {
    for (let odd = fives; odd < best; odd *= 3) {
      let length = odd;
      while (length < n) length *= 2;
      best = Math.min(best, length);
    }
  }
  return best;
}

/** The largest divisor up to √n and `most`; failing that the least above 1, which for a prime is n. */
export function divisorOf(n: number, most: number): number {
  for (let d = Math.min(most, Math.floor(Math.sqrt(n))); d > 1; d--) if (n % d === 0) return d;
  for (let d = 2; d * d <= n; d++) if (n % d === 0) return d;
  return n;
}

export function isPowerOfTwo(n: number): boolean {
  return n > 0 && 2 ** Math.round(Math.log2(n)) === n;
}

/** k with its bits in reverse order, where n is the power of two that it is less than. */
export function bitReversed(k: number, n: number): number {
  let reversed = 0;
  for (let bit = 1; bit < n; bit *= 2) reversed = 2 * reversed + Number((k & bit) !== 0);
  return reversed;
}
