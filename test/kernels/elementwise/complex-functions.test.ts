import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { chooser } from '../../runtime/expressions/naive.js';
import { BACKENDS, epsilon } from '../../support/index.js';

const { exp, log, sin, cos, sinh, cosh, hypot, atan2 } = Math;
const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const over = (z, [c, d]) => times(z, [c, -d]).map((part) => part / (c * c + d * d));
const polar = (size, angle) => [size * cos(angle), size * sin(angle)];

/** The textbook formulas, which are accurate for arguments of moderate size. */
const TEXTBOOK = {
  sqrt: ([x, y]) => polar(hypot(x, y) ** 0.5, atan2(y, x) / 2),
  exp: ([x, y]) => polar(exp(x), y),
  log: ([x, y]) => [log(hypot(x, y)), atan2(y, x)],
  log2: (z) => over(TEXTBOOK.log(z), [Math.LN2, 0]),
  log10: (z) => over(TEXTBOOK.log(z), [Math.LN10, 0]),
  sin: ([x, y]) => [sin(x) * cosh(y), cos(x) * sinh(y)],
  cos: ([x, y]) => [cos(x) * cosh(y), -sin(x) * sinh(y)],
  tan: (z) => over(TEXTBOOK.sin(z), TEXTBOOK.cos(z)),
  sinh: ([x, y]) => [sinh(x) * cos(y), cosh(x) * sin(y)],
  cosh: ([x, y]) => [cosh(x) * cos(y), sinh(x) * sin(y)],
  tanh: (z) => over(TEXTBOOK.sinh(z), TEXTBOOK.cosh(z)),
  sign: ([x, y]) => polar(1, atan2(y, x)),
  conj: ([x, y]) => [x, -y],
  abs: ([x, y]) => [hypot(x, y), 0],
  angle: ([x, y]) => [atan2(y, x), 0],
  square: (z) => times(z, z),
  div: over,
  pow: (z, w) => TEXTBOOK.exp(times(w, TEXTBOOK.log(z))),
};

const pairsOf = (x) => x.toArray().map((z) => (typeof z === 'number' ? [z, 0] : [z.re, z.im]));

describe.each(['complex64', 'complex128'])('in %s', (dtype) => {
  test.each(Object.keys(TEXTBOOK))('%s follows its formula in all four quadrants', (name) => {
    const { uniform } = chooser(3);
    const draw = () =>
      cm.array(
        Float64Array.from({ length: 402 }, () => 6 * uniform() - 3),
        { dtype },
      );
    const [z, w] = [draw(), draw()];
    const [zs, ws] = [pairsOf(z), pairsOf(w)];
    const errors = pairsOf(z[name](w)).map(([re, im], k) => {
      const [x, y] = TEXTBOOK[name](zs[k], ws[k]);
      return hypot(re - x, im - y) / hypot(x, y) / epsilon(dtype);
    });
    expect(Math.max(...errors)).toBeLessThan(name === 'pow' ? 16 : 4);
  });
});

/** Branch cuts, signed zeros, infinities and the ends of the range, with NumPy's results. */
const EDGES = [
  ['sqrt', 'complex128', [-4, 0], [0, 2]],
  ['sqrt', 'complex128', [-4, -0], [0, -2]],
  ['sqrt', 'complex128', [4, -0], [2, -0]],
  ['sqrt', 'complex128', [-0, 0], [0, 0]],
  ['sqrt', 'complex128', [1e200, -1e-130], [1e100, -5e-231]],
  ['sqrt', 'complex128', [1.7e308, 1.7e308], [1.4325088230154573e154, 5.933645827121221e153]],
  ['sqrt', 'complex128', [5e-324, 5e-324], [2.4421097261308304e-162, 1.0115549693666347e-162]],
  ['sqrt', 'complex128', [1, -Infinity], [Infinity, -Infinity]],
  ['sqrt', 'complex128', [-Infinity, 1], [0, Infinity]],
  ['sqrt', 'complex128', [Infinity, -1], [Infinity, -0]],
  ['log', 'complex128', [-1, 0], [0, Math.PI]],
  ['log', 'complex128', [-1, -0], [0, -Math.PI]],
  ['log', 'complex128', [0, 0], [-Infinity, 0]],
  ['log', 'complex128', [1.0000000001, 1e-10], [1.0000000827403709e-10, 9.999999999e-11]],
  ['log', 'complex128', [1.7e308, 1.7e308], [710.0734104835082, 0.7853981633974483]],
  ['log', 'complex128', [5e-324, 5e-324], [-744.0934983311014, 0.7853981633974483]],
  ['log', 'complex128', [Infinity, 1], [Infinity, 0]],
  ['exp', 'complex128', [1000, 0], [Infinity, 0]],
  ['exp', 'complex128', [710, 1.5], [1.5802653829857374e307, Infinity]],
  ['exp', 'complex128', [-Infinity, 1], [0, 0]],
  ['tanh', 'complex128', [1000, 1], [1, 0]],
  ['tan', 'complex128', [0, 1000], [0, 1]],
  ['sinh', 'complex128', [1000, 0], [Infinity, 0]],
  ['abs', 'complex128', [3e300, 4e300], [5e300, 0]],
  ['abs', 'complex128', [3e-300, 4e-300], [5e-300, 0]],
  ['abs', 'complex128', [Number.NaN, Infinity], [Infinity, 0]],
  ['sqrt', 'complex64', [3e38, 3e38], [1.9029766711407542e19, 7.882387864409866e18]],
  ['sqrt', 'complex64', [-1e-45, -1e-45], [1.7035798347046047e-23, -4.112805531004629e-23]],
  ['log', 'complex64', [3e38, 3e38], [88.94342041015625, 0.7853981852531433]],
  ['log', 'complex64', [1.0001, 0.0001], [0.00010001659393310547, 9.999000030802563e-5]],
  ['exp', 'complex64', [89, 1], [2.4257479960473907e38, Infinity]],
];

describe.each(BACKENDS)('on %s', (backend) => {
  const edges = EDGES.filter(([name, dtype]) => backend !== 'native' || (name === 'sqrt' && dtype === 'complex128'));
  test.each(edges)('%s of the %s %o is %o', (name, dtype, [re, im], expected) => {
    const z = cm.array(Array(17).fill({ re, im }), { dtype });
    cm.configure({ backend });
    for (const found of pairsOf(z[name]())) {
      expected.forEach((part, k) => {
        if (part === 0 || !Number.isFinite(part)) expect(found[k]).toBe(part);
        else expect(Math.abs(found[k] / part - 1)).toBeLessThan(4 * epsilon(dtype));
      });
    }
  });
});

test('division does not square the divisor, and a real factor leaves the other part alone', () => {
  expect(
    cm
      .array({ re: 2 ** 1000, im: 2 ** 1000 })
      .div({ re: 2 ** 1000, im: -(2 ** 1000) })
      .get(),
  ).toEqual({ re: 0, im: 1 });
  expect(cm.array({ re: Infinity, im: 1 }).mul(2).get()).toEqual({ re: Infinity, im: 2 });
});

test('powers of zero', () => {
  const powers = cm.zeros([], { dtype: 'complex128' }).pow([0, 2.5, -1]);
  expect(powers.real().toArray()).toEqual([1, 0, Number.NaN]);
});

test('no function divides by zero on its way to a finite result', () => {
  const z = cm.array([0, -4, { re: 0, im: 1 }]);
  for (const name of ['sqrt', 'abs', 'sign', 'tan', 'exp']) {
    const found = cm.withSafety(9, () => z[name]().toArray());
    cm.configure({ backend: 'checked' });
    expect(found, name).toEqual(z[name]().toArray());
  }
});
