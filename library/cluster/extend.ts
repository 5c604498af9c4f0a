/** Makes the cluster's form of a routine that works on instances, and of the factors that it may give. */

import { inspect } from 'node:util';
import { CMArray } from '../../runtime/api/array.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { View } from '../../runtime/arrays/view.js';
import { collectively, extending, holdsDistributed } from '../../runtime/cluster/collective.js';
import { isRecord } from '../../safety/arguments.js';
import { type AnyFunction, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { Deal, named, type Owner } from './instances.js';
import type { Routine, Signature } from './signature.js';
import type { Extended } from './types.js';

interface LocalFactors extends Holder {
  readonly kind?: string;
  readonly status: CMArray;
  dispose(): void;
}

function call(local: Routine, signature: Signature, args: unknown[], owner?: Owner): unknown {
  if (signature.isLocal?.(...args)) return local(...args);
  const deal = new Deal(signature, args, owner);
  if (!deal.isDistributed) return local(...args);
  const { refusal } = deal;
  if (refusal && signature.across) return signature.across(...args);
  if (refusal) throw refusal;
  const result = deal.run(signature.prepare?.(deal.given) ?? local);
  if (signature.methods) return new DistributedFactors(result as LocalFactors, signature, deal);
  if (!isRecord(result)) return deal.join(result);
  return Object.fromEntries(Object.entries(result).map(([name, value]) => [name, deal.join(value, name)]));
}

/** Gives `target` the methods of the factors, in forms that take distributed arrays. */
function defineMethods(target: object, factors: LocalFactors, { methods = {} }: Signature, owner: Owner): void {
  for (const [key, signature] of Object.entries(methods)) {
    const method: Routine | undefined = Reflect.get(factors, key);
    if (!method) continue;
    const local = method.bind(factors);
    const value = guard(method.name, (...args: unknown[]) =>
      owner.isDistributed || args.some(holdsDistributed)
        ? collectively(method.name, [owner.instances, ...args], () => call(local, signature, args, owner))
        : local(...args),
    );
    Object.defineProperty(target, key, { value, writable: true, configurable: true });
  }
}

/** The options that say where the axes lie. The factors keep no other argument alive. */
function axesIn({ axes, axis, blockAxes }: Owner['given']): Owner['given'] {
  return structuredClone({ axes, axis, blockAxes });
}

/** The factors of a stack of matrices, of which each rank holds its share. They have the members of the local ones. */
class DistributedFactors extends Opaque implements Holder {
  readonly [HELD]: readonly View[];
  readonly #own: LocalFactors;
  readonly #owner: Owner;

  constructor(own: LocalFactors, signature: Signature, deal: Deal) {
    super();
    const { instances, share, given } = deal;
    this[HELD] = own[HELD];
    this.#own = own;
    this.#owner = { name: 'what was factored', instances, share, isDistributed: true, given: axesIn(given) };
    for (const [name, value] of Object.entries(own)) {
      if (name === 'kind' || value instanceof CMArray) Object.assign(this, { [name]: deal.join(value, name) });
    }
    defineMethods(this, own, signature, this.#owner);
  }

  /** Frees this rank's share now. */
  dispose(): void {
    this.#own.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  [inspect.custom](): string {
    return `distributed ${inspect(this.#own).replace(/instances=\[.*?\]/, `instances=${showList(this.#owner.instances)}`)}`;
  }
}

/** The routine, for distributed arrays too. Factors of local matrices stay local, and serve distributed sides as well. */
export function extend<F extends AnyFunction, Plain = F>(routine: F, signature: Signature): Extended<F, Plain> {
  const local = routine as unknown as Routine;
  const extended = extending(local, (...args: unknown[]) => call(local, signature, args));
  if (!signature.methods) return extended as Extended<F, Plain>;
  return guard(local.name, (...args: unknown[]) => {
    const result = extended(...args);
    if (result instanceof DistributedFactors) return result;
    const [factors, given] = [result as LocalFactors, axesIn(named(signature, args))];
    const instances = factors.status.shape;
    defineMethods(factors, factors, signature, {
      name: 'what was factored',
      instances,
      share: undefined,
      isDistributed: false,
      given,
    });
    return factors;
  }) as Extended<F, Plain>;
}
