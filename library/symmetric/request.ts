/** The options that `eigh` and `eighTridiagonal` share, and the method and the eigenvalues that they ask for. */

import * as z from 'zod';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { readOnly } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';

const bound = z.custom<number>((x) => typeof x === 'number' && !Number.isNaN(x), 'expected a number');

export const requestOptions = {
  /** With `false`, only the eigenvalues are computed. */
  vectors: z.boolean().optional(),
  /** The first and the last eigenvalue that are wanted, counted from the least. */
  subsetByIndex: readOnly(z.tuple([z.int(), z.int()])).optional(),
  /** Asks for the eigenvalues λ of one matrix with `low < λ ≤ high`. */
  subsetByValue: readOnly(z.tuple([bound, bound])).optional(),
  /** For bisection, the absolute error allowed. For Jacobi, the share of the norm that may stay off the diagonal. */
  tolerance: z.number().optional(),
  /** Inverse iteration orthogonalises the vectors of eigenvalues that lie within this share of the norm. */
  group: z.number().optional(),
  /** With `'nan'`, failed instances are filled with NaN. `'keep'` spares those that only did not converge. */
  onFailure: z.enum(['throw', 'nan', 'keep']).optional(),
};

export const TRIDIAGONAL_METHODS = ['auto', 'divide', 'qr', 'bisection'] as const;

export type MethodName = (typeof TRIDIAGONAL_METHODS)[number] | 'jacobi';

export type Request = z.output<z.ZodObject<typeof requestOptions>> & {
  readonly method?: MethodName;
  readonly maxSweeps?: number;
  readonly values?: unknown;
};

/** The eigenvalues `first ≤ j < end`. */
export type Range = readonly [first: number, end: number];

/** The methods that take each option. Given such an option, `auto` is the first of them. */
const TAKERS: readonly (readonly [keyof Request, readonly MethodName[]])[] = [
  ['maxSweeps', ['jacobi']],
  ['group', ['bisection']],
  ['values', ['bisection']],
  ['tolerance', ['bisection', 'jacobi']],
];

function clash(option: string, other: string): CmsslError {
  return new CmsslError('OPTION', `option ${option} does not go with ${other}`, { argument: option });
}

/** The request, checked against the matrices, with the method that its options imply. */
export function checkRequest<R extends Request>(request: R, order: number, instances: Shape): R {
  const { subsetByIndex, subsetByValue } = request;
  let { method = 'auto' } = request;
  for (const [option, takers] of TAKERS) {
    if (request[option] === undefined) continue;
    if (method === 'auto') [method] = takers;
    if (!takers.includes(method)) throw clash(option, `method '${method}'`);
  }
  const [choice, other] = (['values', 'subsetByIndex', 'subsetByValue'] as const).filter(
    (option) => request[option] !== undefined,
  );
  if (other) throw clash(other, choice);
  if (request.values !== undefined && request.vectors === false) throw clash('values', 'vectors: false');

  if (subsetByIndex && !(subsetByIndex[0] >= 0 && subsetByIndex[0] <= subsetByIndex[1] && subsetByIndex[1] < order)) {
    throw misuse('INDEX', 'subsetByIndex', `[first, last] with 0 ≤ first ≤ last < ${order}`, showList(subsetByIndex));
  }
  if (subsetByValue) {
    if (method === 'jacobi') throw clash('subsetByValue', "method 'jacobi'");
    if (instances.length > 0) throw clash('subsetByValue', 'a stack, whose instances would differ in their counts');
    if (subsetByValue[0] > subsetByValue[1])
      throw misuse('OPTION', 'subsetByValue', '[low, high] in that order', showList(subsetByValue));
  }
  return { ...request, method };
}

export function rangeByIndex({ subsetByIndex }: Request, order: number): Range {
  return subsetByIndex ? [subsetByIndex[0], subsetByIndex[1] + 1] : [0, order];
}
