/** The type of a local routine once it takes distributed arrays too. */

import type { DType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import type { Expression } from '../../runtime/api/expression.js';
import type { DistributedArray } from '../../runtime/cluster/array.js';

type Cut = Expression<DType, 'distributed'> | readonly Expression<DType, 'distributed'>[];

/** Arguments of which one, up to the sixth, is distributed. */
type WithCut<Before extends unknown[] = []> = Before['length'] extends 6
  ? never
  : [...Before, Cut, ...unknown[]] | WithCut<[...Before, unknown]>;

type WithCutOut<Options> = Options extends unknown
  ? 'out' extends keyof Options
    ? Omit<Options, 'out'> & { out?: DistributedArray }
    : Options
  : never;

type Taken<Args> = { [K in keyof Args]: WithCutOut<Args[K]> };

/** A result, with distributed arrays in place of local ones. */
type Spread<R> =
  R extends CMArray<infer T>
    ? DistributedArray<T>
    : R extends (...args: infer Args) => infer Result
      ? (...args: Taken<Args>) => Spread<Result>
      : R extends object
        ? { [K in keyof R]: K extends 'edges' ? R[K] : Spread<R[K]> }
        : R;

/** Local factors, whose methods take distributed arrays too. */
type Serving<R> = R extends { dispose(): void; status: CMArray } ? { [K in keyof R]: Extended<R[K]> } & R : R;

type Distributing<F> = F extends (...args: infer Args) => infer R
  ? (...args: Taken<Args> & WithCut) => Spread<R>
  : unknown;

type Factoring<F> = F extends (...args: infer Args) => infer R
  ? R extends { dispose(): void; status: CMArray }
    ? (...args: Args) => Serving<R>
    : unknown
  : unknown;

/** `Plain` stands in for a type that has overloads, or is too intricate to take apart. */
export type Extended<F, Plain = F> = Distributing<Plain> & Factoring<Plain> & F;
