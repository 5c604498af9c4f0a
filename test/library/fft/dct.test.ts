import * as cm from 'cmssl';
import { describe, expect, it } from 'vitest';
import { failure } from '../../support/index.js';
import { byMatrix, expectClose, PATHS, signal, takePath } from './support.js';

const cos = (half, period) => Math.cos((Math.PI * (half % (2 * period))) / period);
const sin = (half, period) => Math.sin((Math.PI * (half % (2 * period))) / period);

/** Element (k, j) of each transform's matrix, by type. */
const MATRICES = {
  dct: [
    (n, k, j) => (j % (n - 1) === 0 ? 1 : 2) * cos(k * j, n - 1),
    (n, k, j) => 2 * cos(k * (2 * j + 1), 2 * n),
    (n, k, j) => (j === 0 ? 1 : 2) * cos((2 * k + 1) * j, 2 * n),
  ],
  dst: [
    (n, k, j) => 2 * sin((k + 1) * (j + 1), n + 1),
    (n, k, j) => 2 * sin((k + 1) * (2 * j + 1), 2 * n),
    (n, k, j) => (j === n - 1 ? 1 : 2) * sin((2 * k + 1) * (j + 1), 2 * n),
  ],
};

describe.each(['dct', 'dst'])('%s', (name) => {
  const [forward, inverse] = name === 'dct' ? [cm.dct, cm.idct] : [cm.dst, cm.idst];
  const bySum = (x, axis, type, n = x.shape[axis]) =>
    byMatrix(x, axis, n, (k, j) => [j < n ? MATRICES[name][type - 1](n, k, j) : 0, 0]);

  it.each(PATHS)('matches its sums and is undone by its inverse, on %s lines', (path) => {
    takePath(path);
    for (const type of [1, 2, 3]) {
      for (const n of [1, 2, 3, 4, 7, 24, 25, 130, 131, 132].slice(Number(name === 'dct' && type === 1))) {
        const x = signal([n, 2], 'float64');
        const y = forward(x, { type, axes: 0 });
        expectClose(y, bySum(x, 0, type), `type ${type}, length ${n}`);
        expectClose(inverse(y, { type, axes: 0, overwrite: true }), x, `inverse of type ${type}, length ${n}`);
      }
    }
  });

  it.each([1, 2, 3])('of type %i is orthogonal with norm ortho', (type) => {
    for (const n of [2, 5, 8]) {
      const q = forward(cm.eye(n), { type, norm: 'ortho' });
      expectClose(inverse(cm.eye(n), { type, norm: 'ortho' }), q.transpose());
      expectClose(inverse(q, { type, norm: 'ortho' }), cm.eye(n));
    }
  });

  it('takes several axes, lengths and float32, and is of type 2 by default', () => {
    const x = signal([5, 3, 9], 'float32');
    const y = forward(x, { axes: [0, 2], lengths: [8, 6] });
    expect(y.dtype).toBe('float32');
    expectClose(y, bySum(bySum(x, 0, 2, 8), 2, 2, 6));
    cm.setSafety(9);
    expectClose(forward(x, { norm: 'forward' }), bySum(x, 2, 2).div(18));
  });

  it('refuses misuse', () => {
    failure('OPTION', () => forward([1, 2], { type: 4 }));
    failure('DTYPE', () => forward(signal([4])));
    failure('SHAPE', () => forward(name === 'dct' ? [1] : [], { type: 1 }));
  });
});
