/** The default method for all but plain tridiagonal systems: band LU with partial pivoting, an instance at a time. */

import { REFINEMENT_ROWS } from '../../kernels/banded/refinement.js';
import { mapValues } from '../../kernels/lists.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted, zeros } from '../../runtime/expressions/assign.js';
import { scalar } from '../../runtime/expressions/node.js';
import { input, inSequence, type Operands, output } from '../../runtime/instances/method.js';
import { asCells, instancesOf, stretch } from '../dense/cells.js';
import { Subset } from '../dense/subset.js';
import { Band, BandShape } from './band.js';
import {
  type BandMethod,
  checkMethod,
  equilibrateMethod,
  keepMethod,
  notingMethod,
  refinedSolveMethod,
  replacementMethod,
  solveMethod,
} from './band-methods.js';
import { type Factored, scratchCells } from './factored.js';
import { inProgramOrder, operandsOf, replacementFor, type Source } from './source.js';

const sequences = new WeakMap<BandMethod, WeakMap<BandMethod, BandMethod>>();

/** The methods as one. It is the same object each time, and so is compiled once. */
function chained(...methods: BandMethod[]): BandMethod {
  return methods.reduce((first, second) => {
    const known = sequences.get(first) ?? new WeakMap<BandMethod, BandMethod>();
    if (!known.has(second)) sequences.set(first, known.set(second, inSequence(first, second)));
    return known.get(second) as BandMethod;
  });
}

/**
 * From the program's storage to checked factors. The first attempt only says which instances are `doubtful`. If there
 * are any, a second equilibrates those, and gives the status.
 */
function factoring(
  source: Source,
  { build }: BandShape,
  status: View,
  doubtful?: View,
): [BandMethod, Operands<string>] {
  const { dtype, instances, zeroPivot } = source;
  const method = chained(
    source.assembly(build),
    ...(doubtful ? [equilibrateMethod(dtype, build), keepMethod(dtype, build)] : []),
    notingMethod(dtype, build),
    (zeroPivot ? replacementMethod : checkMethod)(dtype, build, !!doubtful),
  );
  const given = { ...operandsOf(source), ...replacementFor(dtype, zeroPivot, instances) };
  return [
    method,
    { ...given, ...(doubtful && { doubtful: input(asCells(doubtful)) }), status: output(asCells(status)) },
  ];
}

function solving(
  source: Source,
  shape: BandShape,
  x: View,
  b: View,
  isEquilibrated: boolean,
): [BandMethod, Operands<string>] {
  const [rows, cols] = x.shape.slice(-2);
  const count = (rows * cols) / source.order;
  const work = scratchCells(x.dtype, instancesOf(x), isEquilibrated ? REFINEMENT_ROWS : 1, shape.sideRows * count);
  const method = (isEquilibrated ? refinedSolveMethod : solveMethod)(
    x.dtype,
    shape.build,
    count === 1,
    source.isPeriodic,
  );
  return [method, { b: input(b), x: output(x), work }];
}

export function factorPivoted(source: Source): Factored {
  const { dtype, instances } = source;
  const shape = new BandShape(source.pivoted, source.order);
  const band = Band.allocate(shape, dtype, instances);
  function attempt(marks?: View, others: Record<string, View> = {}): View {
    const found = allocate('int32', instances);
    const [method, operands] = factoring(source, shape, found, marks);
    band.run(method, { ...operands, ...mapValues(others, (view) => output(view)), band: output(band.cells) });
    return found;
  }
  const first = attempt();
  const doubtful = entriesOf(first).includes(1) ? first : undefined;
  const extras: Record<string, View> = doubtful
    ? { exponents: shape.allocateExponents(dtype, instances), original: allocate(dtype, band.cells.shape) }
    : {};
  const status = doubtful ? attempt(doubtful, extras) : first;
  return {
    status: inProgramOrder(status, source),
    views: [band.cells, band.pivots, ...Object.values(extras), ...(doubtful ? [doubtful] : [])],
    solve(x, b) {
      const stretched = (view: View): View => stretch(view, instancesOf(x));
      const [method, operands] = solving(source, shape, x, b, !!doubtful);
      new Band(shape, stretched(band.to(x.dtype).cells), stretched(band.pivots)).run(method, {
        ...operands,
        ...mapValues(extras, (view) => input(stretched(converted(view, x.dtype)))),
        ...(doubtful && { doubtful: input(stretched(asCells(doubtful))) }),
      });
    },
  };
}

type Sides = Record<'x' | 'b', View>;

/** One attempt, on bands in scratch. It solves while each is at hand, if there are right-hand sides. */
function attemptInScratch(source: Source, sides?: Sides, doubtful?: View): View {
  const { dtype, instances } = source;
  const shape = new BandShape(source.pivoted, source.order);
  const status = allocate('int32', instances);
  const own = {
    band: scratchCells(dtype, instances, ...shape.cell),
    pivots: scratchCells('int32', instances, shape.steps, shape.profile.block),
    ...(doubtful && { original: scratchCells(dtype, instances, ...shape.cell) }),
  };
  const [first, matrix] = factoring(source, shape, status, doubtful);
  const [second, others] = sides ? solving(source, shape, sides.x, sides.b, !!doubtful) : [];
  shape.run(second ? chained(first, second) : first, { ...matrix, ...others, ...own }, instances);
  return status;
}

/** The status of each instance, and which of them had to be equilibrated, if any did. No factors are kept. */
export function checkPivoted(source: Source, sides?: Sides): { status: View; doubtful?: View } {
  const doubtful = attemptInScratch(source, sides);
  const again = new Subset(doubtful, 1);
  if (again.size === 0) return { status: doubtful };

  const list = { ...source, instances: [again.size], views: source.views.map((view) => again.gather(view)) };
  const own = sides && { b: again.gather(sides.b), x: again.allocateLike(sides.x) };
  const status = zeros('int32', source.instances);
  const all = assign(allocate('int32', list.instances), scalar('int32', 1));
  again.scatter(asCells(attemptInScratch(list, own, all)), asCells(status));
  if (own) again.scatter(own.x, sides.x);
  return { status, doubtful };
}

/** Factors and solves, and gives the status. Each instance has a matrix of its own, and x does not overlap b. */
export function solvePivoted(source: Source, x: View, b: View): View {
  return inProgramOrder(checkPivoted(source, { x, b }).status, source);
}
