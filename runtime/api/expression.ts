/** The operations that arrays and expressions share, and the way from a program's operands to expression trees. */

import { DTYPE_NAMES, type DType, isComplex, isFloating, type Scalar, type TypedArray } from '../../kernels/dtype.js';
import { OPERATORS, type OperatorName } from '../../kernels/elementwise/operators.js';
import { checkAxis, checkInteger } from '../../safety/arguments.js';
import { refuseBrackets } from '../../safety/brackets.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { lazyContents } from '../../safety/opaque.js';
import { type Shape, sizeOf } from '../arrays/geometry.js';
import { checkElement, fromHost, isComplexScalar } from '../arrays/host.js';
import type { DistributedArray } from '../cluster/array.js';
import { formulaOf, formulaTooLong, isLongChain, shorten } from '../expressions/chains.js';
import {
  action,
  asNode,
  cast,
  checkBroadcast,
  type Input,
  isArray,
  live,
  load,
  type Node,
  notLocal,
  operate,
  power,
  scalar,
  shift,
} from '../expressions/node.js';
import { checkFresh, watch } from '../expressions/stale.js';
import type { CMArray } from './array.js';
import type { Combined, Floating, NestedArray, Numeric, Operand, RealOf } from './types.js';

/** What an expression evaluates to: an array of this process, or one that is cut over the ranks of a cluster. */
interface Arrays<T extends DType> {
  local: CMArray<T>;
  distributed: DistributedArray<T>;
}

export type Place = keyof Arrays<DType>;

type Arithmetic<T extends DType, P extends Place> = <X extends Operand>(
  other: X,
) => Expression<Numeric<Combined<T, X>>, P>;
type RealArithmetic<T extends DType, P extends Place> = <X extends Operand>(
  other: X,
) => Expression<Floating<Combined<T, X>>, P>;
type Pairwise<T extends DType, P extends Place> = <X extends Operand>(other: X) => Expression<Combined<T, X>, P>;
type Comparison<P extends Place> = (other: Operand) => Expression<'bool', P>;
type Unary<T extends DType, P extends Place> = () => Expression<T, P>;

/** The tree of an expression or array; nothing for any other value. */
export let nodeOf: (value: unknown) => Node | undefined;

/** The tree of an expression that a larger one is being built on. A long chain is first replaced by its value. */
let extend: (x: Expression<DType, Place>, argument?: string) => Node;

interface Methods {
  /** Makes a tree into an expression. */
  wrap(x: Node): unknown;
  /** Evaluates a tree, and gives the node of the new array. */
  store(x: Node): Node;
}

/** What differs between the places. Their classes extend this module's, and so they enter themselves here. */
export const PLACES = {} as Record<Place, Methods>;

function placeOf({ isDistributed }: Node): Methods {
  return PLACES[isDistributed ? 'distributed' : 'local'];
}

function derive(x: Node): never {
  // An operation that changes nothing still needs a node, to say when it read the array.
  return placeOf(x).wrap(isArray(x) && !x.isLive ? action('cast', x.dtype, [x]) : x) as never;
}

function contentsOf(x: Expression<DType, Place>): object {
  if (nodeOf(x)?.isDistributed) refuseDistributed('compared');
  return { dtype: x.dtype, shape: x.shape, elements: x.toTypedArray() };
}

/** JavaScript's own operations are one rank's affair, and so cannot fetch elements from the others. */
export function refuseDistributed(action: string): never {
  throw new CmsslError(
    'DISTRIBUTED',
    `a distributed array cannot be ${action}; use collect() or toArray(), on all ranks`,
  );
}

function refuseNumber(): never {
  throw new CmsslError('DTYPE', 'a complex element is not a number; use its re and im');
}

/** The items along the first axis: numbers for a vector, and otherwise views. */
function* itemsOf(x: Expression): Generator<Scalar | CMArray> {
  const array = 'slice' in x ? (x as CMArray) : x.evaluate();
  for (let i = 0; i < array.length; i++) {
    const item = array.ndim > 1 ? array.slice(i) : array.get(i);
    // A typed array would take a complex element for NaN.
    yield isComplex(x.dtype) && array.ndim === 1
      ? Object.defineProperty(item, 'valueOf', { value: refuseNumber })
      : item;
  }
}

/**
 * A computation that runs, as one fused loop, when it is used. Using it after elements that it reads were written is a
 * `STALE` error: see `evaluate` and `live`. Operands broadcast and promote as in NumPy.
 */
export abstract class Expression<T extends DType = DType, P extends Place = 'local'> {
  /** @internal */
  readonly contents: object = lazyContents<Expression<DType, Place>>(this, contentsOf);
  #node: Node;
  #shape: Shape | undefined;

  static {
    nodeOf = (value) => (typeof value === 'object' && value !== null && #node in value ? value.#node : undefined);
    extend = (x, argument = 'the operand') => {
      if (isLongChain(x.#node)) x.#node = shorten(checkFresh(x.#node, argument), placeOf(x.#node).store);
      if (isArray(x.#node)) watch(x.#node);
      return x.#node;
    };
  }

  protected constructor(node: Node) {
    this.#node = node;
  }

  /** A new array that holds the present value. */
  abstract evaluate(): Arrays<T>[P];
  /** One element. A negative index counts from the end. */
  abstract get(...index: number[]): Scalar<T>;
  /** The elements as nested arrays. */
  abstract toArray(): NestedArray<T>;
  /** What `toArray` gives. */
  abstract toJSON(): NestedArray<T>;
  /** A row-major copy of the elements. */
  abstract toTypedArray(): TypedArray<T>;

  get shape(): Shape {
    this.#shape ??= Object.freeze([...this.#node.shape]);
    return this.#shape;
  }
  get dtype(): T {
    return this.#node.dtype as T;
  }
  get ndim(): number {
    return this.#node.shape.length;
  }
  get size(): number {
    return sizeOf(this.#node.shape);
  }

  /** The extent of the first axis. */
  get length(): number {
    if (this.ndim > 0) return this.#node.shape[0];
    throw new CmsslError('SHAPE', 'an array of rank 0 has no length; get() gives its element');
  }

  /** Goes along the first axis: over the elements of a vector, or the rows of a matrix. Rank 0 is not iterable. */
  get [Symbol.iterator](): () => IterableIterator<Scalar<T> | CMArray<T>> {
    const items = (): Generator<Scalar | CMArray> => {
      if (this.#node.isDistributed) refuseDistributed('iterated');
      return itemsOf(this as Expression<DType, Place> as Expression);
    };
    return (this.ndim > 0 ? items : undefined) as never;
  }

  /** An array of rank 0 acts as its element in JavaScript's arithmetic and comparisons. Any other is refused. */
  [Symbol.toPrimitive](hint: string): string | number | boolean {
    if (hint === 'string') return this.toString();
    if (this.ndim > 0) {
      const remedies = 'use methods such as add() and lt(), get() for an element, or String() for its text';
      throw new CmsslError('SHAPE', `an array of shape ${showList(this.shape)} is not a number; ${remedies}`);
    }
    return isComplex(this.dtype) ? refuseNumber() : (this.get() as number | boolean);
  }

  declare readonly add: Arithmetic<T, P>;
  declare readonly sub: Arithmetic<T, P>;
  declare readonly mul: Arithmetic<T, P>;
  /** True division: integers give float64. */
  declare readonly div: RealArithmetic<T, P>;
  /** Division rounded down. */
  declare readonly floorDiv: Arithmetic<T, P>;
  /** The remainder of `floorDiv`, which has the divisor's sign. */
  declare readonly mod: Arithmetic<T, P>;
  /** The smaller of each pair; NaN if either is. */
  declare readonly minimum: Pairwise<T, P>;
  /** The larger of each pair; NaN if either is. */
  declare readonly maximum: Pairwise<T, P>;
  /** The angle of the point (other, this). */
  declare readonly atan2: RealArithmetic<T, P>;
  declare readonly hypot: RealArithmetic<T, P>;

  declare readonly eq: Comparison<P>;
  declare readonly ne: Comparison<P>;
  declare readonly lt: Comparison<P>;
  declare readonly le: Comparison<P>;
  declare readonly gt: Comparison<P>;
  declare readonly ge: Comparison<P>;
  declare readonly isNaN: Unary<'bool', P>;
  declare readonly isFinite: Unary<'bool', P>;

  /** Logical on bool, bitwise on int32; so are `or`, `xor` and `not`. */
  declare readonly and: Pairwise<T, P>;
  declare readonly or: Pairwise<T, P>;
  declare readonly xor: Pairwise<T, P>;
  declare readonly not: Unary<T, P>;

  declare readonly neg: Unary<Numeric<T>, P>;
  declare readonly abs: Unary<RealOf<Numeric<T>>, P>;
  declare readonly square: Unary<Numeric<T>, P>;
  declare readonly sign: Unary<Numeric<T>, P>;
  declare readonly floor: Unary<Numeric<T>, P>;
  declare readonly ceil: Unary<Numeric<T>, P>;
  declare readonly trunc: Unary<Numeric<T>, P>;
  /** To the nearest whole number; ties go to the even one. */
  declare readonly round: Unary<Numeric<T>, P>;

  declare readonly real: Unary<RealOf<T>, P>;
  declare readonly imag: Unary<RealOf<T>, P>;
  declare readonly conj: Unary<T, P>;
  declare readonly angle: Unary<RealOf<Floating<T>>, P>;

  declare readonly sqrt: Unary<Floating<T>, P>;
  declare readonly cbrt: Unary<Floating<T>, P>;
  declare readonly exp: Unary<Floating<T>, P>;
  declare readonly expm1: Unary<Floating<T>, P>;
  declare readonly log: Unary<Floating<T>, P>;
  declare readonly log1p: Unary<Floating<T>, P>;
  declare readonly log2: Unary<Floating<T>, P>;
  declare readonly log10: Unary<Floating<T>, P>;
  declare readonly sin: Unary<Floating<T>, P>;
  declare readonly cos: Unary<Floating<T>, P>;
  declare readonly tan: Unary<Floating<T>, P>;
  declare readonly asin: Unary<Floating<T>, P>;
  declare readonly acos: Unary<Floating<T>, P>;
  declare readonly atan: Unary<Floating<T>, P>;
  declare readonly sinh: Unary<Floating<T>, P>;
  declare readonly cosh: Unary<Floating<T>, P>;
  declare readonly tanh: Unary<Floating<T>, P>;
  declare readonly asinh: Unary<Floating<T>, P>;
  declare readonly acosh: Unary<Floating<T>, P>;
  declare readonly atanh: Unary<Floating<T>, P>;

  /** The same formula, but never stale: each use computes it from what its arrays hold then. */
  live(): Expression<T, P> {
    const formula = formulaOf(this.#node);
    if (!formula) throw formulaTooLong('the expression');
    if (isArray(formula)) watch(formula);
    return derive(live(formula));
  }

  /** `other − this`. */
  rsub<X extends Operand>(other: X): Expression<Numeric<Combined<T, X>>, P> {
    return derive(operate('sub', toInput(other, 'other'), extend(this)));
  }

  /** `other / this`. */
  rdiv<X extends Operand>(other: X): Expression<Floating<Combined<T, X>>, P> {
    return derive(operate('div', toInput(other, 'other'), extend(this)));
  }

  pow<X extends Operand>(exponent: X): Expression<Floating<Combined<T, X>>, P> {
    return derive(power(extend(this), toInput(exponent, 'exponent')));
  }

  /** Converts. To int32 it truncates and saturates, with NaN giving 0; from complex to real it keeps the real part. */
  astype<R extends DType>(dtype: R): Expression<R, P> {
    checkDtype(dtype);
    return derive(cast(extend(this), dtype));
  }

  /** Circular shift: element i of the result is element i + shift. The axis is the first by default, as in Fortran. */
  cshift(count: number, axis = 0): Expression<T, P> {
    return derive(shift(extend(this), checkInteger(count, 'shift'), checkAxis(axis, this.ndim)));
  }

  /** End-off shift: like `cshift`, but what would wrap around comes from `boundary`, which broadcasts to the shape. */
  eoshift(count: number, axis = 0, boundary: Operand = 0): Expression<T, P> {
    const x = extend(this);
    const outside = checkBroadcast(toNodeFor(x.dtype, boundary, 'boundary', toOperandNode), x.shape, 'boundary');
    return derive(shift(x, checkInteger(count, 'shift'), checkAxis(axis, this.ndim), outside));
  }
}

for (const name of Object.keys(OPERATORS) as OperatorName[]) {
  if (name in Expression.prototype) continue;
  function unary(this: Expression): Expression {
    return derive(operate(name, extend(this)));
  }
  function binary(this: Expression, other: unknown): Expression {
    return derive(operate(name, extend(this), toInput(other, 'other')));
  }
  const method = OPERATORS[name].real.length === 2 ? binary : unary;
  Object.defineProperty(Expression.prototype, name, { value: method, writable: true, configurable: true });
}

guardMethods(Expression);
refuseBrackets(Expression);

function readInput(value: unknown, argument: string): Input {
  if (typeof value === 'number') return value;
  if (typeof value === 'boolean') return scalar('bool', Number(value));
  return nodeOf(value) ?? (isComplexScalar(value) ? { re: value.re, im: value.im } : load(fromHost(value, argument)));
}

/** An operand of an expression that is being built. */
export function toInput(value: unknown, argument: string): Input {
  return nodeOf(value) ? extend(value as Expression, argument) : readInput(value, argument);
}

/** `toInput`, as a tree. */
export function toOperandNode(value: unknown, argument: string): Node {
  return asNode(toInput(value, argument));
}

/** The tree of any argument, whether or not it is stale. */
export function toUncheckedNode(value: unknown, argument: string): Node {
  return asNode(readInput(value, argument));
}

/** The tree of an argument whose value is about to be used, and which may be distributed. */
export function toAnyNode(value: unknown, argument: string): Node {
  return checkFresh(toUncheckedNode(value, argument), argument);
}

export function checkLocal(x: Node, argument: string): Node {
  if (x.isDistributed) throw notLocal(argument);
  return x;
}

export function toNode(value: unknown, argument: string): Node {
  return checkLocal(toAnyNode(value, argument), argument);
}

/** The tree of an expression whose own method is about to use its value. */
export function freshNodeOf(x: Expression<DType, Place>): Node {
  return checkFresh(nodeOf(x) as Node, 'this');
}

/** Refuses a conversion that drops more than precision: that is for `astype` to do. */
function checkConvertible(from: DType, to: DType, argument: string): void {
  const kind = (dtype: DType): number => (isComplex(dtype) ? 3 : isFloating(dtype) ? 2 : Number(dtype === 'int32'));
  if (kind(from) > kind(to)) throw misuse('DTYPE', argument, `of a type that fits ${to} (see astype)`, from);
}

/** An operand that is to be stored in elements of the given type. */
export function toNodeFor(dtype: DType, value: unknown, argument: string, read = toNode): Node {
  if (typeof value === 'number') return scalar(dtype, checkElement(value, dtype, argument));
  if (Array.isArray(value)) return load(fromHost(value, argument, dtype));
  const x = read(value, argument);
  checkConvertible(x.dtype, dtype, argument);
  return cast(x, dtype);
}

/** A condition, which must be bool. */
export function toMask(value: unknown, argument: string, read = toNode): Node {
  const mask = read(value, argument);
  if (mask.dtype !== 'bool' && sizeOf(mask.shape) > 0) throw misuse('DTYPE', argument, 'bool', mask.dtype);
  return cast(mask, 'bool');
}

export function checkDtype(dtype: unknown): DType {
  if (DTYPE_NAMES.includes(dtype as DType)) return dtype as DType;
  throw misuse('DTYPE', 'dtype', `one of ${DTYPE_NAMES.join(', ')}`, show(dtype));
}
