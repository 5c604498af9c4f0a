/** A whole solve: the search in float64, the check of what it claims, and the repair of a claim that fails. */

import { scope } from '../../runtime/api/scope.js';
import { Checker, type Solution } from './certificate.js';
import { type Digits, digitsOf, withoutResidue } from './digits.js';
import { checkRoom, type Model } from './model.js';
import { Repair, type Vertex } from './repair.js';
import { type Finding, Search, type Settings } from './search.js';

export type Outcome = Solution & Pick<Finding, 'iterations' | 'reinversions'>;

/** Relative errors: of the tableau in double-double, of data that went through a few operations, and of their sums. */
const [TABLEAU_ROUNDING, DATA_ROUNDING, SUM_ROUNDING] = [2 ** -76, 2 ** -49, 2 ** -46];
/** Data of many digits are also tried with these uncertainties, which leave room for several errors to add up. */
const PARTS_OF_TOLERANCE = [1 / 4, 1 / 64];
/** One attempt at a repair may take so many iterations, and so many more for each variable. */
const [REPAIR_ITERATIONS, REPAIR_ITERATIONS_PER_VARIABLE] = [100, 10];

/** The matrix and the first tableau stay, beside the two parts of the repair's. */
const REPAIR_COPIES = 4;

const hasEmptyRange = ({ lower, upper }: Model): boolean =>
  lower.some((least, v) => least > upper[v] || least === Infinity || upper[v] === -Infinity);

/** The relative errors that a repair allows for in the data, in the order in which they are tried. */
function uncertaintiesOf(digits: Digits, tolerance: number): number[] {
  if (digits === 'whole') return [TABLEAU_ROUNDING, DATA_ROUNDING];
  const coarse = digits === 'few' ? [] : PARTS_OF_TOLERANCE.map((part) => part * tolerance);
  return [DATA_ROUNDING, ...coarse, TABLEAU_ROUNDING];
}

/** The gap that shows a repair's claim to be right. If data have no error, the check can only fail to refute it. */
function marginFor(digits: Digits, uncertainty: number, tolerance: number): number {
  if (digits === 'many') return uncertainty > DATA_ROUNDING ? uncertainty / 4 : tolerance;
  return digits === 'whole' && uncertainty < DATA_ROUNDING ? -SUM_ROUNDING : DATA_ROUNDING / 4;
}

/** Repairs from a vertex, with one uncertainty after another, until a claim passes its check. */
function repair(model: Model, start: Finding & { vertex: Vertex }, settings: Settings, digits: Digits): Outcome {
  const [{ tolerance, maxIterations }, checker] = [settings, new Checker(model)];
  const usual = REPAIR_ITERATIONS + REPAIR_ITERATIONS_PER_VARIABLE * (model.m + model.n);
  checkRoom(model, REPAIR_COPIES);
  let { claim, vertex, iterations, reinversions } = start;

  function attempt(uncertainty: number): Solution | undefined {
    const search = new Repair(model, vertex, uncertainty);
    claim = search.run(Math.min(usual, maxIterations - iterations));
    vertex = search.vertex;
    iterations += search.iterations;
    reinversions++;
    if (claim.status === 'iteration-limit' && iterations < maxIterations) return undefined;
    const margin = marginFor(digits, uncertainty, tolerance);
    return checker.confirm(claim, { residual: tolerance, margin, objective: Infinity });
  }

  let solution: Solution | undefined;
  for (const uncertainty of uncertaintiesOf(digits, tolerance)) solution ??= scope(() => attempt(uncertainty));
  return { ...(solution ?? checker.lastPoint('undecided', claim.x)), iterations, reinversions };
}

/** Unless `isToleranceGiven`, data that look exact are held to rounding error in place of the tolerance. */
export function solve(given: Model, settings: Settings, isToleranceGiven: boolean): Outcome {
  if (hasEmptyRange(given)) {
    const values = given.cost.map(() => NaN);
    return { status: 'infeasible', isFeasible: false, values, iterations: 0, reinversions: 0 };
  }
  const { tolerance } = settings;
  function check(model: Model, finding: Finding, residual: number, objective = tolerance): Outcome | undefined {
    const { claim, iterations, reinversions } = finding;
    const solution = new Checker(model).confirm(claim, { residual, margin: tolerance, objective });
    return solution && { ...solution, iterations, reinversions };
  }

  const search = new Search(given, settings);
  const found = search.run();
  const { status } = found.claim;
  const first = check(given, found, status === 'iteration-limit' ? tolerance : SUM_ROUNDING);
  if (first) return first;
  const refined = scope(() => search.refine(status));
  const second = check(given, refined, SUM_ROUNDING);
  if (second) return second;

  const [model, digits] = [withoutResidue(given), isToleranceGiven ? 'many' : digitsOf(given)];
  const residual = digits === 'many' && status === 'optimal' ? tolerance : SUM_ROUNDING;
  const checkBoth = (objective: number): Outcome | undefined =>
    check(model, refined, residual, objective) ?? check(model, found, residual, objective);
  const outcome = checkBoth(tolerance) ?? repair(model, refined, settings, digits);
  // A point and prices that hold are an optimum, even if its value is sensitive to rounding.
  return outcome.status === 'undecided' ? (checkBoth(Infinity) ?? outcome) : outcome;
}
