/**
 * zod as the bundle has it: a schema is made when it is first used, not when it is declared.
 *
 * The library declares hundreds of schemas as it loads, and a program uses a few. So a builder here gives a proxy
 * that remembers the call. Whatever else is asked of it makes the real schema, and is passed on.
 */

import * as z from 'zod';

export * from 'zod';

const REAL = Symbol('the real schema');
/** The methods that make one schema from another. Any other works too, but is not deferred. */
const CHAINED = new Set(['optional', 'readonly', 'partial', 'min', 'max', 'lt', 'gt', 'positive', 'length', 'refine']);

const real = (schema) => schema[REAL] ?? schema;

/** `known` has the members that can be told without making the schema. */
function deferred(make, known = {}) {
  let schema;
  function made() {
    schema ??= make();
    return schema;
  }
  return new Proxy(known, {
    get(_, key) {
      if (Object.hasOwn(known, key)) return known[key];
      if (CHAINED.has(key)) return (...args) => deferred(() => made()[key](...args));
      if (key === REAL) return made();
      const member = made()[key];
      return typeof member === 'function' ? member.bind(schema) : member;
    },
  });
}

export function strictObject(shape, ...rest) {
  const fields = () => Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, real(field)]));
  return deferred(() => z.strictObject(fields(), ...rest), {
    shape,
    extend: (more) => strictObject({ ...shape, ...more }, ...rest),
    pick: (mask) => strictObject(Object.fromEntries(Object.keys(mask).map((name) => [name, shape[name]])), ...rest),
  });
}

export const array = (item, ...rest) => deferred(() => z.array(real(item), ...rest));
export const tuple = (items, ...rest) => deferred(() => z.tuple(items.map(real), ...rest));
export const union = (choices, ...rest) => deferred(() => z.union(choices.map(real), ...rest));
export const boolean = (...args) => deferred(() => z.boolean(...args));
export const custom = (...args) => deferred(() => z.custom(...args));
export const int = (...args) => deferred(() => z.int(...args));
export const literal = (...args) => deferred(() => z.literal(...args));
export const number = (...args) => deferred(() => z.number(...args));
const choice = (...args) => deferred(() => z.enum(...args));

export { choice as enum };
