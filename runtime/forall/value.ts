/** The numbers that a program's function computes with in a `forall`. */

import { inspect } from 'node:util';
import { type Complex, type DType, isComplex, isFloating } from '../../kernels/dtype.js';
import { OPERATORS, type OperatorName } from '../../kernels/elementwise/operators.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { checkDtype, nodeOf } from '../api/expression.js';
import type { Combined, Floating, Numeric, RealOf } from '../api/types.js';
import { checkElement, isComplexScalar } from '../arrays/host.js';
import { asNode, cast, type Input, type Node, operate, power, scalar } from '../expressions/node.js';
import type { Recording } from './recording.js';

/** Whatever can stand for one number in a `forall`. */
export type ValueOperand = Value | number | boolean | Complex;

type Binary<T extends DType, Kind extends 'numeric' | 'floating' | 'same'> = <X extends ValueOperand>(
  other: X,
) => Value<{ numeric: Numeric<Combined<T, X>>; floating: Floating<Combined<T, X>>; same: Combined<T, X> }[Kind]>;

type Circular = 'sin' | 'cos' | 'tan' | 'sinh' | 'cosh' | 'tanh';
type Elementary = 'sqrt' | 'cbrt' | 'exp' | 'expm1' | 'log' | 'log1p' | 'log2' | 'log10' | Circular | `a${Circular}`;

/** One element's number, which is known only when the kernel runs. It has the elementwise methods of an expression. */
export interface Value<T extends DType = DType>
  extends Record<'add' | 'sub' | 'rsub' | 'mul' | 'floorDiv' | 'mod', Binary<T, 'numeric'>>,
    Record<'div' | 'rdiv' | 'pow' | 'atan2' | 'hypot', Binary<T, 'floating'>>,
    Record<'minimum' | 'maximum' | 'and' | 'or' | 'xor', Binary<T, 'same'>>,
    Record<'eq' | 'ne' | 'lt' | 'le' | 'gt' | 'ge', (other: ValueOperand) => Value<'bool'>>,
    Record<'isNaN' | 'isFinite', () => Value<'bool'>>,
    Record<'not' | 'conj', () => Value<T>>,
    Record<'neg' | 'square' | 'sign' | 'floor' | 'ceil' | 'trunc' | 'round', () => Value<Numeric<T>>>,
    Record<'real' | 'imag', () => Value<RealOf<T>>>,
    Record<Elementary, () => Value<Floating<T>>> {
  readonly dtype: T;
  abs(): Value<RealOf<Numeric<T>>>;
  angle(): Value<RealOf<Floating<T>>>;
  astype<R extends DType>(dtype: R): Value<R>;
}

/** A number that changes. It keeps the type that it starts with. */
export interface Variable<T extends DType = DType> {
  /** What it holds now. */
  readonly value: Value<T>;
  set(value: ValueOperand): void;
}

/** Stands in for a number, and refuses to be taken for one of JavaScript's. */
abstract class Symbolic {
  readonly #recording: Recording;
  readonly #node: Node;

  constructor(recording: Recording, node: Node) {
    this.#recording = recording;
    this.#node = node;
  }

  static recordingOf(item: Symbolic): Recording {
    return item.#recording;
  }

  static nodeOf(item: Symbolic): Node {
    return item.#node;
  }

  [Symbol.toPrimitive](): never {
    const advice = 'use methods such as add, lt and sqrt in place of operators and Math, and read to index an array';
    throw new CmsslError('ARGUMENT', `a value is not a JavaScript number until its kernel runs: ${advice}`);
  }
}

guardMethods(Symbolic);

const { recordingOf, nodeOf: own } = Symbolic;

class Register extends Symbolic {
  get dtype(): DType {
    return own(this).dtype;
  }

  rsub(other: unknown): Value {
    return derive(this, operate('sub', toInput(recordingOf(this), other, 'other'), own(this)));
  }

  rdiv(other: unknown): Value {
    return derive(this, operate('div', toInput(recordingOf(this), other, 'other'), own(this)));
  }

  pow(exponent: unknown): Value {
    return derive(this, power(own(this), toInput(recordingOf(this), exponent, 'exponent')));
  }

  astype(dtype: unknown): Value {
    return derive(this, cast(own(this), checkDtype(dtype)));
  }

  [inspect.custom](): string {
    return `forall value(dtype=${this.dtype})`;
  }
}

for (const name of Object.keys(OPERATORS) as OperatorName[]) {
  if (name in Register.prototype) continue;
  const isBinary = OPERATORS[name].real.length === 2;
  function method(this: Register, other: unknown): Value {
    return derive(this, operate(name, own(this), ...(isBinary ? [toInput(recordingOf(this), other, 'other')] : [])));
  }
  Object.defineProperty(Register.prototype, name, { value: method, configurable: true });
}

guardMethods(Register);

export class Cell extends Symbolic implements Variable {
  constructor(recording: Recording, initial: Node) {
    const value = recording.use(initial);
    super(recording, recording.reserve(initial.dtype));
    recording.emit({ op: 'declare', variable: recording.use(own(this)), value });
  }

  get value(): Value {
    return derive(this, recordingOf(this).term({ op: 'get' }, own(this).dtype, [own(this)]));
  }

  set(operand: unknown): void {
    const recording = recordingOf(this);
    const value = recording.use(toNodeOf(recording, own(this).dtype, operand, 'value'));
    recording.emit({ op: 'set', variable: recording.use(own(this)), value });
  }

  /** @internal */
  [inspect.custom](): string {
    return `forall variable(dtype=${own(this).dtype})`;
  }
}

guardMethods(Cell);

/** A node as the program holds it. */
export function toValue<T extends DType = DType>(recording: Recording, node: Node): Value<T> {
  recording.hand(node);
  return new Register(recording, node) as unknown as Value<T>;
}

function derive(from: Symbolic, node: Node): Value {
  return toValue(recordingOf(from), node);
}

export function isValue(item: unknown): item is Value {
  return item instanceof Register;
}

export function isValueMethod(name: string): boolean {
  return Object.hasOwn(Register.prototype, name);
}

export function toInput(recording: Recording, operand: unknown, argument: string): Input {
  if (typeof operand === 'number') return operand;
  if (typeof operand === 'boolean') return scalar('bool', Number(operand));
  if (isComplexScalar(operand)) return { re: operand.re, im: operand.im };
  if (operand instanceof Register && recordingOf(operand) === recording) return own(operand);
  if (operand instanceof Register) throw misuse('ARGUMENT', argument, 'a value of this forall', 'one of another');
  if (operand instanceof Cell) throw misuse('ARGUMENT', argument, 'a value', 'a variable (use its .value)');
  throw misuse('ARGUMENT', argument, 'a value or a scalar', nodeOf(operand) ? 'an array (use read)' : show(operand));
}

/** An operand that must fit the given type, as in `assign`; with none given, it keeps its own. */
export function toNodeOf(recording: Recording, dtype: DType | undefined, operand: unknown, argument: string): Node {
  const input = toInput(recording, operand, argument);
  if (!dtype) return asNode(input);
  if (typeof input === 'number') return scalar(dtype, checkElement(input, dtype, argument));
  const node = asNode(input);
  const breadth = (type: DType): number => [type !== 'bool', isFloating(type), isComplex(type)].filter(Boolean).length;
  if (breadth(node.dtype) <= breadth(dtype)) return cast(node, dtype);
  throw misuse('DTYPE', argument, `of a type that fits ${dtype} (see astype)`, node.dtype);
}
