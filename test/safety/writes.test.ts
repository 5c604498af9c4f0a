/** Every call that changes an array makes the expressions on it stale, and no other call does. */

import { isDeepStrictEqual } from 'node:util';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { functions, methods } from './odd/calls.js';
import { inTemporaryDirectory } from './odd/search.js';
import { matrix, vector } from './odd/values.js';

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

test('for every function and method', () => {
  cm.configure({ backend: 'wasm' });
  let changes = 0;
  for (const { name, args, call } of [...functions(), ...methods(), ...IN_PLACE]) {
    // A run of requests claims its `out` at the start, and fills it at the end.
    if (name.endsWith('.dispose') || name === 'iterativeRequests') continue;
    const given = args();
    const watched = arraysIn(given).map((array) => ({ array, before: array.copy(), expression: array.eq(0) }));
    call(given);
    for (const [k, { array, before, expression }] of watched.entries()) {
      const isChanged = !isDeepStrictEqual(array, before);
      const use = expect(() => expression.get(...array.shape.map(() => 0)), `${name}, array ${k}`);
      if (isChanged) use.toThrow('stale');
      else use.not.toThrow();
      changes += Number(isChanged);
    }
  }
  expect(changes).toBeGreaterThan(60);
});
