/** Chapter 14: polyshift. The argument lists are reconstructed. */

import type { DType, Scalar } from '../../../kernels/dtype.js';
import { CMArray } from '../../../runtime/api/array.js';
import { toNodeFor } from '../../../runtime/api/expression.js';
import { elementsOf } from '../../../runtime/api/primitive.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { polyshift } from '../../../runtime/news/polyshift.js';
import { checkInteger } from '../../../safety/arguments.js';
import { misuse, show } from '../../../safety/errors.js';
import { axisOf, checkConstant, type Integers, integerIn, MOST } from '../arguments.js';
import { withIer } from '../call.js';
import { checkApart, type Named, overlap } from '../checks.js';
import { checkArray, checkList, IER, reconstructed } from '../reconstructed.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import { CMSSL_cshift, CMSSL_eoshift } from './constants.js';

interface Shift {
  readonly isEndOff: boolean;
  readonly axis: number;
  readonly shift: number;
}

interface Plan {
  readonly shape: Shape;
  readonly shifts: readonly Shift[];
}

const setups = new Setups<'pshift_setup', Plan>('pshift_setup');

/** `entry` gives the type, the axis and the distance of each shift. */
function setUp(n: number, A: CMArray, entry: (k: number) => number[]): { setup: Setup<'pshift_setup'> } {
  checkArray('A', A);
  const shifts = Array.from({ length: n }, (_, k): Shift => {
    const [type, axis, dist] = entry(k);
    checkConstant(IER.ARGUMENT, `type_${k + 1}`, type, { CMSSL_cshift, CMSSL_eoshift });
    const isEndOff = type === CMSSL_eoshift;
    return { isEndOff, axis: axisOf(A, axis, `axis_${k + 1}`), shift: checkInteger(dist, `dist_${k + 1}`) };
  });
  return { setup: setups.create({ shape: A.shape, shifts }) };
}

function checkLength(rest: readonly unknown[], after: string, length: number): void {
  if (rest.length === length) return;
  throw misuse('ARGUMENT', `the number of arguments after ${after}`, String(length), String(rest.length));
}

export const pshift_setup = reconstructed('pshift_setup', (n: number, A: CMArray, ...shifts: number[]) => {
  checkLength(shifts, 'A', 3 * integerIn(n, 1, MOST, 'n'));
  return setUp(n, A, (k) => shifts.slice(3 * k, 3 * k + 3));
});

export const pshift_setup_looped = reconstructed(
  'pshift_setup_looped',
  (n: number, A: CMArray, types: Integers, axes: Integers, dists: Integers) => {
    integerIn(n, 1, MOST, 'n');
    for (const [name, list] of Object.entries({ types, axes, dists })) checkList(list, name, n);
    return setUp(n, A, (k) => [types[k], axes[k], dists[k]]);
  },
);

/** As in EOSHIFT, a boundary is a scalar, or an array without the shifted axis. The result broadcasts to the shape. */
function toBoundary(name: string, value: unknown, dtype: DType, shape: Shape, axis: number): Named {
  if (value instanceof CMArray) {
    checkArray(name, value, { dtype, shape: shape.toSpliced(axis, 1) });
    return { name, array: value.slice(...Array<string>(axis).fill(':'), null) };
  }
  const scalar = toNodeFor(dtype, value, name);
  if (scalar.shape.length > 0) throw misuse('ARGUMENT', name, 'a scalar or a CM array', show(value));
  return { name, array: new CMArray(elementsOf(scalar, name)) };
}

export const pshift = reconstructed(
  'pshift',
  (n: number, setup: Setup<'pshift_setup'>, ...operands: (CMArray | Scalar)[]): undefined => {
    const { shape, shifts } = withIer(IER.SETUP, () => setups.open(setup));
    if (n !== shifts.length) throw misuse('ARGUMENT', 'n', `${shifts.length}, as in the set-up`, show(n));
    checkLength(operands, 'setup', 2 * n + shifts.filter(({ isEndOff }) => isEndOff).length);
    const moves = shifts.map(({ isEndOff, axis, shift }, k) => {
      const dest = checkArray(`dest_${k + 1}`, operands.shift(), { shape });
      const { dtype } = dest.array;
      const source = checkArray(`source_${k + 1}`, operands.shift(), { dtype, shape });
      const boundary = isEndOff ? toBoundary(`boundary_${k + 1}`, operands.shift(), dtype, shape, axis) : undefined;
      return { dest, source, boundary, axis, shift };
    });
    checkApart(moves.map(({ dest }) => dest));

    // The shifts of one source go in one pass, which must not change what a later pass reads.
    const spared = (read: Named): CMArray =>
      moves.some(({ dest }) => overlap(dest, read)) ? read.array.copy() : read.array;
    const passes = [...new Set(moves.map(({ source }) => source.array))].map((array) => {
      const own = moves.filter(({ source }) => source.array === array);
      const list = own.map(({ axis, shift, boundary }) => ({ axis, shift, boundary: boundary && spared(boundary) }));
      return { plan: polyshift(shape, list), x: spared(own[0].source), out: own.map(({ dest }) => dest.array) };
    });
    for (const { plan, x, out } of passes) plan.apply(x, { out });
  },
);

export const deallocate_pshift_setup = deallocator('deallocate_pshift_setup', setups);
