/** What a matrix works out when it is first needed, and then keeps. */

import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import { disposeAll, View } from '../../runtime/arrays/view.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { unaccounted } from '../../runtime/profile/ledger.js';

/** An array, or an object whose fields are arrays, lists of arrays or plain data. */
function viewsIn(item: object): View[] {
  const parts = item instanceof View ? [item] : Object.values(item).flat();
  return parts.filter((part) => part instanceof View);
}

export class Derived {
  readonly #items = new Map<string, object>();

  get views(): View[] {
    return [...this.#items.values()].flatMap(viewsIn);
  }

  /** The item of that name. Its arrays belong to this, and outlive the scope that first asked for them. */
  get<R extends object>(name: string, make: () => R): R {
    const build = (): Holder => {
      const item = unaccounted(make);
      this.#items.set(name, item);
      return { [HELD]: viewsIn(item) };
    };
    if (!this.#items.has(name)) outsideScopes(() => scope(build));
    return this.#items.get(name) as R;
  }

  /** Frees everything. */
  clear(): void {
    disposeAll(this.views);
    this.#items.clear();
  }
}
