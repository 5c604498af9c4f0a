/** The default method for all but plain tridiagonal systems: band LU with partial pivoting, an instance at a time. */

import { allocate, type View } from '../../runtime/arrays/view.js';
import { input, inSequence, type Operands, output } from '../../runtime/instances/method.js';
import { asCells, instancesOf, stretch } from '../dense/cells.js';
import { Band, BandShape } from './band.js';
import { type BandMethod, factorMethod, replacementMethod, solveMethod, verdictMethod } from './band-methods.js';
import { type Factored, scratchCells } from './factored.js';
import { operandsOf, replacementFor, type Source, unfolded } from './source.js';

const sequences = new WeakMap<BandMethod, WeakMap<BandMethod, BandMethod>>();

/** The methods as one. It is the same object each time, and so is compiled once. */
function chained(...methods: BandMethod[]): BandMethod {
  return methods.reduce((first, second) => {
    const known = sequences.get(first) ?? new WeakMap<BandMethod, BandMethod>();
    if (!known.has(second)) sequences.set(first, known.set(second, inSequence(first, second)));
    return known.get(second) as BandMethod;
  });
}

/** From the program's storage to judged factors. */
function factoring(source: Source, { build }: BandShape, status: View): [BandMethod, Operands<string>] {
  const { dtype, instances, zeroPivot } = source;
  const verdict = zeroPivot ? replacementMethod(dtype, build) : verdictMethod(dtype, build, false);
  return [
    chained(source.assembly(build), factorMethod(dtype, build, 'column'), verdict),
    { ...operandsOf(source), ...replacementFor(dtype, zeroPivot, instances), status: output(asCells(status)) },
  ];
}

function solving(source: Source, shape: BandShape, x: View, b: View): [BandMethod, Operands<string>] {
  const [rows, cols] = x.shape.slice(-2);
  const count = (rows * cols) / source.order;
  const work = scratchCells(x.dtype, instancesOf(x), 1, shape.sideRows * count);
  return [solveMethod(x.dtype, shape.build, count === 1, source.isPeriodic), { b: input(b), x: output(x), work }];
}

export function factorPivoted(source: Source): Factored {
  const { dtype, instances } = source;
  const shape = new BandShape(source.pivoted, source.order);
  const band = Band.allocate(shape, dtype, instances);
  const status = allocate('int32', instances);
  const [method, operands] = factoring(source, shape, status);
  band.run(method, { ...operands, band: output(band.cells) });
  return {
    status: unfolded(status, source),
    views: [band.cells, band.pivots],
    solve(x, b) {
      const [cells, pivots] = [band.to(x.dtype).cells, band.pivots].map((view) => stretch(view, instancesOf(x)));
      new Band(shape, cells, pivots).run(...solving(source, shape, x, b));
    },
  };
}

/** Factors and solves while the band is at hand, and gives the status. Each instance has a matrix of its own. */
export function solvePivoted(source: Source, x: View, b: View): View {
  const { dtype, instances } = source;
  const shape = new BandShape(source.pivoted, source.order);
  const status = allocate('int32', instances);
  const [[first, matrix], [second, sides]] = [factoring(source, shape, status), solving(source, shape, x, b)];
  const own = {
    band: scratchCells(dtype, instances, ...shape.cell),
    pivots: scratchCells('int32', instances, shape.steps, shape.profile.block),
  };
  shape.run(chained(first, second), { ...matrix, ...sides, ...own }, instances);
  return unfolded(status, source);
}
