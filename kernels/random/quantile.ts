/**
 * The inverse of the normal distribution function, by the rational approximations of Wichura (Algorithm AS 241,
 * Applied Statistics 37, 1988), whose relative error is about 10⁻¹⁶. Nothing here is fused, not even in the logarithm,
 * so that every back end gives the same bits.
 */

import { type Operand, select, type Value, variable, when } from '../language/index.js';

/** The coefficients of a numerator and a denominator, from the constant up. */
type Rational = readonly [readonly number[], readonly number[]];

const CENTRE: Rational = [
  [
    3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946, 45921.95393154987, 67265.7709270087,
    33430.57558358813, 2509.0809287301227,
  ],
  [
    1, 42.31333070160091, 687.1870074920579, 5394.196021424751, 21213.794301586597, 39307.89580009271,
    28729.085735721943, 5226.495278852854,
  ],
];
const TAIL: Rational = [
  [
    1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045, 1.2704582524523684,
    0.2417807251774506, 0.022723844989269184, 0.0007745450142783414,
  ],
  [
    1, 2.053191626637759, 1.6763848301838038, 0.6897673349851, 0.14810397642748008, 0.015198666563616457,
    0.0005475938084995345, 1.0507500716444169e-9,
  ],
];
const FAR_TAIL: Rational = [
  [
    6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487, 0.026532189526576124,
    0.0012426609473880784, 2.7115555687434876e-5, 2.0103343992922881e-7,
  ],
  [
    1, 0.599832206555888, 0.1369298809227358, 0.014875361290850615, 0.0007868691311456133, 1.8463183175100548e-5,
    1.421511758316446e-7, 2.0442631033899397e-15,
  ],
];
const ARTANH_TERMS = 10;

/** By Estrin's scheme, whose chains of operations are short: pairs of terms make a polynomial in x². */
function polynomial(coefficients: readonly Operand[], x: Value): Value {
  if (coefficients.length === 1) return x.like(coefficients[0]);
  const pairs = Array.from({ length: Math.ceil(coefficients.length / 2) }, (_, k) => {
    const [even, odd] = coefficients.slice(2 * k);
    return odd === undefined ? even : x.mul(odd).add(even);
  });
  return polynomial(pairs, x.mul(x));
}

function rational([numerator, denominator]: Rational, x: Value): Value {
  return polynomial(numerator, x).div(polynomial(denominator, x));
}

/** −ln p = −e·ln 2 + 2·artanh((1 − m)/(1 + m)), where p = 2ᵉ·m is a normal number and √½ ≤ m < √2. */
function minusLog(p: Value): Value {
  const minusE = p.mul(Math.SQRT2).apply('logb').neg();
  const m = p.mul(minusE.apply('pow2'));
  const s = p.like(1).sub(m).div(m.add(1));
  const series = Array.from({ length: ARTANH_TERMS }, (_, k) => 2 / (2 * k + 1));
  return polynomial(series, s.mul(s)).mul(s).add(minusE.mul(Math.LN2));
}

/** The z below which a standard normal variate falls with probability ½ + q, for a float64 with |q| < ½. */
export function normalQuantile(q: Value): Value {
  const r = minusLog(q.like(0.5).sub(q.abs())).sqrt();
  const tail = variable(rational(TAIL, r.sub(1.6)));
  when(r.gt(5).any(), () => tail.update((near) => select(r.gt(5), rational(FAR_TAIL, r.sub(5)), near)));
  const centre = q.mul(rational(CENTRE, q.like(0.180625).sub(q.mul(q)).max(0)));
  return select(q.abs().le(0.425), centre, select(q.lt(0), tail.value.neg(), tail.value));
}
