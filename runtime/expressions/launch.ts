/** Runs a flattened expression through the kernel of its formula, which is built on first sight. */

import { KEPT_KERNELS } from '../../kernels/bounded-cache.js';
import type { Formula, FormulaJob } from '../../kernels/elementwise/formula.js';
import { formulaKernel } from '../../kernels/elementwise/loop-nest.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import type { Kernel } from '../../kernels/language/kernel.js';
import type { ErrorDetails } from '../../safety/errors.js';
import { type Shape, sizeOf } from '../arrays/geometry.js';
import { type Layout, ownerOf } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { superstep } from '../machine/superstep.js';
import { tallyAssignment } from '../profile/formulas.js';
import { account } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { planAccess } from './access.js';
import type { Flattened } from './flatten.js';
import { type AxisLoop, elementAt, tasksOf } from './loops.js';

/** A trie over the tokens that spell a formula. Walking it costs less than building and hashing a string. */
class Shelf extends Map<unknown, Shelf> {
  kernel: Kernel<FormulaJob> | undefined;

  next(token: unknown): Shelf {
    let shelf = this.get(token);
    if (!shelf) {
      shelf = new Shelf();
      this.set(token, shelf);
    }
    return shelf;
  }
}

const kernels = new Shelf();
let shelved = 0;

function kernelOf(formula: Formula): Kernel<FormulaJob> {
  let shelf = kernels.next(formula.isPaired ? 'paired' : formula.combine).next(formula.loops);
  if (formula.stripped >= 0) shelf = shelf.next(formula.stripped);
  for (const { op, dtype, args } of formula.terms) {
    shelf = shelf.next(op).next(dtype);
    for (const arg of args) shelf = shelf.next(arg);
  }
  for (const { op, item } of formula.terms) if (op === 'inside') shelf = shelf.next(item);
  for (const { dtype, shift, step, access } of formula.sources) {
    shelf = shelf.next(dtype).next(shift).next(step);
    if (access !== 'plain') shelf = shelf.next(access);
  }
  for (const { parent, loop } of formula.shifts) shelf = shelf.next(parent).next(loop);
  if (shelf.kernel) return shelf.kernel;
  if (++shelved % (4 * KEPT_KERNELS) === 0) kernels.clear();
  shelf.kernel = formulaKernel(formula);
  return shelf.kernel;
}

/** Functions that cost about as much as this many additions. */
const COSTLY = /^(a?(sin|cos|tan)h?|atan2|exp.*|log.*|pow|cbrt|angle|mod|floorDiv)$/;
const COSTLY_WORK = 16;
const costs = new Map<string, number>();

function costOf(op: string): number {
  if (!costs.has(op)) costs.set(op, COSTLY.test(op) ? COSTLY_WORK : 1);
  return costs.get(op) as number;
}

export function workOf(shape: Shape, { terms }: Flattened): number {
  let perElement = 1;
  for (const { op } of terms) perElement += costOf(op);
  return (sizeOf(shape) * perElement) / 4;
}

/** A longer formula has parts enough to overlap by itself. */
const MOST_PAIRED_TERMS = 32;

function hasLongChains({ terms }: Flattened): boolean {
  return terms.length <= MOST_PAIRED_TERMS && terms.some(({ op }) => costOf(op) === COSTLY_WORK);
}

/** The index space of a launch, and the layout that says which PE owns each place in it. */
export interface Domain {
  readonly shape: Shape;
  readonly layout: Layout;
}

export function launch(
  flat: Flattened,
  { shape, layout }: Domain,
  loops: AxisLoop[],
  work: number,
  combine?: OperatorName,
): void {
  const { sources, leads, mayRepeat } = planAccess(flat, loops, combine !== undefined);
  const formula: Formula = {
    loops: loops.length,
    stripped: loops.findIndex(({ strip }) => strip > 0),
    terms: flat.terms,
    sources,
    shifts: flat.shifts.map(({ parent, axis }) => ({
      parent,
      loop: loops.findIndex(({ axes }) => axes[0] === axis + shape.length),
    })),
    combine,
    isPaired: !combine && work >= tuning.pairedWork && hasLongChains(flat),
  };
  const arrays = flat.sources.map(({ view }) => view);
  const locate = (step: number): ErrorDetails => {
    const element = elementAt(step, shape, loops);
    return { element, pe: ownerOf(shape, layout, element) };
  };
  if (!combine) account((ledger) => tallyAssignment(ledger, flat, arrays[0] as View));
  const job = { loops, arrays, leads, mayRepeat, scalars: flat.scalars, shiftCounts: flat.shiftCounts };
  superstep(kernelOf(formula), job, { tasks: tasksOf(loops), work, locate });
}
