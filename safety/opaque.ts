/**
 * Public objects keep their state in private fields, which deep comparisons and `JSON.stringify` do not see. Left at
 * that, any two would be equal and each would be stored as `{}`.
 */

import { refuseBrackets } from './brackets.js';
import { CmsslError } from './errors.js';

class Contents<T> {
  readonly #owner: T;
  readonly #read: (owner: T) => unknown;

  constructor(owner: T, read: (owner: T) => unknown) {
    this.#owner = owner;
    this.#read = read;
  }

  static reveal<T>(target: Contents<T>): Contents<T> {
    const get = (): unknown => target.#read(target.#owner);
    return Object.defineProperty(target, 'value', { get, enumerable: true, configurable: true });
  }
}

const REVEAL_ON_USE: ProxyHandler<Contents<unknown>> = {
  ownKeys: (target) => Reflect.ownKeys(Contents.reveal(target)),
  getOwnPropertyDescriptor: (target, key) => Reflect.getOwnPropertyDescriptor(Contents.reveal(target), key),
  has: (target, key) => Reflect.has(Contents.reveal(target), key),
  get: (target, key) => Reflect.get(Contents.reveal(target), key),
};

/**
 * An object for an enumerable field, through which deep comparisons reach the state of its owner. Its one property is
 * a getter, which is defined only when something looks: doing so at once would triple the cost of building an
 * expression. A structured clone of it fails.
 */
export function lazyContents<T>(owner: T, read: (owner: T) => unknown): object {
  return new Proxy(new Contents(owner, read), REVEAL_ON_USE as ProxyHandler<Contents<T>>);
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
