import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { Basis } from '#dist/library/simplex/basis.js';
import { Margins } from '#dist/library/simplex/margins.js';
import { modelOf } from '#dist/library/simplex/model.js';
import { toProblem } from '#dist/library/simplex/problem.js';
import { State } from '#dist/library/simplex/state.js';
import { dot } from './problems.ts';

// Only rounding errors lead the method to these states, so the tests set them up.
function start(A_eq, b_eq) {
  const model = modelOf(toProblem({ c: cm.ones([A_eq[0].length]), A_eq, b_eq }), 2 ** 20);
  const margins = new Margins(model, 1e-9);
  return { model, margins, state: new State(model, margins) };
}

test.each([
  [
    2,
    [
      [1, 1, 0],
      [2, 2, 1],
      [3, 3, 5],
    ],
  ],
  [
    2,
    [
      [0, 1, 1],
      [0, 2, 3],
      [0, 3, 4],
    ],
  ],
  [
    1,
    [
      [1, 2, 3],
      [2, 4, 6],
      [3, 6, 9],
    ],
  ],
])('a singular basis of rank %d keeps as many of its variables', (rank, A) => {
  const b = A.map((row) => dot(row, [1, 1, 1]));
  const { model, state } = start(A, b);
  state.basic.set([0, 1, 2]);
  state.nonbasic.set([3, 4, 5]);
  state.lines.value.set(model.lower);
  const basis = new Basis(state);
  basis.solveValues();
  expect([basis.wasRepaired, state.basic.filter((v) => v < 3).length]).toEqual([true, rank]);
  expect([...state.basic, ...state.nonbasic].sort()).toEqual([0, 1, 2, 3, 4, 5]);
  const x = [0, 1, 2].map((j) => state.lines.value[j] * model.units[j]);
  expect(A.map((row) => dot(row, x))).toEqual(b.map((value) => expect.closeTo(value, 12)));
});

test('setbacks raise the tolerance a hundredfold at most, and end the search', () => {
  const { margins, state } = start([[1, 1]], [1]);
  const first = margins.primal;
  expect(margins.isExhausted).toBe(false);
  for (let count = 0; count < 1000; count++) margins.noteSetback(false, state.lines.value);
  expect(margins.isExhausted).toBe(true);
  expect(margins.primal / first).toBeCloseTo(100);
});
