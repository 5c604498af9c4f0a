/** The manual's methods, for systems that lie across several PEs. */

import type { Profile } from '../../kernels/banded/staircase.js';
import type { Complex } from '../../kernels/dtype.js';
import { rowMajorStrides, sizeOf } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { asCells, instancesOf } from '../dense/cells.js';
import { Band, BandShape } from './band.js';
import { equilibrateMethod, scaleSidesMethod } from './band-methods.js';
import type { Factored } from './factored.js';
import { type Elimination, eliminatePipelined } from './pipeline.js';
import { checkPivoted, factorPivoted } from './pivoted.js';
import { inProgramOrder, operandsOf, type Source } from './source.js';
import { type Eliminator, reduceBalanced, reduceCyclically, substructure } from './substructure.js';
import { allocateByEquations, eliminateTransposed } from './transposed.js';

const REDUCERS = {
  'substructure-cr': reduceCyclically,
  'substructure-bcr': (band) => reduceBalanced(band),
  'substructure-pipelined': (band) => eliminatePipelined(band, band.shape.steps, 'block'),
  'substructure-transpose': eliminateTransposed,
} satisfies Record<string, Eliminator>;

export type DistributedMethod = 'pipelined' | 'pipelined-pivoting' | keyof typeof REDUCERS;

export const DISTRIBUTED_METHODS = ['pipelined', 'pipelined-pivoting', ...Object.keys(REDUCERS)] as DistributedMethod[];

/** The matrices, as a list of bands. */
function assemble(source: Source, profile: Profile): Band {
  const shape = new BandShape(profile, source.order);
  const band = Band.allocate(shape, source.dtype, source.instances);
  const pivots = { rows: shape.steps, cols: profile.block };
  band.run(source.assembly(shape.build), { ...operandsOf(source), band: output(band.cells), pivots });
  const list = [sizeOf(source.instances), ...shape.cell];
  return new Band(shape, band.cells.recut(list, rowMajorStrides(list)), band.pivots);
}

/** The band in which a method works. */
function profileFor({ profile, pivoted }: Source, method: DistributedMethod, pes: number): Profile {
  if (method === 'pipelined-pivoting') return pivoted;
  // Any band is block tridiagonal, in blocks as large as it is wide.
  return method === 'pipelined' || pes === 1 ? profile : { block: profile.block * profile.lower, lower: 1, upper: 1 };
}

function eliminate(band: Band, method: DistributedMethod, pes: number, zeroPivot?: Complex): Elimination {
  if (method === 'pipelined-pivoting') return eliminatePipelined(band, pes, 'column', zeroPivot);
  if (method === 'pipelined' || pes === 1) return eliminatePipelined(band, pes, 'block');
  const room = method === 'substructure-transpose' ? allocateByEquations : allocate;
  return substructure(band, Math.max(2, Math.ceil(band.shape.steps / pes)), REDUCERS[method], room);
}

/** Equilibrates those of a list of bands that are `doubtful`, and gives the exponents. */
function equilibrate({ shape, cells, pivots }: Band, doubtful: View): View {
  const [count] = cells.shape;
  const exponents = shape.allocateExponents(cells.dtype, [count]);
  const operands = {
    band: output(cells, cells),
    pivots: { rows: pivots.shape[pivots.rank - 2], cols: shape.profile.block },
    doubtful: input(asCells(doubtful.recut([count], [1]))),
    exponents: output(exponents),
  };
  shape.run(equilibrateMethod(cells.dtype, shape.build), operands, [count]);
  return exponents;
}

/** Scales a list of right-hand sides by the exponents of the rows, or one of solutions by those of the columns. */
function scaleList(list: View, exponents: View, side: 0 | 1): void {
  const operands = { x: output(list, list), exponents: input(converted(along(exponents, 1, side, 1), list.dtype)) };
  const [count, rows, cols] = list.shape;
  forEachInstance(scaleSidesMethod(list.dtype), operands, { instances: [count], side: Infinity, flops: rows * cols });
}

/**
 * Room for the right-hand sides of a list of bands: the instances that share a matrix become its columns. It comes
 * with a view of it that has the axes of the cells.
 */
function listFor(cells: View, { instances: own, order }: Source): [list: View, asCells: View] {
  const instances = instancesOf(cells);
  const matrices = instances.map((_, axis) => own[axis - instances.length + own.length] ?? 1);
  const sharers = instances.map((extent, axis) => extent / matrices[axis]);
  const list = allocate(cells.dtype, [sizeOf(matrices), order, sizeOf(sharers)]);
  const [toMatrix, toRow] = list.strides;
  const [ofMatrices, ofSharers] = [matrices, sharers].map(rowMajorStrides);
  const strides = matrices.map((extent, axis) => (extent > 1 ? ofMatrices[axis] * toMatrix : ofSharers[axis]));
  return [list, list.with(cells.shape, [...strides, cells.shape[cells.rank - 1] * toRow, toRow])];
}

/** The rows of cells in runs that are evenly spaced both as the program has them and in the band's order. */
function runsOf(cells: View, inBand: View, isPeriodic: boolean): [View, View][] {
  if (!isPeriodic) return [[cells, inBand]];
  const n = cells.shape[cells.rank - 2];
  const [out, back] = [Math.ceil(n / 2), Math.floor(n / 2)];
  return [
    [along(cells, -2, 0, out), along(inBand, -2, 0, out, 2)],
    [along(cells, -2, n - 1, back, -1), along(inBand, -2, 1, back, 2)],
  ];
}

/**
 * Factors systems whose axis is cut among so many PEs. Factors made without pivoting do not show whether a matrix is
 * singular, so the default method is asked that, and whether it needs to be equilibrated.
 */
export function factorDistributed(source: Source, method: DistributedMethod, pes: number): Factored {
  const { status, doubtful } = checkPivoted(source);
  // It has the same pivots as the default method, which also refines what scaling cannot mend.
  if (doubtful && method === 'pipelined-pivoting') return factorPivoted(source);
  const band = assemble(source, profileFor(source, method, pes));
  const exponents = doubtful && equilibrate(band, doubtful);
  const elimination = eliminate(band, method, pes, source.zeroPivot);
  const singular = entriesOf(status);
  singular.set(elimination.status.map((column, instance) => column || singular[instance]));
  return {
    status: inProgramOrder(status, source),
    views: [...elimination.views, ...(exponents ? [exponents] : [])],
    solve(x, b) {
      const [list, cells] = listFor(x, source);
      for (const [given, own] of runsOf(b, cells, source.isPeriodic)) assign(own, load(given));
      if (exponents) scaleList(list, exponents, 0);
      elimination.solve(list);
      if (exponents) scaleList(list, exponents, 1);
      for (const [wanted, own] of runsOf(x, cells, source.isPeriodic)) assign(wanted, load(own));
    },
  };
}
