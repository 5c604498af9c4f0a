/** The default method for tridiagonal systems: elimination on the program's own arrays. */

import { condense, SUMMARY } from '../../kernels/banded/condense.js';
import {
  FACTOR_NAMES,
  type Factors,
  factor,
  KEPT_ROWS,
  NEEDS,
  solve,
  substitute,
} from '../../kernels/banded/tridiagonal.js';
import type { DType } from '../../kernels/dtype.js';
import { variants } from '../../kernels/language/index.js';
import { mapValues } from '../../kernels/lists.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, position, scalar, shift, where } from '../../runtime/expressions/node.js';
import { tuning } from '../../runtime/tuning.js';
import { asCells, instancesOf, pieces, stretch } from '../dense/cells.js';
import { Subset } from '../dense/subset.js';
import { fromDiagonalsMethod } from './band-methods.js';
import { countOf, type Factored } from './factored.js';
import { factorPivoted, solvePivoted } from './pivoted.js';
import type { Source } from './source.js';
import { forEachStrip, type StripJob, stripMethod } from './strips.js';

const DIAGONALS = ['lower', 'diagonal', 'upper'] as const;

/** Cells of one column, whose instances are alike. */
type System = Record<(typeof DIAGONALS)[number] | 'b' | 'x', View>;

/** From this many instances on, they fill the lanes by themselves. */
const MANY = 8;

const factorMethod = variants((dtype: DType) =>
  stripMethod(dtype, DIAGONALS, [...FACTOR_NAMES, 'status'], (sweep, cells) =>
    factor(sweep, cells, cells, cells.status),
  ),
);

const substitutionMethod = variants((dtype: DType, isPivoting: boolean) =>
  stripMethod(dtype, ['b', ...FACTOR_NAMES], ['x', 'kept'], (sweep, cells) =>
    substitute(sweep, cells, isPivoting, cells),
  ),
);

const solveMethod = variants((dtype: DType) =>
  stripMethod(dtype, [...DIAGONALS, 'b'], ['x', 'kept', 'status'], (sweep, cells) => solve(sweep, cells)),
);

const pieceMethod = variants((dtype: DType) =>
  stripMethod(dtype, [...DIAGONALS, 'b', 'ends'], ['x', 'kept', 'status'], (sweep, cells) =>
    solve(sweep, cells, cells.ends),
  ),
);

const condenseMethod = variants((dtype: DType) =>
  stripMethod(dtype, [...DIAGONALS, 'b', 'ends'], ['summary'], condense),
);

function lengthOf({ shape, rank }: View): number {
  return shape[rank - 2];
}

/**
 * Solves a few long systems by substructuring, so that their pieces can fill the lanes and the threads. The pieces are
 * condensed, the system of their first unknowns is solved, and then each piece by itself. That is safe only for a
 * dominant diagonal: without one, it says false, and has written nothing.
 */
function solveInPieces(system: System): boolean {
  const { dtype } = system.x;
  const [n, instances] = [lengthOf(system.x), instancesOf(system.x)];
  const length = tuning.pieceLength;
  const count = Math.floor(n / length);
  const summary = allocate(dtype, [...instances, SUMMARY.length, count]);
  const ends = allocate(dtype, [...instances, 2, count]);
  const status = allocate('int32', [...instances, 1, count]);
  const row = (table: View, k: number): View => along(table, -2, k, 1);
  const known = (name: (typeof SUMMARY)[number]): Node => load(row(summary, SUMMARY.indexOf(name)));
  const asColumns = (table: View): View => table.permute([...instances.keys(), table.rank - 1, table.rank - 2]);

  // The last piece takes what is left over.
  const parts = [
    [count - 1, 1, n - (count - 1) * length],
    [0, count - 1, length],
  ].map(([first, many, rows]) => {
    const cells = {
      ...mapValues(system, (view) => pieces(view, first * length, many, rows)),
      ...mapValues({ summary, ends, status }, (table) => asColumns(along(table, -1, first, many)).expand(table.rank)),
    };
    const job: StripJob = { keptRows: KEPT_ROWS * rows, equations: system.x.size, isTogether: true };
    return { cells, job };
  });

  assign(row(ends, 0), operate('gt', position([count]), 0));
  assign(row(ends, 1), operate('lt', position([count]), count - 1));
  for (const { cells, job } of parts) {
    forEachStrip(condenseMethod(dtype), cells, job);
    if (findFirst(operate('ne', load(row(cells.summary, SUMMARY.indexOf('weak'))), 0))) return false;
  }

  const neighbour = (x: Node, side: number): Node => shift(x, side, summary.rank - 1, scalar(dtype, 0));
  const times = (a: Node, b: Node): Node => operate('mul', a, b);
  const minus = (a: Node, b: Node): Node => operate('sub', a, b);
  const inherited = (name: 'left' | 'right' | 'y'): Node => times(known('lower'), neighbour(known(name), -1));
  const reduced = {
    lower: evaluate(operate('neg', inherited('left'))),
    diagonal: evaluate(minus(known('diagonal'), inherited('right'))),
    upper: evaluate(known('upper')),
    b: evaluate(minus(known('b'), inherited('y'))),
    x: allocate(dtype, [...instances, 1, count]),
  };
  solveTridiagonals(mapValues(reduced, asColumns));

  const [first, next] = [load(reduced.x), neighbour(load(reduced.x), 1)];
  const last = minus(minus(known('y'), times(known('left'), first)), times(known('right'), next));
  assign(row(ends, 0), times(known('lower'), neighbour(last, -1)));
  assign(row(ends, 1), times(known('coupling'), next));
  for (const { cells, job } of parts) forEachStrip(pieceMethod(dtype), cells, job);
  return true;
}

/** The matrices as band elimination takes them. */
function asBands(diagonals: readonly View[]): Source {
  const [{ dtype }, order] = [diagonals[0], lengthOf(diagonals[0])];
  return {
    dtype,
    instances: instancesOf(diagonals[0]),
    order,
    profile: { block: 1, lower: 1, upper: 1 },
    pivoted: { block: 1, lower: 1, upper: 2 },
    isPeriodic: false,
    views: diagonals,
    assembly: (build) => fromDiagonalsMethod(dtype, build, DIAGONALS.length, 1, false),
  };
}

const needsBand = (needs: View): Node => operate('eq', load(needs), NEEDS.band);

/** Factors and solves in one pass, and gives the status of each instance. x does not overlap b. */
export function solveTridiagonals(system: System): View {
  const { x } = system;
  const isLong = countOf(x) < MANY && lengthOf(x) >= tuning.leastPieces * tuning.pieceLength;
  if (isLong && solveInPieces(system)) return zeros('int32', instancesOf(x));
  const status = allocate('int32', instancesOf(x));
  const job = { keptRows: KEPT_ROWS * lengthOf(x), equations: x.size };
  forEachStrip(solveMethod(x.dtype), { ...system, status: asCells(status) }, job);
  const left = new Subset(status, NEEDS.band);
  entriesOf(status).fill(0);
  if (left.size === 0) return status;

  const [b, ...diagonals] = (['b', ...DIAGONALS] as const).map((name) => left.gather(system[name]));
  const solutions = left.allocateLike(x);
  left.scatter(asCells(solvePivoted(asBands(diagonals), solutions, b)), asCells(status));
  left.scatter(solutions, x);
  return status;
}

/** New cells whose axes lie in memory in the order of the model's, so that a sweep can take both alike. */
function allocateLike(model: View): View {
  const gap = (axis: number): number => Math.abs(model.strides[axis]);
  const order = [...model.shape.keys()].sort((a, b) => gap(b) - gap(a));
  const shape = order.map((axis) => model.shape[axis]);
  return allocate(model.dtype, shape).permute([...order.keys()].map((axis) => order.indexOf(axis)));
}

/** Gives each instance's `NEEDS` in place of a status. */
function factorInStrips([lower, diagonal, upper]: readonly View[]): Factored {
  const model = [diagonal, lower, upper].find(({ strides }) => !strides.includes(0)) ?? diagonal;
  const factors = Object.fromEntries(FACTOR_NAMES.map((name) => [name, allocateLike(model)])) as Factors<View>;
  const status = allocate('int32', instancesOf(model));
  const cells = { lower, diagonal, upper, ...factors, status: asCells(status) };
  forEachStrip(factorMethod(model.dtype), cells, { equations: model.size });

  const isPivoting = entriesOf(status).includes(NEEDS.pivoting);
  // Without pivoting, one factor is never read. It is not kept, and another fills its port.
  const kept = isPivoting ? factors : { ...factors, centre: factors.near };
  return {
    status,
    views: Object.values(kept),
    solve(x, b) {
      const own = mapValues(kept, (view) => stretch(converted(view, x.dtype), instancesOf(x)));
      const job = { keptRows: lengthOf(x), equations: x.size };
      forEachStrip(substitutionMethod(x.dtype, isPivoting), { ...own, b, x }, job);
    },
  };
}

export function factorTridiagonals(diagonals: readonly View[]): Factored {
  const strips = factorInStrips(diagonals);
  const needs = strips.status;
  if (!entriesOf(needs).includes(NEEDS.band)) return { ...strips, status: zeros('int32', needs.shape) };
  const bands = factorPivoted(asBands(diagonals));
  if (entriesOf(needs).every((need) => need === NEEDS.band)) return bands;

  // Each instance is solved as it would be by itself.
  const status = evaluate(where(needsBand(needs), load(bands.status), 0));
  if (!findFirst(operate('and', needsBand(needs), operate('eq', load(status), 0)))) return { ...strips, status };
  return {
    status,
    views: [needs, ...strips.views, ...bands.views],
    solve(x, b) {
      const other = allocate(x.dtype, x.shape);
      bands.solve(other, b);
      strips.solve(x, b);
      assign(x, load(other), needsBand(asCells(needs)));
    },
  };
}
