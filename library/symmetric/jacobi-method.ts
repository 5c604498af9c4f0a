/** Jacobi's method, in the forms that the instance driver needs. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  constant,
  index,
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
  isDiagonal,
  type Jacobi,
  offDiagonalShare,
  PLANE_ROWS,
  prepareJacobi,
  sortRows,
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

/**
 * What is rotated away: all that matters beside the norm, or with `'relative'` all that matters beside its own diagonal
 * elements.
 */
type Goal = 'normwise' | 'relative';

/** Notes how far the matrix is from diagonal. NaN, which is not above the tolerance, ends the iteration. */
function checkProgress({ a, settings, scale, offDiagonal, status }: Cells, goal: Goal): void {
  const share = offDiagonalShare(a);
  const isConverged = goal === 'relative' ? isDiagonal(a) : share.le(settings.get(0, 0));
  offDiagonal.set(0, 0, share);
  status.set(0, 0, statusOf(scale.get(0, 0).eq(scale.get(0, 0)), isConverged));
}

function start(cells: Cells, goal: Goal): void {
  cells.scale.set(0, 0, prepareJacobi(cells));
  if (goal === 'relative') sortRows(cells, cells.values.row(0));
  cells.sweeps.set(0, 0, 0);
  checkProgress(cells, goal);
}

function isBusy({ settings, sweeps, status }: Cells): Value {
  const limit = settings.get(0, 1);
  return status.get(0, 0).eq(STATUS.notConverged).and(sweeps.get(0, 0).to(limit.type).lt(limit));
}

function endSweep(cells: Cells, wasBusy: Value, goal: Goal): void {
  cells.sweeps.row(0).update(0, (count) => select(wasBusy, count.add(1), count));
  checkProgress(cells, goal);
}

function finish({ a, basis, values, scale }: Cells): void {
  loop(0, a.rows, (i) => values.set(0, i, a.get(i, i).re));
  sortSpectrum(values.row(0), basis.transposed);
  unscale(values.row(0), scale.get(0, 0));
}

function iterate(cells: Cells, goal: Goal): void {
  const n = cells.a.rows;
  function rotateAll(isChosen: (p: Value, step: Value) => Value): void {
    loop(0, n, (step) => {
      chooseRotations(cells, step, (p) => isChosen(p, step));
      applyRotations(cells, step, (p) => isChosen(p, step), 0, n);
    });
  }
  start(cells, goal);
  repeatWhile(
    () => isBusy(cells).any(),
    () => {
      const busy = isBusy(cells);
      // Taking the two runs of each step apart gives the cyclic order by rows, in which the large rows are cleared
      // first. In any other, the small elements of an indefinite matrix grow, and lose their digits.
      if (goal === 'relative') loop(0, 2, (run) => rotateAll((p, step) => busy.and(index(p.gt(step)).eq(run))));
      else rotateAll(() => busy);
      endSweep(cells, busy, goal);
    },
  );
  finish(cells);
}

const jacobiMethod = variants((dtype: FloatType, goal: Goal): Method<Name> => {
  const [own, real, whole] = [writing(dtype), writing(realOf(dtype)), writing('int32')];
  const results = { values: real, sweeps: whole, offDiagonal: real, status: whole };
  const ports = { a: own, basis: own, planes: own, settings: reading(real.dtype), scale: real, ...results };
  const always = constant('bool', 1);
  const stepper = phases('Jacobi', ports, {
    start: (cells) => start(cells, goal),
    choose: (cells, { at }) => chooseRotations(cells, at, () => always),
    apply: (cells, { at, task, tasks }) => applyRotations(cells, at, () => always, ...share(cells.a.rows, tasks, task)),
    check: (cells) => endSweep(cells, always, goal),
    finish,
  });
  const large: Method<Name>['large'] = (cells, work) => {
    const [step, [order], limit] = [stepper(cells, work), cells.a.shape, cells.settings.read([0, 1]) as number];
    step('start');
    for (let sweep = 0; sweep < limit && cells.status.read([0, 0]) === STATUS.notConverged; sweep++) {
      for (let number = 0; number < order; number++) {
        step('choose', 1, number);
        step('apply', tasksFor(Math.ceil(order / TASK_ROWS)), number);
      }
      step('check');
    }
    step('finish');
  };
  return {
    name: 'Jacobi',
    dtype,
    ports,
    smallSide: SMALL_ORDER,
    small: (cells) => iterate(cells, goal),
    medium: (cells) => iterate(cells, goal),
    // The relative goal is for small orders only, and needs the cyclic order by rows.
    large: goal === 'relative' ? undefined : large,
  };
});

function runSweeps(
  a: View,
  { values, vectors, status }: Spectrum,
  goal: Goal,
  settings: readonly [tolerance: number, maxSweeps: number],
  progress?: Progress,
): void {
  const [order] = sidesOf(a);
  const flops = USUAL_SWEEPS * (vectors ? 9 : 6) * order ** 3;
  const operands = {
    a: input(a),
    basis: vectors ? output(transposeCells(vectors)) : { rows: order, cols: 0 },
    planes: { rows: PLANE_ROWS, cols: order },
    settings: settingsFor(a, settings),
    scale: { rows: 1, cols: 1 },
    values: output(values),
    sweeps: progress ? output(progress.sweeps) : { rows: 1, cols: 1 },
    offDiagonal: progress ? output(progress.offDiagonal) : { rows: 1, cols: 1 },
    status: output(status),
  };
  accountProduct([a, a, vectors ?? a], flops);
  forEachInstance(jacobiMethod(a.dtype as FloatType, goal), operands, {
    instances: instancesOf(a),
    side: order,
    flops,
  });
}

/** The whole spectrum. An instance stops when the share of its norm that is off the diagonal is within `tolerance`. */
export function solveByJacobi(
  a: View,
  to: Spectrum,
  progress: Progress,
  { tolerance = 0, maxSweeps = MAX_SWEEPS }: { readonly tolerance?: number; readonly maxSweeps?: number },
): void {
  runSweeps(a, to, 'normwise', [tolerance > 0 ? tolerance : DTYPES[a.dtype].epsilon, maxSweeps], progress);
}

/** The whole spectrum, with small eigenvalues as accurate as the elements determine them (Demmel and Veselić, 1992). */
export function solveByRelativeJacobi(a: View, to: Spectrum): void {
  runSweeps(a, to, 'relative', [0, MAX_SWEEPS]);
}
