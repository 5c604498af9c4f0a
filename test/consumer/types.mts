import * as cm from 'cmssl';
import * as cma from 'cmssl/async';
import * as classic from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';

const a = cm.eye(3, { dtype: 'float32' });
export const x: Float32Array = cm.solve(a, cm.ones([3], { dtype: 'float32' })).toTypedArray();
export const y: cm.CMArray<'float64'> = cm.lu(a).solve([1, 2, 3]);
export const z: cm.CMArray<'complex64'> = cm.matmul(a, a, { add: cm.ones([3], { dtype: 'complex64' }) });
const counts = cm.bincount([1], { out: cm.zeros([2]) });
export const totals: cm.CMArray<'float64'> = counts;
export const save = () => cm.writeFactors('a', cm.qr(a));
export const r = () => cm.readFactors('a', { kind: 'qr' }).r();
export const later = async (): Promise<number> => cma.sum(await cma.ones([3]));
export const old = (): number => classic.fast_rng_residue().residue;
export const isOurs = (error: unknown): boolean => error instanceof cluster.CmsslError;
export const isArray = (value: unknown): boolean => value instanceof cm.CMArray;
// @ts-expect-error
export const refused = () => cm.solve(a, a, { onFailure: 'ignore' });
const stack = cluster.random([4, 3, 3]);
export const cut: cluster.DistributedArray[] = [
  cluster.solve(a, stack, { out: stack }),
  cluster.lu(a).solve(stack),
  cluster.qr(stack).r(),
  cluster.svd(stack).u,
  cluster.eigh(stack).vectors,
  cluster.norm(stack, { axis: 1 }),
  cluster.fft(stack.add(1)),
  cluster.concatenate([stack, stack], { axis: 1 }),
];
export const own: cm.CMArray<'float32'> = cluster.inv(a);
// @ts-expect-error
export const refusedToo = () => cluster.solve(stack, stack, { onFailure: 'ignore' });
