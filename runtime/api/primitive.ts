/** What the communication primitives share: how they take their operands, and how results reach `out` under a mask. */

import * as z from 'zod';
import type { DType } from '../../kernels/dtype.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { type Shape, sameList } from '../arrays/geometry.js';
import type { Layout } from '../arrays/layout.js';
import { overlaps } from '../arrays/overlap.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate, layoutOf, moveInto } from '../expressions/assign.js';
import { withChecks } from '../expressions/finite.js';
import { checkBroadcast, keep, load, type Node, scalar, where } from '../expressions/node.js';
import { account, type Ledger, unaccounted } from '../profile/ledger.js';
import { CMArray, toDestination } from './array.js';
import { toMask, toNode } from './expression.js';
import { scope } from './scope.js';
import type { Operand } from './types.js';
import { willWrite } from './writes.js';

export const deliverySchema = z.strictObject({
  out: z.custom<CMArray>().optional(),
  /** Only the elements of `out` where this holds are stored. */
  where: z.custom<Operand>().optional(),
});

export type DeliveryOptions = z.input<typeof deliverySchema>;

/** Makes a public function that, like `assign`, takes any overlap, and like `copy` lets NaN pass. */
export function primitive<Args extends unknown[], R>(name: string, body: (...args: Args) => R): (...args: Args) => R {
  return guard(name, (...args: Args): R => scope(() => body(...args)));
}

/** The array that x is, or else a new one that holds its value where the mask holds. */
export function maskedArray(x: Node, mask?: Node): View {
  if (x.op !== 'load') return evaluate(mask ? where(mask, x, scalar(x.dtype, 0)) : x, layoutOf(x));
  x.data.storage.checkLive();
  return x.data;
}

/** The elements of an operand. An array is taken as it is; an expression is evaluated, and checked, where `mask` holds. */
export function elementsOf(x: Node, argument: string, mask?: Node): View {
  if (x.op === 'load' || x.op === 'scalar') return maskedArray(x);
  return withChecks(x, argument, () => maskedArray(x, mask), mask);
}

export function toSource(value: unknown, argument: string): View {
  return elementsOf(toNode(value, argument), argument);
}

export interface Description {
  readonly dtype: DType;
  readonly shape: Shape;
  readonly layout: Layout;
}

/** The caller's array, which must have just the right type and shape, or else a new one. */
export function toResult(out: unknown, { dtype, shape, layout }: Description, argument = 'out'): View {
  if (out === undefined) return allocate(dtype, shape, layout);
  const view = elementsOf(load(toDestination(out, argument)), argument);
  if (view.dtype !== dtype) throw misuse('DTYPE', argument, `of type ${dtype}`, view.dtype);
  if (sameList(view.shape, shape)) return willWrite(view);
  throw misuse('SHAPE', argument, `of shape ${showList(shape)}`, `of shape ${showList(view.shape)}`);
}

/** A private copy of the mask, which no store can change. */
export function toStoreMask({ out, where }: { out?: unknown; where?: unknown }, shape: Shape): Node | undefined {
  if (where === undefined) return undefined;
  if (out === undefined) {
    throw new CmsslError('OPTION', 'option where needs out, for the elements that it leaves', { argument: 'where' });
  }
  const mask = checkBroadcast(toMask(where, 'where'), shape, 'where');
  return load(withChecks(mask, 'where', () => evaluate(mask)));
}

/** Arrays that share elements cannot all be written. */
export function checkDisjoint(views: readonly View[], argument: string): void {
  views.forEach((view, k) => {
    const other = views.findIndex((earlier, j) => j < k && overlaps(earlier, view));
    if (other < 0) return;
    const message = `${argument}[${k}] must not overlap ${argument}[${other}], but they share elements`;
    throw new CmsslError('OVERLAP', message, { argument });
  });
}

/** The work of a primitive, for results that have elements. */
export interface Work {
  readonly reads: readonly View[];
  /** Sets every element of arrays that are like the results, and overlap nothing that is read. */
  write(...destinations: View[]): void;
  tally(ledger: Ledger, ...results: View[]): void;
}

/** Fills results of one shape, by way of temporaries where there is a mask or an overlap. */
export function deliver(results: readonly View[], mask: Node | undefined, { reads, write, tally }: Work): void {
  if (results.every(({ size }) => size === 0)) return;
  unaccounted(() => {
    const destinations = results.map((view) =>
      mask || reads.some((read) => overlaps(read, view)) ? allocate(view.dtype, view.shape, view.layout) : view,
    );
    write(...destinations);
    results.forEach((view, k) => {
      view.storage.mayBeUnset ||= reads.some(({ storage }) => storage.mayBeUnset);
      if (mask) assign(view, keep(destinations[k]), mask);
      else if (destinations[k] !== view) moveInto(view, destinations[k]);
    });
  });
  account((ledger) => {
    ledger.uses(...reads, ...results);
    tally(ledger, ...results);
  });
}

/** Does work that has one result, as the options `out` and `where` say. */
export function produce(options: DeliveryOptions, description: Description, work: Work): CMArray<never> {
  const result = toResult(options.out, description);
  deliver([result], toStoreMask(options, description.shape), work);
  return (options.out ?? new CMArray(result)) as CMArray<never>;
}
