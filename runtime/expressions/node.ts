/** Expression trees, and the rules that give each node its type and shape. */

import {
  type Complex,
  complexOf,
  DTYPES,
  type DType,
  floatingOf,
  isComplex,
  isFloating,
  promote,
} from '../../kernels/dtype.js';
import type { Action } from '../../kernels/elementwise/formula.js';
import { OPERATORS, type Operator, type OperatorName } from '../../kernels/elementwise/operators.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { broadcastShapes, broadcastsTo, type Geometry, rowMajorStrides, type Shape } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import type { Distributed } from '../cluster/cut.js';
import { now } from '../memory/clock.js';
import type { Origin } from './chains.js';
import type { Assignment } from './stale.js';

interface Payloads {
  load: View;
  /** The destination's own elements, where a mask leaves them alone. */
  keep: View;
  /** An array that is cut over the ranks of a cluster. No kernel sees one: each rank puts its own part in. */
  distributed: Distributed;
  scalar: Complex;
  /** Σ index·stride, as a float64. */
  position: Geometry;
  /** The axis counts from the end, so that it means the same once the node is broadcast. */
  shift: { readonly count: number; readonly axis: number };
}

/** An end-off shift has its boundary as a second argument. */
export type Node = {
  readonly dtype: DType;
  readonly shape: Shape;
  readonly args: readonly Node[];
  /** The nodes in the tree, with shared ones counted each time. */
  readonly weight: number;
  /** Whether any array in the tree is distributed. */
  readonly isDistributed: boolean;
  /** Whether the tree follows its arrays, and so is never stale. */
  readonly isLive: boolean;
  readonly hasLivePart: boolean;
  /** Whether any leaf has an `origin`. */
  readonly hasStoredPart: boolean;
  readonly builtAt: number;
  /** The latest time at which the tree is known not to have been stale. */
  freshAt: number;
  /** How many times the tree was extended after the clock had moved on. */
  readonly steps: number;
  /** Present on a leaf that holds the value of a long chain. */
  readonly origin: Origin | undefined;
  /** Where the program has assigned the tree, latest first. */
  assignments: readonly Assignment[] | undefined;
} & (
  | { [Op in keyof Payloads]: { readonly op: Op; readonly data: Payloads[Op] } }[keyof Payloads]
  | { readonly op: Action; readonly data: undefined }
);

const NONE: readonly never[] = [];

function node(op: Node['op'], dtype: DType, shape: Shape, args: readonly Node[], data?: Node['data']): Node {
  const builtAt = now();
  let weight = 1;
  let isDistributed = op === 'distributed';
  let hasLivePart = false;
  let hasStoredPart = false;
  let freshAt = builtAt;
  let steps = 0;
  for (const arg of args) {
    weight += arg.weight;
    isDistributed ||= arg.isDistributed;
    hasLivePart ||= arg.hasLivePart;
    hasStoredPart ||= arg.hasStoredPart;
    if (!isOperation(arg) || arg.isLive) continue;
    freshAt = Math.min(freshAt, arg.freshAt);
    steps = Math.max(steps, arg.builtAt < builtAt ? arg.steps + 1 : arg.steps);
  }
  return {
    op,
    dtype,
    shape,
    args,
    data,
    weight,
    isDistributed,
    isLive: false,
    hasLivePart,
    hasStoredPart,
    builtAt,
    freshAt,
    steps,
    origin: undefined,
    assignments: undefined,
  } as Node;
}

/** Whether a node is computed from others, or is the stored value of one that was. */
export function isOperation({ args, origin }: Node): boolean {
  return args.length > 0 || origin !== undefined;
}

/** Whether a node is one of the program's arrays. */
export function isArray({ op, origin }: Node): boolean {
  return (op === 'load' || op === 'distributed') && origin === undefined;
}

export function live(x: Node): Node {
  return { ...x, isLive: true, hasLivePart: true, assignments: undefined };
}

export function withArgs({ op, dtype, shape, data }: Node, args: readonly Node[]): Node {
  return node(op, dtype, shape, args, data);
}

export function load(view: View): Node {
  return node('load', view.dtype, view.shape, NONE, view);
}

export function distributed(array: Distributed): Node {
  return node('distributed', array.slab.dtype, array.shape, NONE, array);
}

/** The error of a routine that works within one process, and is given more. */
export function notLocal(argument: string): CmsslError {
  const message = `${argument} is distributed, but this call takes only local arrays; pass a slab, or what collect() gives`;
  return new CmsslError('DISTRIBUTED', message, { argument });
}

export function keep(destination: View): Node {
  return node('keep', destination.dtype, destination.shape, NONE, destination);
}

export function scalar(dtype: DType, re: number, im = 0): Node {
  return node('scalar', dtype, NONE, NONE, { re, im });
}

/** By default, each element's place in row-major order. */
export function position(shape: Shape, strides: readonly number[] = rowMajorStrides(shape)): Node {
  return node('position', 'float64', shape, NONE, { shape, strides });
}

/** An action on operands that already have the types it needs. */
export function action(op: Action, dtype: DType, args: readonly Node[]): Node {
  let { shape } = args[0];
  for (let k = 1; k < args.length; k++) shape = broadcastShapes(shape, args[k].shape);
  return node(op, dtype, shape, args);
}

export function cast(x: Node, dtype: DType): Node {
  if (x.dtype === dtype) return x;
  const widens = x.op === 'scalar' && promote(x.dtype, dtype) === dtype && DTYPES[x.dtype].real !== 'float32';
  return widens ? scalar(dtype, x.data.re, x.data.im) : action('cast', dtype, [x]);
}

/** A lone JavaScript number or `{ re, im }`. As in NumPy, it does not widen the arrays that it meets. */
export type Literal = number | Complex;
export type Input = Node | Literal;

function isNode(x: Input): x is Node {
  return typeof x === 'object' && 'op' in x;
}

/** The type that the inputs promote to. */
export function commonType(inputs: readonly Input[]): DType {
  let dtype: DType | undefined;
  for (const x of inputs) if (isNode(x)) dtype = dtype ? promote(dtype, x.dtype) : x.dtype;
  dtype ??= 'float64';
  for (const x of inputs) {
    if (typeof x !== 'number') dtype = isNode(x) ? dtype : complexOf(dtype);
    else if (!isFloating(dtype)) dtype = x === (x | 0) ? 'int32' : 'float64';
  }
  return dtype;
}

export function asNode(x: Input, dtype: DType = commonType([x])): Node {
  if (typeof x === 'number') return scalar(dtype, x);
  return isNode(x) ? cast(x, dtype) : scalar(dtype, x.re, x.im);
}

export function operate(name: OperatorName, ...inputs: Input[]): Node {
  const { takes, gives, complex }: Operator = OPERATORS[name];
  const common = commonType(inputs);
  if (takes === 'bits' && isFloating(common)) throw misuse('DTYPE', 'each operand', 'bool or int32', common);
  if (isComplex(common) && !complex) throw misuse('DTYPE', 'each operand', 'real', common);
  const dtype = takes === 'floats' ? floatingOf(common) : takes === 'numbers' && common === 'bool' ? 'int32' : common;
  const result = gives === 'real' ? DTYPES[dtype].real : (gives ?? dtype);
  // A real factor or divisor stays real: it costs less, and an infinite part does not turn the other to NaN.
  const isScaling = isComplex(dtype) && (name === 'mul' || name === 'div');
  const isReal = (x: Input): boolean => typeof x === 'number' || (isNode(x) && !isComplex(x.dtype));
  return action(
    name,
    result,
    inputs.map((x) => asNode(x, isScaling && isReal(x) ? DTYPES[dtype].real : dtype)),
  );
}

/** xʸ. Small whole exponents become products, which are faster than the library and keep integers exact. */
export function power(x: Node, y: Input): Node {
  if (y === 0.5) return operate('sqrt', x);
  if (typeof y !== 'number' || !Number.isInteger(y) || y < 1 || y > 4) return operate('pow', x, y);
  const base = cast(x, floatingOf(x.dtype));
  if (y % 2 === 0) return operate('square', power(base, y / 2));
  return y === 1 ? base : operate('mul', base, power(base, y - 1));
}

export function where(condition: Node, yes: Input, no: Input): Node {
  const dtype = commonType([yes, no]);
  return action('where', dtype, [condition, asNode(yes, dtype), asNode(no, dtype)]);
}

export function checkBroadcast(x: Node, shape: Shape, argument: string): Node {
  if (broadcastsTo(x.shape, shape)) return x;
  const message = `${argument} must broadcast to ${showList(shape)}, but has shape ${showList(x.shape)}`;
  throw new CmsslError('SHAPE', message, { argument });
}

/** Element i of the result is element i + count of x: circularly, or else with `boundary` coming in at the end. */
export function shift(x: Node, count: number, axis: number, boundary?: Node): Node {
  const extent = x.shape[axis];
  const reduced = boundary ? Math.max(-extent, Math.min(count, extent)) : count % extent;
  if (boundary && extent === 1 && count !== 0) return where(scalar('bool', 0), x, boundary);
  if (extent <= 1) return x;
  return node('shift', x.dtype, x.shape, boundary ? [x, boundary] : [x], {
    count: reduced,
    axis: axis - x.shape.length,
  });
}

/** Each node of a tree, once. It uses no recursion, since programs build chains of any length. */
export function nodesOf(root: Node): Node[] {
  const seen = new Set([root]);
  for (const { args } of seen) for (const arg of args) seen.add(arg);
  return [...seen];
}

/** Each array of this process that a tree reads. */
export function viewsOf(root: Node): View[] {
  if (root.op === 'load') return [root.data];
  return nodesOf(root).flatMap((x) => (x.op === 'load' ? [x.data] : x.op === 'distributed' ? [x.data.slab] : []));
}
