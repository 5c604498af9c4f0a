/**
 * Pipelined Gaussian elimination. Each system is cut into stages, one for each PE that it lies on, and the instances
 * into groups. In superstep t, stage s works on group t − s, so once the pipe is full every stage has work.
 */

import type { Search } from '../../kernels/banded/elimination.js';
import type { Complex, DType } from '../../kernels/dtype.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { output } from '../../runtime/instances/method.js';
import { asCells, instancesOf } from '../dense/cells.js';
import { Band, BandShape } from './band.js';
import { breakdownMethod, factorMethod, replacementMethod, sweepMethod } from './band-methods.js';
import { paddedList } from './factored.js';
import { replacementFor } from './source.js';

/** The factors of a list of bands. */
export interface Elimination {
  /** For each instance 0, or k + 1 if column k has no pivot. */
  readonly status: Int32Array;
  readonly views: readonly View[];
  /** Overwrites right-hand sides, of shape [instances, order, count], with the solutions. */
  solve(x: View): void;
}

/** As on the CM-5, a group is at least this many instances, which go through the vector units together. */
const LEAST_GROUP = 8;
/** So many groups for each stage keep the pipe full for most of the time. */
const GROUPS_PER_STAGE = 4;

/** Runs one half of a solve on cells that go with the band's. */
export function sweep(band: Band, x: View, isForward: boolean): void {
  band.run(sweepMethod(x.dtype, band.shape.build, x.shape.at(-1) === 1, isForward), { x: output(x, x) });
}

/** Where the elimination of bands broke down, in row-major order. With `zeroPivot` it mends them instead. */
export function breakdownsOf(band: Band, zeroPivot?: Complex): Int32Array {
  const { cells, shape } = band;
  const { dtype } = cells;
  const status = allocate('int32', instancesOf(cells));
  const method = zeroPivot ? replacementMethod(dtype, shape.build, true) : breakdownMethod(dtype, shape.build);
  band.run(method, { ...replacementFor(dtype, zeroPivot, status.shape), status: output(asCells(status)) });
  return entriesOf(status).slice();
}

export function eliminatePipelined(given: Band, pes: number, search: Search, zeroPivot?: Complex): Elimination {
  const [count] = given.cells.shape;
  const { profile, steps } = given.shape;
  const stage = new BandShape(profile, Math.ceil(steps / pes) * profile.block);
  const stages = Math.ceil(steps / stage.steps);
  const size =
    stages === 1 ? count : Math.min(count, Math.max(LEAST_GROUP, Math.ceil(count / (GROUPS_PER_STAGE * stages))));
  const groups = Math.ceil(count / size);
  const band = given.padded(groups * size, stages * stage.order);

  /** Runs `step` in each superstep, on the stages that have work. `sides` finds their right-hand sides. */
  function flow(dtype: DType, isForward: boolean, step: (part: Band, sides: (x: View) => View) => void): void {
    const { cells, pivots } = band.to(dtype);
    const waves = stages + groups - 1;
    for (let wave = 0; wave < waves; wave++) {
      const t = isForward ? wave : waves - 1 - wave;
      const first = Math.max(0, t - groups + 1);
      const busy = Math.min(t, stages - 1) - first + 1;
      const cut = (list: View, rows: number, apart: number): View => {
        const [toStage, toGroup] = [apart * list.strides[1], size * list.strides[0]];
        const start = first * toStage + (t - first) * toGroup;
        return list.with([busy, size, rows, list.shape[2]], [toStage - toGroup, ...list.strides], start);
      };
      // A stage's extra rows are the first of the next: they are what it hands on.
      const part = new Band(stage, cut(cells, stage.cell[0], stage.order), cut(pivots, stage.steps, stage.steps));
      step(part, (x) => cut(x, stage.sideRows, stage.order));
    }
  }

  const { dtype } = band.cells;
  flow(dtype, true, (part) => part.run(factorMethod(dtype, stage.build, search)));
  return {
    status: breakdownsOf(band, zeroPivot).slice(0, count),
    views: [band.cells, band.pivots],
    solve(x) {
      const [work, own] = paddedList(x, groups * size, band.shape.sideRows);
      for (const isForward of [true, false])
        flow(x.dtype, isForward, (part, sides) => sweep(part, sides(work), isForward));
      assign(x, load(own));
    },
  };
}
