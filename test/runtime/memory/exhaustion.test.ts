import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { arena } from '#dist/runtime/memory/arena.js';
import { allocationCount, heldBytes } from '#dist/runtime/memory/storage.js';
import { failure, temporaryDirectory } from '../../support/index.js';

const N = 37;
const ones = () => cm.ones([N]);
const matrix = () => cm.eye(N).add(1);

/** Each gives 1. */
const CALLS = {
  'a shift onto itself': () => ((x) => x.assign(x.cshift(1, 0)))(cm.arange(N)).get(0),
  solve: () => cm.solve(matrix(), ones()).get(0) * (N + 1),
  eigh: () => cm.eigh(matrix()).values.get(0),
  'fft, whose tables are kept': () => cm.fft(ones()).get(0).re / N,
  'a sparse solve': () =>
    cm.solve(cm.sparse({ shape: [2, 2], rows: [0, 1], cols: [1, 0], values: [2, 2] }), [2, 2]).get(0),
  'a file': (path) => {
    cm.writeMatrix(path, matrix());
    return cm.readMatrix(path).get(0, 1);
  },
};

test.each(Object.keys(CALLS))('%s is refused at each of its allocations in turn, and is right afterwards', (name) => {
  cm.configure({ backend: 'wasm' });
  const path = join(temporaryDirectory(), 'a.npy');
  const call = () => cm.scope(() => CALLS[name](path));
  const takeNear = arena().takeNear.bind(arena());
  let last = Infinity;
  vi.spyOn(arena(), 'takeNear').mockImplementation((...args) =>
    allocationCount() > last ? undefined : takeNear(...args),
  );
  vi.spyOn(arena(), 'extend').mockReturnValue(undefined);
  onTestFinished(() => vi.restoreAllMocks());

  let [result, allowed] = [undefined, 0];
  for (; result === undefined; allowed++) {
    last = allocationCount() + allowed;
    try {
      result = call();
    } catch (error) {
      expect(error.code, error.stack).toBe('OUT_OF_MEMORY');
    }
  }
  expect(allowed).toBeGreaterThan(1);
  expect(result).toBeCloseTo(1, 10);
  // What stays is the machine's own: workspaces and tables.
  const kept = heldBytes();
  last = allocationCount() + (allowed >> 2);
  failure('OUT_OF_MEMORY', call);
  expect(heldBytes()).toBeLessThanOrEqual(kept);
});
