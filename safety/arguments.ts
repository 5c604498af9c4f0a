/** Checks on plain arguments. They run at every safety level. */

import type * as z from 'zod';
import { type AnyFunction, attribute, CmsslError, type ErrorCode, misuse, show, showList } from './errors.js';

/** The most axes that an array may have. */
export const MAX_RANK = 32;

export function checkInteger(value: unknown, argument: string, code: ErrorCode = 'ARGUMENT'): number {
  if (!Number.isSafeInteger(value)) throw misuse(code, argument, 'an integer', show(value));
  return value as number;
}

export function checkFinite(value: unknown, argument: string): number {
  if (!Number.isFinite(value)) throw misuse('ARGUMENT', argument, 'a finite number', show(value));
  return value as number;
}

/** A private copy of a shape. A lone number is the length of a vector. */
export function checkShape(value: unknown, argument = 'shape'): number[] {
  const list = typeof value === 'number' ? [value] : value;
  const shape: number[] | undefined = Array.isArray(list) && list.length <= MAX_RANK ? [...list] : undefined;
  if (!shape?.every((extent) => Number.isSafeInteger(extent) && extent >= 0)) {
    throw misuse('SHAPE', argument, `a list of at most ${MAX_RANK} non-negative integers`, show(value));
  }
  return shape.map(Math.abs); // -0 is 0.
}

/** An axis counted from 0, given one that may count from the end. */
export function checkAxis(value: unknown, rank: number, argument = 'axis'): number {
  const axis = checkInteger(value, argument, 'AXIS');
  if (axis < -rank || axis >= rank) {
    const needed = rank === 0 ? 'left out for an array of rank 0' : `from ${-rank} to ${rank - 1} for rank ${rank}`;
    throw misuse('AXIS', argument, needed, String(axis));
  }
  return (axis + rank) % rank;
}

/** Distinct axes counted from 0. */
export function checkAxes(value: unknown, rank: number, argument = 'axes'): number[] {
  const given: unknown[] = Array.isArray(value) ? value : [value];
  const axes = Array.from(given, (axis) => checkAxis(axis, rank, argument));
  if (new Set(axes).size < axes.length) throw misuse('AXIS', argument, 'distinct axes', showList(given as number[]));
  return axes;
}

/** A position along an axis, given one that may count from the end. */
export function checkIndex(value: unknown, extent: number, axis: number): number {
  const argument = `the index on axis ${axis}`;
  const index = checkInteger(value, argument, 'INDEX');
  if (index < -extent || index >= extent) {
    throw misuse('INDEX', argument, `within the axis, whose extent is ${extent}`, String(index));
  }
  return (index + extent) % extent;
}

/** Checks the function given to `entry`, whose effect would be over before an asynchronous one had run. */
export function checkSynchronous(body: unknown, routine: string, entry: AnyFunction): void {
  if (typeof body === 'function' && !/Async|Generator/.test(body.constructor.name)) return;
  throw attribute(misuse('ARGUMENT', 'fn', 'a synchronous function', show(body)), routine, entry);
}

/** An array or a map has no keys of its own, and must not pass for an empty set of options. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype.constructor?.name === 'Object';
}

/** Whether this is a list that may be walked. One with holes costs nothing to make, however long it is. */
export function isDense(list: unknown): list is unknown[] {
  return Array.isArray(list) && (list.length <= MAX_RANK || !list.includes(undefined));
}

export function checkDense(list: unknown, argument: string, code: ErrorCode = 'ARGUMENT'): void {
  if (Array.isArray(list) && !isDense(list)) throw misuse(code, argument, 'a list without holes', show(list));
}

/** Types a schema as read-only. zod's own `readonly()` also freezes what it refuses, which is the caller's. */
export function readOnly<S extends z.ZodType>(schema: S): z.ZodReadonly<S> {
  return schema as never;
}

/** Checks an options object against its strict schema. Every option may be left out. */
export function checkOptions<S extends z.ZodObject>(
  schema: S,
  options: unknown,
  code: ErrorCode = 'OPTION',
): z.output<S> {
  if (options === undefined) return {} as z.output<S>;
  if (!isRecord(options)) throw misuse(code, 'options', 'a plain object', show(options));
  for (const key in options) checkDense(options[key], key, code);
  const parsed = schema.safeParse(options);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  if (issue.code === 'unrecognized_keys' && issue.path.length === 0) {
    const known = Object.keys(schema.shape).join(', ');
    throw new CmsslError(code, `unknown option ${show(issue.keys[0])}; the options are ${known}`, {
      argument: issue.keys[0],
    });
  }
  if (issue.path.length === 0) throw new CmsslError(code, issue.message, { argument: 'options' });
  const argument = String(issue.path[0]);
  const found = show(options[argument]);
  const needed = issue.message.replace(/^Invalid (input|option): /, '');
  throw new CmsslError(code, `option ${argument} cannot be ${found} (${needed})`, { argument });
}
