/** Elementary functions of complex values, on their principal branches. */

import { cosh, exp, sinh, tanh } from '../elementary/exponential.js';
import { log, log1p } from '../elementary/logarithm.js';
import { isNegative } from '../elementary/tools.js';
import { atan2, sinAndCos, tan } from '../elementary/trigonometric.js';
import { complex, nonzero, select, type Value } from '../language/index.js';
import { applyLongFormula } from './long-formula.js';

export function angle(z: Value): Value {
  return applyLongFormula(atan2, [z.im, z.re]);
}

/** Multiplies, taking 0·∞ as 0: a real argument keeps a real result even when it overflows. */
function scaled(size: Value, factor: Value): Value {
  return select(factor.eq(0), factor, size.mul(factor));
}

export function complexExp(z: Value): Value {
  // Where eˣ alone overflows, its product with a sine may not: it is then applied as two factors.
  const isLarge = z.re.gt(z.type === 'complex64' ? 88 : 709);
  const size = exp(select(isLarge, z.re.mul(0.5), z.re));
  const part = (factor: Value): Value => scaled(select(isLarge, size, 1), scaled(size, factor));
  const [sine, cosine] = sinAndCos(z.im);
  return complex(part(cosine), part(sine));
}

const RESCALE_BITS = 27;

/** A power of two, s, for which |s²·z| neither overflows nor loses digits among the subnormal numbers. */
function rescaling(z: Value): Value {
  const size = z.abs1();
  const edge = z.type === 'complex64' ? 2 ** 120 : 2 ** 1016;
  return select(size.gt(edge), 2 ** -RESCALE_BITS, select(size.lt(1 / edge), size.like(2 ** RESCALE_BITS), 1));
}

/** Near the unit circle, ln |z| = ½ ln(1 + (|z|² − 1)), where the difference is formed before anything is rounded. */
export function complexLog(z: Value): Value {
  const [x, y, s] = [z.re.abs(), z.im.abs(), rescaling(z)];
  const [large, small] = [x.max(y), x.min(y)];
  const size = z.mul(s.mul(s)).abs();
  const excess = small.mul(small).addProduct(large.sub(1), large.add(1));
  const far = log(size).subProduct(s.apply('logb'), 2 * Math.LN2);
  return complex(select(size.gt(0.5).and(size.lt(2)), log1p(excess).mul(0.5), far), angle(z));
}

/** The larger part comes from a sum that cannot cancel, and the other from it. */
export function complexSqrt(z: Value): Value {
  const s = rescaling(z);
  const w = z.mul(s.mul(s));
  const isSteep = z.im.abs().eq(Infinity);
  const large = select(isSteep, Infinity, w.abs().add(w.re.abs()).mul(0.5).sqrt().div(s));
  const small = select(isSteep, Infinity, z.im.abs().div(nonzero(large).mul(2)));
  const isLeft = z.re.lt(0);
  const im = select(isLeft, large, small);
  return complex(select(isLeft, small, large), select(isNegative(z.im), im.neg(), im));
}

export function complexSinh(z: Value): Value {
  const [sine, cosine] = sinAndCos(z.im);
  return complex(sinh(z.re).mul(cosine), scaled(cosh(z.re), sine));
}

export function complexCosh(z: Value): Value {
  const [sine, cosine] = sinAndCos(z.im);
  return complex(cosh(z.re).mul(cosine), scaled(sinh(z.re), sine));
}

/** By the addition theorem, in which nothing overflows. */
export function complexTanh(z: Value): Value {
  const [t, u] = [tanh(z.re), tan(z.im)];
  return complex(t, u).div(complex(t.like(1), t.mul(u)));
}

/** The circular function that goes with an odd hyperbolic one: f(z) = −i·fh(iz). */
export function circular(hyperbolic: (z: Value) => Value): (z: Value) => Value {
  return (z) => hyperbolic(z.timesI()).timesI().neg();
}

export function complexPow(z: Value, w: Value): Value {
  const atZero = select(w.eq(0), z.like(1), select(w.re.gt(0), z.like(0), Number.NaN));
  return select(z.eq(0), atZero, complexExp(w.mul(complexLog(nonzero(z)))));
}
