/** Errors as plain data. A structured clone would lose `CmsslError`'s class, and every error's `code`. */

import { types } from 'node:util';
import { CmsslError } from '../../safety/errors.js';

/** The classes that both threads know. Any other arrives as the one of these that it extends, under its own name. */
const CLASSES = [CmsslError, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

interface FlatError {
  /** An index into `CLASSES`, which is -1 for a plain `Error`. */
  readonly kind: number | 'DOMException';
  readonly name: string;
  readonly message: string;
  readonly properties: readonly [key: string, value: unknown, enumerable: boolean][];
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export function flattenError(error: Error): FlatError {
  return {
    kind: error instanceof DOMException ? 'DOMException' : CLASSES.findIndex((known) => error instanceof known),
    name: error.name,
    message: error.message,
    properties: Object.entries(Object.getOwnPropertyDescriptors(error)).map(([key, { enumerable = false }]) => [
      key,
      Reflect.get(error, key),
      enumerable,
    ]),
  };
}

export function rebuildError({ kind, name, message, properties }: FlatError): Error {
  const error: Error =
    kind === 'DOMException'
      ? new DOMException(message, name)
      : Reflect.construct(Error, [message], CLASSES[kind] ?? Error);
  const define = (key: string, value: unknown, enumerable: boolean): Error =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  if (error.name !== name) define('name', name, false);
  for (const property of properties) define(...property);
  return error;
}
