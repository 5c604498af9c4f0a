import { expect, test } from 'vitest';
import { targetOf } from '#dist/kernels/backends/compile.js';
import { builder } from '#dist/kernels/language/builder.js';
import { constant, kernel, mark, usedWhere, when } from '#dist/kernels/language/index.js';

const build = (body) => kernel('trial', body).build(targetOf('wasm')).program.procedures[0].body;
const fail = () => {
  throw new Error('on purpose');
};

test.each([
  ['add', 'bool', 2],
  ['min', 'bool', 2],
  ['neg', 'bool', 1],
  ['div', 'int32', 2],
  ['sqrt', 'int32', 1],
  ['sqrt', 'index', 1],
  ['floor', 'int32', 1],
  ['xor', 'float64', 2],
])('%s is refused on %s', (op, type, arity) => {
  const operands = new Array(arity - 1).fill(1);
  expect(() => build(() => constant(type, 1).apply(op, ...operands))).toThrow(`${op} is not defined for ${type}`);
});

test.each([
  ['float64', 1],
  ['index', 1],
  ['complex64', 1],
  ['int32', 32],
  ['int32', -32],
  ['int32', 0.5],
  ['int32', NaN],
])('a shift of %s by %d is refused', (type, bits) => {
  expect(() => build(() => constant(type, 1).shift(bits))).toThrow(/shift/);
});

test('a body that throws leaves the builder as it was', () => {
  const program = build((_, task) => {
    expect(() => usedWhere(task.eq(0), fail)).toThrow('on purpose');
    expect(builder().active).toBeUndefined();
    expect(() => when(task.eq(0), fail)).toThrow('on purpose');
    mark(task);
  });
  expect(program.at(-1).type).toBe('mark');
});
