import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { ArrayBasis } from '#dist/library/arnoldi/array-basis.js';
import { Scalar } from '#dist/library/krylov/scalar.js';
import { toSource } from '#dist/runtime/api/primitive.js';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, epsilon, FLOATS, goParallel } from '../../support/index.js';
import { adjoint, expectClose, general, largest, withoutC } from './support.js';

const scalars = (row) => row.map((x) => new Scalar(x.re ?? x, x.im ?? 0));
const cases = BACKENDS.flatMap((backend) =>
  (backend === 'native' ? ['float64', 'complex64'] : FLOATS).map((dtype) => [backend, dtype]),
);

test.each(cases)('passes and rotations agree with matrix products on %s in %s', (backend, dtype) => {
  Object.assign(tuning, { sweepTask: 1, basisGrains: 3 });
  for (const n of [1, 63, 192, 193, 700]) {
    withoutC();
    const [v, q, c] = [general(n, dtype, 1, 7), general(6, dtype, 2, 5), general(1, dtype, 3, 5)];
    const columns = Array.from({ length: 7 }, (_, j) => v.slice(':', j).mul(1).evaluate());
    const [w, tolerance] = [cm.empty([n], { dtype }), 30 * Math.sqrt(n) * epsilon(dtype)];
    const rotated = cm.matmul(v.slice(':', ':6'), q).mul(2).evaluate();
    const expected = columns[6]
      .sub(cm.matvec(rotated, c.slice(0)))
      .mul(0.5)
      .evaluate();

    goParallel({ pes: 3 });
    cm.configure({ backend });
    const basis = new ArrayBasis({ shape: [n], dtype, layout: ['news'] }, 7);
    for (const [j, x] of columns.entries()) basis.pass(j, { source: toSource(x), gain: j < 6 ? 2 : 1 });
    basis.rotate(0, q.toArray().map(scalars));
    const dots = basis.pass(6, { subtract: scalars(c.toArray()[0]), scale: 0.5, measure: [1, 5], sink: toSource(w) });
    basis.dispose();

    withoutC();
    expect(largest(w.sub(expected))).toBeLessThan(tolerance);
    expectClose(dots, cm.matvec(adjoint(rotated), expected).slice('1:').toArray(), tolerance * Math.sqrt(n));
  }
});
