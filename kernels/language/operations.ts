/** Emits operations on real registers: checks kinds, spreads scalars over lanes, and folds constant indices. */

import { builder, constantRef } from './builder.js';
import type { Kind, Operation, Ref } from './ir.js';

const COMPARISONS: ReadonlySet<Operation> = new Set(['lt', 'le', 'eq', 'ne']);

const FLOATS: readonly Kind[] = ['float32', 'float64'];

/** The operations that only some kinds have. The back ends would disagree on the others, or fail to build them. */
const DOMAINS: readonly (readonly [readonly Operation[], readonly Kind[]])[] = [
  [
    ['add', 'sub', 'mul', 'min', 'max', 'neg', 'abs'],
    ['int32', 'index', ...FLOATS],
  ],
  [['div'], ['index', ...FLOATS]],
  [['fma', 'sqrt', 'floor', 'ceil', 'trunc', 'nearest', 'pow2', 'logb'], FLOATS],
  [
    ['and', 'or', 'xor'],
    ['bool', 'int32', 'index'],
  ],
  [['shl', 'shr'], ['int32']],
];
const KINDS = new Map(DOMAINS.flatMap(([ops, kinds]) => ops.map((op) => [op, kinds])));

const FOLDS: Partial<Record<Operation, (a: number, b: number) => number>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b + 0,
  div: (a, b) => (b === 0 ? 0 : Math.trunc(a / b) + 0),
  neg: (a) => 0 - a,
  min: Math.min,
  max: Math.max,
  lt: (a, b) => Number(a < b),
  le: (a, b) => Number(a <= b),
  eq: (a, b) => Number(a === b),
  ne: (a, b) => Number(a !== b),
};

/** Index arithmetic that needs no instruction. It lets loops over small, fixed sizes unroll to plain addresses. */
function foldIndices(op: Operation, a: Ref, b: Ref, kind: Kind): Ref | undefined {
  const fold = FOLDS[op];
  if (fold && a.constant !== undefined && b.constant !== undefined) {
    return constantRef(kind, fold(a.constant, b.constant));
  }
  if (op === 'mul' && (a.constant === 0 || b.constant === 1)) return a;
  if (op === 'mul' && (b.constant === 0 || a.constant === 1)) return b;
  if ((op === 'add' || op === 'sub') && b.constant === 0) return a;
  if (op === 'add' && a.constant === 0) return b;
  return op === 'div' && b.constant === 1 ? a : undefined;
}

/** Conditions that are settled by one side, so that a branch on them can be left out. */
function foldConditions(op: Operation, a: Ref, b: Ref): Ref | undefined {
  if (op !== 'and' && op !== 'or') return undefined;
  const [known, other] = a.constant === undefined ? [b, a] : [a, b];
  if (known.constant === undefined) return undefined;
  return known.constant === Number(op === 'and') ? other : known;
}

export function spread(ref: Ref, lanes: number): Ref {
  if (ref.lanes === lanes) return ref;
  if (ref.lanes !== 1 || ref.kind === 'index') {
    throw new TypeError(`cannot use ${ref.lanes} lanes of ${ref.kind} as ${lanes} lanes`);
  }
  return builder().compute('splat', ref.kind, lanes, [ref]);
}

/** Spreads the operands, in place, over so many lanes. */
function aligned(op: Operation, args: Ref[], lanes: number): Ref[] {
  for (let k = 0; k < args.length; k++) {
    if (args[k].kind !== args[0].kind) {
      throw new TypeError(`${op} needs operands of one type, but got ${args.map((arg) => arg.kind).join(' and ')}`);
    }
    args[k] = spread(args[k], lanes);
  }
  return args;
}

export function operate(op: Operation, ...args: Ref[]): Ref {
  let lanes = 1;
  for (let k = 0; k < args.length; k++) if (args[k].lanes > lanes) lanes = args[k].lanes;
  aligned(op, args, lanes);
  const a = args[0];
  const b = args[args.length - 1];
  if (KINDS.get(op)?.includes(a.kind) === false) throw new TypeError(`${op} is not defined for ${a.kind}`);
  const kind = COMPARISONS.has(op) ? 'bool' : a.kind;
  const folded =
    a.kind === 'index' ? foldIndices(op, a, b, kind) : a.kind === 'bool' ? foldConditions(op, a, b) : undefined;
  return folded ?? builder().compute(op, kind, lanes, args);
}

export function choose(condition: Ref, yes: Ref, no: Ref): Ref {
  if (condition.kind !== 'bool') throw new TypeError(`a condition must be bool, but is ${condition.kind}`);
  const lanes = Math.max(condition.lanes, yes.lanes, no.lanes);
  const branches = aligned('select', [yes, no], lanes);
  if (condition.constant !== undefined) return branches[1 - condition.constant];
  return builder().compute('select', yes.kind, lanes, [spread(condition, lanes), ...branches]);
}

/** Converts as `astype` does: to int32 by truncation, with NaN giving 0 and other misfits the nearest limit. */
export function convert(ref: Ref, kind: Kind): Ref {
  if (ref.kind === kind) return ref;
  const own = (value: number): Ref => constantRef(ref.kind, value);
  if (kind === 'bool') return operate('ne', ref, own(0));
  if (ref.kind === 'bool') return choose(ref, constantRef(kind, 1), constantRef(kind, 0));
  const isFloat = ref.kind === 'float32' || ref.kind === 'float64';
  if (!isFloat && ref.constant !== undefined) return constantRef(kind, ref.constant);
  if (!isFloat || kind === 'float32' || kind === 'float64') return builder().compute('convert', kind, ref.lanes, [ref]);
  const fits = operate('lt', operate('abs', ref), own(2 ** 31));
  const whole = builder().compute('convert', 'int32', ref.lanes, [choose(fits, ref, own(0))]);
  const above = choose(operate('le', own(2 ** 31), ref), constantRef('int32', 2 ** 31 - 1), whole);
  return convert(choose(operate('le', ref, own(-(2 ** 31))), constantRef('int32', -(2 ** 31)), above), kind);
}

export function laneOf(vector: Ref, lane: number): Ref {
  return vector.lanes === 1 ? vector : builder().define(vector.kind, 1, { type: 'lane', vector, lane });
}

/** The vector whose lane i is `scalar(i)`. */
export function packLanes(lanes: number, scalar: (lane: number) => Ref): Ref {
  const scalars = Array.from({ length: lanes }, (_, lane) => scalar(lane));
  return lanes === 1 ? scalars[0] : builder().compute('pack', scalars[0].kind, lanes, scalars);
}

/** The vector whose lane i is lane `source(i)` of a and b laid end to end. */
export function shuffleLanes(a: Ref, b: Ref, source: (lane: number) => number): Ref {
  const pattern = Array.from({ length: a.lanes }, (_, lane) => source(lane));
  if (a.lanes === 1) return pattern[0] === 0 ? a : b;
  return builder().define(a.kind, a.lanes, { type: 'shuffle', a, b, pattern });
}
