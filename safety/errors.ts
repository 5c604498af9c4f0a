/** The one error class of the library, and the words its messages share. */

import { inspect } from 'node:util';

/** What went wrong, in a form that programs can test. `docs/safety.md` explains each code. */
export type ErrorCode =
  | 'ARGUMENT'
  | 'OPTION'
  | 'SHAPE'
  | 'DTYPE'
  | 'AXIS'
  | 'INDEX'
  | 'LAYOUT'
  | 'DISPOSED'
  | 'STALE'
  | 'CONFIG'
  | 'SINGULAR'
  | 'NO_CONVERGENCE'
  | 'NON_FINITE'
  | 'OVERLAP'
  | 'STRUCTURE'
  | 'BAD_ADDRESS'
  | 'ZERO_DIVISOR'
  | 'UNSET_MEMORY'
  | 'OUT_OF_MEMORY'
  | 'BACKEND'
  | 'KERNEL_FAILED'
  | 'PE_FAILED'
  | 'DISTRIBUTED'
  | 'MISMATCH'
  | 'FILE'
  | 'FORMAT'
  | 'QUEUE_FULL'
  | 'WORKER_LOST'
  | 'LIMIT';

/** Where a fault lies. Each field is present when it applies. */
export interface ErrorDetails {
  /** The name of the argument at fault. */
  readonly argument?: string;
  /** The full index of the element at fault. */
  readonly element?: readonly number[];
  /** The part of that index that lies along the instance axes. */
  readonly instance?: readonly number[];
  /** The processing element that owns the element, or that ran the kernel. */
  readonly pe?: number;
  /** The rank of a cluster that met the fault. */
  readonly rank?: number;
  /** The indices of all failed instances. */
  readonly instances?: readonly (readonly number[])[];
  /** The line of a file, counted from 1. */
  readonly line?: number;
  /** The manual's error code, from a routine of `cmssl/classic`. */
  readonly ier?: number;
  readonly cause?: unknown;
}

/** What the library throws. The fields that say where the fault lies are present when they apply. */
export class CmsslError extends Error implements ErrorDetails {
  override readonly name = 'CmsslError';
  readonly code: ErrorCode;
  /** The public routine that the program called. */
  declare routine?: string;
  declare readonly argument?: string;
  declare readonly element?: readonly number[];
  declare readonly instance?: readonly number[];
  declare readonly pe?: number;
  declare readonly rank?: number;
  declare readonly instances?: readonly (readonly number[])[];
  declare readonly line?: number;
  declare readonly ier?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    Object.assign(this, details);
  }
}

/** A usage error in the standard form: "`argument` must be `needed`, but is `found`". */
export function misuse(code: ErrorCode, argument: string, needed: string, found: string): CmsslError {
  return new CmsslError(code, `${argument} must be ${needed}, but is ${found}`, { argument });
}

export type AnyFunction = (...args: never[]) => unknown;

/** Makes a library error name the public routine, and starts its stack at the line that called `entry`. */
export function attribute(error: unknown, routine: string, entry: AnyFunction): unknown {
  if (error instanceof CmsslError) {
    const bare = error.routine === undefined ? error.message : error.message.slice(error.routine.length + 2);
    error.routine = routine;
    error.message = `${routine}: ${bare}`;
    Error.captureStackTrace(error, entry);
  }
  return error;
}

/** A short, one-line rendering of anything that a caller may pass. */
export function show(value: unknown): string {
  const text = inspect(value, {
    depth: 1,
    maxArrayLength: 8,
    maxStringLength: 40,
    breakLength: Number.POSITIVE_INFINITY,
    compact: true,
  }).replace(/\s+/g, ' ');
  return text.length > 100 ? `${text.slice(0, 97)}...` : text;
}

/** A shape or an index, as `[2, 3]`. */
export function showList(list: readonly number[]): string {
  return `[${list.join(', ')}]`;
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Where a fault lies, as "at element [2, 0, 1], in instance [2], on PE 5". */
export function showPlace({ element, instance, pe }: ErrorDetails): string {
  const parts = [];
  if (element) parts.push(`at element ${showList(element)}`);
  if (instance?.length) parts.push(`in instance ${showList(instance)}`);
  if (pe !== undefined) parts.push(`on PE ${pe}`);
  return parts.join(', ');
}
