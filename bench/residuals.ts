/** Checks on dense results. They use expressions alone, so they share no code with the routines that they check. */

import { type CMArray, type Expression, type FloatType, max, random, scope, sum, where } from 'cmssl';

/** A·x for each instance, where x holds one vector for each. */
export function times(a: CMArray, x: CMArray): CMArray {
  return sum(a.mul(x.reshape([...x.shape.slice(0, -1), 1, x.shape[x.ndim - 1]])), { axis: -1 });
}

export function vectorNorm(x: Expression): CMArray {
  return max(x.abs(), { axis: -1 });
}

export function matrixNorm(a: CMArray): CMArray {
  return vectorNorm(sum(a.abs(), { axis: -1 }));
}

/** The largest ‖b − A·x‖ / (‖A‖·‖x‖ + ‖b‖) of any instance, in the infinity norm. NaN if x holds one. */
export function backwardError(a: CMArray, x: CMArray, b: CMArray): number {
  return scope(() => {
    const residual = vectorNorm(b.sub(times(a, x)));
    const scale = matrixNorm(a).mul(vectorNorm(x)).add(vectorNorm(b));
    return max(residual.div(where(scale.eq(0), 1, scale))) as number;
  });
}

/** The largest ‖C·v − A·(B·v)‖ / (‖A‖·‖B‖) of any instance, for a random v (Freivalds, 1977). */
export function productError(a: CMArray, b: CMArray, c: CMArray): number {
  return scope(() => {
    const v = random(c.shape.slice(-1), { seed: 7 });
    const gap = vectorNorm(times(c, v).sub(times(a, times(b, v))));
    return max(gap.div(matrixNorm(a).mul(matrixNorm(b)))) as number;
  });
}

/** LAPACK's test for a result that sums `terms` numbers. NaN fails it. */
export function isAccurate(error: number, terms: number, dtype: FloatType = 'float64'): boolean {
  return error < 30 * terms * (dtype === 'float32' || dtype === 'complex64' ? 2 ** -23 : Number.EPSILON);
}
