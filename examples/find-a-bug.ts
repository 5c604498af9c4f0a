/**
 * A bug that would give a plausible answer, and how it is reported. Run this as it is, and then with
 * `CMSSL_SAFETY=on`, which also names the line of the faulty read.
 */

import * as cm from 'cmssl';

const n = 1000;
const step = 1 / (n - 1);
const x = cm.linspace(0, 1, n);
const y = x.square().evaluate();

/** The trapezoid rule for the integral of y. */
function integrate(intervals: number): number {
  const sides = cm.forall(intervals, ([i], { read }) => {
    const left = read(y, [i]);
    const right = read(y, [i.add(1)]);
    return left.add(right);
  });
  return (cm.sum(sides) * step) / 2;
}

// Between n points lie n − 1 intervals, so the last of n would read past the end.
try {
  integrate(n);
  throw new Error('the faulty read went unnoticed');
} catch (error) {
  if (!(error instanceof cm.CmsslError) || error.code !== 'INDEX') throw error;
  console.log(error.message);
}

const mended = integrate(n - 1);
console.log(`Without the bug, the integral of x² over [0, 1] is ${mended.toFixed(6)}.`);
if (!(Math.abs(mended - 1 / 3) < step ** 2)) throw new Error('the mended integral is wrong');
