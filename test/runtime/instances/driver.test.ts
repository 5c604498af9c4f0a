import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { loop } from '#dist/kernels/language/index.js';
import { toDestination } from '#dist/runtime/api/array.js';
import { forEachInstance } from '#dist/runtime/instances/driver.js';
import { input, output } from '#dist/runtime/instances/method.js';
import { tuning } from '#dist/runtime/tuning.js';
import { embed, PLANS, randomArray, usePlan } from '../../library/dense/naive.ts';
import { BACKENDS, FLOATS, failure, goParallel } from '../../support/index.ts';
import { chooser, PE_COUNTS } from '../expressions/naive.ts';

const view = (x) => toDestination(x, 'x');

/** A method that sets y[i, j] = f(x, i, j), and lists the forms in which it was asked for. */
function methodOf(dtype, f) {
  const forms = [];
  const apply =
    (form) =>
    ({ x, y }) => {
      forms.push(form);
      loop(0, y.rows, (i) => loop(0, y.cols, (j) => y.set(i, j, f(x, i, j))));
    };
  const ports = { x: { dtype, access: 'read' }, y: { dtype, access: 'write' } };
  function large({ x, y }) {
    forms.push('large');
    new cm.CMArray(y).assign(new cm.CMArray(x).transpose());
  }
  return { name: 'trial', dtype, ports, smallSide: 12, small: apply('small'), medium: apply('medium'), large, forms };
}

function apply(method, x, y, flops = 0) {
  const extent = { instances: x.shape.slice(0, -2), side: Math.max(...x.shape.slice(-2)), flops };
  forEachInstance(method, { x: input(view(x)), y: output(view(y)) }, extent);
}

const transposing = (dtype) => methodOf(dtype, (x, i, j) => x.get(j, i));

describe.each(BACKENDS)('on %s', (backend) => {
  test.each([...PLANS, 'fixed'])('every cell reaches the method and comes back, %s plan', (plan) => {
    usePlan(plan === 'fixed' ? 'small' : plan);
    if (plan === 'fixed') tuning.fixedStackWork = 0;
    tuning.parallelWork = 0;
    const methods = FLOATS.map(transposing);
    for (let seed = 0; seed < (backend === 'native' ? 8 : 40); seed++) {
      const choose = chooser(seed);
      const { integer, pick } = choose;
      const method = methods[seed % 4];
      const instances = pick([[], [1], [16], [37], [2, 17], [19, 1, 2], [2, 3, 2]]);
      const [rows, cols] = [integer(1, 12), integer(1, 12)];
      cm.configure({ backend: 'wasm' });
      const values = randomArray([...instances, rows, cols], method.dtype, seed);
      const x = pick([values, embed(choose, values).section]);
      const blank = cm.zeros([...instances, cols, rows], { dtype: method.dtype });
      const y = pick([{ section: blank, isIntact: () => true }, embed(choose, blank)]);

      cm.configure({ backend, pes: pick(PE_COUNTS) });
      apply(method, x, y.section);
      cm.configure({ backend: 'wasm' });
      const expected = values.transpose([...instances.keys(), instances.length + 1, instances.length]);
      expect(y.section.toTypedArray(), `seed ${seed}`).toEqual(expected.toTypedArray());
      expect(y.isIntact(), `seed ${seed}`).toBe(true);
    }
  });
});

describe.each(BACKENDS)('on %s', (backend) => {
  test.each(backend === 'native' ? ['float64'] : FLOATS)('interleaved cells of %s come and go in batches', (dtype) => {
    const method = transposing(dtype);
    for (const [count, pes, isWhole] of [
      [4, 1, true],
      [37, 3, true],
      [16, 32, false],
      [21, 2, false],
    ]) {
      cm.configure({ backend: 'wasm' });
      const x = randomArray([13, 19, count], dtype, count).transpose([2, 0, 1]);
      const room = cm.zeros([19, 13, count + 1], { dtype });
      const y = isWhole ? room.slice('...', '1:').transpose([2, 0, 1]) : cm.zeros([count, 19, 13], { dtype });
      goParallel({ backend, pes });
      apply(method, x, y);
      cm.configure({ backend: 'wasm' });
      expect(y.toTypedArray()).toEqual(x.transpose([0, 2, 1]).toTypedArray());
      expect(
        room
          .slice('...', 0)
          .toTypedArray()
          .every((part) => part === 0),
      ).toBe(true);
    }
  });
});

test('level 9 names the member of a batch that is at fault', () => {
  cm.setSafety(9);
  const x = cm.ones([13, 13, 20]).transpose([2, 0, 1]);
  x.slice(11, 1, 0).assign(0);
  const inverting = methodOf('float64', (cell, i, j) => cell.get(i, j).like(1).div(cell.get(i, j)));
  expect(failure('ZERO_DIVISOR', () => apply(inverting, x, cm.empty(x.shape))).instance).toEqual([11]);
});

test.each([
  ['medium', 3, 'float64'],
  ['small', 4, 'float64'],
  ['medium', 7, 'float32'],
  ['small', 8, 'float32'],
])('takes the %s plan for %d cells of %s, whose rows a tile pads', (plan, count, dtype) => {
  const method = { ...transposing(dtype), smallSide: 48 };
  const [x, y] = [randomArray([count, 48, 32], dtype, 1), cm.empty([count, 32, 48], { dtype })];
  apply(method, x, y);
  expect([...new Set(method.forms)]).toEqual([plan]);
  expect(y.toTypedArray()).toEqual(x.transpose([0, 2, 1]).toTypedArray());
});

test.each([
  ['small', [1000, 12, 12], 1e3],
  ['medium', [1000, 13, 13], 1e3],
  ['medium', [32, 13, 13], 1e10],
  ['large', [2, 13, 13], 1e10],
  ['large', [1, 1500, 1500], 0],
])('chooses the %s plan for %j with %d flops each', (plan, shape, flops) => {
  cm.configure({ pes: 32, backend: 'wasm' });
  const method = transposing('float64');
  apply(method, cm.ones(shape), cm.empty(shape), flops);
  expect([...new Set(method.forms)]).toEqual([plan]);
});

test.each(['small', 'medium'])('level 9 traps a faulty method, and names the instance and the PE, %s plan', (plan) => {
  usePlan(plan);
  goParallel({ pes: 4 });
  cm.setSafety(9);
  const [x, y] = [cm.ones([4, 5, 2, 2]), cm.empty([4, 5, 2, 2])];
  x.slice(3, 1, 1, 0).assign(0);
  const inverting = methodOf('float64', (cell, i, j) => cell.get(i, j).like(1).div(cell.get(i, j)));
  expect(failure('ZERO_DIVISOR', () => apply(inverting, x, y))).toMatchObject({ instance: [3, 1], pe: 3 });
  const straying = methodOf('float64', (cell, i, j) => cell.get(i.sub(1), j));
  expect(failure('BAD_ADDRESS', () => apply(straying, x, y))).toMatchObject({ instance: [0, 0], pe: 0 });
});
