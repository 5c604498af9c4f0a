/** Every call that changes an array makes the expressions on it stale, and no other call does. */

import { isDeepStrictEqual } from 'node:util';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { functions, methods } from '../../safety/odd/calls.js';
import { routines } from '../../safety/odd/classic-calls.js';
import { clusterCalls } from '../../safety/odd/cluster-calls.js';
import { inTemporaryDirectory } from '../../safety/odd/search.js';
import { matrix, vector } from '../../safety/odd/values.js';

function arraysIn(value) {
  if (value instanceof cm.CMArray) return [value];
  const isContainer = Array.isArray(value) || value?.constructor === Object;
  return isContainer ? Object.values(value).flatMap(arraysIn) : [];
}

const subject = (name, args) => ({ name, args, call: (given) => Reflect.get(cm, name)(...given) });
const overwrite = { overwrite: true };
const IN_PLACE = [
  ...['lu', 'cholesky', 'ldl', 'qr', 'inv'].map((name) => subject(name, () => [matrix(), overwrite])),
  subject('solve', () => [matrix(), vector(), overwrite]),
  subject('fft', () => [cm.fft(vector()), overwrite]),
  subject('dct', () => [vector(), overwrite]),
  subject('random', () => [{ seed: 1, out: vector() }]),
  subject('forall', () => [vector(), ([i]) => i.add(9)]),
  subject('forall', () => [vector(), ([i]) => i.add(9), { where: [true, false, true, true] }]),
  subject('onEachPe', () => [{ x: vector(), y: vector() }, ({ x }) => void x.values.fill(9)]),
  { name: 'normal', args: () => [{ out: vector() }], call: (given) => cm.generator({ seed: 1 }).normal(...given) },
  {
    name: 'rotation',
    args: () => [vector()],
    call: ([x], turns = cm.allToAllRotate(x)) => [turns.next(), turns.next()],
  },
];

inTemporaryDirectory();

const TABLES = {
  'functions and methods': () => [...functions(), ...methods(), ...IN_PLACE],
  'classic routines': routines,
  'cluster calls': clusterCalls,
};

function errorOf(body) {
  try {
    body();
  } catch (error) {
    return error.code;
  }
}

test.each(Object.entries(TABLES))('%s', (_, table) => {
  cm.configure({ backend: 'wasm', pes: 2, threads: 1 });
  const [missed, spurious] = [[], []];
  let changes = 0;
  for (const { name, args, call, isClassic, isDistributed } of table()) {
    // A run of requests claims its `out` at the start, and fills it at the end.
    if (/\.dispose|iterativeRequests/.test(name)) continue;
    const given = args();
    const watched = arraysIn(given).map((array) => ({ array, before: array.toTypedArray(), formula: array.eq(0) }));
    const refusal = errorOf(() => call(given));
    if (!isDistributed) expect(refusal, name).toBeUndefined();
    for (const [k, { array, before, formula }] of watched.entries()) {
      const isChanged = !isDeepStrictEqual(array.toTypedArray(), before);
      const isStale = errorOf(() => formula.get(...array.shape.map(() => 0))) === 'STALE';
      if (isChanged && !isStale) missed.push(`${name}, array ${k}`);
      // Some of the classic calls store what their arrays hold already.
      if (isStale && !isChanged && !isClassic) spurious.push(`${name}, array ${k}`);
      changes += Number(isChanged);
    }
  }
  expect({ missed, spurious }).toEqual({ missed: [], spurious: [] });
  expect(changes).toBeGreaterThan(20);
});
