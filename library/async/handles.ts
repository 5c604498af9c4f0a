/** The calling thread's side of handles: each stands for an object that stays in the worker. */

import { CmsslError } from '../../safety/errors.js';
import { Opaque } from '../../safety/opaque.js';
import type { Link } from './link.js';
import type { Description, Target } from './protocol.js';

/** The worker's arrays may grow by this much before the collector of this thread is urged to look for handles. */
const PRESSURE_BYTES = 2 ** 26 + 2 ** 24;

/** Queues a call, whose first argument is a handle. */
type Invoke = (target: Target, args: unknown[]) => Promise<unknown>;

interface Address {
  readonly link: Link;
  readonly id: number;
}

/** Where the object of a handle is; nothing, for any other value. */
export let addressOf: (value: unknown) => Address | undefined;

class Handle extends Opaque {
  readonly #address: Address;

  static {
    addressOf = (value) => (typeof value === 'object' && value && #address in value ? value.#address : undefined);
  }

  constructor(address: Address) {
    super();
    this.#address = address;
  }
}

function classOf(kind: string, invoke: Invoke): typeof Handle {
  const [className, ...methods] = kind.split(',');
  const result = class extends Handle {};
  const define = (key: PropertyKey, value: unknown): unknown =>
    Object.defineProperty(result.prototype, key, { value, writable: true, configurable: true });
  for (const name of methods.filter(Boolean)) {
    define(name, function (this: Handle, ...args: unknown[]) {
      return invoke({ kind: 'method', name }, [this, ...args]);
    });
  }
  async function dispose(this: Handle): Promise<void> {
    await invoke({ kind: 'dispose', name: 'dispose' }, [this]).catch((error) => {
      if (!addressOf(this)?.link.isLost) throw error; // Otherwise the object has gone with its worker.
    });
  }
  for (const key of ['dispose', Symbol.dispose, Symbol.asyncDispose]) define(key, dispose);
  define(Symbol.toPrimitive, (hint: string) => {
    if (hint === 'string') return `[Handle of ${className}]`; // Its `toString` may return a promise.
    throw new CmsslError('ARGUMENT', 'a handle is not a number; await its get() for an element');
  });
  return Object.defineProperty(result, 'name', { value: `Handle of ${className}` });
}

/** The handles of one worker. An object has one at a time, so a routine that returns `out` returns that very handle. */
export class Handles {
  readonly link: Link;
  readonly #invoke: Invoke;
  readonly #classes = new Map<string, typeof Handle>();
  readonly #handles = new Map<number, WeakRef<Handle>>();
  readonly #collector: FinalizationRegistry<number>;
  #collected: number[] = [];
  /** How the worker's arrays have grown since the collector was last urged: in all, and in the largest step. */
  #growth = { total: 0, largest: 0 };

  /** `onCollected` is called when there is something to `sweep`. */
  constructor(link: Link, invoke: Invoke, onCollected: () => void) {
    this.link = link;
    this.#invoke = invoke;
    this.#collector = new FinalizationRegistry((id) => {
      if (this.#collected.push(id) === 1) onCollected();
    });
  }

  revive({ id, kind, properties }: Description): Handle {
    let handle = this.#handles.get(id)?.deref();
    if (!handle) {
      const Class = this.#classes.get(kind) ?? classOf(kind, this.#invoke);
      this.#classes.set(kind, Class);
      handle = new Class({ link: this.link, id });
      this.#handles.set(id, new WeakRef(handle));
      this.#collector.register(handle, id);
    }
    return Object.assign(handle, properties);
  }

  /** Lets go of the objects that have no handle any more. It must be between calls, or a reply might yet name one. */
  sweep(): void {
    const dropped = this.#collected.filter((id) => !this.#handles.get(id)?.deref());
    this.#collected = [];
    for (const id of dropped) this.#handles.delete(id);
    this.link.drop(dropped);
  }

  /**
   * A handle is too small to move the collector, whatever lies behind it. So as the worker's arrays grow, V8 is shown
   * a buffer of the size that makes it start an incremental collection. It is never touched, and takes no memory.
   */
  notice(grownBytes: number): void {
    const growth = this.#growth;
    growth.total = Math.max(0, growth.total + grownBytes);
    growth.largest = Math.min(growth.total, Math.max(growth.largest, grownBytes));
    // One large array is no sign of litter: it may well be disposed of.
    if (growth.total - growth.largest < PRESSURE_BYTES) return;
    this.#growth = { total: 0, largest: 0 };
    new ArrayBuffer(PRESSURE_BYTES);
  }
}
