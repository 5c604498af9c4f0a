/** Arithmetic modulo zʳ − zʳ⁻ˢ − 1, the characteristic polynomial of x(n) = x(n − r) + x(n − s). */

export interface Lags {
  readonly tableLag: number;
  readonly shortLag: number;
}

/** Hexadecimal digits that hold a coefficient of a square: the sum of up to 2¹⁶ products of 128 bits. */
const DIGITS = 36;

/** By Kronecker's substitution: the coefficients are laid out in one integer, which BigInt squares fast. */
function square(coefficients: BigUint64Array): BigUint64Array {
  const fields = Array.from(coefficients, (c) => c.toString(16).padStart(DIGITS, '0'));
  const packed = BigInt(`0x${fields.reverse().join('')}`);
  const text = (packed * packed).toString(16).padStart(2 * coefficients.length * DIGITS, '0');
  return BigUint64Array.from({ length: 2 * coefficients.length }, (_, k) => {
    const end = text.length - k * DIGITS;
    return BigInt(`0x${text.slice(end - 16, end)}`);
  });
}

/** The coefficients of zⁿ, modulo 2⁶⁴. They are the weights of x(0) … x(r − 1) in x(n). */
export function jumpWeights({ tableLag, shortLag }: Lags, n: number): BigUint64Array {
  let power = new BigUint64Array(tableLag).fill(1n, 0, 1);
  for (const bit of n.toString(2)) {
    const next = square(power);
    if (bit === '1') next.copyWithin(1, 0).fill(0n, 0, 1);
    for (let k = next.length - 1; k >= tableLag; k--) {
      next[k - tableLag] += next[k];
      next[k - shortLag] += next[k];
    }
    power = next.slice(0, tableLag);
  }
  return power;
}

/**
 * Whether the lowest bits of a stream come round after 2ʳ − 1 steps, as those of the longest period do: that is, whether
 * z squared r times is z, modulo 2. Where 2ʳ − 1 is prime, this proves the period.
 */
export function hasFullCycle({ tableLag, shortLag }: Lags): boolean {
  const power = new Uint8Array(2 * tableLag).fill(1, 1, 2);
  for (let squarings = 1; squarings <= tableLag; squarings++) {
    for (let k = tableLag - 1; k >= 0; k--) {
      power[2 * k + 1] = 0;
      power[2 * k] = power[k];
    }
    for (let k = power.length - 1; k >= tableLag; k--) {
      power[k - tableLag] ^= power[k];
      power[k - shortLag] ^= power[k];
    }
    if (power.subarray(0, tableLag).every((bit, k) => bit === Number(k === 1))) return squarings === tableLag;
  }
  return false;
}
