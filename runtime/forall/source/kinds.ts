/** What is known, from a function's text, about the JavaScript things that it handles. */

import type { Syntax } from './functions.js';
import type { Scope } from './scope.js';

/**
 * A symbolic value; or one that may be `undefined` or `null` instead, whose presence a program may test; or one that
 * may be anything else, such as a number, of which it may ask what it likes.
 */
const CERTAINTIES = ['always', 'if present', 'sometimes'] as const;

export interface ValueKind {
  readonly is: 'value';
  certainty: (typeof CERTAINTIES)[number];
}

/** Unless it `isExact`, any of the items may be at any place. */
export interface List {
  readonly is: 'list';
  readonly items: Kind[];
  isExact: boolean;
}

/** A function that was written inside the one being read, or that has been looked up. */
export interface Closure extends Syntax {
  readonly is: 'closure';
  readonly scope: Scope;
}

/** A literal, or something from around the function. It is looked up only if that matters. */
export interface Outer {
  readonly is: 'outer';
  get(): unknown;
}

export type Kind =
  /** The result of a call that was not followed can still be found, if it is called in its turn. */
  | { readonly is: 'unknown'; follow?(): Kind }
  | { readonly is: 'absent' | 'variable' }
  | { readonly is: 'tool'; readonly name: string }
  | { readonly is: 'record'; readonly fields: Map<string, Kind> }
  | ValueKind
  | List
  | Closure
  | Outer;

export const UNKNOWN: Kind = { is: 'unknown' };
/** `undefined` or `null`. */
export const ABSENT: Kind = { is: 'absent' };

/** Lists and records may hold themselves, so they are followed no deeper than this. */
const DEPTH = 4;

export const value = (certainty: ValueKind['certainty'] = 'always'): Kind => ({ is: 'value', certainty });
export const list = (items: Kind[], isExact = true): List => ({ is: 'list', items, isExact });
export const values = (length: number): Kind => list(Array.from({ length }, () => value()));

export function recordOf(names: readonly string[], kindOf: (name: string) => Kind): Kind {
  return { is: 'record', fields: new Map(names.map((name) => [name, kindOf(name)])) };
}

/** What cannot be looked up, because a getter throws or there is no inspector, is taken to be `undefined`. */
export function outer(find: () => unknown): Outer {
  function get(): unknown {
    try {
      return find();
    } catch {
      return undefined;
    }
  }
  return { is: 'outer', get };
}

function certaintyOf(kind: Kind): number {
  return CERTAINTIES.indexOf(kind.is === 'value' ? kind.certainty : kind.is === 'absent' ? 'if present' : 'sometimes');
}

/** What holds of a thing that may be either. */
export function join(a: Kind, b: Kind, depth = DEPTH): Kind {
  if (a === b) return a;
  if (a.is === 'value' || b.is === 'value') {
    const certainty = CERTAINTIES[Math.max(certaintyOf(a), certaintyOf(b))];
    return a.is === 'value' && a.certainty === certainty ? a : value(certainty);
  }
  if (a.is === 'variable' && b.is === 'variable') return a;
  if (depth === 0) return UNKNOWN;
  if (a.is === 'list' && b.is === 'list') {
    const isAligned = a.isExact && b.isExact && a.items.length === b.items.length;
    if (!isAligned) return list([...new Set([...a.items, ...b.items])], false);
    return list(a.items.map((item, k) => join(item, b.items[k], depth - 1)));
  }
  if (a.is !== 'record' || b.is !== 'record') return UNKNOWN;
  const names = [...a.fields.keys(), ...b.fields.keys()];
  return recordOf(names, (name) => join(a.fields.get(name) ?? UNKNOWN, b.fields.get(name) ?? UNKNOWN, depth - 1));
}

export function joinAll(kinds: readonly Kind[]): Kind {
  return kinds.length > 0 ? kinds.reduce((a, b) => join(a, b)) : UNKNOWN;
}

/** That of `kind ?? fallback`. */
export function orElse(kind: Kind, fallback: Kind): Kind {
  if (kind.is === 'absent') return fallback;
  return kind.is === 'value' && kind.certainty === 'if present' ? join(value(), fallback) : kind;
}

/** That of any item of a list. */
export function itemOf(kind: Kind): Kind {
  if (kind.is === 'outer') return outer(() => (kind.get() as unknown[])[0]);
  return kind.is === 'list' ? joinAll(kind.items) : UNKNOWN;
}

/** That of a property, whose key may not be known. */
export function memberOf(owner: Kind, key: Kind): Kind {
  if (owner.is === 'outer' && key.is === 'outer') return outer(() => Object(owner.get())[key.get() as string]);
  if (owner.is !== 'list' && owner.is !== 'record' && owner.is !== 'variable') return UNKNOWN;
  const name = key.is === 'outer' ? key.get() : undefined;
  if (owner.is === 'record') return owner.fields.get(name as string) ?? UNKNOWN;
  if (owner.is !== 'list') return name === 'value' ? value() : UNKNOWN;
  if (typeof name === 'string') return UNKNOWN;
  return owner.isExact && typeof name === 'number' ? (owner.items[name] ?? ABSENT) : itemOf(owner);
}

/** Whether a value can be reached through it. */
export function leadsToValues(kind: Kind, depth = DEPTH): boolean {
  const parts = kind.is === 'list' ? kind.items : kind.is === 'record' ? [...kind.fields.values()] : undefined;
  if (parts) return depth > 0 && parts.some((part) => leadsToValues(part, depth - 1));
  return kind.is !== 'unknown' && kind.is !== 'absent' && kind.is !== 'outer';
}

/** A program that asks what type a thing has is ready for a number too, and may treat it as one in some branch. */
export function noteTypeTest(kind: Kind): void {
  if (kind.is === 'value') kind.certainty = 'sometimes';
}
