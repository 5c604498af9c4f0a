import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { cl, covers, refuses } from '../support.ts';

/** The most of 3x + 2y where x + y ≤ 4, x + 3y ≤ 9 and x ≤ 3, in the corners of larger arrays. */
function example(dtype = 'float64') {
  const M = [
    [1, 1, 1, 0, NaN],
    [1, 3, 0, 1, NaN],
    [NaN, NaN, NaN, NaN, NaN],
  ];
  const lists = { x: [7, 7, 7, 7, 7], M, b: [4, 9, NaN], c: [-3, -2, 0, 0], u: [3, Infinity, Infinity, Infinity] };
  const arrays = Object.entries(lists).map(([name, list]) => [name, cm.array(list, { dtype })]);
  return { ...Object.fromEntries(arrays), m: 2, n: 4, row_axis: 1, col_axis: 2, reinvert_freq: 0, max_iter: 0 };
}

const call = (args, changes = {}) => cl.gen_simplex(...Object.values({ ...args, ...changes }));

test.each(['float32', 'float64'])('gen_simplex finds the optimum in %s, on either axes', (dtype) => {
  const turned = { M: example(dtype).M.transpose(), row_axis: 2, col_axis: 1, reinvert_freq: 1 };
  for (const changes of [{}, turned]) {
    const args = example(dtype);
    const { cost, iter, ier } = cm.withSafety(9, () => call(args, changes));
    expect([cost, iter > 0, ier]).toEqual([-11, true, 0]);
    expect(args.x.toArray()).toEqual([3, 1, 0, 3, 7]);
    expect(args.M.toArray()).toEqual(example(dtype).M.toArray());
  }
});

test('ier tells the other outcomes, and x is written only if it is feasible', () => {
  const args = example();
  expect(call(args, { b: cm.array([-1, 9]) })).toMatchObject({ ier: 1, cost: NaN });
  expect(call(args, { max_iter: 1 })).toEqual({ ier: 3, cost: NaN, iter: 1 });
  expect(args.x.toArray()).toEqual([7, 7, 7, 7, 7]);
  const M = cm.array([[1, -1, 0, 0]]);
  expect(call(args, { M, m: 1, u: cm.full([4], Infinity) })).toMatchObject({ ier: 2, cost: -Infinity });
  expect(args.x.get(0) - args.x.get(1)).toBe(4);
});

test('a large entry does not hide that a problem is infeasible', () => {
  const [M, b] = [
    cm.array([
      [0, 4, 1, 0, 0],
      [4, 3, 0, 1, 0],
      [0, 3e12, 0, 0, 1],
    ]),
    cm.array([1, 3, -4]),
  ];
  const changes = { M, b, c: cm.array([-1, 2, 0, 0, 0]), u: cm.full([5], Infinity), m: 3, n: 5 };
  expect(call(example(), changes)).toMatchObject({ ier: 1, cost: NaN });
});

test.each([
  [-1, () => ({ M: [[1]] })],
  [-1, () => ({ u: null })],
  [-2, () => ({ M: cm.zeros([2, 4, 2]) })],
  [-2, () => ({ c: cm.zeros([4, 1]) })],
  [-3, () => ({ m: 4 })],
  [-3, () => ({ x: cm.zeros([3]) })],
  [-4, () => ({ n: 6 })],
  [-9, () => ({ M: cm.zeros([2, 4], { dtype: 'complex128' }) })],
  [-9, () => ({ b: cm.zeros([2], { dtype: 'float32' }) })],
  [-20, () => ({ n: 0 })],
  [-20, () => ({ reinvert_freq: -1 })],
  [-20, () => ({ max_iter: 1.5 })],
  [-30, () => ({ col_axis: 1 })],
  [-70, () => ({ m: 3 })],
])('code %d', (ier, changes) => {
  const args = example();
  refuses(ier, () => call(args, changes()));
  expect(args.x.toArray()).toEqual([7, 7, 7, 7, 7]);
});

covers('simplex/simplex');
