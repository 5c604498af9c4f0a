/** Set-up ids: what one classic call prepares and others use, until it is deallocated. */

import { HELD, viewsIn } from '../../runtime/api/scope.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { classic, type Returned } from './call.js';

/** A set-up id. Programs only pass it on; `Kind` keeps those of different routines apart. */
export interface Setup<Kind extends string = string> {
  readonly kind: Kind;
}

/** The set-ups of one kind, and what each stands for. */
export class Setups<Kind extends string, Contents extends object> {
  readonly #kind: Kind;
  readonly #release: (contents: Contents) => void;
  /** A deallocated set-up stays known, with nothing in it. */
  readonly #contents = new WeakMap<object, Contents | undefined>();

  /** `kind` names the routine that makes them. `release` frees what one owns, which the program's arrays are not. */
  constructor(kind: Kind, release: (contents: Contents) => void = () => {}) {
    this.#kind = kind;
    this.#release = release;
  }

  /** The arrays that `contents` leads to outlive the call, as those of a result do. */
  create(contents: Contents): Setup<Kind> {
    const setup: Setup<Kind> = { kind: this.#kind };
    Object.defineProperty(setup, HELD, { get: () => viewsIn(this.#contents.get(setup)) });
    this.#contents.set(setup, contents);
    return Object.freeze(setup);
  }

  open(setup: unknown, argument = 'setup'): Contents {
    const contents = this.#contents.get(setup as object);
    if (contents) return contents;
    if (!this.#contents.has(setup as object)) throw misuse('ARGUMENT', argument, `from ${this.#kind}`, show(setup));
    throw new CmsslError('DISPOSED', `${argument} has been deallocated`, { argument });
  }

  deallocate(setup: unknown, argument = 'setup'): undefined {
    this.#release(this.open(setup, argument));
    this.#contents.set(setup as object, undefined);
  }
}

/** Makes the routine that ends a set-up. As in the manual it has no codes, so its faults are thrown at every level. */
export function deallocator<Kind extends string, Contents extends object>(
  name: string,
  setups: Setups<Kind, Contents>,
): (setup: Setup<Kind>) => Returned {
  return classic(name, (setup: Setup<Kind>) => setups.deallocate(setup));
}
