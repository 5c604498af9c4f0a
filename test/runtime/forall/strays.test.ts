import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { BACKENDS, failure, goParallel } from '../../support/index.ts';
import { chooser, indicesOf } from '../expressions/naive.ts';

describe.each(BACKENDS)('on %s', (backend) => {
  beforeEach(() => void cm.configure({ backend }));

  test.each([
    ['vector loads', 70, (j) => j],
    ['gathers in short rows', 3, (j) => j.mul(1)],
  ])('%s: the first read outside an array is named, and the target keeps its values', (_, cols, route) => {
    goParallel({ pes: 3, threads: 2 });
    const source = cm.random([5, cols], { seed: 1 });
    const target = cm.full([5, cols], 9);
    // Only the elements from `first` on read, each in the turn of a loop that its column decides.
    const run = (down, across, first) =>
      cm.forall(target, ([i, j], { read, variable, loop, when }) => {
        const x = variable(9);
        loop(3, (k) =>
          when(k.eq(j.mod(3)).and(i.mul(cols).add(j).ge(first)), () =>
            x.set(read(source, [i.add(down), route(j).add(across)])),
          ),
        );
        return x.value;
      });
    const { integer } = chooser(cols);
    for (let trial = 0; trial < 30; trial++) {
      const [down, across, first] = [integer(-2, 2), integer(-2, 2) || 1, integer(0, 5 * cols)];
      const isOutside = ([i, j]) => i + down < 0 || i + down >= 5 || j + across < 0 || j + across >= cols;
      const places = indicesOf(target.shape);
      const element = places.slice(first).find(isOutside);
      target.assign(9);
      if (element) {
        const error = failure('INDEX', () => run(down, across, first));
        const [row, col] = [element[0] + down, element[1] + across];
        expect(error.element).toEqual(element);
        expect(error.message).toContain(row < 0 || row >= 5 ? `index ${row} on axis 0` : `index ${col} on axis 1`);
      } else run(down, across, first);
      const expected = places.map(([i, j], k) => (element || k < first ? 9 : source.get(i + down, j + across)));
      expect(target.toArray().flat()).toEqual(expected);
    }
  });

  test('an ensemble names the first instance that reads outside an array', () => {
    goParallel({ pes: 2, threads: 2 });
    const rates = cm.array([1, 2, 3]);
    const start = cm.zeros([10, 13], { dtype: 'int32' });
    const fn = (t, _, { k }, { read }) => [read(rates, [k.add(t.gt(0.5))])];
    const solve = () => cm.solveOdeEnsemble(fn, [0, 1], [0], { parameters: { k: start } });
    expect(cm.max(solve().y.sub(1.5).abs())).toBeLessThan(1e-3);
    start.slice(9, 12).assign(-1);
    start.slice(8, 3).assign(2);
    const error = failure('INDEX', solve);
    expect(error.instance).toEqual([8, 3]);
    expect(error.message).toContain('index 3 on axis 0 of an array of shape [3]');
  });
});

const OPERATIONS = {
  add: (a, b) => (a + b) | 0,
  rsub: (a, b) => (b - a) | 0,
  mul: Math.imul,
  minimum: Math.min,
  maximum: Math.max,
  floorDiv: (a, b) => Math.floor(a / b) | 0,
  mod: (a, b) => a - b * Math.floor(a / b),
  and: (a, b) => a & b,
};

test('arithmetic on an index is refused exactly when it leaves the array', () => {
  cm.configure({ backend: 'checked' });
  const { integer, pick } = chooser(1);
  for (let trial = 0; trial < 300; trial++) {
    const steps = [0, 1].map(() => [pick(Object.keys(OPERATIONS)), pick([-3, -1, 1, 2, 5, 2 ** 30, 2 ** 31 - 1])]);
    const indices = [0, 1, 2, 3, 4].map((i) => steps.reduce((x, [name, by]) => OPERATIONS[name](x, by) + 0, i));
    const size = Math.max(0, Math.min(50, Math.max(...indices) + integer(0, 1)));
    const table = cm.arange(size);
    const run = () => cm.forall(5, ([i], { read }) => read(table, [steps.reduce((x, [name, by]) => x[name](by), i)]));
    const first = indices.findIndex((i) => i < 0 || i >= size);
    if (first < 0) expect(run().toArray()).toEqual(indices);
    else expect(failure('INDEX', run).element).toEqual([first]);
  }
});

const COMPARISONS = {
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
};

test('a guarded read is refused exactly when its guard lets an index out', () => {
  cm.configure({ backend: 'checked' });
  const { integer, pick } = chooser(2);
  const table = cm.arange(4);
  for (let trial = 0; trial < 300; trial++) {
    const tests = [0, 1].map(() => [pick(Object.keys(COMPARISONS)), integer(0, 3), pick([true, false])]);
    const [link, isYes, by] = [pick(['and', 'or']), pick([true, false]), pick([-1, 1])];
    const fn = ([i], { read, where, scalar }) => {
      const [a, b] = tests.map(([name, k, isFirst]) => (isFirst ? i[name](k) : scalar(k, 'int32')[name](i)));
      const sides = [() => read(table, [i.add(by)]), -1];
      return where(a[link](b), ...(isYes ? sides : sides.reverse()));
    };
    const holds = (i) => tests.map(([name, k, isFirst]) => COMPARISONS[name](...(isFirst ? [i, k] : [k, i])));
    const reads = [0, 1, 2, 3].map((i) => holds(i)[link === 'and' ? 'every' : 'some'](Boolean) === isYes);
    const edge = by < 0 ? 0 : 3;
    if (reads[edge]) expect(failure('INDEX', () => cm.forall(4, fn)).element).toEqual([edge]);
    else expect(cm.forall(4, fn).toArray()).toEqual(reads.map((isRead, i) => (isRead ? i + by : -1)));
  }
});

test("a loop's counter stays below its cap", () => {
  const sums = (extra) =>
    cm.forall(3, ([i], { read, loop, variable }) => {
      const sum = variable(0);
      loop(i.add(extra), (k) => sum.set(sum.value.add(read([1, 2, 4], [k]))));
      return sum.value;
    });
  expect(sums(1).toArray()).toEqual([1, 3, 7]);
  expect(failure('INDEX', () => sums(2)).element).toEqual([2]);
});
