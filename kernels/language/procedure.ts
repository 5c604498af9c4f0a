/** Subroutines of kernels. An ordinary function is expanded wherever it is used; a procedure is compiled once. */

import { Builder, builder } from './builder.js';
import type { Procedure, Ref, Target } from './ir.js';
import { Pointer } from './pointer.js';
import { Value } from './value.js';

/** A copy of a structure in which every register, however deep, is replaced. */
function mapRegisters<T>(item: T, f: (ref: Ref) => Ref): T {
  if (item instanceof Value) return item.mapParts(f) as T;
  if (item instanceof Pointer) return new Pointer(f(item.settled), item.dtype, item.bundle) as T;
  if (Array.isArray(item)) return item.map((element) => mapRegisters(element, f)) as T;
  if (typeof item === 'function') throw new TypeError('a procedure cannot take a function');
  if (typeof item !== 'object' || item === null) return item;
  const fields = Object.entries(item).map(([name, field]) => [name, mapRegisters(field, f)]);
  return Object.assign(Object.create(Object.getPrototypeOf(item)), Object.fromEntries(fields));
}

/** The procedures whose bodies are being built. */
const unfinished = new Set<Procedure>();

/**
 * Makes `body` a subroutine, which may call itself. Values and pointers in its arguments are passed at run time;
 * JavaScript numbers, strings and booleans are fixed, and each combination of them gets code of its own. All kernels
 * share that code, so it must depend on nothing else.
 */
export function procedure<Args extends unknown[]>(body: (...args: Args) => void): (...args: Args) => void {
  const built = new WeakMap<Target, Map<string, Procedure>>();
  return (...args: Args): void => {
    const caller = builder();
    const passed: Ref[] = [];
    const signature = mapRegisters(args, (ref) => ({ id: passed.push(ref) - 1, kind: ref.kind, lanes: ref.lanes }));
    const key = JSON.stringify(signature);
    const forms = built.get(caller.target) ?? new Map<string, Procedure>();
    built.set(caller.target, forms);

    let form = forms.get(key);
    if (!form) {
      const callee = new Builder(caller.target);
      form = callee.procedure;
      forms.set(key, form);
      unfinished.add(form);
      try {
        callee.build(passed, (parameters) => body(...mapRegisters(signature, (ref) => parameters[ref.id])));
      } catch (error) {
        forms.delete(key);
        throw error;
      } finally {
        unfinished.delete(form);
      }
    } else if (unfinished.has(form) && form !== caller.procedure) {
      throw new TypeError('two procedures cannot call each other, since their scratch memory would overlap');
    }
    caller.call(form, passed);
  };
}
