/** The names that a part of a function can see. */

import { type Internals, internalsOf } from './functions.js';
import { ABSENT, join, type Kind, outer } from './kinds.js';

export class Scope {
  /** The scope of the whole function, which holds its `var`s. */
  readonly top: Scope;
  /** What the function's `return` statements give. */
  readonly results: Kind[];
  /** The function's text. */
  readonly text: string;
  readonly #names = new Map<string, Kind>();
  readonly #parent: Scope | ((name: string) => Kind);

  /** With a `text`, it is the scope of a function, and otherwise that of a block. */
  constructor(parent: Scope | ((name: string) => Kind), text?: string) {
    const enclosing = text === undefined && parent instanceof Scope ? parent : undefined;
    this.#parent = parent;
    this.top = enclosing?.top ?? this;
    this.results = enclosing?.results ?? [];
    this.text = enclosing?.text ?? text ?? '';
  }

  /** The variables that a function closes over. */
  static around(fn: object): Scope {
    let scopes: Internals['[[Scopes]]'];
    function find(name: string): unknown {
      scopes ??= internalsOf(fn)['[[Scopes]]'] ?? [];
      return Array.from(scopes).find(({ object }) => name in object)?.object[name];
    }
    return new Scope((name) => (name === 'undefined' ? ABSENT : outer(() => find(name))));
  }

  get(name: string): Kind {
    return this.#names.get(name) ?? (this.#parent instanceof Scope ? this.#parent.get(name) : this.#parent(name));
  }

  owns(name: string): boolean {
    return this.#names.has(name);
  }

  declare(name: string, kind: Kind): void {
    this.#names.set(name, kind);
  }

  /** The assignment may be in a branch that is not taken, so the name may still hold what it did. */
  assign(name: string, kind: Kind): void {
    const old = this.#names.get(name);
    if (old) this.#names.set(name, join(old, kind));
    else if (this.#parent instanceof Scope) this.#parent.assign(name, kind);
  }
}
