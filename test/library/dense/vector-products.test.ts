import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { chooser, PE_COUNTS } from '../../runtime/expressions/naive.ts';
import { BACKENDS, FLOATS, failure } from '../../support/index.ts';
import * as naive from './naive.ts';

/** A stack of matrices with a side of 1, as vectors that go with matrices on `axes`; and back. */
const vectorAxis = ([row, col]) => row - Number(col < row);
function asVectors(x, axes) {
  const flat = x.reshape([...x.shape.slice(0, -2), x.shape.at(-2) * x.shape.at(-1)]);
  return flat.transpose([...Array(flat.ndim - 1).keys()].toSpliced(vectorAxis(axes), 0, flat.ndim - 1));
}

const FORMS = {
  vecdot: { call: cm.vecdot, sides: (_m, k) => [1, k, 1], flags: ['conjugateX', undefined], kinds: 'vvs' },
  matvec: { call: cm.matvec, sides: (m, k) => [m, k, 1], flags: ['conjugateA', undefined], kinds: 'mvv' },
  vecmat: { call: cm.vecmat, sides: (m, k) => [1, k, m], flags: ['conjugateX', 'conjugateA'], kinds: 'vmv' },
  outer: { call: cm.outer, sides: (m, k) => [m, 1, k], flags: [undefined, 'conjugateY'], kinds: 'vvm' },
};

test.each(Object.keys(FORMS).flatMap((name) => BACKENDS.map((backend) => [name, backend])))(
  '%s on %s',
  (name, backend) => {
    const { call, sides, flags, kinds } = FORMS[name];
    for (let seed = 0; seed < (backend === 'native' ? 1 : 16); seed++) {
      const choose = chooser(seed);
      const { pick, shuffle } = choose;
      cm.configure({ backend: 'wasm', pes: pick(PE_COUNTS) });
      const [m, k, n] = sides(pick([1, 3, 9, 17]), pick([0, 1, 7, 8, 33]));
      const [dtype, instances] = [FLOATS[seed % 4], pick([[], [9], [2, 3]])];
      const [a, b, c] = [
        [m, k],
        [k, n],
        [m, n],
      ].map((shape, own) => naive.randomArray([...instances, ...shape], dtype, own));
      const axes = shuffle([...a.shape.keys()]).slice(0, 2);
      const given = (x, kind) =>
        kind === 'm' ? naive.withAxes(x, axes) : kind === 'v' ? asVectors(x, axes) : x.reshape(instances);
      const conjugates = flags.map((option) => option !== undefined && pick([false, true]));
      const factors = [a, b].map(
        (x, own) => naive.embed(choose, given(conjugates[own] ? x.conj().evaluate() : x, kinds[own])).section,
      );
      const sum = c.copy();
      const out = given(sum, kinds[2]);
      const options = Object.fromEntries(flags.flatMap((option, own) => (option ? [[option, conjugates[own]]] : [])));

      cm.configure({ backend });
      expect(
        call(...factors, {
          ...options,
          ...(name === 'vecdot' ? { axis: vectorAxis(axes) } : { axes }),
          add: out,
          out,
        }),
      ).toBe(out);
      const [as, bs, cs, sums] = [a, b, c, sum].map(naive.matricesOf);
      for (const [i, x] of as.entries()) {
        const residual = naive.minus(naive.minus(sums[i], cs[i]), naive.times(x, bs[i]));
        naive.expectSmall(residual, naive.norm(x) * naive.norm(bs[i]) + 1, dtype, `seed ${seed}`);
      }
    }
  },
);

test('a vector on the left of a sum is conjugated by default, and no other', () => {
  const i = [{ re: 0, im: 1 }];
  const products = [cm.vecdot(i, i), cm.vecmat(i, [i]), cm.matvec([i], i), cm.outer(i, i)];
  expect(products.map((product) => product.toTypedArray()[0])).toEqual([1, 1, -1, -1]);
});

test('instances broadcast, and matvec undoes solve on any axes', () => {
  expect(cm.vecdot(cm.arange(6).reshape(2, 3), [1, 0, -1], { add: [10, 20] }).toArray()).toEqual([8, 18]);
  expect(cm.matvec(cm.eye(2).mul(3), cm.ones([5, 2])).toTypedArray()).toEqual(new Float64Array(10).fill(3));
  const [a, b, axes] = [cm.random([4, 6, 4], { seed: 1 }), cm.random([6, 4], { seed: 2 }), [2, 0]];
  expect(cm.norm(cm.matvec(a, cm.solve(a, b, { axes }), { axes }).sub(b))).toBeLessThan(1e-12);
});

test('a long float32 sum keeps its digits', () => {
  const x = cm.full([3_000_000], 0.1, { dtype: 'float32' });
  for (const product of [cm.vecdot, cm.matmul])
    expect(product(x, x).get()).toBe(Math.fround(3e6 * Math.fround(0.1) ** 2));
});

test('misuse', () => {
  failure('SHAPE', () => cm.vecdot([1, 2], [1, 2, 3]));
  failure('SHAPE', () => cm.vecdot([1, 2], [1]));
  failure('SHAPE', () => cm.vecdot(cm.ones([2, 2]), [1, 2], { axis: 0 }));
  failure('AXIS', () => cm.vecdot(1, 2));
  failure('SHAPE', () => cm.matvec(cm.eye(2), [1, 2, 3]));
  failure('SHAPE', () => cm.vecmat([1, 2], [1, 2]));
  failure('SHAPE', () => cm.outer(1, [1]));
  failure('OPTION', () => cm.outer([1], [1], { conjugateX: true }));
});

test.each(['medium', 'large'])('vectors longer than a piece, with the matrix laid out every way, %s plan', (plan) => {
  naive.usePlan(plan);
  cm.configure({ backend: 'wasm' });
  for (const [rows, cols] of [
    [5, 2051],
    [2051, 5],
  ]) {
    const [a, x] = [naive.randomArray([rows, cols], 'complex128', 1), naive.randomArray([cols], 'complex128', 2)];
    const expected = cm.sum(a.conj().mul(x), { axis: 1 });
    const room = cm.zeros([2, rows * cols], { dtype: 'complex128' }).reshape(-1);
    const layouts = [room.slice(`:${rows * cols}`), room.slice('::-2')].flatMap((line) => [
      line.reshape(rows, cols),
      line.reshape(cols, rows).transpose(),
    ]);
    for (const laid of layouts) {
      const found = cm.matvec(laid.assign(a), x, { conjugateA: true });
      expect(cm.max(found.sub(expected).abs())).toBeLessThan(30 * cols * Number.EPSILON);
    }
  }
});

test('an infinite element reaches its own sum once, wherever it lies in a ragged row', () => {
  const a = cm.where(cm.eye(19).eq(1), Infinity, 1);
  expect(cm.matvec(a, cm.ones([19])).toArray()).toEqual(Array(19).fill(Infinity));
});
