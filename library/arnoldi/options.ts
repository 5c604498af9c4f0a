/** The options of the routines for selected eigenpairs, and the problem that they describe. */

import * as z from 'zod';
import { type Complex, DTYPES, FLOAT_NAMES, type FloatType } from '../../kernels/dtype.js';
import { callback } from '../../runtime/api/callbacks.js';
import type { Operand } from '../../runtime/api/types.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { flag } from '../dense/product.js';
import { Scalar } from '../krylov/scalar.js';
import { MODES } from './pencil.js';
import { GENERAL_WHICH, HERMITIAN_WHICH } from './selection.js';
import type { Progress, ShiftRequest } from './settings.js';
import type { Problem } from './solve.js';

/** Hears of each iteration, and returns `'stop'` to end the run. */
type Monitor<V> = (progress: Progress<V>) => unknown;

/** Gives from 1 to `count` shifts for a restart. The last `count` of the values are the exact ones. */
type Shifts<V> = (progress: Progress<V> & { readonly count: number }) => readonly (V | number)[];

export const numberOrComplex = z.union([z.number(), z.object({ re: z.number(), im: z.number() })]);

export function toScalar(value: number | Complex): Scalar {
  return typeof value === 'number' ? new Scalar(value) : new Scalar(value.re, value.im);
}

export const iterationOptions = {
  /** How many are wanted: by default, 6. */
  k: z.int().min(1).optional(),
  /** How many vectors the basis has. */
  ncv: z.int().min(1).optional(),
  /** A value has converged when its estimated residual is within this share of it. By default, ε. */
  tolerance: z.number().min(0).max(1).optional(),
  /** The cap on restarts. */
  maxIterations: z.int().min(1).optional(),
  /** The starting vector: by default, a random one. */
  v0: z.custom<Operand>().optional(),
  seed: z
    .int()
    .min(0)
    .max(2 ** 48)
    .optional(),
  /** With `false`, there is no search for further copies of repeated eigenvalues, or for others that were missed. */
  findCopies: flag,
  vectors: flag,
  dtype: z.enum(FLOAT_NAMES).optional(),
};

export const hermitianOptions = {
  ...iterationOptions,
  /** Largest or smallest, by modulus or by value, or both ends. By default, `'LM'`. */
  which: z.enum(HERMITIAN_WHICH).optional(),
  /** Asks for the values nearest this one. */
  sigma: z.number().optional(),
  /** The spectral transformation about `sigma`: by default, `'shift-invert'`. */
  mode: z.enum(MODES).optional(),
  method: z.enum(['lanczos', 'subspace']).optional(),
  shifts: callback<Shifts<number>>(),
  monitor: callback<Monitor<number>>(),
};

export const generalOptions = {
  ...iterationOptions,
  /** Largest or smallest, by modulus, real part or imaginary part. By default, `'LM'`. */
  which: z.enum(GENERAL_WHICH).optional(),
  sigma: numberOrComplex.optional(),
  /** The spectral transformation about `sigma`: by default, `'shift-invert'`. */
  mode: z.enum(['shift-invert', 'cayley']).optional(),
  shifts: callback<Shifts<Complex>>(),
  monitor: callback<Monitor<Complex>>(),
};

export type HermitianOptions = z.output<z.ZodObject<typeof hermitianOptions>>;
export type GeneralOptions = z.output<z.ZodObject<typeof generalOptions>> & { method?: undefined };
export type Options = HermitianOptions | GeneralOptions;

function conflict(argument: string, message: string): CmsslError {
  return new CmsslError('OPTION', `option ${argument} ${message}`, { argument });
}

function checkShifts(given: unknown, count: number): Scalar[] {
  const { data } = z.array(numberOrComplex).min(1).max(count).safeParse(given);
  if (data) return data.map(toScalar);
  throw misuse('ARGUMENT', 'the result of shifts', `a list of 1 to ${count} finite numbers`, show(given));
}

/** The caller's functions, as the iteration calls them. */
function callbacksOf({ monitor, shifts }: Options, isHermitian: boolean): Pick<Problem, 'monitor' | 'shifts'> {
  const tell = (
    f: (progress: never) => unknown,
    { iteration, values, bounds, found }: Progress,
    more?: object,
  ): unknown => {
    const plain = values.map(({ re, im }) => (isHermitian ? re : { re, im }));
    return outsideScopes(() => f({ iteration, values: plain, bounds: [...bounds], found, ...more } as never));
  };
  return {
    monitor: monitor && ((progress: Progress): unknown => tell(monitor, progress)),
    shifts:
      shifts && ((ask: ShiftRequest): Scalar[] => checkShifts(tell(shifts, ask, { count: ask.count }), ask.count)),
  };
}

/** What a routine knows of its operators. */
export interface Traits {
  readonly isHermitian: boolean;
  readonly hasB: boolean;
  readonly order: number;
  readonly dtype: FloatType;
}

export function problemOf(options: Options, { isHermitian, hasB, order, dtype }: Traits): Omit<Problem, 'starts'> {
  if (order === 0) throw misuse('SHAPE', 'a', 'of order 1 or more', 'empty');
  const { k = Math.min(6, order), which = 'LM', seed = 0, findCopies = true } = options;
  const { epsilon, parts } = DTYPES[dtype];
  if (k > order) throw misuse('OPTION', 'k', `at most the order, ${order}`, String(k));

  const isSubspace = options.method === 'subspace';
  if (isSubspace && which !== 'LM') throw conflict('which', "must be 'LM' for the subspace method");
  if (isSubspace && options.shifts) throw conflict('shifts', 'does not go with the subspace method');
  const ncv = Math.min(order, options.ncv ?? (isSubspace ? k + Math.max(4, k) : Math.max(2 * k + 10, 24)));
  // A restart must be able to drop something, and a real problem may need one more vector to complete a pair.
  const least = Math.min(order, k + (isHermitian || parts === 2 ? 1 : 2));
  if (ncv < least) throw misuse('OPTION', 'ncv', `at least ${least}`, String(ncv));

  if (options.mode && options.sigma === undefined) throw conflict('mode', 'needs option sigma');
  const sigma = toScalar(options.sigma ?? 0);
  const mode = options.mode ?? (options.sigma === undefined ? 'regular' : 'shift-invert');
  if (sigma.abs === 0 && (mode === 'buckling' || mode === 'cayley'))
    throw conflict('sigma', `cannot be 0 in ${mode} mode`);

  return {
    ...{ isHermitian, hasB, k, which, ncv, seed, findCopies, mode, sigma },
    ...callbacksOf(options, isHermitian),
    method: isSubspace ? 'subspace' : 'restarted',
    tolerance: Math.max(options.tolerance ?? 0, epsilon),
    maxIterations: options.maxIterations ?? Math.min(Math.max(1000, 10 * order), 10_000),
  };
}
