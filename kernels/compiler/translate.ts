/** Translates a procedure of the IR to a graph, in one pass. Variables become phi nodes, and loops test at their end. */

import { alignUp, type Block, type Definition, type Instruction, type Procedure, type Ref } from '../language/ir.js';
import { type Address, Addresses } from './addresses.js';
import { removeDeadCode } from './dead-code.js';
import type { Graph, Node, Region } from './graph.js';
import { GraphBuilder } from './graph-builder.js';
import type { Features } from './instruction-set.js';
import { Lowering } from './lower.js';
import { INT32, INT64, typeOf } from './types.js';
import { assignmentsIn, stepOf, testedVariable, type While } from './variables.js';

class Translator {
  readonly #graph = new GraphBuilder();
  readonly #lowering: Lowering;
  readonly #addresses: Addresses;
  /** The present value of each register of the IR. */
  readonly #values: Node[] = [];
  readonly #procedure: Procedure;
  readonly #vectorBytes: number;
  /** The part of the workspace that the launch sizes. The fixed parts run downwards from it, alike for any kernel. */
  #workspace = this.#graph.detached('parameter', INT64, []);
  /** Only the entry has one. */
  readonly #argumentBlock: Node | undefined;

  constructor(procedure: Procedure, isEntry: boolean, features: Features) {
    this.#lowering = new Lowering(this.#graph, features);
    this.#addresses = new Addresses(this.#graph, this.#lowering.integers, features);
    this.#procedure = procedure;
    this.#vectorBytes = features.target.vectorBytes;
    this.#argumentBlock = isEntry ? this.#graph.detached('parameter', INT64, []) : undefined;
  }

  translate(): Graph {
    const own = this.#procedure.parameters.map((ref) => {
      this.#values[ref.id] = this.#graph.detached('parameter', this.#lowering.typeOf(ref), []);
      return this.#values[ref.id];
    });
    const parameters = [...(this.#argumentBlock ? [this.#argumentBlock] : []), ...own, this.#workspace];
    if (this.#argumentBlock) {
      const fixedBytes = this.#graph.constant(INT64, this.#procedure.workspaceBytes);
      this.#workspace = this.#lowering.integers.add(this.#workspace, fixedBytes);
    }
    this.#block(this.#procedure.body);
    return { parameters, body: this.#graph.root };
  }

  #valueOf(ref: Ref): Node {
    if (ref.constant !== undefined) return this.#graph.constant(this.#lowering.typeOf(ref), ref.constant);
    const value = this.#values[ref.id];
    if (!value?.region.isOpen) throw new TypeError('a value is used outside the block that defines it');
    return value;
  }

  /** The value in the one type that phi nodes and parameters have for it. */
  #passed(ref: Ref): Node {
    const value = this.#valueOf(ref);
    return value.type.isMask ? this.#lowering.conditions.resize(value, this.#lowering.typeOf(ref)) : value;
  }

  #addressOf({ pointer, offset }: { pointer: Ref; offset: number }): Address {
    return this.#addresses.of(this.#valueOf(pointer), offset);
  }

  #block(block: Block): void {
    for (let k = 0; k < block.length; k++) this.#statement(block[k]);
  }

  #statement(item: Instruction): void {
    const { memory, conditions } = this.#lowering;
    switch (item.type) {
      case 'set':
        this.#values[item.variable.id] = this.#valueOf(item.value);
        break;
      case 'store': {
        const value = this.#valueOf(item.value);
        const op =
          item.value.kind === 'bool'
            ? 'storeBytes'
            : item.streams && value.type.bytes === this.#vectorBytes
              ? 'stream'
              : 'store';
        memory.store(op, this.#addressOf(item), value.type.isMask ? conditions.toIntegers(value) : value);
        break;
      }
      case 'prefetch':
        memory.access('prefetch', INT32, this.#addressOf(item));
        break;
      case 'if': {
        const variables = this.#outer(assignmentsIn([item.yes, item.no]));
        this.#branch(item.condition, variables, 'arm', () => this.#block(item.yes), item.no);
        break;
      }
      case 'while': {
        this.#block(item.head);
        const counts = assignmentsIn([item.head, item.body]);
        this.#branch(item.condition, this.#outer(counts), 'guard', () => this.#loop(item, counts), []);
        break;
      }
      case 'call':
        this.#graph.append(
          'call',
          INT32,
          [...item.args.map((ref) => this.#passed(ref)), this.#workspace],
          0,
          item.procedure,
        );
        memory.forget();
        break;
      case 'mark':
        break;
      default:
        this.#values[item.result.id] = this.#definition(item);
    }
  }

  #definition(item: Definition): Node {
    const graph = this.#graph;
    const lowering = this.#lowering;
    const type = lowering.typeOf(item.result);
    switch (item.type) {
      case 'compute':
        return lowering.compute(
          item.op,
          type,
          item.args.map((ref) => this.#valueOf(ref)),
        );
      case 'lane':
        return lowering.lane(this.#valueOf(item.vector), item.lane);
      case 'any':
        return lowering.conditions.any(this.#valueOf(item.vector));
      case 'shuffle':
        return lowering.shuffle(this.#valueOf(item.a), this.#valueOf(item.b), item.pattern);
      case 'load': {
        if (item.result.kind !== 'bool') return lowering.memory.load(type, this.#addressOf(item));
        const bytes = lowering.memory.access('loadBytes', typeOf('int32', type.lanes), this.#addressOf(item));
        return lowering.conditions.fromIntegers(bytes);
      }
      case 'argument': {
        if (!this.#argumentBlock) throw new TypeError('a procedure cannot read the arguments of a kernel');
        const number = graph.pure('argument', typeOf('float64'), [this.#argumentBlock], 8 * item.slot);
        return type.isFloat ? number : graph.pure('convert', type, [number]);
      }
      case 'workspace': {
        const below = item.part ? item.part.offset + alignUp(item.part.bytes) : 0;
        return lowering.integers.add(this.#workspace, graph.constant(INT64, -below));
      }
    }
  }

  /** Those of the assigned variables that exist already. */
  #outer(assignments: Map<Ref, number>): Ref[] {
    return [...assignments.keys()].filter(({ id }) => this.#values[id]?.region.isOpen);
  }

  #branch(test: Ref, variables: readonly Ref[], role: 'arm' | 'guard', yes: () => void, no: Block): void {
    const graph = this.#graph;
    const known = this.#valueOf(test).constant;
    if (known !== undefined) {
      if (known) yes();
      else this.#block(no);
      return;
    }
    const condition = this.#lowering.conditions.test(this.#valueOf(test));
    const before = variables.map((ref) => this.#passed(ref));
    const outcomes: Node[][] = [];
    const arm = (own: 'arm' | 'guard', fill: () => void): Region =>
      graph.nest(own, () => {
        for (const [k, { id }] of variables.entries()) this.#values[id] = before[k];
        this.#lowering.memory.forget();
        fill();
        outcomes.push(variables.map((ref) => this.#passed(ref)));
      });
    const arms = [arm(role, yes), arm('arm', () => this.#block(no))];
    this.#lowering.memory.forget();

    const joins: Node[] = [];
    variables.forEach(({ id }, k) => {
      const a = outcomes[0][k];
      const b = outcomes[1][k];
      this.#values[id] = a === b ? a : graph.detached('phi', a.type, [a, b]);
      if (a !== b) joins.push(this.#values[id]);
    });
    graph.region.statements.push({ op: 'branch', condition, yes: arms[0], no: arms[1], joins });
  }

  /** The loop's head has run once, and its condition holds. Each round runs the body, and then the head again. */
  #loop(item: While, assignments: Map<Ref, number>): void {
    const graph = this.#graph;
    const { integers, conditions, memory } = this.#lowering;
    const assigned = this.#outer(assignments);
    // The body may use what the head defines, so that is carried round too.
    const carried = [...new Set([...assigned, ...item.head.flatMap((own) => ('result' in own ? [own.result] : []))])];
    const initial = carried.map((ref) => this.#passed(ref));
    const phis: Node[] = [];
    let condition: Node | undefined;

    const body = graph.nest('body', () => {
      memory.forget();
      const steps = new Map<Node, Node>();
      carried.forEach((ref, k) => {
        phis[k] = graph.detached('phi', initial[k].type, [initial[k]]);
        this.#values[ref.id] = phis[k];
        const step = ref.kind === 'index' && assignments.get(ref) === 1 ? stepOf(ref, item) : undefined;
        if (step) steps.set(phis[k], this.#valueOf(step));
      });
      const tested = phis[carried.indexOf(testedVariable(item) as Ref)];
      this.#addresses.counters.set(graph.region, { steps, tested: steps.has(tested) ? tested : undefined });

      this.#block(item.body);
      this.#block(item.head);
      for (const [k, ref] of carried.entries()) phis[k].args.push(this.#passed(ref));
      for (const [counter, step] of steps) {
        if (phis.includes(counter)) continue;
        counter.args.push(integers.add(counter, step));
        phis.push(counter);
      }
      condition = conditions.test(this.#valueOf(item.condition));
    });
    memory.forget();

    const variables = phis.map((current) => ({ current, final: graph.detached('phi', current.type, [current]) }));
    for (const [k, { id }] of carried.entries()) this.#values[id] = variables[k].final;
    graph.region.statements.push({ op: 'loop', body, condition: condition as Node, variables });
  }
}

/** The parameters of the graph are the argument block (for an entry), those of the procedure, and the workspace. */
export function optimise(procedure: Procedure, isEntry: boolean, features: Features): Graph {
  const graph = new Translator(procedure, isEntry, features).translate();
  removeDeadCode(graph.body);
  return graph;
}
