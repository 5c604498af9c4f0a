/** Refuses `a[0]` and `a[0] = 9`, which JavaScript would otherwise take for an ordinary property. */

import { CmsslError } from './errors.js';

/** What an index, a range, a list of indices or a mask looks like as a property key. */
const SUBSCRIPT = /^(?:[-+\d:.[]|NaN$)/;

function checkKey(key: string | symbol): void {
  if (typeof key === 'symbol' || !SUBSCRIPT.test(key)) return;
  const remedies = 'an array is read with get(i), and written with slice(i).assign(value)';
  throw new CmsslError('INDEX', `indexing with brackets is not supported: ${remedies}`);
}

/**
 * Stands last in the chain of prototypes, so only a key that the object lacks comes to it, and methods cost nothing
 * more. `in` is refused too, or the methods of `Array.prototype` would skip every element as a hole.
 */
const BRACKET_TRAP = new Proxy(
  {},
  {
    get(target, key, receiver) {
      checkKey(key);
      return Reflect.get(target, key, receiver);
    },
    set(target, key, value, receiver) {
      checkKey(key);
      return Reflect.set(target, key, value, receiver);
    },
    has(target, key) {
      checkKey(key);
      return Reflect.has(target, key);
    },
  },
);

/** The class must have no base class. */
export function refuseBrackets({ prototype }: { readonly prototype: object }): void {
  Object.setPrototypeOf(prototype, BRACKET_TRAP);
}
