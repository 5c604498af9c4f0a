// What the checks share. Each gives the same program to the local API and to the cluster's, and compares.

import assert from 'node:assert/strict';
import * as cluster from '../../../dist/cluster.js';
import * as local from '../../../dist/index.js';

export const { rank, ranks } = cluster.world();
export const [directory, rounds] = [process.argv[2], Number(process.argv[3] ?? 1)];
const DTYPES = ['float64', 'int32', 'complex128', 'float32', 'bool', 'complex64'];
export let checks = 0;

/** Seeded choices, and arrays of whole numbers that are cut along any axis, evenly or not, forwards or backwards. */
export function chooser(cm, seed) {
  let state = seed * 7919 + ranks;
  const int = (low, high) => {
    state = (state * 48271) % 2147483647;
    return low + (state % (high - low + 1));
  };
  const pick = (list) => list[int(0, list.length - 1)];
  function spread(whole, cut = int(0, whole.ndim - 1)) {
    const edges = Array.from({ length: ranks - 1 }, () => int(0, whole.shape[cut])).sort((a, b) => a - b);
    const along = (range) => whole.shape.map((_, axis) => (axis === cut ? range : ':'));
    const kind = int(0, 3);
    if (cm === local) return whole.copy();
    if (kind === 0) return cm.array(whole.slice(...along('::-1')), { cut }).slice(...along('::-1'));
    if (kind === 1) return cm.array(whole, { cut });
    return cm.fromSlabs(whole.slice(...along(`${edges[rank - 1] ?? 0}:${edges[rank] ?? ''}`)).copy(), { cut });
  }
  function whole(shape, dtype = 'float64', [low, high] = [-4, 4]) {
    const draw = () => (dtype === 'bool' ? int(0, 2) === 0 : int(low, high));
    const element = () => (dtype.startsWith('complex') ? { re: draw(), im: draw() } : draw());
    return local.array(Array.from({ length: shape.reduce((a, b) => a * b, 1) }, element), { shape, dtype });
  }
  const shape = () =>
    pick([[int(1, 9)], [int(2, 7), int(2, 5)], [int(2, 7), int(2, 5)], [int(0, 4), int(1, 3), int(1, 4)]]);
  const dtype = (among = DTYPES) => pick(rounds > 1 ? among : among.slice(0, 2));
  return { seed, int, pick, whole, spread, shape, dtype, make: (...args) => spread(whole(...args)) };
}

function plain(value) {
  if (Array.isArray(value)) return value.map(plain);
  if (value?.toArray) return { shape: value.shape, dtype: value.dtype, elements: plain(value.toArray()) };
  if (typeof value !== 'object') return typeof value === 'number' ? value + 0 : value;
  return 're' in value ? plain([value.re, value.im]) : Object.entries(value).map(plain);
}

/** What was found, with each number that is within rounding of the one expected replaced by that. */
function rounded(found, expected, tolerance) {
  if (typeof found === 'number')
    return Math.abs(found - expected) <= tolerance * (1 + Math.abs(expected)) ? expected : found;
  if (Array.isArray(found)) return found.map((item, k) => rounded(item, expected?.[k], tolerance));
  if (!found?.dtype) return found;
  const own = ['float32', 'complex64'].includes(found.dtype) ? 1e-4 : tolerance;
  return { ...found, elements: rounded(found.elements, expected?.elements, own) };
}

/** Gives a program to both APIs. Where it draws several cases, an error may be the right result of one. */
export function same(name, cases, program, tolerance) {
  for (let seed = 1; seed <= cases * rounds; seed++, checks++) {
    const [expected, found] = [local, cluster].map((cm) => {
      try {
        return plain(program(cm, chooser(cm, seed)));
      } catch (error) {
        if (cases === 1 || tolerance || !(error instanceof local.CmsslError)) throw error;
        return `${error.code} in ${error.routine}`;
      }
    });
    const result = tolerance ? rounded(found, expected, tolerance) : found;
    assert.deepEqual({ name, seed, result }, { name, seed, result: expected });
  }
}

/** The same to rounding, and with no errors. */
export const close = (name, cases, program) => same(name, cases, program, 1e-11);

export function refused(code, message, body) {
  checks++;
  assert.throws(body, { name: 'CmsslError', code, message });
}
