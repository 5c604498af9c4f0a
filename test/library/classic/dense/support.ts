import * as cm from 'cmssl';
import { expect } from 'vitest';
import { expectSmall, matricesOf, minus, norm, times, withAxes } from '../../dense/naive.ts';

/** Holds the matrices `x` in the corners of an array of NaN, on axes counted from 1. `inner` is `x` as it lies there. */
export function embedded(x, [row_axis, col_axis], margins = [2, 1]) {
  const axes = [row_axis - 1, col_axis - 1];
  const [rows, cols] = x.shape.slice(-2);
  const canonical = cm.zeros([...x.shape.slice(0, -2), rows + margins[0], cols + margins[1]]);
  const array = cm.full(withAxes(canonical, axes).shape, NaN, { dtype: x.dtype });
  const whole = array.transpose([...[...array.shape.keys()].filter((axis) => !axes.includes(axis)), ...axes]);
  const inner = whole.slice('...', `:${rows}`, `:${cols}`).assign(x);
  const expectIntact = () => expect(cm.count(array.isNaN())).toBe(array.size - x.size);
  return { array, inner, expectIntact };
}

/** Checks that the product of the factors is `wanted`, in each instance. */
export function expectProduct(wanted, ...factors) {
  const stacks = factors.map(matricesOf);
  for (const [k, matrix] of matricesOf(wanted).entries()) {
    const own = stacks.map((stack) => stack[k]);
    const scale = own.reduce((product, factor) => product * norm(factor), 1);
    expectSmall(minus(own.reduce(times), matrix), scale, wanted.dtype);
  }
}

export const transposed = (x) => withAxes(x, [x.ndim - 1, x.ndim - 2]);
export const head = (x, rows) => x.slice('...', `:${rows}`, ':');
