/**
 * Runs a routine on distributed arrays whose cut counts instances. Every rank makes the local call on its share of the
 * instances: its part of the arrays that span them, and the whole of those that broadcast.
 */

import { range } from '../../kernels/lists.js';
import { CMArray, Formula, toDestination } from '../../runtime/api/array.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { broadcastShapes, type Shape } from '../../runtime/arrays/geometry.js';
import { DistributedArray, toCutDestination } from '../../runtime/cluster/array.js';
import { assignCut, operandCut, slabOf } from '../../runtime/cluster/assign.js';
import { together } from '../../runtime/cluster/collective.js';
import { type Cut, ownRange, type Range, sameCut } from '../../runtime/cluster/cut.js';
import { cutOf } from '../../runtime/cluster/pieces.js';
import { withCut } from '../../runtime/cluster/redistribute.js';
import { distributed, load, type Node } from '../../runtime/expressions/node.js';
import { isDense, isRecord } from '../../safety/arguments.js';
import { CmsslError, showList } from '../../safety/errors.js';
import { mergeFaults, relocate } from './faults.js';
import type { Context, Role, Routine, Signature } from './signature.js';

/** How the instances are dealt out to the ranks. */
export interface Share {
  /** The axis of the instances that is cut, counted from the end. */
  readonly axis: number;
  readonly ranges: readonly Range[];
}

/** Whatever brings instances to a call: an array, or the factors whose method it is. */
export interface Party {
  readonly name: string;
  readonly instances: Shape;
  readonly isDistributed: boolean;
  /** Missing for a local party, and for one that is cut within its instances. */
  readonly share: Share | undefined;
}

/** Factors, with the arguments that made them. */
export interface Owner extends Party {
  readonly given: Context['given'];
}

interface Operand extends Party {
  readonly node: Node;
  readonly instanceAxes: readonly number[];
}

function instanceAxesOf(rank: number, dataAxes: ReturnType<Role>): number[] {
  return range(rank).filter((axis) => !dataAxes.includes(axis));
}

/** The arguments and the options, by name. */
export function named({ takes }: Signature, args: readonly unknown[]): Context['given'] {
  const names = Object.keys(takes);
  const options = args[names.length];
  return { ...(isRecord(options) && options), ...Object.fromEntries(names.map((name, k) => [name, args[k]])) };
}

/** The arguments, with each array that has a role put through `change`. */
function mapOperands(
  { takes, options, gives }: Signature,
  args: readonly unknown[],
  change: (value: unknown, name: string, role: Role) => unknown,
): unknown[] {
  function visit(value: unknown, name: string, role: Role | undefined): unknown {
    if (!role || value === undefined) return value;
    if (!role.isPlural) return change(value, name, role);
    if (isDense(value)) return value.map((item, k) => change(item, `${name}[${k}]`, role));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, change(item, `${name}.${key}`, role)]));
  }
  const leading = Object.entries(takes).map(([name, role], k) => visit(args[k], name, role));
  const given = args[leading.length];
  if (!isRecord(given)) return [...leading, given];
  const roles = Object.entries({ ...options, out: gives }).filter(([name]) => given[name] !== undefined);
  return [
    ...leading,
    { ...given, ...Object.fromEntries(roles.map(([name, role]) => [name, visit(given[name], name, role)])) },
  ];
}

/** A call, whose instances are known. */
export class Deal implements Context {
  readonly given: Context['given'];
  readonly ranks: Record<string, number> = {};
  instances: Shape;
  readonly #signature: Signature;
  readonly #args: readonly unknown[];
  readonly #operands = new Map<string, Operand>();
  readonly #parties: readonly Party[];
  /** That of the first party that is distributed. */
  readonly #share: Share | undefined;

  constructor(signature: Signature, args: readonly unknown[], owner?: Owner) {
    const own = Object.entries(named(signature, args)).filter(([, value]) => value !== undefined);
    this.given = { ...owner?.given, ...Object.fromEntries(own) };
    this.instances = owner?.instances ?? [];
    this.#signature = signature;
    this.#args = args;
    mapOperands(signature, args, (value, name, role) => this.#meet(toAnyNode(value, name), name, role));
    this.#parties = [...(owner ? [owner] : []), ...this.#operands.values()];
    this.#share = this.#parties.find(({ isDistributed }) => isDistributed)?.share;
  }

  get instanceRank(): number {
    return this.instances.length;
  }

  /** False if only an argument without a role is distributed, which the local routine will refuse. */
  get isDistributed(): boolean {
    return this.#parties.some(({ isDistributed }) => isDistributed);
  }

  /** Why the instances cannot be dealt out, if so. Nothing that is distributed may have to go whole to a rank. */
  get refusal(): CmsslError | undefined {
    const party = this.#parties.find((each) => each.isDistributed && !(each.share && this.#spans(each)));
    if (!party) return undefined;
    const { name, share, instances } = party;
    const { node, instanceAxes } = this.#operands.get(name) ?? {};
    const message = share
      ? `${name} is distributed, but its instances ${showList(instances)} broadcast along the cut; pass what collect() gives`
      : `${name} is cut along axis ${cutOf(node as Node).axis}, but this call needs a cut that counts instances; ` +
        (instanceAxes?.length ? `redistribute() it along axis ${instanceAxes.join(' or ')}` : 'it has only one');
    return new CmsslError('DISTRIBUTED', message, { argument: name });
  }

  get share(): Share {
    return this.#share as Share;
  }

  /** Makes this rank's call, and gives its result. Arrays in it that came as arguments are the program's own again. */
  run(local: Routine): unknown {
    const originals = new Map<unknown, unknown>();
    let copyBack: (() => void) | undefined;
    const args = mapOperands(this.#signature, this.#args, (value, name) => {
      const operand = this.#operands.get(name) as Operand;
      const out = name === 'out' ? toCutDestination(value, name) : undefined;
      if (!this.#spans(operand)) return value;
      const [{ node }, cut] = [operand, this.#cutOf(operand.instanceAxes)];
      if (!node.isDistributed) return new Formula(load(slabOf(node, node.shape, cut)));
      const x = out ? withCut(out, cut) : operandCut(node, name, cut);
      if (!(value instanceof DistributedArray)) return new Formula(load(x.slab));
      const slab = new CMArray(x.slab);
      if (out || sameCut(cutOf(node), cut)) originals.set(slab, value);
      if (out && x !== out) copyBack = () => assignCut(out, distributed(x));
      return slab;
    });
    const result = together(() => {
      try {
        return local(...args);
      } catch (error) {
        throw error instanceof CmsslError ? this.#relocated(error) : error;
      }
    }, mergeFaults);
    copyBack?.();
    return originals.get(result) ?? result;
  }

  /** A result, or a member of one, as the slab of a distributed array. What does not span the cut stays as it is. */
  join(value: unknown, member = ''): unknown {
    if (!(value instanceof CMArray)) return value;
    const { gives, members, perMatrix } = this.#signature;
    const slab = toDestination(value, 'the result');
    const cut = this.#cutOf(instanceAxesOf(slab.rank, (members?.[member] ?? gives)(slab.rank, this, 'the result')));
    if (cut.axis === undefined || (perMatrix?.includes(member) && !this.#doMatricesSpan())) return value;
    return new DistributedArray({ shape: slab.shape.with(cut.axis, this.#extent), cut, slab });
  }

  get #extent(): number {
    return this.instances.at(this.share.axis) as number;
  }

  #meet(node: Node, name: string, role: Role): void {
    const { shape, isDistributed } = node;
    const instanceAxes = instanceAxesOf(shape.length, role(shape.length, this, name));
    const instances = instanceAxes.map((axis) => shape[axis]);
    const cut = isDistributed ? cutOf(node) : undefined;
    const place = cut ? instanceAxes.indexOf(cut.axis) : -1;
    const share = cut && place >= 0 ? { axis: place - instances.length, ranges: cut.ranges } : undefined;
    this.#operands.set(name, { name, node, instanceAxes, instances, isDistributed, share });
    this.ranks[name] = shape.length;
    this.instances = broadcastShapes(
      this.instances,
      instances,
      `the instances of ${name} and of what comes before it,`,
    );
  }

  #spans({ instances }: Party): boolean {
    return this.#share !== undefined && instances.at(this.#share.axis) === this.#extent;
  }

  #doMatricesSpan(): boolean {
    const { sides } = this.#signature;
    return !sides || this.#parties.some((party) => party.name !== sides && party.name !== 'out' && this.#spans(party));
  }

  #cutOf(instanceAxes: readonly number[]): Cut {
    return { axis: instanceAxes.at(this.share.axis) as number, ranges: this.share.ranges };
  }

  /** A local error, with the indices of the whole arrays. */
  #relocated(error: CmsslError): CmsslError {
    const { argument = '', element = [], instance = [] } = error;
    const operand = this.#operands.get(argument);
    // A routine's own arrays have their instances first.
    const instanceAxes =
      operand?.instanceAxes ??
      (argument === 'the result' && element.length > 0
        ? instanceAxesOf(element.length, this.#signature.gives(element.length, this, argument))
        : [...instance.keys()]);
    const [offset] = ownRange(this.#cutOf(instanceAxes));
    const doesSpan = operand ? this.#spans(operand) : argument === 'the result' || this.#doMatricesSpan();
    return relocate(error, offset, {
      element: doesSpan ? instanceAxes.at(this.share.axis) : undefined,
      instance: doesSpan ? this.share.axis : undefined,
      instances: this.#doMatricesSpan() ? this.share.axis : undefined,
    });
  }
}
