/**
 * The types of `cmssl`, as they are from the calling thread.
 *
 * TypeScript cannot carry a function's type parameters through a mapped type, so a result has the union of the element
 * types that it might have. To spare the usual case that, each signature comes twice: first for operands that are all
 * float64, whose results are known to be in double precision, and then for any. `Double` says which is meant.
 */

import type * as cmssl from '../../index.js';
import type { Complex, DType, Scalar } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import type { Expression } from '../../runtime/api/expression.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Nested } from '../../runtime/arrays/host.js';
import type { AnyFunction } from '../../safety/errors.js';

export interface Cancellable {
  /** Cancels the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

declare const TARGET: unique symbol;
declare const DOUBLE: unique symbol;

/** Stands for an object that stays in the worker. */
export interface Handle<T = unknown, Double extends boolean = boolean> extends AsyncDisposable, Disposable {
  readonly [TARGET]: T;
  readonly [DOUBLE]: Double extends true ? true : boolean;
  /** Frees the object, after the calls that are queued already. */
  dispose(): Promise<void>;
}

type Data =
  | string
  | number
  | boolean
  | bigint
  | null
  | undefined
  | ArrayBufferView
  | ArrayBufferLike
  | URL
  | Date
  | RegExp
  | Error;
type Withheld = symbol | 'dispose' | 'toJSON' | 'asTypedArray';
type HasMethods<T> = [{ [K in keyof T]-?: T[K] extends AnyFunction ? K : never }[keyof T]] extends [never]
  ? false
  : true;
type IsDouble<T extends DType> = [T] extends ['float64'] ? true : false;
type Narrowed<T extends DType, Double> = Double extends false
  ? T
  : 'float64' extends T
    ? 'float64'
    : 'complex128' extends T
      ? 'complex128'
      : T;

type Members<T, Double extends boolean> = {
  readonly [K in keyof T as Exclude<K, Withheld>]: T[K] extends AnyFunction
    ? Async<T[K], Double>
    : Remote<T[K], Double>;
};

/** The handle of an array. */
export type RemoteArray<T extends DType = DType> = Handle<CMArray<T>, IsDouble<T>> & Members<CMArray<T>, IsDouble<T>>;
/** The handle of an expression. */
export type RemoteExpression<T extends DType = DType> = Handle<Expression<T>, IsDouble<T>> &
  Members<Expression<T>, IsDouble<T>>;

/** What a value of the worker is on the calling thread: data are copied, and objects with methods become handles. */
export type Remote<T, Double extends boolean = false> = unknown extends T
  ? T
  : // biome-ignore lint/suspicious/noConfusingVoidType: it is the result of a routine
    T extends Data | Nested<Scalar> | void
    ? T
    : T extends CMArray<infer E>
      ? RemoteArray<Narrowed<E, Double>>
      : T extends Expression<infer E>
        ? RemoteExpression<Narrowed<E, Double>>
        : T extends Map<infer K, infer V>
          ? Map<K, Remote<V, Double>>
          : T extends Set<infer V>
            ? Set<Remote<V, Double>>
            : T extends readonly unknown[]
              ? { [K in keyof T]: Remote<T[K], Double> }
              : HasMethods<T> extends true
                ? Handle<T, Double> & Members<T, Double>
                : { [K in keyof T]: Remote<T[K], Double> };

type AnyOperand<Double> = Double extends true
  ? Handle<Expression<'float64'>> | Expression<'float64'> | Nested<number | Float64Array>
  : Handle<Expression> | Operand;

/** What may be passed for a parameter. A destination must be a handle, and a function cannot be passed at all. */
type Sent<T, Double extends boolean> = unknown extends T
  ? T
  : [Operand] extends [T]
    ? AnyOperand<Double> | Each<Exclude<T, Operand>, Double>
    : Each<T, Double>;

/** A parameter's type in `cmssl`, such as that of its options, as it is here. */
export type Argument<T> = Sent<T, false>;

type Each<T, Double extends boolean> = T extends DType
  ? Double extends true
    ? Extract<T, 'float64'>
    : T
  : T extends Data
    ? T
    : T extends AnyFunction | (Double extends true ? Complex : never)
      ? never
      : T extends readonly unknown[]
        ? { [K in keyof T]: Sent<T[K], Double> }
        : HasMethods<T> extends true
          ? Handle<T, Double>
          : { [K in keyof T]: Sent<T[K], Double> };

/** The parameters, with `signal` among the options if there are any, or else after them all. */
type WithSignal<P extends unknown[]> = number extends P['length']
  ? P | [...P, options: Cancellable]
  : Required<P> extends [...infer Before, infer Last]
    ? [Last] extends [Data | readonly unknown[] | Handle | Expression | Complex]
      ? [...P, options?: Cancellable]
      : { [K in keyof P]: K extends `${Before['length']}` ? P[K] & Cancellable : P[K] }
    : [options?: Cancellable];

type Result<R, Double extends boolean> = Double extends true
  ? [number | Complex] extends [R]
    ? number
    : Remote<R, true>
  : Remote<R>;

type Signature<P extends unknown[], R, Double extends boolean> = (
  ...args: WithSignal<{ [K in keyof P]: Sent<P[K], Double> }>
) => Promise<Result<R, Double>>;

/** What is read from a file may be of any type. */
type Both<P extends unknown[], R, Double> = (Double extends true
  ? URL extends P[0]
    ? unknown
    : Signature<P, R, true>
  : unknown) &
  Signature<P, R, false>;

/** A function, with up to four overloads, that runs in the worker. A generic one may not match what is inferred from it. */
type Async<F, Double> = F extends
  | AnyFunction
  | {
      (...args: infer P1): infer R1;
      (...args: infer P2): infer R2;
      (...args: infer P3): infer R3;
      (...args: infer P4): infer R4;
    }
  ? Both<P1, R1, Double> & Both<P2, R2, Double> & Both<P3, R3, Double> & Both<P4, R4, Double>
  : never;

type Library = typeof cmssl;

export type Routine<Name extends keyof Library> = Async<Library[Name], true> & { readonly name: Name };
export type Routines = { readonly [Name in keyof Library]: Routine<Name> };
