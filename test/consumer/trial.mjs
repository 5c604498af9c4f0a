/** What the sample programs here do with the package. They serve `package.test.ts` and `scripts/try-package.sh`. */

import { deepStrictEqual, ok } from 'node:assert';

/** Gives the machine heavy work, and tells how many threads run and whether kernels are native. */
export function tryMachine(cm, patienceMs = 60_000) {
  deepStrictEqual(cm.sum(cm.ones([2 ** 21])), 2 ** 21);
  const deadline = Date.now() + patienceMs;
  while (cm.machine().runningThreads < cm.machine().threads && Date.now() < deadline) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  deepStrictEqual(cm.solve([[4]], [2], { onFailure: 'nan' }).toArray(), [0.5]);
  deepStrictEqual(cm.forall([3], ([i]) => i.mul(2)).toArray(), [0, 2, 4]);
  const named = (_arrays, { pe }) => {
    const twice = (k) => 2 * k; // Some tools wrap such a function, to keep its name.
    return twice(pe);
  };
  deepStrictEqual(cm.onEachPe({}, named)[3], 6);
  return `${cm.machine().runningThreads} ${cm.machine().native.available}`;
}

/** The four entry points work, and share one library. */
export async function tryAll(cm, classic, cma, cluster) {
  const machine = tryMachine(cm);
  const histogram = cm.zeros([2], { dtype: 'int32' });
  deepStrictEqual(classic.histogram(histogram, cm.array([1, 0, 1], { dtype: 'int32' }), 0, 1), { ier: 0 });
  deepStrictEqual(histogram.toArray(), [1, 2]);
  deepStrictEqual(await (await cma.solve([[4]], [2])).toArray(), [0.5]);
  deepStrictEqual(cluster.sum(cluster.ones([5])), 5);
  ok(cluster.CmsslError === cm.CmsslError && cma.CmsslError === cm.CmsslError);
  return machine;
}
