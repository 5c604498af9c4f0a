/** Polyshift: several circular and end-off shifts, planned once and made in one pass over the source. */

import { inspect } from 'node:util';
import * as z from 'zod';
import { formOf, polyshiftKernel } from '../../kernels/news/polyshift.js';
import { checkAxes, checkInteger, checkOptions, checkShape } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { CMArray } from '../api/array.js';
import { nodeOf, toNode, toNodeFor } from '../api/expression.js';
import {
  checkDisjoint,
  deliver,
  deliverySchema,
  elementsOf,
  primitive,
  toResult,
  toSource,
  toStoreMask,
} from '../api/primitive.js';
import { HELD, type Holder, scope } from '../api/scope.js';
import type { Operand, TypeOf } from '../api/types.js';
import { type Shape, sameList } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { assign, evaluate } from '../expressions/assign.js';
import { withChecks } from '../expressions/finite.js';
import {
  checkBroadcast,
  where as choose,
  keep,
  type Node,
  operate,
  scalar,
  shift as shifted,
  viewsOf,
} from '../expressions/node.js';
import type { Ledger } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { Nest, runTiled } from './nest.js';
import { tallyRowShifts, tallyShift } from './traffic.js';

const shiftSchema = z.strictObject({
  /** One axis, by default the first, or a list of them. */
  axis: z.custom<number | readonly number[]>().optional(),
  /** For one axis, a count, or an int32 array with one for each row. For a list of axes, a list of counts. */
  shift: z.custom<Operand>(),
  /** Makes the shift end-off. */
  boundary: z.custom<Operand>().optional(),
});
const applySchema = deliverySchema.extend({ out: z.custom<readonly CMArray[]>().optional() });

/** One of the shifts of a `polyshift`. */
export type Shift = z.input<typeof shiftSchema>;

/** A shift, checked. Its counts are no larger than their axes. */
interface Planned {
  readonly axes: readonly number[];
  /** One for each axis of the shape. With `factors`, it is 1 on the shifted axis. */
  readonly counts: readonly number[];
  /** The counts of the rows, broadcast to the shape. */
  readonly factors: View | undefined;
  readonly boundary: unknown;
}

/** A private copy of the counts of the rows, brought within the axis. */
function rowCounts(given: unknown, shape: Shape, axis: number, isEndOff: boolean, name: string): View {
  const counts = checkBroadcast(toNodeFor('int32', given, name), shape.with(axis, 1), name);
  const n = Math.min(shape[axis], 2 ** 31 - 1);
  const isKept = n === 0 || n < shape[axis];
  const reduced = isEndOff ? operate('maximum', operate('minimum', counts, n), -n) : operate('mod', counts, n);
  return withChecks(counts, name, () => evaluate(isKept ? counts : reduced)).broadcast(shape);
}

function planShift(given: unknown, shape: Shape, name: string): Planned {
  if ((given as Partial<Shift> | null | undefined)?.shift === undefined || typeof given !== 'object') {
    throw misuse('ARGUMENT', name, 'an object such as { axis: 0, shift: 1 }', show(given));
  }
  const { axis = 0, shift, boundary } = checkOptions(shiftSchema, given);
  const axes = checkAxes(axis, shape.length, `${name}.axis`);
  const isEndOff = boundary !== undefined;
  if (isEndOff) checkBroadcast(toNode(boundary, `${name}.boundary`), shape, `${name}.boundary`);
  const counts = shape.map(() => 0);
  if (!Array.isArray(axis) && typeof shift === 'object') {
    const factors = rowCounts(shift, shape, axes[0], isEndOff, `${name}.shift`);
    return { axes, counts: counts.with(axes[0], 1), factors, boundary };
  }
  const list: unknown = Array.isArray(axis) ? shift : [shift];
  if (!Array.isArray(list) || list.length !== axes.length) {
    throw misuse('ARGUMENT', `${name}.shift`, `a list of ${axes.length} counts, one for each axis`, show(shift));
  }
  axes.forEach((own, k) => {
    const [count, n] = [checkInteger(list[k], `${name}.shift`), shape[own]];
    counts[own] = isEndOff ? Math.max(-n, Math.min(count, n)) : count % Math.max(n, 1);
  });
  return { axes, counts, factors: undefined, boundary };
}

/** A shift with the arrays of one call. */
interface Move extends Planned {
  readonly boundary: View | undefined;
  readonly destination: View;
}

/** Rows under this length cost a pass more to start than a formula takes for them, by strips. */
const SHORT_ROW = 8;

/** A move by numbers, as a formula. */
function formulaOf(source: View, { axes, counts, boundary }: Move): Node {
  const turn = (x: Node, outside?: Node): Node => axes.reduce((y, axis) => shifted(y, counts[axis], axis, outside), x);
  if (!boundary) return turn(keep(source));
  const isInside = turn({ ...scalar('bool', 1), shape: source.shape }, scalar('bool', 0));
  return choose(isInside, turn(keep(source)), keep(boundary));
}

function shiftInOnePass(source: View, moves: readonly Move[]): void {
  const arrays = moves.flatMap(({ destination, boundary, factors }) => [destination, boundary ?? [], factors ?? []]);
  const nest = new Nest(
    [...arrays.flat(), source],
    moves.flatMap(({ axes }) => axes),
  );
  const hasShortRows = (nest.fold(source).shape.at(-1) as number) < SHORT_ROW && source.size >= tuning.tiledElements;
  if (hasShortRows && moves.every(({ factors }) => !factors)) {
    for (const move of moves) assign(move.destination, formulaOf(source, move));
    return;
  }
  const shifts = moves.map(({ destination, boundary, counts, factors }) => ({
    destination: nest.fold(destination),
    boundary: boundary && nest.fold(boundary),
    counts: nest.steps(counts),
    factors: factors && nest.fold(factors),
  }));
  // Sorted, so that plans which differ only in their order share a kernel.
  shifts.sort((a, b) => formOf(a).localeCompare(formOf(b)));
  const kernel = polyshiftKernel(source.dtype, nest.rank, ...shifts.map(formOf));
  runTiled(kernel, { source: nest.fold(source), shifts }, source.size * moves.length);
}

/** A list of shifts, ready for any array of one shape. */
export class Polyshift extends Opaque implements Holder {
  readonly [HELD]: readonly View[];
  readonly #shape: Shape;
  readonly #shifts: readonly Planned[];
  #isDisposed = false;

  /** Programs get a plan from `polyshift`. */
  constructor(shape: Shape, shifts: readonly Planned[]) {
    super();
    this.#shape = shape;
    this.#shifts = shifts;
    this[HELD] = shifts.flatMap(({ factors, boundary }) => {
      const x = nodeOf(boundary);
      return [...(factors ? [factors] : []), ...(x ? viewsOf(x) : [])];
    });
  }

  /** One shifted copy of x for each shift. All of x, and the boundaries, are read before anything is stored. */
  apply<X extends Operand>(x: X, options?: z.input<typeof applySchema>): CMArray<TypeOf<X>>[] {
    if (this.#isDisposed) throw new CmsslError('DISPOSED', 'the plan was used after dispose()');
    return scope(() => this.#apply(toSource(x, 'x'), checkOptions(applySchema, options))) as CMArray<never>[];
  }

  /** Frees the plan's copies of the counts now. Boundary arrays stay the caller's. */
  dispose(): void {
    this.#isDisposed = true;
    for (const { factors } of this.#shifts) factors?.storage.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `polyshift(shape=${showList(this.#shape)}, shifts=${this.#shifts.length})`;
  }

  #apply(source: View, { out, where }: z.output<typeof applySchema>): CMArray[] {
    const [shape, shifts] = [this.#shape, this.#shifts];
    if (!sameList(source.shape, shape)) {
      throw misuse('SHAPE', 'x', `of the plan's shape, ${showList(shape)}`, `of shape ${showList(source.shape)}`);
    }
    if (out !== undefined && !(Array.isArray(out) && out.length === shifts.length)) {
      throw misuse('ARGUMENT', 'out', `a list of ${shifts.length} arrays, one for each shift`, show(out));
    }
    const results = shifts.map((_, k) => toResult(out && (out[k] ?? null), source, `out[${k}]`));
    checkDisjoint(results, 'out');
    const boundaries = shifts.map(({ boundary }, k) => {
      if (boundary === undefined) return undefined;
      const name = `shifts[${k}].boundary`;
      return elementsOf(checkBroadcast(toNodeFor(source.dtype, boundary, name), shape, name), name).broadcast(shape);
    });

    function write(...destinations: View[]): void {
      const moves = shifts.map((shift, k) => ({ ...shift, boundary: boundaries[k], destination: destinations[k] }));
      while (moves.length > 0) shiftInOnePass(source, moves.splice(0, tuning.shiftsInPass));
    }
    function tally(ledger: Ledger): void {
      shifts.forEach(({ axes, counts, factors }, k) => {
        const edge = boundaries[k] ? 'fixed' : 'periodic';
        if (factors) tallyRowShifts(ledger, source, results[k], axes[0], factors, edge);
        else tallyShift(ledger, source, results[k], counts, edge);
      });
    }
    const reads = [source, ...boundaries.filter((view) => view !== undefined)];
    deliver(results, toStoreMask({ out, where }, shape), { reads, write, tally });
    return out ? [...out] : results.map((view) => new CMArray(view));
  }
}

guardMethods(Polyshift, { prefix: 'polyshift.' });

/** Plans shifts of arrays of the given shape. As in `cshift`, element i of a result is element i + `shift` of x. */
export const polyshift: (shape: Shape | number, shifts: readonly Shift[]) => Polyshift = primitive(
  'polyshift',
  (extents: unknown, shifts: unknown) => {
    const shape = checkShape(extents);
    if (!Array.isArray(shifts)) throw misuse('ARGUMENT', 'shifts', 'a list of shifts', show(shifts));
    return new Polyshift(
      shape,
      Array.from(shifts, (shift, k) => planShift(shift, shape, `shifts[${k}]`)),
    );
  },
);
