/** The program under construction. A kernel's function runs once, and each operation in it appends to this. */

import { DTYPES, type DType } from '../dtype.js';
import {
  alignUp,
  type Block,
  type Definition,
  type Instruction,
  type Kind,
  type Operation,
  type Procedure,
  type Program,
  type Ref,
  type Target,
} from './ir.js';

type WithoutResult<D> = D extends Definition ? Omit<D, 'result'> : never;

class Builder {
  readonly target: Target;
  /** The lanes whose results will be used, if not all. */
  active: Ref | undefined;
  #block: Instruction[] = [];
  #registers = 0;
  #workspaceBytes = 0;
  readonly #procedures: Procedure[] = [];
  readonly #procedureNumbers = new Map<string, number>();

  constructor(target: Target) {
    this.target = target;
  }

  /** A measure of the program's size so far. */
  get registerCount(): number {
    return this.#registers;
  }

  register(kind: Kind, lanes: number): Ref {
    return { id: this.#registers++, kind, lanes };
  }

  emit(instruction: Instruction): void {
    this.#block.push(instruction);
  }

  define(kind: Kind, lanes: number, definition: WithoutResult<Definition>): Ref {
    const result = this.register(kind, lanes);
    this.emit({ ...definition, result });
    return result;
  }

  compute(op: Operation, kind: Kind, lanes: number, args: readonly Ref[]): Ref {
    return this.define(kind, lanes, { type: 'compute', op, args, active: this.active });
  }

  /** Collects what `body` emits, in place of appending it. */
  block(body: () => void): Block {
    const outer = this.#block;
    const inner: Instruction[] = [];
    this.#block = inner;
    try {
      body();
    } finally {
      this.#block = outer;
    }
    return inner;
  }

  /** Runs `body` with other lanes active. */
  withActive<R>(active: Ref | undefined, body: () => R): R {
    const outer = this.active;
    this.active = active;
    try {
      return body();
    } finally {
      this.active = outer;
    }
  }

  /** The number of the procedure with this key, built on first use. It may call itself. */
  procedure(key: string, parameters: () => Ref[], body: (parameters: Ref[]) => void): number {
    const known = this.#procedureNumbers.get(key);
    if (known !== undefined) return known;
    const number = this.#procedureNumbers.size;
    this.#procedureNumbers.set(key, number);
    const refs = parameters();
    const block = this.withActive(undefined, () => this.block(() => body(refs)));
    this.#procedures[number] = { parameters: refs, body: block };
    return number;
  }

  reserve(bytes: number): Ref {
    const part = { offset: this.#workspaceBytes, bytes };
    this.#workspaceBytes += alignUp(bytes);
    return this.define('pointer', 1, { type: 'workspace', part });
  }

  finish(): Program {
    return { target: this.target, procedures: this.#procedures, workspaceBytes: this.#workspaceBytes };
  }
}

let current: Builder | undefined;

export function builder(): Builder {
  if (!current) throw new Error('the kernel language works only while a kernel is being built');
  return current;
}

export function buildProgram(target: Target, entry: (task: Ref) => void): Program {
  const outer = current;
  const inner = new Builder(target);
  current = inner;
  try {
    inner.procedure(
      'entry',
      () => [inner.register('index', 1)],
      ([task]) => entry(task),
    );
    return inner.finish();
  } finally {
    current = outer;
  }
}

/** The hardware that the kernel is being built for. */
export function target(): Target {
  return builder().target;
}

/** How many elements of a type one vector holds. A complex vector is two real ones; bools go as 32-bit masks. */
export function lanesOf(dtype: DType): number {
  return Math.max(1, target().vectorBytes / Math.max(4, DTYPES[DTYPES[dtype].real].bytes));
}

export function constantRef(kind: Kind, value: number): Ref {
  const exact = kind === 'float32' ? Math.fround(value) : kind === 'int32' ? value | 0 : value;
  return { id: -1, kind, lanes: 1, constant: kind === 'bool' ? Number(value !== 0) : exact };
}
