/** The worker's side of handles: the objects that stay with it, by number. */

import { nodeOf } from '../../runtime/api/expression.js';
import { CmsslError, show } from '../../safety/errors.js';
import { isPlain, isPrimitive } from './parcel.js';
import type { Description } from './protocol.js';

/** Methods that a handle has in a form of its own, or that make no sense across threads. */
const WITHHELD = new Set(['constructor', 'dispose', 'toJSON', 'asTypedArray', 'then', 'contents']);
/** How deeply a property may nest lists and plain objects. */
const PROPERTY_DEPTH = 4;

interface Members {
  readonly methods: readonly string[];
  readonly properties: readonly string[];
}

const inherited = new WeakMap<object, Members>();

function membersOf(object: object): Members {
  const parent = Object.getPrototypeOf(object);
  const isRoot = parent === null || parent === Object.prototype;
  if (!isRoot && !inherited.has(parent)) inherited.set(parent, membersOf(parent));
  const { methods = [], properties = [] } = inherited.get(parent) ?? {};
  const names = Object.getOwnPropertyNames(object).filter((name) => !WITHHELD.has(name));
  const isMethod = (name: string): boolean =>
    typeof Object.getOwnPropertyDescriptor(object, name)?.value === 'function';
  return {
    methods: [...methods, ...names.filter(isMethod)],
    properties: [...properties, ...names.filter((name) => !isMethod(name))],
  };
}

/** Whether a property is data or arrays, rather than a part of its object's workings. */
function isShown(value: unknown, depth = 0): boolean {
  if (isPrimitive(value) || ArrayBuffer.isView(value) || nodeOf(value)) return true;
  if (depth === PROPERTY_DEPTH || !(Array.isArray(value) || isPlain(value))) return false;
  return Object.values(value).every((item) => isShown(item, depth + 1));
}

function propertiesOf(object: object, names: readonly string[], isWanted: (value: unknown) => boolean): object {
  const properties: Record<string, unknown> = {};
  for (const name of names) {
    try {
      const value = Reflect.get(object, name);
      if (isWanted(value)) properties[name] = value;
    } catch {
      // A getter may refuse, as after `dispose()`. The handle then goes without.
    }
  }
  return properties;
}

/** The properties that a call of a method brings up to date. */
export function stateOf(object: object): object | undefined {
  return nodeOf(object) ? undefined : propertiesOf(object, membersOf(object).properties, isPrimitive);
}

export class Residents {
  readonly #objects = new Map<number, object>();
  readonly #ids = new Map<object, number>();
  #count = 0;

  get(id: number): object | undefined {
    return this.#objects.get(id);
  }

  /** Keeps an object, under the number that it has already if it has one. */
  admit(object: unknown): Description {
    if (typeof object !== 'object' || object === null || object instanceof Promise) {
      throw new CmsslError('ARGUMENT', `the result holds ${show(object)}, which cannot leave the worker`);
    }
    const id = this.#ids.get(object) ?? ++this.#count;
    this.#objects.set(id, object);
    this.#ids.set(object, id);
    const { methods, properties } = membersOf(object);
    const name = object.constructor?.name?.replace(/^_/, '') || 'Object';
    return { id, kind: `${name},${methods}`, properties: propertiesOf(object, properties, isShown) };
  }

  /** Runs `body`. If that throws, no handle will be made for what it admitted, so that is let go. */
  admitting<R>(body: () => R): R {
    const before = this.#count;
    try {
      return body();
    } catch (error) {
      for (let id = before + 1; id <= this.#count; id++) this.drop(id);
      throw error;
    }
  }

  /** Lets go of an object. The arena reclaims its memory, unless a view or an expression still uses it. */
  drop(id: number): void {
    this.#ids.delete(this.#objects.get(id) as object);
    this.#objects.delete(id);
  }
}
