/**
 * Public objects keep their state in private fields, which deep comparisons and `JSON.stringify` do not see. Left at
 * that, any two would be equal and each would be stored as `{}`.
 */

import { refuseBrackets } from './brackets.js';
import { CmsslError } from './errors.js';

/** The own, enumerable property through which deep comparisons reach an object's state. */
export const CONTENTS = 'contents';

/** Gives a function that adds the property to an object. `read` runs only when the property is read. */
export function contentsProperty<T extends object>(read: (object: T) => unknown): (object: T) => void {
  const descriptor = {
    enumerable: true,
    get(this: T): unknown {
      return read(this);
    },
  };
  return (object) => void Object.defineProperty(object, CONTENTS, descriptor);
}

/** An object that has no value as plain data, such as factors or a plan. */
export class Opaque {
  /** @internal Makes the object equal only to itself, and makes a structured clone of it fail. */
  readonly identity: symbol = Symbol();

  /** @internal */
  toJSON(): never {
    const name = this.constructor.name.replace(/^_/, '');
    throw new CmsslError(
      'ARGUMENT',
      `toJSON: ${name} objects have no form as JSON; store the results of their methods`,
    );
  }
}

refuseBrackets(Opaque);
