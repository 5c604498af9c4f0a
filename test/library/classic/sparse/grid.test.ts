import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { epsilon } from '../../../support/index.ts';
import { random } from '../../sparse/support.ts';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 3 }));

const LABELS = { b: cl.CMSSL_block_axis, g: cl.CMSSL_grid_axis, i: cl.CMSSL_instance_axis };
const labelsOf = (kinds) => [...kinds].map((kind) => LABELS[kind]);

/** A row-major copy of `[...instances, ...grid, ...block]` with its axes in the order of `kinds`, such as 'bgi'. */
function arranged(array, kinds) {
  const axes = [...'igb'].flatMap((kind) => [...kinds].flatMap((other, axis) => (other === kind ? [axis] : [])));
  return array.transpose(axes.map((_, axis) => axes.indexOf(axis))).copy();
}

/** The manual's formulas, for arrays of `[instance, ...grid, rows, columns]`. */
function formula(coefficients, x, isOnRight) {
  const rank = coefficients.length >> 1;
  const times = (a, b) => cm.sum(a.slice('...', null).mul(b.slice('...', null, ':', ':')), { axis: -2 });
  const terms = coefficients.map((a, k) => {
    const [step, axis] = [Math.sign(k - rank), 1 + (k < rank ? k : Math.max(0, k - rank - 1))];
    return isOnRight ? times(x, a).cshift(-step, axis) : times(a, x.cshift(step, axis).evaluate());
  });
  return terms.reduce((sum, term) => sum.add(term)).evaluate();
}

const expectClose = (y, wanted) =>
  expect(cm.max(y.sub(wanted).abs()) / cm.max(wanted.abs())).toBeLessThan(30 * epsilon(y.dtype));

test.each([
  [[7], [], 'gi', 'ig', 'gi', 'float64'],
  [[3, 4], [], 'ggi', 'gig', 'igg', 'complex64'],
  [[3, 2, 4], [], 'iggg', 'iggg', 'iggg', 'float64'],
  [[4], [2, 3], 'bgi', 'bbgi', 'gib', 'complex64'],
  [[3, 1, 3], [3, 3], 'gbgig', 'bgigbg', 'bgggi', 'float64'],
])('vectors on a grid of %j, with blocks of %j', (grid, block, ofY, ofCoefficients, ofX, dtype) => {
  cm.setSafety(1);
  const [points, [p = 1, q = 1]] = [[2, ...grid], block];
  const coefficients = Array.from({ length: 2 * grid.length + 1 }, (_, k) => random([...points, p, q], dtype, k));
  const given = coefficients.map((a) => arranged(a.reshape([...points, ...block]), ofCoefficients));
  const asVectors = (v, kinds) => arranged(v.reshape(block.length > 0 ? [...points, -1] : points), kinds);
  for (const routine of [cl.grid_sparse_matrix_vector_mult, cl.vector_grid_sparse_matrix_mult]) {
    const isOnRight = routine === cl.vector_grid_sparse_matrix_mult;
    const v = random([...points, ...(isOnRight ? [1, p] : [q, 1])], dtype, 9);
    const [x, wanted] = [asVectors(v, ofX), asVectors(formula(coefficients, v, isOnRight), ofY)];
    const y = ofX === ofY ? x : cm.zeros(wanted.shape, { dtype });
    const { setup } = cl.grid_sparse_setup(x, Int32Array.from(labelsOf(ofX)));
    expect(routine(setup, ...[ofY, ofCoefficients, ofX].map(labelsOf), y, x, ...given)).toEqual({ ier: 0 });
    expectClose(y, wanted);
    expect(cl.deallocate_grid_sparse_setup(setup)).toEqual({ ier: 0 });
  }
});

test.each([
  [[4], 'bbgi', 'bbgi', 'complex64'],
  [[3, 4], 'gbgbi', 'ibbgg', 'float64'],
])('matrices on a grid of %j', (grid, ofCoefficients, ofX, dtype) => {
  const coefficients = Array.from({ length: 2 * grid.length + 1 }, (_, k) => random([2, ...grid, 2, 3], dtype, k));
  const given = coefficients.map((a) => arranged(a, ofCoefficients));
  for (const routine of [cl.grid_sparse_mat_gen_mat_mult, cl.gen_mat_grid_sparse_mat_mult]) {
    const isOnRight = routine === cl.gen_mat_grid_sparse_mat_mult;
    const v = random([2, ...grid, ...(isOnRight ? [5, 2] : [3, 5])], dtype, 9);
    const [x, wanted] = [arranged(v, ofX), arranged(formula(coefficients, v, isOnRight), ofX)];
    const y = cm.zeros(wanted.shape, { dtype });
    const { setup } = cl.grid_sparse_setup(x, labelsOf(ofX));
    expect(routine(setup, labelsOf(ofCoefficients), y, x, ...given)).toEqual({ ier: 0 });
    expectClose(y, wanted);
  }
});

test('usage errors', () => {
  const [x, y, a] = [cm.ones([2, 4]), cm.zeros([3, 4]), cm.ones([3, 2, 4])];
  for (const labels of [labelsOf('bi'), labelsOf('g'), [cl.CMSSL_grid_axis, 0], 'bg']) {
    refuses(-1, () => cl.grid_sparse_setup(x, labels));
  }
  for (const kinds of ['gggg', 'bbbg']) refuses(-1, () => cl.grid_sparse_setup(cm.ones([1, 1, 1, 1]), labelsOf(kinds)));
  refuses(-1, () => cl.grid_sparse_setup(cm.ones([2], { dtype: 'int32' }), labelsOf('g')));

  const { setup } = cl.grid_sparse_setup(x, labelsOf('bg'));
  const args = {
    setup,
    y_axes: labelsOf('bg'),
    coeff_axes: labelsOf('bbg'),
    x_axes: labelsOf('bg'),
    y,
    x,
    a,
    b: a,
    c: a,
  };
  const multiply = (changes = {}) => cl.grid_sparse_matrix_vector_mult(...Object.values({ ...args, ...changes }));
  const all = (shape) => ({ a: cm.ones(shape), b: cm.ones(shape), c: cm.ones(shape) });
  for (const changes of [
    { setup: 1 },
    { x_axes: labelsOf('ig') },
    { y_axes: labelsOf('ig') },
    { y_axes: undefined },
    { coeff_axes: labelsOf('big') },
    { x: cm.ones([2, 5]) },
    { y: cm.ones([2, 4]) },
    { b: cm.ones([3, 2, 1]) },
    { c: cm.ones([3, 2, 4], { dtype: 'float32' }) },
    { d: a, e: a },
    all([3, 3, 4]),
    all([3, 2, 5]),
  ]) {
    refuses(-1, () => multiply(changes));
  }
  refuses(-1, () => cl.vector_grid_sparse_matrix_mult(...Object.values(args)));
  refuses(-1, () => cl.grid_sparse_mat_gen_mat_mult(setup, labelsOf('bbg'), y, x, a, a, a));
  expect(cm.all(y.eq(0))).toBe(true);
  expect([multiply().ier, y.get(0, 0)]).toEqual([0, 6]);
  cl.deallocate_grid_sparse_setup(setup);
  refuses(-1, multiply);
  expect(() => cl.deallocate_grid_sparse_setup(setup)).toThrow('setup has been deallocated');
});

covers('sparse/grid');
