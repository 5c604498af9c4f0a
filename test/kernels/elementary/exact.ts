/** The elementary functions in BigInt fixed-point arithmetic, by their textbook series and identities. */

const GUARD_BITS = 160;
/** Enough for the least float64 beside the greatest. */
const MOST_BITS = 2400n;

const abs = (n) => (n < 0n ? -n : n);
const bitLength = (n) => abs(n).toString(2).length;
const exponentOf = (x) => (x === 0 ? 0 : Math.floor(Math.log2(Math.abs(x))));

/** x·2^bits, which must be whole. */
function toFixed(x, bits) {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, Math.abs(x));
  const [field, fraction] = [view.getBigUint64(0) >> 52n, BigInt.asUintN(52, view.getBigUint64(0))];
  const size = field === 0n ? fraction << (bits - 1074n) : (fraction + 2n ** 52n) << (bits + field - 1075n);
  return x < 0 ? -size : size;
}

/** The whole part of the root of that degree, by Newton's method from above. */
function integerRoot(n, degree) {
  let root = 1n << BigInt(Math.ceil(bitLength(n) / Number(degree)));
  while (root ** degree > n) root = ((degree - 1n) * root + n / root ** (degree - 1n)) / degree;
  return root;
}

/** Σ (±1)ᵏ·x²ᵏ⁺¹/(2k + 1): artanh x, or with alternating signs arctan x. */
function oddSeries(x, sign, bits) {
  const ratio = sign * ((x * x) >> bits);
  let sum = 0n;
  for (let [power, n] = [x, 1n]; abs(power) > 1n; n += 2n, power = (power * ratio) >> bits) sum += power / n;
  return sum;
}

const inverse = (n) => (1n << MOST_BITS) / n;
const LN2 = 2n * oddSeries(inverse(3n), 1n, MOST_BITS);
const PI = 16n * oddSeries(inverse(5n), -1n, MOST_BITS) - 4n * oddSeries(inverse(239n), -1n, MOST_BITS);

/** The functions on numbers with so many bits after the point. */
function arithmetic(bits) {
  const one = 1n << bits;
  const [ln2, pi] = [LN2, PI].map((constant) => constant >> (MOST_BITS - bits));
  const mul = (a, b) => (a * b) >> bits;
  const div = (a, b) => (a << bits) / b;
  const hypot = (a, b) => integerRoot(a * a + b * b, 2n);
  const leg = (c, a) => integerRoot(c * c - a * a, 2n);
  /** The terms xⁿ/n!, summed by n modulo 4. */
  function taylor(x) {
    const sums = [0n, 0n, 0n, 0n];
    for (let [term, n] = [one, 0]; abs(term) > 1n; term = mul(term, x) / BigInt(++n)) sums[n % 4] += term;
    return sums;
  }
  const exp = (x) => taylor(x % ln2).reduce((a, b) => a + b) << (x / ln2);
  function log(x) {
    const e = BigInt(bitLength((3n * x) / 2n)) - bits - 1n;
    return e * ln2 + 2n * oddSeries(div((x >> e) - one, (x >> e) + one), 1n, bits);
  }
  function sinAndCos(x) {
    const [a, b, c, d] = taylor(x % (2n * pi));
    return [b - d, a - c];
  }
  function atan2(y, x) {
    if (x < 0n) return (y < 0n ? -pi : pi) - atan2(y, -x);
    return 2n * abs(y) > x ? 2n * atan2(y, x + hypot(x, y)) : oddSeries(div(y, x), -1n, bits);
  }
  const odd = (f) => (x) => (x < 0n ? -f(-x) : f(x));
  return {
    exp,
    log,
    atan2,
    hypot,
    expm1: (x) => (x < -bits * one ? -one : exp(x) - one),
    sinh: (x) => (exp(x) - exp(-x)) / 2n,
    cosh: (x) => (exp(x) + exp(-x)) / 2n,
    tanh: odd((x) => (x > bits * one ? one : div(exp(2n * x) - one, exp(2n * x) + one))),
    log2: (x) => div(log(x), ln2),
    log10: (x) => div(log(x), log(10n * one)),
    log1p: (x) => log(one + x),
    asinh: odd((x) => log(x + hypot(x, one))),
    acosh: (x) => log(x + leg(x, one)),
    atanh: (x) => (log(one + x) - log(one - x)) / 2n,
    sin: (x) => sinAndCos(x)[0],
    cos: (x) => sinAndCos(x)[1],
    tan: (x) => div(...sinAndCos(x)),
    asin: (x) => atan2(x, leg(one, x)),
    acos: (x) => atan2(leg(one, x), x),
    atan: (x) => atan2(x, one),
    cbrt: odd((x) => integerRoot(x * one * one, 3n)),
    pow: (x, y) => exp(mul(y, log(abs(x)))) * (x < 0n && (y / one) % 2n !== 0n ? -1n : 1n),
  };
}

/** The precision, and the exponent of the least number. */
const FORMATS = { float32: [24, -149], float64: [53, -1074] };

/**
 * The function that tells how many units in the last place a number is from a finite result. The `estimate` of that
 * result only sets how many bits are carried.
 */
export function errorMeter(name, operands, estimate, dtype) {
  const smallest = Math.min(0, ...[...operands, estimate].map(exponentOf));
  const largest = ['sin', 'cos', 'tan'].includes(name) ? exponentOf(operands[0]) : 0;
  const bits = BigInt(GUARD_BITS + Math.max(-smallest, largest));
  const exact = arithmetic(bits)[name](...operands.map((x) => toFixed(x, bits)));
  const [precision, least] = FORMATS[dtype];
  const lastPlace = BigInt(Math.max(bitLength(exact) - precision, least + Number(bits)));
  return (found) =>
    Number.isFinite(found) ? Number((abs(toFixed(found, bits) - exact) << 10n) >> lastPlace) / 2 ** 10 : Infinity;
}
