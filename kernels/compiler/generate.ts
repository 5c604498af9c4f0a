/** Emits the machine code of a graph: its control flow here, and each node through the instruction set's emitter. */

import type { Procedure } from '../language/ir.js';
import { CodeBuffer, Label, type ObjectCode } from './code-buffer.js';
import { Edges } from './edges.js';
import { argumentOffsets, Frame } from './frame.js';
import type { Branch, Graph, Loop, Node, Region } from './graph.js';
import type { Emitter, InstructionSet } from './instruction-set.js';
import { analyseLiveness, type Liveness, type LoopNeeds } from './liveness.js';
import { emitMoves, inSlot, locationOf, type Move } from './moves.js';
import { type Holding, Registers } from './registers.js';

/** Asks that a value, and whatever becomes it, be computed in the register where a loop needs it. */
function prefer(node: Node, register: number, body: Region): void {
  if (node.start <= body.start || node.preferred === register) return;
  node.preferred = register;
  if (node.op === 'phi' && node.args.length === 2) for (const arg of node.args) prefer(arg, register, body);
}

/**
 * Whether the only arm of a branch should decide the state after it. A loop is likely to run, and a call leaves nothing
 * in the registers. But an arm that is taken if any lane needs it is usually skipped.
 */
function armLeads({ yes, condition }: Branch): boolean {
  return yes.role === 'guard' || (yes.hasCall && condition.op !== 'any');
}

type BranchLabels = Readonly<Record<'no' | 'end', Label>>;

class Generator {
  readonly #code = new CodeBuffer();
  readonly #set: InstructionSet;
  readonly #liveness: Liveness;
  readonly #frame: Frame;
  readonly #registers: Registers;
  readonly #emitter: Emitter;
  readonly #edges: Edges;
  /** The moves of paths that skip an arm. They come after the procedure, out of the way. */
  readonly #detours: { readonly start: Label; readonly moves: readonly Move[]; readonly end: Label }[] = [];

  constructor(graph: Graph, set: InstructionSet) {
    this.#set = set;
    this.#liveness = analyseLiveness(graph);
    this.#frame = new Frame(graph.parameters, this.#liveness, set.target.vectorBytes);
    this.#registers = new Registers(set, this.#frame, (operands) => set.emitter(this.#code, operands));
    this.#emitter = this.#registers.emitter;
    this.#edges = new Edges(this.#registers, this.#frame, set);
  }

  procedure(body: Region): ObjectCode {
    this.#emitter.enter(this.#frame.bytes);
    this.#region(body);
    this.#emitter.leave(this.#frame.bytes);
    for (const { start, moves, end } of this.#detours) {
      this.#code.bind(start);
      this.#move(moves);
      this.#emitter.jump(end);
    }
    return this.#code.finish(this.#set.patch);
  }

  #move(moves: readonly Move[]): void {
    emitMoves(moves, this.#emitter, this.#set, this.#frame);
  }

  #region({ statements, start, end }: Region): void {
    const registers = this.#registers;
    registers.position = start;
    registers.releaseDead();
    for (let k = 0; k < statements.length; k++) {
      const statement = statements[k];
      if (statement.op === 'branch') this.#branch(statement);
      else if (statement.op === 'loop') this.#loop(statement);
      else if (!statement.isFolded) {
        registers.position = statement.start;
        if (statement.op === 'call') this.#call(statement);
        else this.#emitter.node(statement);
        registers.finish(statement);
      }
    }
    registers.position = end;
  }

  #call({ args, detail }: Node): void {
    const registers = this.#registers;
    const offsets = argumentOffsets(args);
    for (const [k, value] of args.entries()) this.#move([{ value, from: locationOf(value), to: inSlot(offsets[k]) }]);
    registers.releaseDead();
    for (const node of registers.held()) registers.evict(node);
    this.#emitter.call(detail as Procedure);
  }

  /** Goes on, after the end of a region, from the state that its paths have agreed on. */
  #resume(state: readonly Holding[], after: Region): void {
    this.#registers.restore(state);
    this.#registers.position = after.end + 1;
    this.#registers.releaseDead();
  }

  #branch(branch: Branch): void {
    const registers = this.#registers;
    const { condition, yes, no } = branch;
    const labels = { no: new Label(), end: new Label() };
    registers.position = yes.start;
    this.#emitter.jump(labels.no, this.#emitter.test(condition) ^ 1);
    registers.finish(condition);
    const before = registers.snapshot();

    registers.otherArms.push(no);
    this.#region(yes);
    const state =
      no.statements.length > 0 ? this.#secondArm(branch, before, labels) : this.#skip(branch, before, labels);
    this.#code.bind(labels.end);
    this.#resume(state, no);
  }

  /** Ends the first arm, which decides the state after the branch, and emits the second. */
  #secondArm({ no, joins }: Branch, before: readonly Holding[], labels: BranchLabels): Holding[] {
    const state = this.#edges.afterBranch(joins, 0);
    this.#move(this.#edges.movesTo(state, joins, 0));
    this.#emitter.jump(labels.end);
    this.#registers.otherArms.pop();
    this.#registers.restore(before);
    this.#code.bind(labels.no);
    this.#region(no);
    this.#move(this.#edges.movesTo(state, joins, 1));
    return state;
  }

  /** Ends the only arm of a branch, and joins the path that skips it. */
  #skip(branch: Branch, before: readonly Holding[], labels: BranchLabels): Holding[] {
    const registers = this.#registers;
    registers.otherArms.pop();
    registers.position = branch.no.end;
    const states = [registers.snapshot(), before];
    const leader = armLeads(branch) ? 0 : 1;
    registers.restore(states[leader]);
    const state = this.#edges.afterBranch(branch.joins, leader);
    const [taken, skipped] = states.map((own, side) => {
      registers.restore(own);
      return this.#edges.movesTo(state, branch.joins, side);
    });
    this.#move(taken);
    if (skipped.length > 0) this.#detours.push({ start: labels.no, moves: skipped, end: labels.end });
    else this.#code.bind(labels.no);
    return state;
  }

  #loop(loop: Loop): void {
    const registers = this.#registers;
    const edges = this.#edges;
    const emitter = this.#emitter;
    const { body, condition, variables } = loop;
    const needs = this.#liveness.loops.get(body) as LoopNeeds;
    const phis = variables.map(({ current }) => current);
    registers.position = body.start;
    const state = edges.atLoop(loop, needs);
    this.#move(edges.movesTo(state, phis, 0));
    registers.restore(state);

    const homes = [0, 0, 0];
    for (const { node, register } of state) {
      if (!phis.includes(node)) continue;
      homes[node.type.bank] |= 1 << register;
      prefer(node.args[1], register, body);
    }
    const outer = registers.loop;
    registers.loop = {
      body,
      homes,
      kept: new Set(state.map(({ node }) => node).filter((node) => needs.invariants.has(node))),
    };
    const top = new Label();
    if (!body.hasLoop && !body.hasCall) emitter.alignLoop();
    this.#code.bind(top);
    this.#region(body);

    // The moves come between the test and its jump, so the loop is left in the state of its top.
    const holds = emitter.test(condition);
    this.#move(edges.movesTo(state, phis, 1));
    emitter.jump(top, holds);
    registers.finish(condition);
    registers.loop = outer;

    const after = state.map((holding) => ({
      ...holding,
      node: variables[phis.indexOf(holding.node)]?.final ?? holding.node,
    }));
    for (const { current, final } of variables) {
      if (!after.some(({ node }) => node === final)) this.#frame.transfer(current, final);
    }
    this.#resume(after, body);
  }
}

export function generate(graph: Graph, set: InstructionSet): ObjectCode {
  return new Generator(graph, set).procedure(graph.body);
}
