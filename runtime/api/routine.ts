/** The wrapper that gives every library routine its safety checks, its error reports and its tidying up. */

import { DTYPES } from '../../kernels/dtype.js';
import { CmsslError, show, showPlace } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { coincide, overlaps } from '../arrays/overlap.js';
import type { View } from '../arrays/view.js';
import { evaluate } from '../expressions/assign.js';
import { checkFiniteArray, findFirst, placeOf } from '../expressions/finite.js';
import { aboveDiagonal } from '../expressions/indices.js';
import { load, type Node, operate } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { unaccounted } from '../profile/ledger.js';
import { scope } from './scope.js';
import { willWrite } from './writes.js';

/** What a routine assumes of a matrix without looking. */
export type Structure = 'symmetric' | 'hermitian' | 'lower triangular' | 'upper triangular';

/** An array that a routine reads or writes, with its axes as the program has them. */
export interface Argument {
  readonly name: string;
  /** The wrapper may replace an input with a copy, so `execute` must fetch it anew. */
  view: View;
  /** The axes within one instance: for a matrix, the row axis and then the column axis. */
  readonly dataAxes: readonly number[];
  readonly structure?: Structure;
}

/** A call whose arguments have been checked, ready to run. */
export interface Call<R> {
  readonly reads: readonly Argument[];
  readonly writes: readonly Argument[];
  /** Inputs whose values safety leaves alone. */
  readonly unchecked?: readonly Argument[];
  /** Inputs that may be the very same elements as an output. No other overlap is allowed. */
  readonly inPlace?: readonly Argument[];
  /** Says, after the run, which instances hold a reported failure and so may be NaN; broadcasts to each output. */
  readonly excused?: () => Node | undefined;
  execute(): R;
}

/** Where the matrices depart from their structure. Symmetry is judged to √ε of the largest entry of each. */
function departures({ view, dataAxes: [row, col], structure }: Argument): Node {
  const x = load(view);
  if (structure === 'symmetric' || structure === 'hermitian') {
    const mirror = load(view.permute([...view.shape.keys()].with(row, col).with(col, row)));
    const largest = reduce('maximum', operate('abs', x), [row, col])
      .expand(Math.min(row, col))
      .expand(Math.max(row, col));
    const gap = operate('abs', operate('sub', x, structure === 'hermitian' ? operate('conj', mirror) : mirror));
    return operate('gt', gap, operate('mul', load(largest), Math.sqrt(DTYPES[view.dtype].epsilon)));
  }
  const above = aboveDiagonal(view.shape, row, col);
  return operate('and', operate(structure === 'lower triangular' ? 'gt' : 'lt', above, 0), operate('ne', x, 0));
}

function checkInput(input: Argument): void {
  const { name, view, dataAxes, structure } = input;
  checkFiniteArray(view, name, dataAxes);
  const element = structure && findFirst(departures(input));
  if (!element) return;
  const details = { argument: name, ...placeOf(view, element, dataAxes) };
  const message = `${name} must be ${structure}, but holds ${show(view.read(element))} ${showPlace(details)}`;
  throw new CmsslError('STRUCTURE', message, details);
}

/** With safety on, an input that an output would spoil is an error. With it off, the routine gets a copy. */
function separate({ reads, unchecked = [], writes, inPlace }: Call<unknown>): void {
  for (const output of writes) {
    for (const input of [...reads, ...unchecked]) {
      if (!overlaps(input.view, output.view) || (inPlace?.includes(input) && coincide(input.view, output.view)))
        continue;
      if (getSafety() > 0) {
        const message = `${output.name} must not overlap ${input.name}, but they share elements`;
        throw new CmsslError('OVERLAP', message, { argument: output.name });
      }
      input.view = evaluate(load(input.view));
    }
  }
}

function run<R>(call: Call<R>): R {
  const isChecked = getSafety() > 0;
  for (const { view } of [...call.reads, ...call.writes]) view.storage.checkLive();
  separate(call);
  if (isChecked) unaccounted(() => call.reads.forEach(checkInput));
  for (const { view } of call.writes) if (view.storage.writes) willWrite(view);
  const result = call.execute();
  if (isChecked)
    for (const { name, view, dataAxes } of call.writes) checkFiniteArray(view, name, dataAxes, call.excused?.());
  return result;
}

/**
 * Makes a public routine from a function that checks its arguments and plans the call. Whatever arrays either makes
 * are freed at the end, unless they are in the result.
 */
export function routine<Args extends unknown[], R>(
  name: string,
  plan: (...args: Args) => Call<R>,
): (...args: Args) => R {
  return guard(name, (...args: Args): R => scope(() => run(plan(...args))));
}
