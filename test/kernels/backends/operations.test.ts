import { describe, expect, test } from 'vitest';
import { targetOf } from '#dist/kernels/backends/compile.js';
import { constant, lanesOf } from '#dist/kernels/language/index.js';
import { BACKENDS } from '../../support/index.js';
import { buffer, compiled, contents, launch } from '../../support/kernels.js';

const [MAX, MIN] = [2 ** 31 - 1, -(2 ** 31)];
const op =
  (name) =>
  (a, ...rest) =>
    a.apply(name, ...rest);

/** A formula, and rows of its operands followed by its result. */
// biome-ignore format: a table
const FLOAT_CASES = [
  [op('add'), [1.5, 2, 3.5], [-0, -0, -0], [Infinity, -Infinity, NaN]],
  [op('sub'), [1.5, 2, -0.5], [-0, 0, -0]],
  [op('mul'), [1.5, -2, -3], [0, Infinity, NaN]],
  [op('div'), [3, 4, 0.75], [1, -0, -Infinity], [0, 0, NaN]],
  [op('min'), [2, 1, 1], [NaN, 1, NaN], [1, NaN, 1], [0, -0, 0]],
  [op('max'), [1, 2, 2], [NaN, 1, NaN], [1, NaN, 1], [-0, 0, -0]],
  [op('fma'), [2, 3, 4, 10]],
  [op('neg'), [0, -0], [-2, 2]],
  [op('abs'), [-0, 0], [-Infinity, Infinity]],
  [op('sqrt'), [6.25, 2.5], [-0, -0], [-1, NaN]],
  [op('floor'), [-0.5, -1], [2.75, 2]],
  [op('ceil'), [-0.5, -0], [2.25, 3]],
  [op('trunc'), [-2.75, -2], [2 ** 70, 2 ** 70]],
  [op('nearest'), [0.5, 0], [-0.5, -0], [1.5, 2], [2.5, 2], [-3.5, -4], [2.75, 3], [Infinity, Infinity]],
  [op('pow2'), [-126, 2 ** -126], [0, 1], [127, 2 ** 127]],
  [op('logb'), [2 ** -126, -126], [0.75, -1], [1, 0], [1023, 9]],
  [op('lt'), [1, 2, 1], [2, 2, 0], [NaN, 2, 0]],
  [op('le'), [2, 2, 1], [3, 2, 0], [NaN, NaN, 0]],
  [op('eq'), [0, -0, 1], [NaN, NaN, 0]],
  [op('ne'), [0, -0, 0], [NaN, NaN, 1]],
  [(a) => a.to('int32'), [-2.75, -2], [NaN, 0], [2 ** 40, MAX], [-Infinity, MIN]],
  [(a) => a.truncate().to(a.type), [-0.5, 0], [2.75, 2]],
  [(a) => a.to('bool'), [-0, 0], [0.25, 1], [NaN, 1]],
];
// biome-ignore format: a table
const CASES = {
  float32: [...FLOAT_CASES, [op('add'), [2 ** 24, 1, 2 ** 24]]],
  float64: [...FLOAT_CASES, [(a) => a.to('float32'), [2 ** 24 + 1, 2 ** 24], [1e39, Infinity]]],
  int32: [
    [op('add'), [MAX, 1, MIN]],
    [op('mul'), [65537, 65537, 131073], [-3, 0, 0]],
    [op('min'), [1, -1, -1]],
    [op('abs'), [-7, 7], [MIN, MIN]],
    [op('lt'), [-1, 1, 1]],
    [op('and'), [12, 10, 8]],
    [op('or'), [12, 10, 14]],
    [op('xor'), [12, 10, 6]],
    [(a) => a.not(), [5, -6]],
    [(a) => a.shift(31), [3, MIN]],
    [(a) => a.shift(-28), [-1, 15]],
  ],
  bool: [
    [op('lt'), [0, 1, 1], [1, 0, 0], [1, 1, 0]],
    [op('le'), [0, 1, 1], [1, 0, 0], [1, 1, 1]],
    [op('xor'), [1, 1, 0], [0, 1, 1]],
    [(a) => a.not(), [0, 1], [1, 0]],
  ],
};

/** Stores each result as a float64: once from scalars, and once from the last lane of vectors. */
function evaluate(backend, tables) {
  const rows = Object.entries(tables).flatMap(([dtype, cases]) =>
    cases.flatMap(([formula, ...list]) => list.map((row) => ({ dtype, formula, row }))),
  );
  const inputs = rows.flatMap(({ row }) => row);
  const job = { inputs: buffer('float64', inputs), results: buffer('float64', 2 * rows.length) };
  launch(backend, job, ({ inputs, results }) => {
    let next = 0;
    rows.forEach(({ dtype, formula, row }, r) => {
      const operands = row.slice(0, -1).map((_, k) =>
        inputs
          .at(next + k)
          .load()
          .to(dtype),
      );
      const lanes = lanesOf('float64');
      next += row.length;
      results.at(2 * r).store(formula(...operands));
      results.at(2 * r + 1).store(formula(...operands.map((x) => x.spread(lanes))).lane(lanes - 1));
    });
  });
  const results = contents(job.results);
  return rows.map(({ dtype, row }, r) => ({ dtype, row, found: results.slice(2 * r, 2 * r + 2) }));
}

describe.each(BACKENDS)('%s', (backend) => {
  test('gives the defined result of each operation', () => {
    for (const { dtype, row, found } of evaluate(backend, CASES)) {
      expect(found, `${dtype} ${row}`).toEqual([row.at(-1), row.at(-1)]);
    }
  });

  test('keeps every bit of a constant', () => {
    const edges = [-0, 0.1, 1 / 3, 1e21, 1e-7, 1e-45, 5e-324, 2.2250738585072014e-308, 3.4028234663852886e38];
    const numbers = [...edges, -Number.MAX_VALUE, Infinity, -Infinity, NaN];
    const job = { singles: buffer('float32', numbers.length), doubles: buffer('float64', numbers.length) };
    launch(backend, job, ({ singles, doubles }) => {
      for (const [at, number] of numbers.entries()) {
        singles.at(at).store(number);
        doubles.at(at).store(number);
      }
    });
    expect(contents(job.doubles)).toEqual(numbers);
    expect(contents(job.singles)).toEqual(numbers.map(Math.fround));
  });

  test('rounds neighbouring scalars to float32, though they go back to float64 at once', () => {
    const job = { x: buffer('complex128', [0.1, 0.2]) };
    launch(backend, job, ({ x }) => x.store(x.load().to('complex64')));
    expect(contents(job.x)).toEqual([0.1, 0.2].map(Math.fround));
  });

  test('divides indices towards zero, and by zero to zero', () => {
    const job = { a: 0, b: 0, out: buffer('float64', 1) };
    const run = compiled(backend, job, ({ a, b, out }) => out.store(a.div(b)));
    const quotient = (a, b) => run({ ...job, a, b }) && contents(job.out)[0];
    expect([quotient(7, 2), quotient(-7, 2), quotient(-1, 2), quotient(7, 0)]).toEqual([3, -3, 0, 0]);
  });

  test('follows a pointer that passes below address zero on its way', () => {
    const job = { x: buffer('float64', [1, 2]), back: -(2 ** 27) };
    launch(backend, job, ({ x, back }) => {
      const first = x.at(back).at(2 ** 27);
      first.at(1).store(first.load().add(10));
    });
    expect(contents(job.x)).toEqual([1, 11]);
  });
});

test.each(BACKENDS.filter((name) => name !== 'checked'))('%s refuses a vector wider than its registers', (backend) => {
  const lanes = targetOf(backend).vectorBytes / 4;
  const widen = ({ x }) => x.store(constant('float32', 1).spread(lanes).to('float64'), lanes);
  expect(() => launch(backend, { x: buffer('float64', lanes) }, widen)).toThrow(`${lanes} lanes of float64`);
});
