/** Jacobi's method, in the forms that the instance driver needs. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  constant,
  loop,
  type Matrix,
  repeatWhile,
  select,
  share,
  type Value,
  variants,
} from '../../kernels/language/index.js';
import {
  applyRotations,
  chooseRotations,
  type Jacobi,
  offDiagonalShare,
  PLANE_ROWS,
  prepareJacobi,
} from '../../kernels/symmetric/jacobi.js';
import { STATUS, sortSpectrum, statusOf, unscale } from '../../kernels/symmetric/spectrum.js';
import type { View } from '../../runtime/arrays/view.js';
import { forEachInstance, tasksFor } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';
import { phases, reading, realOf, SMALL_ORDER, type Spectrum, settingsFor, writing } from './plans.js';

type Name = keyof Jacobi | 'settings' | 'scale' | 'values' | 'sweeps' | 'offDiagonal' | 'status';
type Cells = Record<Name, Matrix>;

/** How far each instance got, as cells. */
export interface Progress {
  readonly sweeps: View;
  readonly offDiagonal: View;
}

const MAX_SWEEPS = 60;
/** What the profiler is told, since it is told beforehand. */
const USUAL_SWEEPS = 8;
const TASK_ROWS = 64;

/** Notes how far the matrix is from diagonal. NaN, which is not above the tolerance, ends the iteration. */
function judge({ a, settings, scale, offDiagonal, status }: Cells): void {
  const share = offDiagonalShare(a);
  offDiagonal.set(0, 0, share);
  status.set(0, 0, statusOf(scale.get(0, 0).eq(scale.get(0, 0)), share.le(settings.get(0, 0))));
}

function start(cells: Cells): void {
  cells.scale.set(0, 0, prepareJacobi(cells));
  cells.sweeps.set(0, 0, 0);
  judge(cells);
}

function isBusy({ settings, sweeps, status }: Cells): Value {
  const limit = settings.get(0, 1);
  return status.get(0, 0).eq(STATUS.notConverged).and(sweeps.get(0, 0).to(limit.type).lt(limit));
}

function endSweep(cells: Cells, wasBusy: Value): void {
  cells.sweeps.row(0).update(0, (count) => select(wasBusy, count.add(1), count));
  judge(cells);
}

function finish({ a, basis, values, scale }: Cells): void {
  loop(0, a.rows, (i) => values.set(0, i, a.get(i, i).re));
  sortSpectrum(values.row(0), basis.transposed);
  unscale(values.row(0), scale.get(0, 0));
}

function iterate(cells: Cells): void {
  const n = cells.a.rows;
  start(cells);
  repeatWhile(
    () => isBusy(cells).any(),
    () => {
      const busy = isBusy(cells);
      loop(0, n, (step) => {
        chooseRotations(cells, step, busy);
        applyRotations(cells, step, busy, 0, n);
      });
      endSweep(cells, busy);
    },
  );
  finish(cells);
}

const jacobiMethod = variants((dtype: FloatType): Method<Name> => {
  const [own, real, whole] = [writing(dtype), writing(realOf(dtype)), writing('int32')];
  const results = { values: real, sweeps: whole, offDiagonal: real, status: whole };
  const ports = { a: own, basis: own, planes: own, settings: reading(real.dtype), scale: real, ...results };
  const always = constant('bool', 1);
  const stepper = phases(ports, {
    start,
    choose: (cells, { at }) => chooseRotations(cells, at, always),
    apply: (cells, { at, task, tasks }) => applyRotations(cells, at, always, ...share(cells.a.rows, tasks, task)),
    judge: (cells) => endSweep(cells, always),
    finish,
  });
  return {
    dtype,
    ports,
    smallSide: SMALL_ORDER,
    small: iterate,
    medium: iterate,
    large(cells, work) {
      const [step, [order], limit] = [stepper(cells, work), cells.a.shape, cells.settings.read([0, 1]) as number];
      step('start');
      for (let sweep = 0; sweep < limit && cells.status.read([0, 0]) === STATUS.notConverged; sweep++) {
        for (let number = 0; number < order; number++) {
          step('choose', 1, number);
          step('apply', tasksFor(Math.ceil(order / TASK_ROWS)), number);
        }
        step('judge');
      }
      step('finish');
    },
  };
});

/** The whole spectrum. An instance stops when the share of its norm that is off the diagonal is within `tolerance`. */
export function solveByJacobi(
  a: View,
  { values, vectors, status }: Spectrum,
  { sweeps, offDiagonal }: Progress,
  { tolerance = 0, maxSweeps = MAX_SWEEPS }: { readonly tolerance?: number; readonly maxSweeps?: number },
): void {
  const [order] = sidesOf(a);
  const flops = USUAL_SWEEPS * (vectors ? 9 : 6) * order ** 3;
  const operands = {
    a: input(a),
    basis: vectors ? output(transposeCells(vectors)) : { rows: order, cols: 0 },
    planes: { rows: PLANE_ROWS, cols: order },
    settings: settingsFor(a, [tolerance > 0 ? tolerance : DTYPES[a.dtype].epsilon, maxSweeps]),
    scale: { rows: 1, cols: 1 },
    values: output(values),
    sweeps: output(sweeps),
    offDiagonal: output(offDiagonal),
    status: output(status),
  };
  accountProduct([a, a, vectors ?? a], flops);
  forEachInstance(jacobiMethod(a.dtype as FloatType), operands, { instances: instancesOf(a), side: order, flops });
}
