/** The procedure under construction. A kernel's function runs once, and each operation in it appends to this. */

import { DTYPES, type DType } from '../dtype.js';
import {
  alignUp,
  type Block,
  type Definition,
  type Instruction,
  type Kind,
  type Operation,
  type Procedure,
  type Ref,
  type Target,
} from './ir.js';

type WithoutResult<D> = D extends Definition ? Omit<D, 'result'> : never;

export class Builder {
  readonly target: Target;
  /** It can be called from its own body, and is complete once `build` has returned. */
  readonly procedure = {
    parameters: [] as Ref[],
    body: [] as Block,
    callees: new Set<Procedure>(),
    workspaceBytes: 0,
  };
  /** The lanes whose results will be used, if not all. */
  active: Ref | undefined;
  #block: Instruction[] = [];
  #registers = 0;
  readonly #parts: { offset: number; readonly bytes: number }[] = [];

  constructor(target: Target) {
    this.target = target;
  }

  /** A measure of the program's size so far. */
  get registerCount(): number {
    return this.#registers;
  }

  register(kind: Kind, lanes: number): Ref {
    return { id: this.#registers++, kind, lanes, constant: undefined };
  }

  emit(instruction: Instruction): void {
    this.#block.push(instruction);
  }

  define(kind: Kind, lanes: number, definition: WithoutResult<Definition>): Ref {
    const result = this.register(kind, lanes);
    this.emit(Object.assign(definition, { result }));
    return result;
  }

  compute(op: Operation, kind: Kind, lanes: number, args: readonly Ref[]): Ref {
    const result = this.register(kind, lanes);
    this.emit({ type: 'compute', op, args, active: this.active, result });
    return result;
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

  call(procedure: Procedure, args: readonly Ref[]): void {
    if (procedure !== this.procedure) this.procedure.callees.add(procedure);
    this.emit({ type: 'call', procedure, args });
  }

  reserve(bytes: number): Ref {
    const part = { offset: 0, bytes };
    this.#parts.push(part);
    return this.define('pointer', 1, { type: 'workspace', part });
  }

  /** Builds the procedure, whose parameters are like the given registers. */
  build(models: readonly Pick<Ref, 'kind' | 'lanes'>[], body: (parameters: readonly Ref[]) => void): Procedure {
    const { procedure } = this;
    const outer = current;
    current = this;
    try {
      procedure.parameters = models.map(({ kind, lanes }) => this.register(kind, lanes));
      procedure.body = this.block(() => body(procedure.parameters));
    } finally {
      current = outer;
    }
    procedure.workspaceBytes = Math.max(0, ...[...procedure.callees].map((callee) => callee.workspaceBytes));
    for (const part of this.#parts) {
      part.offset = procedure.workspaceBytes;
      procedure.workspaceBytes += alignUp(part.bytes);
    }
    return procedure;
  }
}

let current: Builder | undefined;

export function builder(): Builder {
  if (!current) throw new Error('the kernel language works only while a kernel is being built');
  return current;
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
