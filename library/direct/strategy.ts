/** Which factorisation a matrix gets: the cheapest that is allowed and turns out sound. */

import type { Kind } from '../../kernels/direct/front.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError, show, showList } from '../../safety/errors.js';
import type { Csr } from '../sparse/csr.js';
import { type Analysis, analyse } from './analysis.js';
import { match } from './matching.js';
import { factorFronts } from './multifrontal.js';
import type { Ordering } from './ordering.js';
import {
  equilibrate,
  firstAsymmetricRow,
  type Measures,
  type Scaled,
  scaleByWeights,
  scaleSymmetrically,
  survey,
} from './scaling.js';
import { accountPass } from './schedule.js';
import { type Square, squareOf } from './square.js';
import { System } from './system.js';
import { doubtAbout } from './verdict.js';

export interface Settings {
  readonly method: Kind | 'auto';
  readonly ordering: Ordering;
}

/** What can be wrong at row or column k, in words that follow "a is". */
const FAULTS = {
  emptyRow: (k: number) => `singular: row ${k} is empty`,
  emptyColumn: (k: number) => `singular: column ${k} is empty`,
  structure: (k: number) =>
    `structurally singular: row ${k} is one of some rows that have too few columns between them`,
  singular: (k: number) => `singular to working precision (column ${k} has no pivot)`,
  indefinite: (k: number) => `not positive definite (column ${k} has no pivot)`,
  unstable: (k: number) => `singular, or its elimination is unstable whatever the pivots tried (see column ${k})`,
};

/** Why there are no factors. */
export interface Failure {
  readonly reason: keyof typeof FAULTS;
  readonly at: number;
}

export function errorFor({ reason, at }: Failure): CmsslError {
  return new CmsslError('SINGULAR', `a is ${FAULTS[reason](at)}`, { argument: 'a' });
}

/** It has either `system` or `failure`. */
export interface Outcome {
  readonly kind: Kind;
  readonly analysis?: Analysis;
  readonly system?: System;
  readonly failure?: Failure;
}

/** A pivot is at least this share of the largest element in its column. If that proves unstable, it is the largest. */
const THRESHOLD = 0.01;
const WEIGHTED_THRESHOLD = 0.1;

function checkFinite({ starts, columns, values }: Csr, { largest }: Measures): void {
  const row = largest.indexOf(Infinity);
  if (row < 0) return;
  const { parts } = DTYPES[values.dtype];
  const numbers = values.storage.window(values.dtype, values.offset, values.size);
  const k = Math.floor(
    numbers.findIndex((x, at) => at >= parts * entriesOf(starts)[row] && !Number.isFinite(x)) / parts,
  );
  const element = [row, entriesOf(columns)[k]];
  const message = `a must be finite, but holds ${show(values.read([k]))} at element ${showList(element)}`;
  throw new CmsslError('NON_FINITE', message, { argument: 'a', element });
}

function emptyLine(a: Square, rows: Measures): Failure | undefined {
  const [row, column] = [rows, survey(a.transposed)].map(({ largest }) => largest.indexOf(0));
  if (row >= 0) return { reason: 'emptyRow', at: row };
  return column >= 0 ? { reason: 'emptyColumn', at: column } : undefined;
}

/** Factors and judges. Factors that fail are freed at once. */
function attempt(kind: Kind, a: Scaled, analysis: Analysis, threshold = 0): Outcome {
  const failed = (failure: Failure): Outcome & Holder => ({ kind, analysis, failure, [HELD]: [] });
  return scope(() => {
    const triangles = factorFronts(kind, analysis, a.plain.values, threshold);
    if (typeof triangles === 'number')
      return failed({ reason: kind === 'lu' ? 'singular' : 'indefinite', at: triangles });
    const system = new System(a, triangles);
    const doubt = doubtAbout(system);
    return doubt ? failed(doubt) : { kind, analysis, system, [HELD]: system.views };
  });
}

/** Gives nothing if the matrix is not of the form, unless Cholesky was asked for. */
function byCholesky(a: Square, rows: Measures, { method, ordering }: Settings, known?: Analysis): Outcome | undefined {
  const sign = method === 'auto' && rows.diagonal[0] < 0 ? -1 : 1;
  const column = rows.diagonal.findIndex((entry) => !(sign * entry > 0));
  if (column >= 0)
    return method === 'auto' ? undefined : { kind: 'cholesky', failure: { reason: 'indefinite', at: column } };
  const scaled = scaleSymmetrically(a, rows);
  const row = firstAsymmetricRow(scaled);
  if (row < 0) return attempt('cholesky', scaled, known && !known.matching ? known : analyse(a, ordering));
  if (method === 'auto') return undefined;
  const message = `a must be Hermitian, with both triangles stored, but row ${row} does not mirror column ${row}`;
  throw new CmsslError('STRUCTURE', message, { argument: 'a' });
}

function byMatchedLu(a: Square, balanced: Scaled, ordering: Ordering): Outcome {
  const matching = match(a.plain, balanced);
  if (typeof matching === 'number') return { kind: 'lu', failure: { reason: 'structure', at: matching } };
  const analysis = analyse(a, ordering, matching);
  const outcome = attempt('lu', equilibrate(a, matching.scales), analysis, THRESHOLD);
  return outcome.failure?.reason === 'unstable' ? attempt('lu', balanced, analysis, 1) : outcome;
}

function byLu(a: Square, ordering: Ordering, known?: Analysis): Outcome {
  const scaled = equilibrate(a, known?.matching?.scales);
  const isStrong = scaled.diagonal.every((entry) => Math.abs(entry) >= THRESHOLD);
  if (isStrong || known?.matching) {
    const outcome = attempt('lu', scaled, known ?? analyse(a, ordering), THRESHOLD);
    // A matching, and the scales that came with it, may not suit new values.
    if (outcome.system || (!known?.matching && outcome.failure?.reason !== 'unstable')) return outcome;
  }
  return byMatchedLu(a, known?.matching?.scales ? equilibrate(a) : scaled, ordering);
}

function choose(a: Square, settings: Settings, known?: Analysis): Outcome {
  const rows = survey(a.plain);
  checkFinite(a.plain, rows);
  const failure = emptyLine(a, rows);
  if (failure) return { kind: settings.method === 'auto' ? 'lu' : settings.method, analysis: known, failure };
  const first = settings.method === 'lu' ? undefined : byCholesky(a, rows, settings, known);
  if (first && (first.system || settings.method === 'cholesky')) return first;
  return byLu(a, settings.ordering, known ?? first?.analysis);
}

/** Factors a square matrix in some type. `known` is an analysis of its pattern. */
export function factor(matrix: Csr, dtype: FloatType, settings: Settings, known?: Analysis): Outcome {
  const outcome = unaccounted(() => choose(squareOf(matrix, dtype), settings, known));
  if (outcome.system) {
    const [{ fronts, triangles }, { parts, bytes }] = [outcome.system, DTYPES[dtype]];
    const elements = (order: number): number => (triangles.kind === 'lu' ? order ** 2 : (order * (order + 1)) / 2);
    accountPass(fronts, triangles.schedule, triangles.flops * parts ** 2, (order) => elements(order) * bytes);
  }
  return outcome;
}

/**
 * Factors a regular matrix with pivots that suit one solution x. Row pivoting is stable for every row of the system
 * once the rows are divided by their `weights`, which are `|b| + |A|·|x|` (Skeel, JACM 26, 1979).
 */
export function factorWeighted(matrix: Csr, weights: Float64Array): System | undefined {
  const a = squareOf(matrix, matrix.values.dtype);
  const scaled = scaleByWeights(a, weights);
  const matching = match(a.plain, scaled);
  if (typeof matching === 'number') return undefined;
  const triangles = factorFronts('lu', analyse(a, 'auto', matching), scaled.plain.values, WEIGHTED_THRESHOLD);
  return typeof triangles === 'number' ? undefined : new System(scaled, triangles);
}
