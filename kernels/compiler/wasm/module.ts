/** Writes optimised graphs as WebAssembly text with 128-bit SIMD. The engine allocates the registers. */

import type { Procedure, Program } from '../../language/ir.js';
import { type Graph, type Node, type Region, writesMemory } from '../graph.js';
import type { Features } from '../instruction-set.js';
import { optimise } from '../translate.js';
import { constantText, nodeText, repeatsOperands, valueTypeOf } from './operations.js';

/**
 * The sum of an address and its offset does not wrap, so the address must not be negative. It is not while the offset
 * is less than the first page, where no data lies.
 */
const OFFSETS = { least: 0, limit: 2 ** 16 };

class FunctionWriter {
  readonly #program: Program;
  readonly #lines: string[] = [];
  readonly #locals: Node[] = [];
  /** The last node, if it has one user. Where that user comes next, the value stays on the stack and needs no local. */
  #waiting: { readonly node: Node; readonly text: string } | undefined;

  constructor(program: Program) {
    this.#program = program;
  }

  write({ parameters, body }: Graph, number: number): string {
    this.#region(body);
    this.#flush();
    const declare = (what: string, nodes: readonly Node[]): string =>
      nodes.map(({ id, type }) => `(${what} $v${id} ${valueTypeOf(type)})`).join(' ');
    const head = `$p${number} ${number === 0 ? '(export "run")' : ''} ${declare('param', parameters)}`;
    return `(func ${head}\n${declare('local', this.#locals)}\n${this.#lines.join('\n')})`;
  }

  #textOf(node: Node): string {
    const waiting = this.#waiting;
    const operands = node.args.map((arg) => {
      if (arg !== waiting?.node || repeatsOperands(node)) return this.#get(arg);
      this.#waiting = undefined;
      return waiting.text;
    });
    if (node.op === 'call')
      return `${operands.join(' ')} call $p${this.#program.procedures.indexOf(node.detail as Procedure)}`;
    return nodeText(node, operands, this.#program.target.fusedMultiplyAdd);
  }

  #get(node: Node): string {
    if (node.op === 'constant') return constantText(node);
    if (!node.isFolded) return `local.get $v${node.id}`;
    return nodeText(
      node,
      node.args.map((arg) => this.#get(arg)),
      false,
    );
  }

  #flush(): void {
    if (this.#waiting) this.#define(this.#waiting.node, this.#waiting.text);
    this.#waiting = undefined;
  }

  #define(node: Node, text: string): void {
    this.#locals.push(node);
    this.#lines.push(`${text} local.set $v${node.id}`);
  }

  #line(text: string): void {
    this.#flush();
    this.#lines.push(text);
  }

  /** All values are read before any phi node is set. */
  #setPhis(phis: readonly Node[], side: number): void {
    const sets = phis.map(({ id }) => `local.set $v${id}`).reverse();
    this.#line([...phis.map(({ args }) => this.#get(args[side])), ...sets].join(' '));
  }

  #region({ statements }: Region): void {
    for (const statement of statements) {
      if (statement.op === 'branch') {
        this.#locals.push(...statement.joins);
        this.#line(`${this.#get(statement.condition)} if`);
        for (const [side, arm] of [statement.yes, statement.no].entries()) {
          this.#region(arm);
          this.#setPhis(statement.joins, side);
          this.#line(side === 0 ? 'else' : 'end');
        }
      } else if (statement.op === 'loop') {
        const phis = statement.variables.map(({ current }) => current);
        this.#locals.push(...phis);
        this.#setPhis(phis, 0);
        this.#line('loop');
        this.#region(statement.body);
        this.#line(this.#get(statement.condition));
        this.#setPhis(phis, 1);
        this.#line('br_if 0 end');
        for (const { current, final } of statement.variables)
          if (final.users > 0) this.#define(final, this.#get(current));
      } else if (statement.op !== 'prefetch') this.#node(statement);
    }
  }

  #node(node: Node): void {
    const text = this.#textOf(node);
    this.#flush();
    if (writesMemory(node.op)) this.#line(text);
    else if (node.users === 1) this.#waiting = { node, text };
    else this.#define(node, text);
  }
}

/** A module that imports `env.memory`, and exports `run(arguments, task, workspace)`. */
export function moduleText(program: Program): string {
  const features: Features = {
    target: program.target,
    hasPredicates: false,
    hasRichLogic: false,
    offsets: OFFSETS,
    canIndex: () => false,
    shuffle: (graph, a, b, pattern) => graph.pure('permute', a.type, [a, b], 0, pattern),
  };
  const functions = program.procedures.map((procedure, number) =>
    new FunctionWriter(program).write(optimise(procedure, number === 0, features), number),
  );
  return `(module (import "env" "memory" (memory 1 65536 shared))\n${functions.join('\n')})`;
}
