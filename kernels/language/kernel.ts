/** Kernels: the entry points that the machine runs, once for each task. */

import { BoundedCache, KEPT_KERNELS } from '../bounded-cache.js';
import { type Complex, DTYPES, type DType, isComplex } from '../dtype.js';
import { Builder, builder } from './builder.js';
import { type Kind, type Program, type Ref, SLOTS, type Target } from './ir.js';
import { Pointer } from './pointer.js';
import { complex, Value } from './value.js';

/** Elements in memory. Offset and strides count elements. */
export interface Strided {
  readonly storage: {
    readonly address: number;
    /** Whether the program may be holding elements here that nothing has written. */
    readonly mayBeUnset: boolean;
  };
  readonly dtype: DType;
  readonly offset: number;
  readonly shape: readonly number[];
  readonly strides: readonly number[];
}

/** How to fill a slot of the argument block from the description `Job` of one launch. */
export type Parameter<Job> = { readonly slot: number } & (
  | { readonly kind: 'index' | 'number'; readonly read: (job: Job) => number }
  | { readonly kind: 'pointer'; readonly read: (job: Job) => Strided; readonly name: string }
);

/** A kernel declares each run-time argument where it needs it, by saying how to get it from the job. */
export class Arguments<Job> {
  readonly parameters: Parameter<Job>[] = [];
  #slots: number = SLOTS.first;

  index(read: (job: Job) => number): Value {
    this.parameters.push({ kind: 'index', slot: this.#slots, read });
    return new Value(this.#take('index', 1));
  }

  /** A scalar. An int32 wraps, so that it can carry 32 unsigned bits. */
  number(dtype: DType, read: (job: Job) => number): Value {
    const exact = dtype === 'int32' ? (job: Job): number => read(job) | 0 : read;
    this.parameters.push({ kind: 'number', slot: this.#slots, read: exact });
    return new Value(this.#take('float64', 1)).to(dtype);
  }

  scalar(dtype: DType, read: (job: Job) => Complex): Value {
    const re = this.number(DTYPES[dtype].real, (job) => read(job).re);
    if (!isComplex(dtype)) return re;
    return complex(
      re,
      this.number(DTYPES[dtype].real, (job) => read(job).im),
    );
  }

  /** The first element of an array. Reports call it by `name`. */
  pointer(name: string, dtype: DType, read: (job: Job) => Strided): Pointer {
    this.parameters.push({ kind: 'pointer', slot: this.#slots, read, name });
    return new Pointer(this.#take('pointer', SLOTS.perPointer), dtype);
  }

  #take(kind: Kind, slots: number): Ref {
    const slot = this.#slots;
    this.#slots += slots;
    if (this.#slots > SLOTS.limit) throw new RangeError('the kernel has too many arguments');
    return builder().define(kind, 1, { type: 'argument', slot });
  }
}

export interface Built<Job> {
  readonly program: Program;
  readonly parameters: readonly Parameter<Job>[];
}

/** A kernel, not yet tied to any hardware. */
export interface Kernel<Job> {
  /** What errors and the profiler call it. Its variants share that. */
  readonly name: string;
  build(target: Target): Built<Job>;
}

export function kernel<Job>(name: string, body: (args: Arguments<Job>, task: Value) => void): Kernel<Job> {
  return {
    name,
    build(target: Target): Built<Job> {
      const args = new Arguments<Job>();
      const entry = new Builder(target).build([{ kind: 'index', lanes: 1 }], ([task]) => body(args, new Value(task)));
      const procedures = new Set([entry]);
      for (const { callees } of procedures) for (const callee of callees) procedures.add(callee);
      const program = { target, procedures: [...procedures], workspaceBytes: entry.workspaceBytes };
      return { program, parameters: args.parameters };
    },
  };
}

/** Remembers what `make` returns for recent lists of arguments, so that each variant of a kernel is compiled once. */
export function variants<Args extends (string | number | boolean)[], R>(
  make: (...args: Args) => R,
): (...args: Args) => R {
  const made = new BoundedCache<string, R>(KEPT_KERNELS);
  return (...args: Args): R => made.obtain(args.join(), () => make(...args));
}
