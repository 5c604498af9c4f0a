import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, DTYPES, goParallel } from '../../support/index.js';
import {
  chooser,
  contentsOf,
  convert,
  expectModel,
  indicesOf,
  isComplex,
  narrower,
  PE_COUNTS,
  partsOf,
  randomShape,
  read,
  sample,
} from './naive.js';
import { cast, randomTree } from './trees.js';

const TRIALS = { native: 5, wasm: 70, checked: 200 };

/** Runs seeded trials, each on another PE count, with even the smallest work shared out. */
function trials(backend, firstSeed, trial, count = TRIALS[backend]) {
  goParallel({ backend, threads: 2 });
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    cm.configure({ pes: PE_COUNTS[seed % PE_COUNTS.length] });
    tuning.tiledElements = seed % 4 < 2 ? 0 : Infinity;
    const choose = chooser(seed);
    trial(choose, randomShape(choose), `seed ${seed}`);
  }
}

const REDUCTIONS = {
  sum: { reduce: cm.sum, start: [0, 0], step: (u, v) => [u[0] + v[0], u[1] + v[1]] },
  max: { reduce: cm.max, start: [-Infinity, 0], step: (u, v) => [Math.max(u[0], v[0]), 0] },
  min: { reduce: cm.min, start: [Infinity, 0], step: (u, v) => [Math.min(u[0], v[0]), 0] },
  any: { reduce: cm.any, start: [0, 0], step: (u, v) => [Number(u[0] === 1 || v[0] !== 0 || v[1] !== 0), 0] },
  all: { reduce: cm.all, start: [1, 0], step: (u, v) => [Number(u[0] === 1 && (v[0] !== 0 || v[1] !== 0)), 0] },
};

describe.each(BACKENDS)('on %s', (backend) => {
  test('random expressions match the naive evaluator', () => {
    trials(backend, 1000, (choose, shape, name) => {
      const tree = randomTree(choose, shape, choose.integer(1, 3));
      expectModel(tree.x.evaluate(), tree, name);
    });
  });

  test('assignment reads its right side first, and changes only what the section and the mask select', () => {
    trials(backend, 2000, (choose, shape, name) => {
      const target = sample(choose, choose.pick(DTYPES), shape);
      const reversed = {
        ...target,
        x: target.x.slice(...shape.map(() => '::-1')),
        at: (index) => target.at(index.map((i, axis) => shape[axis] - 1 - i)),
      };
      const operand = () => randomTree(choose, shape, choose.integer(0, 2), [target, target, reversed]);
      const value = cast(operand(), target.dtype);
      const mask = choose.integer(0, 1) ? cast(operand(), 'bool') : undefined;

      const expected = [...target.data];
      for (const index of indicesOf(shape)) {
        if (!mask || read(mask, index)[0]) expected[target.placeOf(index)] = read(value, index);
      }
      target.x.assign(value.x, { where: mask?.x });
      expect(contentsOf(target.parent), name).toEqual(partsOf(expected, target.dtype));
    });
  });

  test('reductions over random axes match a plain loop', () => {
    trials(backend, 3000, (choose, outline, name) => {
      const op = choose.pick(['sum', 'sum', ...Object.keys(REDUCTIONS)]);
      const isExtremum = op === 'max' || op === 'min';
      // Sums of quarters are exact in any order, which those of a whole tree need not be.
      let x = op === 'sum' ? sample(choose, choose.pick(DTYPES), outline) : randomTree(choose, outline, 1);
      if (isExtremum && isComplex(x.dtype)) x = cast(x, 'float32');
      const axis = choose.shuffle([...x.shape.keys()]).filter(() => choose.integer(0, 2));
      const isMasked = x.shape.includes(0) || choose.integer(0, 1);
      const mask = isMasked ? sample(choose, 'bool', narrower(choose, x.shape)) : undefined;

      const kept = (list) => list.filter((_, k) => !axis.includes(k));
      const { reduce, start, step } = REDUCTIONS[op];
      const totals = new Map();
      for (const index of indicesOf(x.shape).filter((at) => !mask || read(mask, at)[0])) {
        totals.set(kept(index).join(), step(totals.get(kept(index).join()) ?? start, x.at(index)));
      }
      const summed = x.dtype === 'bool' || x.dtype === 'int32' ? 'float64' : x.dtype;
      const dtype = op === 'sum' ? summed : isExtremum ? x.dtype : 'bool';
      const empty = dtype === 'bool' && op === 'max' ? [0, 0] : start;
      const at = (index) => convert(totals.get(index.join()) ?? empty, dtype);
      expectModel(reduce(x.x, { axis, where: mask?.x }), { dtype, shape: kept(x.shape), at }, name);
    });
  });

  test('one stencil is right at every length around the vector widths, on every PE count', () => {
    goParallel({ backend, threads: 2 });
    for (const pes of PE_COUNTS) {
      cm.configure({ pes });
      for (let n = 2; n <= 66; n++) {
        const values = Array.from({ length: n }, (_, i) => (i * i) % 23);
        const x = cm.array(values, { dtype: 'float32' });
        const expected = values.map((_, i) => values[(i + 1) % n] - (values[i - 3] ?? 100));
        expect(
          x
            .cshift(1)
            .sub(x.eoshift(-3, 0, 100))
            .toArray(),
          `n = ${n} on ${pes} PEs`,
        ).toEqual(expected);
      }
    }
  });
});

test('an expression too large for one kernel is evaluated in pieces', () => {
  tuning.formulaNodes = 6;
  const trial = (choose, shape, name) => {
    const tree = randomTree(choose, shape, 4);
    expectModel(tree.x.evaluate(), tree, name);
  };
  trials('checked', 4000, trial, 40);
});

test('finite expressions raise no false alarm at safety levels 1 and 9', () => {
  const trial = (choose, shape, name) => {
    const tree = randomTree(choose, shape, 2);
    cm.withSafety(choose.pick([1, 9]), () => expectModel(tree.x.evaluate(), tree, name));
  };
  trials('checked', 5000, trial, 60);
});

test('a chain of 20,000 operations overflows neither the stack nor the kernel', () => {
  let x = cm.array([0, 1, 2]);
  for (let k = 0; k < 20_000; k++) x = x.add(1);
  expect(x.toArray()).toEqual([20_000, 20_001, 20_002]);
  expect(cm.sum(x)).toBe(60_003);
});

test('a subexpression that is doubled 200 times is not expanded', () => {
  let x = cm.array([1, 3]);
  for (let k = 0; k < 200; k++) x = x.add(x);
  expect(x.toArray()).toEqual([2 ** 200, 3 * 2 ** 200]);
});
