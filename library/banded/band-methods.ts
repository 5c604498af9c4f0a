/** Band elimination, in the forms that the instance driver needs. */

import { fromColumns, fromDiagonals, loadSides, storeSides } from '../../kernels/banded/assembly.js';
import {
  backward,
  factor,
  firstNegligiblePivot,
  forward,
  replaceZeroPivots,
  type Search,
} from '../../kernels/banded/elimination.js';
import { solveRefined } from '../../kernels/banded/refinement.js';
import { equilibrate, scaleSides } from '../../kernels/banded/scaling.js';
import { conditionOf, factorWithNotes, needsScaling, screen, statusOf } from '../../kernels/banded/singularity.js';
import { type Profile, Staircase } from '../../kernels/banded/staircase.js';
import { copyRow } from '../../kernels/dense/copy.js';
import { singularLevel } from '../../kernels/dense/singularity.js';
import type { DType } from '../../kernels/dtype.js';
import { index, loop, Matrix, type Operand, variants } from '../../kernels/language/index.js';
import type { Method, Port } from '../../runtime/instances/method.js';
import { tuning } from '../../runtime/tuning.js';

/** Every method has the ports `band` and `pivots`. */
export type BandMethod = Method<string>;

/** A kernel is built for one profile if the two sides of its window add up to no more than this. */
const KNOWN_SIDES = 25;
/** An assembly is built for blocks up to this order. */
const KNOWN_BLOCK = 4;

export function sidesOf({ block, lower, upper }: Profile): [height: number, width: number] {
  return [(lower + 1) * block, (upper + 1) * block];
}

/** What a kernel may take for constants, as a key. */
export function buildOf(profile: Profile): string {
  const [height, width] = sidesOf(profile);
  const { block, lower, upper } = profile;
  if (block > 1 && height > tuning.wideBand) return JSON.stringify({ isWide: true });
  return JSON.stringify(height + width <= KNOWN_SIDES ? { block, lower, upper } : block === 1 ? { block } : {});
}

function bandMethod(
  dtype: DType,
  build: string,
  accesses: Readonly<Record<string, Port['access']>>,
  run: (a: Staircase, cells: Record<string, Matrix>, isWide: boolean, known: Partial<Profile>) => void,
): BandMethod {
  const { isWide = false, ...known } = JSON.parse(build);
  const ports = Object.entries(accesses).map(([name, access]) => [
    name,
    { dtype: ['pivots', 'status', 'doubtful'].includes(name) ? 'int32' : dtype, access },
  ]);
  const apply = (cells: Record<string, Matrix>): void =>
    run(new Staircase(cells.band, cells.pivots, known), cells, isWide, known);
  return {
    name: 'band LU',
    dtype,
    ports: Object.fromEntries(ports),
    smallSide: isWide ? 0 : 1,
    small: apply,
    medium: apply,
  };
}

const READ = { band: 'read', pivots: 'read' } as const;
const WRITE = { band: 'write', pivots: 'write' } as const;

/** The ports from which a matrix is assembled. */
export const sourcePort = (k: number): string => `diagonal ${k}`;

function sourcePorts(count: number): Record<string, Port['access']> {
  return Object.fromEntries(Array.from({ length: count }, (_, k) => [sourcePort(k), 'read strided']));
}

const diagonalsMethod = variants((dtype: DType, build: string, count: number, block: number, isPeriodic: boolean) =>
  bandMethod(dtype, build, { ...sourcePorts(count), ...WRITE }, (a, cells) => {
    const diagonals = Array.from({ length: count }, (_, k) => cells[sourcePort(k)]);
    fromDiagonals(diagonals, index(block || diagonals[0].cols), isPeriodic, cells.band, a);
  }),
);

export function fromDiagonalsMethod(
  dtype: DType,
  build: string,
  count: number,
  block: number,
  isPeriodic: boolean,
): BandMethod {
  return diagonalsMethod(dtype, build, count, block <= KNOWN_BLOCK ? block : 0, isPeriodic);
}

export const fromColumnsMethod = variants((dtype: DType, build: string) =>
  bandMethod(dtype, build, { ...sourcePorts(2), ...WRITE }, (a, cells) =>
    fromColumns(cells[sourcePort(0)], cells[sourcePort(1)], cells.band, a),
  ),
);

export const factorMethod = variants((dtype: DType, build: string, search: Search) =>
  bandMethod(dtype, build, { ...WRITE, spare: 'write' }, (a, { pivots, spare }, isWide) =>
    factor(a, pivots, search, isWide ? spare : undefined),
  ),
);

/** Factors with partial pivoting, and takes the notes that a check needs. */
export const notingMethod = variants((dtype: DType, build: string) =>
  bandMethod(dtype, build, { ...WRITE, notes: 'write', spare: 'write' }, (a, { pivots, notes, spare }, isWide) =>
    factorWithNotes(a, pivots, notes, isWide ? spare : undefined),
  ),
);

/** Scales the instances that are `doubtful`. */
export const equilibrateMethod = variants((dtype: DType, build: string) =>
  bandMethod(dtype, build, { ...WRITE, doubtful: 'read', exponents: 'write', trials: 'write' }, (a, cells) =>
    equilibrate(a, cells.doubtful.get(0, 0).ne(0), cells.exponents, cells.trials),
  ),
);

/** Keeps a band as it is before it is factored. */
export const keepMethod = variants((dtype: DType, build: string) =>
  bandMethod(dtype, build, { ...WRITE, original: 'write' }, (_, { band, original }) =>
    loop(0, band.rows, (i) => copyRow(band.row(i), original.row(i))),
  ),
);

/**
 * Checks the factors of a band. Once it `isEquilibrated`, the status says whether it is singular. Before that, the
 * status is 1 if it is doubtful: badly scaled, or perhaps singular.
 */
export const checkMethod = variants((dtype: DType, build: string, isEquilibrated: boolean) =>
  bandMethod(dtype, build, { ...READ, notes: 'write', status: 'write' }, (a, { pivots, notes, status }) => {
    const found = screen(a, notes);
    if (isEquilibrated) {
      status.set(0, 0, statusOf(a, conditionOf(a, pivots, notes, found)));
      return;
    }
    const isBadlyScaled = needsScaling(a, pivots, notes, found);
    const isRegular = conditionOf(a, pivots, notes, found).lt(1 / singularLevel(dtype));
    status.set(0, 0, isBadlyScaled.or(isRegular.not()).to('int32'));
  }),
);

/**
 * Takes the place of the check, and puts the `replacement` where pivots are zero. Its units are the caller's, so only a
 * band that has no such pivot can be doubtful.
 */
export const replacementMethod = variants((dtype: DType, build: string, isEquilibrated: boolean) =>
  bandMethod(
    dtype,
    build,
    { ...READ, band: 'write', replacement: 'read', notes: 'write', status: 'write' },
    (a, cells) => {
      const isReplaced = replaceZeroPivots(a, cells.replacement.get(0, 0));
      const isDoubtful = isEquilibrated
        ? 0
        : needsScaling(a, cells.pivots, cells.notes, screen(a, cells.notes)).and(isReplaced.not()).to('int32');
      cells.status.set(0, 0, isDoubtful);
    },
  ),
);

export const breakdownMethod = variants((dtype: DType, build: string) =>
  bandMethod(dtype, build, { ...READ, spare: 'write', status: 'write' }, (a, cells) =>
    cells.status.set(0, 0, firstNegligiblePivot(a, cells.pivots, cells.spare)),
  ),
);

/** Right-hand sides whose rows lie `stride` apart. That one column is contiguous must be known to the kernel. */
function sides({ origin, rows }: Matrix, isVector: boolean, cols: Operand, stride: Operand): Matrix {
  return isVector ? new Matrix(origin, rows, 1, 1) : new Matrix(origin, rows, cols, stride);
}

/** One half of a solve, on a contiguous `x` that is in the band's order and has its extra rows. */
export const sweepMethod = variants((dtype: DType, build: string, isVector: boolean, isForward: boolean) =>
  bandMethod(dtype, build, { ...READ, x: 'write' }, (a, { pivots, x }) => {
    const own = sides(x, isVector, x.cols, x.rowStride);
    if (isForward) forward(a, pivots, own);
    else backward(a, own);
  }),
);

const SOLVE = { ...READ, b: 'read strided', work: 'write', x: 'write strided' } as const;

/** A whole solve, from `b` to `x` as the program has them, by way of `work`. */
export const solveMethod = variants((dtype: DType, build: string, isVector: boolean, isPeriodic: boolean) =>
  bandMethod(dtype, build, SOLVE, (a, { pivots, b, work, x }) => {
    const own = sides(work, isVector, b.cols, b.cols);
    loadSides(b, work, isPeriodic);
    forward(a, pivots, own);
    backward(a, own);
    storeSides(work, x, isPeriodic);
  }),
);

/** The same solve with an equilibrated band. It refines the instances that are `doubtful`. */
export const refinedSolveMethod = variants((dtype: DType, build: string, isVector: boolean, isPeriodic: boolean) =>
  bandMethod(
    dtype,
    build,
    { ...SOLVE, exponents: 'read', original: 'read', doubtful: 'read' },
    (a, cells, _, known) => {
      const { pivots, b, work, x, exponents } = cells;
      const sidesIn = (row: Matrix): Matrix => sides(row, isVector, b.cols, b.cols);
      const bands = { factors: a, original: new Staircase(cells.original, pivots, known) };
      loadSides(b, work, isPeriodic);
      scaleSides(sidesIn(work), exponents.row(0), a.matrix.rows);
      solveRefined(bands, pivots, cells.doubtful.get(0, 0).ne(0), work, sidesIn);
      scaleSides(sidesIn(work), exponents.row(1), a.matrix.rows);
      storeSides(work, x, isPeriodic);
    },
  ),
);

/** Divides the rows of `x` by 2 to the `exponents`, which are one row. */
export const scaleSidesMethod = variants((dtype: DType): Method<'x' | 'exponents'> => {
  const apply = ({ x, exponents }: Record<string, Matrix>): void => scaleSides(x, exponents.row(0), x.rows);
  const ports = { x: { dtype, access: 'write' }, exponents: { dtype, access: 'read' } } as const;
  return { name: 'band scaling', dtype, ports, smallSide: 0, small: apply, medium: apply };
});
