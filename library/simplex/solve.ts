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
/** Each threshold is so many times less than the one that it must not reach, since several errors may add up. */
const HEADROOM = 4;
/** One attempt at a repair may take so many iterations, and so many more for each variable. */
const [REPAIR_ITERATIONS, REPAIR_ITERATIONS_PER_VARIABLE] = [100, 10];

/** The matrix and the first tableau stay, beside the two parts of the repair's. */
const REPAIR_COPIES = 4;

const hasEmptyRange = ({ lower, upper }: Model): boolean =>
  lower.some((least, v) => least > upper[v] || least === Infinity || upper[v] === -Infinity);

interface Attempt {
  /** The relative error that the repair allows for in the data. */
  readonly uncertainty: number;
  /** The least gap that its claim must show. */
  readonly margin: number;
  /** Whether it starts without the last basis, which may be all but singular. */
  readonly isCold?: boolean;
}

function attemptsFor(digits: Digits, tolerance: number): Attempt[] {
  const allowing = (uncertainty: number): Attempt => ({ uncertainty, margin: uncertainty / HEADROOM });
  const rounded = allowing(DATA_ROUNDING);
  const exact = { ...rounded, uncertainty: TABLEAU_ROUNDING };
  if (digits === 'few') return [rounded, exact, { ...rounded, isCold: true }];
  // Whole numbers can leave a gap too small to see in float64, so there the check need only fail to refute the claim.
  if (digits === 'whole') return [{ ...exact, margin: -SUM_ROUNDING }, rounded, { ...rounded, isCold: true }];
  const coarse = allowing(tolerance / HEADROOM);
  const cold = { ...coarse, uncertainty: tolerance / HEADROOM ** 3, isCold: true };
  return [{ ...rounded, margin: tolerance }, coarse, cold, { ...exact, margin: tolerance }];
}

/** Repairs from a vertex, in one attempt after another, until a claim passes its check. */
function repair(model: Model, start: Finding & { vertex: Vertex }, settings: Settings, digits: Digits): Outcome {
  const [{ tolerance, maxIterations }, checker] = [settings, new Checker(model)];
  const usual = REPAIR_ITERATIONS + REPAIR_ITERATIONS_PER_VARIABLE * (model.m + model.n);
  checkRoom(model, REPAIR_COPIES);
  let { claim, vertex, iterations, reinversions } = start;

  function run({ uncertainty, margin, isCold }: Attempt): Solution | undefined {
    const search = new Repair(model, isCold ? { ...vertex, basic: new Int32Array() } : vertex, uncertainty);
    claim = search.run(Math.min(usual, maxIterations - iterations));
    vertex = search.vertex;
    iterations += search.iterations;
    reinversions++;
    if (claim.status === 'iteration-limit' && iterations < maxIterations) return undefined;
    return checker.confirm(claim, { residual: tolerance, margin, objective: Infinity });
  }

  let solution: Solution | undefined;
  for (const attempt of attemptsFor(digits, tolerance)) solution ??= scope(() => run(attempt));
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
