/** The stages of the SVD, in the forms that the instance driver needs. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { cases, kernel, type Matrix, repeatWhile, variants, when } from '../../kernels/language/index.js';
import { bringIntoRange, clearNonFinite } from '../../kernels/schur/range.js';
import { BIDIAGONAL, type BidiagonalCells, reduceToBidiagonal } from '../../kernels/svd/bidiagonal.js';
import { begin, finish, type IterationCells, isUnfinished, sweepBatch } from '../../kernels/svd/iteration.js';
import { LOG, replay } from '../../kernels/svd/rotations.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { cellArguments, inSequence, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, columnBlock } from '../dense/blocks.js';
import { reads, reductionPlans, serialMethod, smallSide, writes } from '../schur/plans.js';

/** Multiplies `a` by a `gain` that brings it into range, or if it is not finite, makes it zero. */
export const rangeMethod = variants((dtype: FloatType) => {
  const ports = { a: writes(dtype), gain: writes(DTYPES[dtype].real), status: writes('int32') };
  return serialMethod({ name: 'range scaling', dtype, smallSide, ports }, ({ a, gain, status }) => {
    status.set(0, 0, clearNonFinite(a));
    gain.set(0, 0, bringIntoRange(a));
  });
});

function bidiagonalMethod(dtype: FloatType): Method<keyof BidiagonalCells> {
  const port = writes(dtype);
  const ports = { a: port, taus: port, rowTaus: port, lefts: port, rights: port, overlaps: port };
  return {
    name: 'bidiagonal reduction',
    dtype,
    smallSide,
    ports,
    small: ({ a, taus, rowTaus }) => reduceToBidiagonal(a, taus.row(0), rowTaus.row(0)),
    ...reductionPlans('bidiagonal reduction', ports, BIDIAGONAL),
  };
}

const PHASES = ['begin', 'advance', 'finish'] as const;
type Phase = (typeof PHASES)[number];
type Name = keyof IterationCells | 'a';

function iterationMethod(dtype: FloatType): Method<Name> {
  const real = writes(DTYPES[dtype].real);
  const ports = {
    a: reads(dtype),
    d: real,
    e: real,
    progress: real,
    log: real,
    ut: real,
    wt: real,
    status: writes('int32'),
  };

  function iterate(cells: Record<Name, Matrix>): void {
    begin(cells.a, cells);
    repeatWhile(
      () => isUnfinished(cells),
      () => {
        sweepBatch(cells);
        for (const [side, basis] of [cells.ut, cells.wt].entries()) replay(cells.log, side, basis);
      },
    );
    finish(cells);
  }

  const anyPhase = kernel<Record<Name | 'pending', View> & { phase: Phase }>('bidiagonal QR', (args, task) => {
    const [cells, width] = [cellArguments(args, { ...ports, pending: real }), args.index(blockWidth)];
    const phase = args.index((job) => PHASES.indexOf(job.phase));
    // The first task fills the log, while the others apply the one before.
    const advance = (): void => {
      when(task.eq(0), () => sweepBatch(cells));
      const parts = cells.ut.cols.ceilDiv(width);
      for (const [side, basis] of [cells.ut, cells.wt].entries()) {
        const part = task.sub(1).sub(parts.mul(side));
        when(part.ge(0).and(part.lt(parts)), () =>
          replay(cells.pending, side, columnBlock(basis, 0, basis.cols, part, width)),
        );
      }
    };
    const bodies = { begin: () => begin(cells.a, cells), advance, finish: () => finish(cells) };
    cases(PHASES.map((name, number) => [phase.eq(number), bodies[name]]));
  });

  return {
    name: 'bidiagonal QR',
    dtype,
    smallSide,
    ports,
    small: iterate,
    medium: iterate,
    large(cells, work) {
      const spare = allocate(cells.log.dtype, cells.log.shape);
      let logs = { log: cells.log, pending: spare };
      const run = (phase: Phase, tasks = 1): void => superstep(anyPhase, { ...cells, ...logs, phase }, { tasks, work });
      run('begin');
      run('advance');
      while ((logs.log.read([0, LOG.last]) as number) > 0) {
        logs = { log: logs.pending, pending: logs.log };
        run('advance', 1 + 2 * blocksIn(cells.ut.shape[1]));
      }
      run('finish');
      spare.storage.dispose();
    },
  };
}

/** From a matrix that is in range to the SVD of its bidiagonal form. */
export const inRangeMethod = variants((dtype: FloatType) =>
  inSequence(bidiagonalMethod(dtype), iterationMethod(dtype)),
);

export const wholeMethod = variants((dtype: FloatType) => inSequence(rangeMethod(dtype), inRangeMethod(dtype)));
