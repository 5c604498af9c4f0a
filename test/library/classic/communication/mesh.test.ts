import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure } from '../../../support/index.ts';
import { cl, covers } from '../support.ts';
import { ints, refusesEach } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 4 }));

const integers = (...shape) => cm.full(shape, -7, { dtype: 'int32' });
const columns = (x) => x.transpose().toArray();
const ascending = (list) => list.toSorted((a, b) => a - b);
const upTo = (length) => Array.from({ length }, (_, k) => k + 1);

/** A plate of 8 × 8 squares, with its elements and its 81 nodes shuffled. */
function plate() {
  const squares = upTo(64).map((k) => (k * 27) % 64);
  const nodes = squares.map((e) => [0, 1, 10, 9].map((corner) => (((e + (e >> 3) + corner) * 32) % 81) + 1));
  return ints(ints(nodes).transpose(), { layout: ['serial', 'news'] });
}

test.each([
  [0, 2, 4],
  [1, 1, 9],
])('generate_dual with common_nodes %i', (common_nodes, shared, rows) => {
  const [mesh, dual] = [plate(), integers(rows, 64)];
  expect(cl.generate_dual(dual, mesh, common_nodes).ier).toBe(0);
  const all = columns(mesh);
  const wanted = all.map((own, e) => {
    const others = upTo(64).filter(
      (f) => f !== e + 1 && all[f - 1].filter((node) => own.includes(node)).length >= shared,
    );
    return [...others, ...Array(rows - others.length).fill(0)];
  });
  expect(columns(dual)).toEqual(wanted);
});

test('0 pads the nodes of an element, and joins nothing', () => {
  const dual = integers(1, 3);
  cl.generate_dual(dual, ints([1, 2, 0, 4, 5, 0, 2, 3, 6]).reshape(3, 3).transpose(), 1);
  expect(dual.toArray()).toEqual([[3, 0, 1]]);
});

test.each([0, 1, 5])('a mesh of %i elements that do not touch', (count) => {
  cm.setSafety(1);
  const [dual, q] = [integers(2, count), integers(count)];
  cl.generate_dual(dual, ints(upTo(2 * count)).reshape(2, count), 0);
  expect(cm.count(dual.ne(0))).toBe(0);
  cl.partition_mesh(q, dual);
  expect(ascending(q.toArray())).toEqual(upTo(count));
  expect(cl.reorder_pointers(dual, q).ier).toBe(0);
});

test('partitioning, reordering and renumbering keep the values of a gather, and cut its traffic', () => {
  cm.setSafety(1);
  const [pointers, dual, q, map] = [plate(), integers(4, 64), integers(64), integers(81)];
  const x = cm.arange(81).square().evaluate();
  function gathered() {
    const [{ setup }, u] = [cl.part_gather_setup(pointers, true, x), cm.zeros([4, 64], { layout: pointers.layout })];
    return { bytes: cm.profile(() => cl.part_gather(u, x, setup)).total.router.bytes, values: columns(u) };
  }
  const before = gathered();

  cl.generate_dual(dual, pointers, 0);
  expect(cl.partition_mesh(q, dual).ier).toBe(0);
  const order = q.toArray();
  expect(ascending(order)).toEqual(upTo(64));
  const part = (e) => order.indexOf(e) >> 4;
  const crossings = columns(dual).flatMap((others, e) => others.filter((f) => f > 0 && part(f) !== part(e + 1)));
  expect(crossings.length / 2).toBeLessThanOrEqual(20); // Quadrants cut 16 faces.

  cl.reorder_pointers(pointers, q);
  cl.renumber_pointers(pointers, map);
  cl.reorder_pointers(x, map);
  const after = gathered();
  expect(after.values).toEqual(order.map((e) => before.values[e - 1]));
  expect(after.bytes).toBeLessThan(before.bytes / 4);
});

test('renumber_pointers keeps padding, and numbers the unused nodes too', () => {
  const [pointers, map] = [ints([4, 0, 2, 4]), integers(5)];
  cl.renumber_pointers(pointers, map);
  expect(pointers.toArray().map((node) => node && map.get(node - 1))).toEqual([4, 0, 2, 4]);
  expect(ascending(map.toArray())).toEqual(upTo(5));
});

test('usage errors', () => {
  const [mesh, dual, q] = [plate(), integers(4, 64), integers(64)];
  refusesEach(
    cl.generate_dual,
    [dual, mesh, 0],
    [
      [-2, 0, integers(3, 64)],
      [-2, 0, integers(4, 63)],
      [-9, 0, cm.zeros([4, 64])],
      [-2, 1, q],
      [-90, 1, integers(4, 64)],
      [-20, 2, 5],
    ],
  );
  refusesEach(
    cl.partition_mesh,
    [q, dual],
    [
      [-2, 0, integers(63)],
      [-1, 1, cm.dualGraph([[0, 1]])],
      [-90, 1, mesh],
    ],
  );
  refusesEach(
    cl.reorder_pointers,
    [mesh, q],
    [
      [-2, 0, mesh.transpose()],
      [-90, 1, q.sub(1).evaluate()],
      [-90, 1, q.minimum(63).evaluate()],
    ],
  );
  refusesEach(
    cl.renumber_pointers,
    [mesh, integers(81)],
    [
      [-90, 1, integers(80)],
      [-2, 1, dual],
      [-80, 1, mesh.slice(0)],
    ],
  );
  cm.setSafety(1);
  for (const width of [0, 1025]) {
    expect(failure('SHAPE', () => cl.generate_dual(dual, integers(width, 64), 0))).toMatchObject({
      ier: -2,
      message: `generate_dual: element_nodes must be of 1 to 1024 rows, one for each node, but is of ${width}`,
    });
  }
  const star = cm.ones([1, 6000], { dtype: 'int32' });
  expect(failure('LIMIT', () => cl.generate_dual(integers(1, 6000), star, 1)).message).toMatch('raise common_nodes');
  expect(failure('INDEX', () => cl.reorder_pointers(ints([7, 8, 9]), ints([3, 1, 3]))).message).toBe(
    'reorder_pointers: q must hold each number once, but holds 3 again at element [2], on PE 2',
  );
});

covers('communication/mesh');
