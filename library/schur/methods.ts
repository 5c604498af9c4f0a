/** The stages of the general eigenproblem, in the forms that the instance driver needs. */

import { complexOf, DTYPES, type FloatType } from '../../kernels/dtype.js';
import { index, kernel, loop, type Matrix, type Value, variants } from '../../kernels/language/index.js';
import { prepare } from '../../kernels/qr/apply.js';
import { balance, unbalance } from '../../kernels/schur/balance.js';
import { HESSENBERG, reduceToHessenberg } from '../../kernels/schur/hessenberg.js';
import { iterateToSchur } from '../../kernels/schur/iteration.js';
import { bringIntoRange, clearNonFinite } from '../../kernels/schur/range.js';
import { readEigenvalues } from '../../kernels/schur/squares.js';
import { assignVector } from '../../kernels/schur/two-sided.js';
import { cutNear, eigenvectors, floorFor, normalise } from '../../kernels/schur/vectors.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, inSequence, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn } from '../dense/blocks.js';
import { reads, reductionPlans, serialMethod, smallSide, writes } from './plans.js';

/** The eigenvectors of one instance go in blocks of this many, which spares most of the zeros of the triangle. */
const VECTOR_COLUMNS = 64;

/** Balances `a`, multiplies it by `gain`, and reduces it to Hessenberg form. */
export const hessenbergMethod = variants((dtype: FloatType, isBalanced: boolean) => {
  const [numbers, reals, integers] = [writes(dtype), writes(DTYPES[dtype].real), writes('int32')];
  const ports = { a: numbers, taus: numbers, q: numbers, vs: numbers, ys: numbers, overlaps: numbers };
  const preparation = serialMethod(
    {
      name: 'balancing',
      dtype,
      smallSide,
      ports: { a: numbers, q: numbers, swaps: integers, scales: reals, gain: reals, status: integers },
    },
    (cells) => {
      cells.status.set(0, 0, clearNonFinite(cells.a));
      prepare(cells.q, 'form');
      balance(cells.a, cells, isBalanced);
      cells.gain.set(0, 0, bringIntoRange(cells.a));
    },
  );
  return inSequence<keyof typeof preparation.ports, keyof typeof ports>(preparation, {
    name: 'Hessenberg reduction',
    dtype,
    smallSide,
    ports,
    small: ({ a, taus, q }) => reduceToHessenberg(a, taus.row(0), q),
    ...reductionPlans('Hessenberg reduction', ports, HESSENBERG),
  });
});

/** Takes `t` from Hessenberg to Schur form. `roots` are its eigenvalues, and `values` those without the gain. */
export const schurMethod = variants((dtype: FloatType) => {
  const [numbers, complexes] = [writes(dtype), writes(complexOf(dtype))];
  const ports = {
    t: numbers,
    zt: numbers,
    roots: complexes,
    values: complexes,
    gain: reads(DTYPES[dtype].real),
    status: writes('int32'),
  };
  return serialMethod({ name: 'Schur form', dtype, smallSide, ports }, ({ t, zt, roots, values, gain, status }) => {
    iterateToSchur(t, zt, status);
    readEigenvalues(t, roots.row(0));
    const loss = gain.get(0, 0).like(1).div(gain.get(0, 0));
    assignVector(values.row(0), roots.row(0), (root) => root.mul(loss));
  });
});

type VectorCell = 't' | 'zt' | 'roots' | 'swaps' | 'scales' | 'x' | 'vectors';

/** With `isInverse`, it takes a step of inverse iteration from `x`. */
export const vectorsMethod = variants((dtype: FloatType, isInverse: boolean): Method<VectorCell> => {
  const [numbers, complexes] = [reads(dtype), writes(complexOf(dtype))];
  const ports = {
    t: numbers,
    zt: numbers,
    roots: reads(complexOf(dtype)),
    swaps: reads('int32'),
    scales: reads(DTYPES[dtype].real),
    x: complexes,
    vectors: complexes,
  };
  function solve(cells: Record<VectorCell, Matrix>, first: Value, end: Value, floor: Value): void {
    const [x, v] = [cells.x, cells.vectors].map((all) => all.block(0, first, all.rows, end.sub(first)));
    eigenvectors(
      { t: cells.t, x, values: cells.roots.row(0).slice(first, end), first, floor, isInverse },
      cells.zt.transposed,
      v,
    );
    unbalance(v, cells);
    normalise(v);
  }
  /** Solves every so many blocks, since the later ones are the more work. */
  function solveBlocks(cells: Record<VectorCell, Matrix>, task: Value, tasks: Value): void {
    const [{ t }, floor] = [cells, floorFor(cells.t)];
    const block = (start: Value): void =>
      solve(cells, cutNear(t, start), cutNear(t, start.add(VECTOR_COLUMNS).min(t.rows)), floor);
    loop(task.mul(VECTOR_COLUMNS), t.rows, block, tasks.mul(VECTOR_COLUMNS));
  }
  const shared = kernel<Record<VectorCell, View> & { tasks: number }>('eigenvectors', (args, task) =>
    solveBlocks(
      cellArguments(args, ports),
      task,
      args.index((job) => job.tasks),
    ),
  );
  return {
    name: 'eigenvectors',
    dtype,
    smallSide,
    ports,
    small: (cells) => solve(cells, index(0), cells.t.rows, floorFor(cells.t)),
    medium: (cells) => solveBlocks(cells, index(0), index(1)),
    large(cells, work) {
      const tasks = blocksIn(cells.t.shape[0]);
      superstep(shared, { ...cells, tasks }, { tasks, work });
    },
  };
});

export const eigenpairsMethod = variants((dtype: FloatType) =>
  inSequence(schurMethod(dtype), vectorsMethod(dtype, false)),
);
