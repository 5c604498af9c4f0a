import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { failure, goParallel } from '../../support/index.ts';
import { contentsOf, expectModel, indicesOf, narrower, read, sample } from '../expressions/naive.ts';
import { expectDelivered, expectStored, mod, property, shapeFor } from './support.ts';

const EDGES = ['periodic', 'fixed', 'reflecting'];

/** Where index i of an endless axis falls in one of extent n. */
const FOLDS = {
  periodic: mod,
  fixed: (i, n) => (i >= 0 && i < n ? i : undefined),
  reflecting: (i, n) => Math.min(mod(i, 2 * n), mod(-1 - i, 2 * n)),
};

/** The samples are small quarters, so these sums are exact in every type. */
function modelOf(source, weights, axes, edges, boundary) {
  const taps = indicesOf(weights.shape);
  function at(index) {
    let [re, im] = [0, 0];
    for (const tap of taps) {
      const from = [...index];
      axes.forEach((axis, k) => {
        from[axis] = FOLDS[edges[k]](index[axis] + tap[k] - (weights.shape[k] - 1) / 2, source.shape[axis]);
      });
      const [[a, b], [c, d]] = [weights.at(tap), from.includes(undefined) ? [boundary, 0] : source.at(from)];
      [re, im] = [re + a * c - b * d, im + a * d + b * c];
    }
    return [re, im];
  }
  return { dtype: weights.dtype, shape: source.shape, at };
}

property(
  'stencil matches plain loops',
  (choose, dtype) => {
    const { integer, pick, shuffle } = choose;
    const source = sample(choose, dtype, shapeFor(choose));
    const axes = shuffle([...source.shape.keys()]).slice(0, integer(1, 3));
    const extents = axes.map(() => pick(axes.length > 1 ? [1, 3, 3, 5] : [3, 5, 23]));
    const weights = sample(choose, dtype === 'bool' ? 'int32' : dtype, extents);
    const edges = axes.map(() => pick(EDGES));
    const boundary = edges.includes('fixed') ? integer(-3, 3) : undefined;
    const model = modelOf(source, weights, axes, edges, boundary);
    const call = (options) => cm.stencil(source.x, weights.x, { axes, edges, boundary, ...options });
    expectDelivered(choose, model, call);
    if (dtype === 'bool') return;
    call({ out: source.x });
    expectStored(source, model);
  },
  { wasm: 30, checked: 10, native: 2 },
);

property(
  'stencil adds a term, which may be the result',
  (choose, given) => {
    const dtype = given === 'bool' ? 'int32' : given;
    const source = sample(choose, dtype, shapeFor(choose, 2));
    const [weights, edges] = [sample(choose, dtype, [3, 3]), [choose.pick(EDGES), choose.pick(EDGES)]];
    const axes = [source.shape.length - 2, source.shape.length - 1];
    const plain = modelOf(source, weights, axes, edges, 0);
    const plus = (term) => ({ ...plain, at: (index) => plain.at(index).map((part, k) => part + read(term, index)[k]) });
    const call = (term, options) => cm.stencil(source.x, weights.x, { edges, add: term.x, ...options });
    const [narrow, whole] = [narrower(choose, source.shape), source.shape].map((shape) => sample(choose, dtype, shape));
    expectDelivered(choose, plus(narrow), (options) => call(narrow, options));
    call(whole, { out: whole.x });
    expectStored(whole, plus(whole));
  },
  { wasm: 12, checked: 6 },
);

property(
  'real weights hold on many rows, joined or apart',
  (choose, given) => {
    const dtype = given === 'bool' ? 'complex128' : given;
    const source = sample(
      choose,
      dtype,
      choose.pick([
        [21, 2],
        [400, 3],
        [2, 19, 5],
        [30, 37],
      ]),
    );
    const weights = {
      ...sample(
        choose,
        'int32',
        choose.pick([
          [3, 3],
          [1, 5],
          [5, 3],
        ]),
      ),
      dtype,
    };
    const [axes, edges] = [
      [source.shape.length - 2, source.shape.length - 1],
      [choose.pick(EDGES), choose.pick(EDGES)],
    ];
    const model = modelOf(source, weights, axes, edges, 0);
    expectDelivered(choose, model, (options) => cm.stencil(source.x, weights.x, { edges, ...options }));
  },
  { wasm: 18, checked: 6, native: 1 },
);

test('the term counts one flop for each element, and safety checks it', () => {
  const [x, flopsOf] = [cm.ones([10]), (body) => cm.profile(body).total.flops];
  expect(flopsOf(() => cm.stencil(x, [1, 1, 1], { add: x }))).toBe(60);
  cm.setSafety(1);
  expect(failure('NON_FINITE', () => cm.stencil([1, 2], [1], { add: [0, Number.NaN] })).argument).toBe('add');
});

test.each(EDGES)('%s edges hold on long rows, and across short ones', (edge) => {
  goParallel({ pes: 3, backend: 'wasm' });
  const weights = { dtype: 'float64', shape: [5], at: ([k]) => [k + 1, 0] };
  for (const shape of [[8200], [2800, 3], [2, 4]]) {
    const x = cm.arange(shape[0] * (shape[1] ?? 1)).reshape(shape);
    const source = { shape, at: ([i, j = 0]) => [i * (shape[1] ?? 1) + j, 0] };
    expectModel(cm.stencil(x, [1, 2, 3, 4, 5], { axes: 0, edges: edge }), modelOf(source, weights, [0], [edge], 0));
  }
});

test('a zero weight reads nothing', () => {
  expect(contentsOf(cm.stencil([1, Infinity, 3], [1, 0, 1]))).toEqual([Infinity, 4, Infinity]);
  expect(contentsOf(cm.stencil([1, Number.NaN], [0, 0, 0]))).toEqual([0, 0]);
});

test('safety finds NaN in the input, but not in what a mask leaves', () => {
  cm.setSafety(1);
  expect(failure('NON_FINITE', () => cm.stencil([1, Number.NaN], [1, 1, 1])).argument).toBe('x');
  const out = cm.stencil([1, 2], [1, 1, 1], { out: cm.empty([2]), where: [true, false] });
  expect(out.get(0)).toBe(5);
});

test('misuse is refused', () => {
  const x = cm.ones([3, 3]);
  failure('SHAPE', () => cm.stencil(x, [1, 1]));
  failure('SHAPE', () => cm.stencil(x, [[[1]]]));
  failure('AXIS', () => cm.stencil(x, [1], { axes: [0, 1] }));
  failure('OPTION', () => cm.stencil(x, [1], { edges: 'wrap' }));
  failure('OPTION', () => cm.stencil(x, [1], { edges: ['fixed', 'fixed'] }));
  failure('OPTION', () => cm.stencil(x, [1], { boundary: 1 }));
  failure('SHAPE', () => cm.stencil(x, [1], { edges: 'fixed', boundary: [1, 2, 3] }));
  failure('SHAPE', () => cm.stencil(x, [1], { add: [1, 2] }));
  failure('DTYPE', () => cm.stencil(x, [1], { add: { re: 1, im: 1 } }));
  failure('DTYPE', () => cm.stencil(x, [{ re: 1, im: 1 }]));
  failure('DTYPE', () => cm.stencil(cm.ones([3], { dtype: 'int32' }), [0.5]));
  failure('SHAPE', () => cm.stencil(x, [1], { out: cm.ones([3]) }));
});
