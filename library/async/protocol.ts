/** What the calling thread and the worker say to each other. One call is under way at a time. */

import type { Config } from '../../runtime/machine/config.js';
import type { SafetyLevel } from '../../safety/level.js';
import type { Parcel } from './parcel.js';

export type Target =
  | { readonly kind: 'routine'; readonly name: string }
  /** The first argument is the object. */
  | { readonly kind: 'method'; readonly name: string }
  | { readonly kind: 'job'; readonly name: string; readonly url: string }
  /** The one argument is the object. */
  | { readonly kind: 'dispose'; readonly name: 'dispose' };

export interface Request {
  /** The number by which the call can be interrupted. */
  readonly call: number;
  readonly target: Target;
  readonly args: readonly Parcel[];
}

export interface Reply {
  /** Whether the parcel holds what was thrown, rather than the result. */
  readonly failed: boolean;
  readonly outcome: Parcel;
  /** The numbers and strings among the properties of a method's object, which it may have changed. */
  readonly state?: object;
  /** How much more the worker's arrays hold than before the call. */
  readonly grownBytes: number;
  readonly settings?: Settings;
}

/** How the worker's machine is set, and so how one that replaces it must be. */
export interface Settings {
  readonly machine: Config;
  readonly safety: SafetyLevel;
}

export interface Service {
  start(words: Int32Array, settings?: Settings): void;
  serve(request: Request): Promise<Reply>;
  /** Lets go of objects whose handles have been collected. */
  drop(ids: readonly number[]): void;
}

/** How the worker describes an object that stays with it. */
export interface Description {
  readonly id: number;
  /** The name of its class and then those of its methods, between commas. */
  readonly kind: string;
  readonly properties: object;
}

/** A CM array of the calling thread. */
export interface ArrayCopy {
  readonly data: unknown;
  readonly options: object;
}

/** What stands for an object in the arguments: the number of one that stays in the worker, or a copy. */
export type Reference = number | ArrayCopy;
