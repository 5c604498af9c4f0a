/** What holds for every format. */

import { inspect } from 'node:util';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { formatOf } from '#dist/library/sparse/matrix.js';
import { nodeOf } from '#dist/runtime/api/expression.js';
import { allocationCount } from '#dist/runtime/memory/storage.js';
import { Ledger, withAccountant } from '#dist/runtime/profile/ledger.js';
import { tuning } from '#dist/runtime/tuning.js';
import { failure } from '../../support/index.ts';

/** Each makes the matrix that shifts a ring of 16 back by one, times `values`, from the given columns. */
const FORMATS = {
  sparse: (cols, values) => cm.sparse({ shape: [16, 16], rows: cm.arange(16), cols, values }),
  blockSparse: (cols, values) =>
    cm.blockSparse({
      shape: [16, 16],
      rows: cm.arange(16).reshape([16, 1]),
      cols: cols.reshape([16, 1]),
      values: values.reshape([16, 1, 1]),
    }),
  gridSparse: (_, values) => cm.gridSparse({ grid: [16], coefficients: [0, 0, values] }),
};
const ring = () => cm.arange(16).cshift(1, 0).astype('int32').evaluate();

describe.each(Object.keys(FORMATS))('%s', (format) => {
  const make = () => FORMATS[format](ring(), cm.full([16], 2));
  const expected = () => ring().mul(2).toArray();

  test('shares nothing with what it was made from, or gave out', () => {
    const [cols, values] = [ring(), cm.full([16], 2)];
    const a = FORMATS[format](cols, values);
    const given = [a.toCsr(), a.toCsc(), a.toTriplets()].flatMap(Object.values);
    for (const array of [cols, values, ...given.filter((part) => part instanceof cm.CMArray)]) {
      array.assign(1e9).dispose();
    }
    expect(() => Object.assign(a, { shape: [1e9, 1e9] })).toThrow(TypeError);
    expect(() => a.shape.fill(1e9)).toThrow(TypeError);
    cm.setSafety(9);
    expect(a.matvec(cm.arange(16)).toArray()).toEqual(expected());
  });

  test('lives through scopes as an array does, and gives back all its memory', () => {
    const use = (a) =>
      cm.scope(() => [a.vecmat(cm.ones([16])).get(0), a.toDense().get(0, 1), a.matvec(cm.arange(16)).toArray()]);
    cm.scope(() => void use(make()));
    const wanted = [2, 2, expected()];
    const before = cm.machine().memory.liveBytes;
    const a = cm.scope(make);
    expect([use(a), use(a)]).toEqual([wanted, wanted]);
    expect(inspect(a)).toMatch(new RegExp(`^${format}\\(16 × 16, nnz=\\d+, dtype=float64\\)$`));
    a.dispose();
    expect(cm.machine().memory.liveBytes).toBeLessThanOrEqual(before);

    let lost: unknown;
    cm.scope(() => {
      lost = make();
      use(lost);
    });
    for (const dead of [a, lost]) {
      for (const call of [use, cm.sparse, (b) => b.update(1), (b) => b.toCsr()]) failure('DISPOSED', () => call(dead));
    }
  });

  test('repeats a product without allocating', () => {
    tuning.parallelWork = 0;
    cm.configure({ threads: 1 });
    const a = make();
    const [x, y] = [1, 2].map(() => nodeOf(cm.ones([16], { dtype: 'complex128' })).data);
    const all = () => ['plain', 'transposed', 'adjoint'].map((form) => formatOf(a).multiplyInto(y, x, form));
    all();
    const before = allocationCount();
    all();
    expect(allocationCount()).toBe(before);
  });

  test('tells the profiler its flops, and what crosses between PEs', () => {
    cm.configure({ pes: 4 });
    const [a, x, ledger] = [make(), cm.ones([16]), new Ledger()];
    withAccountant(
      (tally) => tally(ledger),
      () => a.matvec(x),
    );
    const [network, flops, directions] =
      format === 'gridSparse' ? ['news', 96, 2] : ['router', format === 'sparse' ? 32 : 32 + 16, 1];
    expect(ledger.flopCount).toBe(flops);
    const messages = [...ledger.messages(network)];
    expect(messages).toHaveLength(4 * directions);
    for (let pe = 0; pe < 4; pe++) expect(messages).toContainEqual({ from: (pe + 1) % 4, to: pe, bytes: 8 });
  });
});
