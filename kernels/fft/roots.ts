/** Roots of unity, good to the last place for any order. */

import type { Complex } from '../dtype.js';

/** exp(−2πi·k/n), for whole k and n. The angle is reduced exactly, so the roots on the axes are exact. */
export function root(k: number, n: number): Complex {
  const turn = k - n * Math.floor(k / n);
  const quarters = Math.round((4 * turn) / n);
  const angle = ((Math.PI / 2) * (4 * turn - quarters * n)) / n;
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  const sign = quarters & 2 ? -1 : 1;
  return quarters & 1 ? { re: -sign * sin, im: -sign * cos } : { re: sign * cos, im: -sign * sin };
}
