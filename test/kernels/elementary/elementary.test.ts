import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { OPERATORS } from '#dist/kernels/elementwise/operators.js';
import { lanesOf, loop } from '#dist/kernels/language/index.js';
import { BACKENDS } from '../../support/index.js';
import { buffer, contents, launch, seeded } from '../../support/kernels.js';
import { errorMeter } from './exact.js';

const UNARY = 'exp expm1 sinh cosh tanh log log2 log10 log1p asinh acosh atanh sin cos tan asin acos atan cbrt'.split(
  ' ',
);
const BINARY = ['pow', 'atan2', 'hypot'];
const NAMES = [...UNARY, ...BINARY, 'mod'];

/** `nearRightAngle` is the number of each type that is closest to a multiple of π/2. */
const FORMATS = {
  float32: { round: Math.fround, bits: 24, least: -149, most: 127, nearRightAngle: 16367173 * 2 ** 72 },
  float64: { round: (x) => x, bits: 53, least: -1074, most: 1023, nearRightAngle: 6381956970095103 * 2 ** 797 },
};

/** Every pair of special values, and pairs of every size, near 1, near the zeros of the sine, and near overflow. */
function argumentsFor(dtype) {
  const { round, bits, least, most, nearRightAngle } = FORMATS[dtype];
  const { uniform, below } = seeded(1);
  const signed = (size) => size * (2 * uniform() - 1);
  const anySize = () => signed(2) * 2 ** (least + below(most - least));
  const [largest, overflow] = [(2 - 2 ** (1 - bits)) * 2 ** most, (most + 1) * Math.LN2];
  const inRange = (x) => [x, signed(overflow) / Math.log(x)];
  const draw = () => [
    [signed(1), signed(1)],
    [signed(3), signed(20)],
    [signed(40), Math.round(signed(20))],
    [signed(1.05 * overflow), signed(3)],
    [anySize(), anySize()],
    [signed(2 ** below(60)), signed(2)],
    [(below(2 ** below(bits)) * Math.PI) / 2, anySize()],
    inRange(round(1 + signed(2 ** -below(bits - 4)))),
    inRange(Math.abs(anySize())),
  ];
  const signs = (sizes) => sizes.flatMap((x) => [x, -x]);
  const special = signs([0, 2 ** least, 0.5, 1, 2, 3, largest, Infinity, Number.NaN]);
  const edges = signs([
    nearRightAngle,
    overflow - 0.01,
    overflow + 0.68,
    (least - 0.5) * Math.LN2,
    2 ** (least + bits),
  ]);
  return [
    ...special.flatMap((x) => special.map((y) => [x, y])),
    ...edges.map((x) => [x, x]),
    ...Array.from({ length: 80 }, draw).flat(),
  ].map((pair) => pair.map(round));
}

/** For each function, its results by whole vectors, and then one at a time. */
function evaluate(backend, dtype, pairs) {
  const count = 16 * Math.ceil(pairs.length / 16);
  const column = (k) => Array.from({ length: count }, (_, i) => pairs[i % pairs.length][k]);
  const job = {
    x: buffer(dtype, column(0)),
    y: buffer(dtype, column(1)),
    out: buffer(dtype, 2 * NAMES.length * count),
  };
  launch(backend, job, ({ x, y, out }) => {
    for (const [n, name] of NAMES.entries()) {
      for (const [way, lanes] of [lanesOf(dtype), 1].entries()) {
        const result = (i) => OPERATORS[name].real(x.at(i).load(lanes), y.at(i).load(lanes));
        loop(0, count, (i) => out.at(i.add((2 * n + way) * count)).store(result(i), lanes), lanes);
      }
    }
  });
  const all = contents(job.out);
  const row = (r) => all.slice(r * count, r * count + pairs.length);
  return Object.fromEntries(NAMES.map((name, n) => [name, [row(2 * n), row(2 * n + 1)]]));
}

/** JavaScript's result, but C's where they differ. */
function estimateOf(name, [x, y]) {
  const isOne = name === 'pow' && (x === 1 || (x === -1 && Math.abs(y) === Infinity));
  return isOne ? 1 : Math[name](...[x, y].slice(0, Math[name].length));
}

describe.each(['float32', 'float64'])('in %s', (dtype) => {
  const { round, bits, least, most } = FORMATS[dtype];
  const pairs = argumentsFor(dtype);
  const evaluated = {};
  const resultsOn = (backend) => (evaluated[backend] ??= evaluate(backend, dtype, pairs));

  test.each(BACKENDS)('vectors and scalars give the same results on %s', (backend) => {
    for (const [name, [wide, narrow]] of Object.entries(resultsOn(backend))) expect(wide, name).toEqual(narrow);
  });

  test.each([...UNARY, ...BINARY])('%s is within 2 ulp, and right at special values', (name) => {
    const wrong = pairs.flatMap((pair, k) => {
      const operands = BINARY.includes(name) ? pair : [pair[0]];
      const estimate = estimateOf(name, operands);
      const isSpecial = [...operands, round(estimate)].some((x) => x === 0 || !Number.isFinite(x));
      const error = isSpecial
        ? (found) => (Object.is(found, round(estimate)) ? 0 : Infinity)
        : errorMeter(name, operands, estimate, dtype);
      const results = BACKENDS.map((backend) => ({ backend, operands, found: resultsOn(backend)[name][0][k] }));
      return results.filter(({ found }) => !(error(found) <= 2));
    });
    expect(wrong).toEqual([]);
  });

  test.each(BACKENDS)('mod is exact for any exponents on %s', (backend) => {
    const floored = ([x, y]) => {
      const rest = x % y;
      if (rest === 0) return y < 0 ? -0 : 0;
      return rest < 0 === y < 0 ? rest : round(rest + y);
    };
    expect(resultsOn(backend).mod[0]).toEqual(pairs.map(floored));
  });

  describe.each(BACKENDS)('on %s', (backend) => {
    const range = (from, to) => Array.from({ length: to - from + 1 }, (_, k) => from + k);
    const exponents = range(least, most);
    const wholePowers = range(2, 100).flatMap((base) =>
      range(0, Math.floor(bits / Math.log2(base))).map((n) => [base, n, Number(BigInt(base) ** BigInt(n))]),
    );
    const decades = range(0, Math.floor(bits / Math.log2(5))).map((n) => [n, Number(`1e${n}`)]);
    const EXACT = {
      pow: [
        ...wholePowers,
        ...exponents.map((n) => [2, n, 2 ** n]),
        ...decades.map(([n, power]) => [-10, n, n % 2 ? -power : power]),
        ...range(1, 200).map((n) => [n * n, 1.5, n * n * n]),
        ...pairs.map(([x]) => [x, 1, x]),
      ],
      cbrt: range(-250, 250).map((n) => [n * n * n, 0, n]),
      log2: exponents.map((n) => [2 ** n, 0, n]),
      log10: decades.map(([n, power]) => [power, 0, n]),
      hypot: range(2, 50).map((n) => [n * n - 1, 2 * n, n * n + 1]),
    };

    test.each(Object.keys(EXACT))('%s is exact where the type holds the result', (name) => {
      const [x, y, expected] = [0, 1, 2].map((k) => EXACT[name].map((row) => row[k]));
      cm.configure({ backend });
      expect(cm.array(x, { dtype })[name](cm.array(y, { dtype })).toArray()).toEqual(expected);
    });
  });
});

test('only a division that the caller wrote is trapped for its zero divisor', () => {
  const x = cm.array([0, -0, 1, -1, 5e-324, 1e300]);
  for (const name of [...UNARY, ...BINARY]) {
    const isDefined = x[name](x).isFinite().evaluate();
    const operand = cm.pack(x, isDefined);
    const results = (level) => cm.withSafety(level, () => operand[name](operand).toArray());
    cm.configure({ backend: 'checked' });
    expect(results(9), name).toEqual(results(0));
  }
});

test.each([0, 0.5, 1, 2, 3, 4, 5, -1])('pow(%d) of integers is exact where it can be', (exponent) => {
  const bases = [1, 4, 16, 1024];
  const found = cm.array(bases, { dtype: 'int32' }).pow(exponent);
  expect(found.toArray()).toEqual(bases.map((base) => base ** exponent));
});

test.each([
  ['float64', 190],
  ['complex64', 30],
])('a kernel in %s with %d functions gives the same results as one kernel for each', (dtype, count) => {
  cm.configure({ backend: 'wasm' });
  const y = cm.random([37], { dtype, seed: 1 });
  const steps = Array.from({ length: count }, (_, k) => (k % 5 ? 'pow' : 'tanh'));
  const apart = steps.reduce((x, name) => x[name](y).evaluate(), y);
  const together = cm.empty([37], { dtype });
  cm.forall(together, ([i], { read }) => {
    const exponent = read(y, [i]);
    return steps.reduce((x, name) => x[name](exponent), exponent);
  });
  expect(together.toArray()).toEqual(apart.toArray());
  expect(cm.all(together.isFinite())).toBe(true);
});
