/** Makes errors that cross the public edge name the routine and point at the caller's line. */

import { type AnyFunction, attribute, CmsslError, misuse, show } from './errors.js';
import { getSafety } from './level.js';

/** Runs each public call, and returns its result. */
export type Observer = (name: string, call: () => unknown) => unknown;

let observer: Observer | undefined;

export function observeCalls(next: Observer | undefined): void {
  observer = next;
}

/** Wraps a public function. Where guarded functions nest, the outermost one names the error. */
export function guard<F extends AnyFunction>(name: string, body: F): F {
  function guarded(this: unknown, ...args: never[]): unknown {
    try {
      getSafety(); // A misspelt CMSSL_SAFETY must not pass for "off".
      return observer ? observer(name, body.bind(this, ...args)) : body.apply(this, args);
    } catch (error) {
      throw attribute(error, name, guarded);
    }
  }
  return Object.defineProperty(guarded, 'name', { value: name }) as unknown as F;
}

/**
 * Guards the methods of a public class. Each refuses to be called on anything else. Constructors trust their
 * arguments, so unless the class is exported, `constructor` leads only to a stand-in of the same name.
 */
export function guardMethods(
  owner: { readonly name: string; prototype: object },
  { prefix = '', isExported = false } = {},
): void {
  const { prototype } = owner;
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (name === 'constructor' || typeof value !== 'function') continue;
    function method(this: unknown, ...args: unknown[]): unknown {
      if (this instanceof (owner as AnyFunction)) return value.apply(this, args);
      throw misuse('ARGUMENT', 'this', 'the object that the method belongs to', show(this));
    }
    Object.defineProperty(prototype, name, { value: guard(prefix + name, method) });
  }
  if (isExported) return;
  function refuse(): never {
    throw new CmsslError('ARGUMENT', `${owner.name}: only the library's routines make these`);
  }
  Object.defineProperties(refuse, { name: { value: owner.name }, prototype: { value: prototype } });
  Object.defineProperty(prototype, 'constructor', { value: refuse });
}
