import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { FLOATS } from '../../support/index.ts';
import { seeded } from '../../support/kernels.ts';
import {
  arrayOf,
  CHAINS,
  chain,
  errorOf,
  isSingle,
  SCALINGS,
  scaledSystem,
  sparseOf,
} from '../../support/scaled-bands.ts';

beforeEach(() => cm.configure({ backend: 'wasm' }));

test.each(FLOATS)('badly scaled systems keep their digits in %s', (dtype) => {
  const choose = seeded(1);
  for (const scaling of Object.keys(SCALINGS)) {
    for (let trial = 0; trial < (dtype === 'float64' ? 24 : 3); trial++) {
      const system = scaledSystem(scaling, choose, { n: 4 + choose.below(9), width: 1 + choose.below(3), dtype });
      const transpose = trial % 3 === 0;
      const a = sparseOf(transpose ? { ...system, at: (i, j) => system.at(j, i) } : system, dtype);
      const x = cm.solve(a, arrayOf(system.b, dtype), { transpose });
      expect(errorOf(x, [system]), `${scaling}, trial ${trial}`).toBeLessThan(1000);
    }
  }
});

test.each(FLOATS)('rods and chains are singular in %s, unless they leak', (dtype) => {
  const choose = seeded(2);
  for (const kind of Object.keys(CHAINS)) {
    for (const n of [4, 30, 400]) {
      const isSingular = (leak) =>
        cm.factorSparse(sparseOf(chain(kind, choose, n, 1 + choose.below(2), leak), dtype)).status.get() > 0;
      expect([0, isSingle(dtype) ? 2e-5 : 2e-13].map(isSingular), `${kind} of ${n}`).toEqual([true, false]);
    }
  }
});

test('a penalty does not make the rows beside it look negligible', () => {
  const rows = [
    [0, -8, 0, 0],
    [-8, 0, 0, 4],
    [7, 0, 1e100, 8],
    [1, -9, -2, -4],
  ];
  const x = cm.solve(cm.sparse(rows), [-16, -20, 3e100, -39]);
  expect(cm.max(x.sub([5, 2, 3, 5]).abs())).toBeLessThan(1e-13);
});
