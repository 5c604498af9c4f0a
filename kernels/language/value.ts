/** Numbers in a kernel. One class serves every type, real or complex, scalar or a vector of lanes. */

import { complexOf, DTYPES, type DType, isComplex } from '../dtype.js';
import { builder, constantRef } from './builder.js';
import type { Operation, Ref } from './ir.js';
import { choose, convert, laneOf, operate, packLanes, shuffleLanes, spread } from './operations.js';

export type ValueType = DType | 'index';

/** A JavaScript number takes the type of the value that it meets. */
export type Operand = Value | number;

/** The register of an operand that must be real. A number takes the type of `model`. */
function realRef(op: Operation, operand: Operand, model: Value): Ref {
  if (typeof operand === 'number') return constantRef(model.ref.kind, operand);
  if (operand.imaginaryRef) throw new TypeError(`${op} is not defined for complex values`);
  return operand.ref;
}

export class Value {
  /** The value itself, or its real part. */
  readonly ref: Ref;
  readonly imaginaryRef: Ref | undefined;

  constructor(ref: Ref, imaginaryRef?: Ref) {
    this.ref = ref;
    this.imaginaryRef = imaginaryRef;
  }

  get type(): ValueType {
    return this.isComplex ? complexOf(this.ref.kind as DType) : (this.ref.kind as ValueType);
  }
  get isComplex(): boolean {
    return this.imaginaryRef !== undefined;
  }
  get lanes(): number {
    return this.ref.lanes;
  }
  /** The number, if it is known while the kernel is built. */
  get constant(): number | undefined {
    return this.isComplex ? undefined : this.ref.constant;
  }
  get refs(): Ref[] {
    return this.imaginaryRef ? [this.ref, this.imaginaryRef] : [this.ref];
  }
  get re(): Value {
    return new Value(this.ref);
  }
  get im(): Value {
    return this.imaginaryRef ? new Value(this.imaginaryRef) : this.like(0);
  }

  /** An operand as a value: a number becomes a real constant of this precision. */
  like(operand: Operand): Value {
    return typeof operand === 'number' ? new Value(constantRef(this.ref.kind, operand)) : operand;
  }

  /** Applies a function of registers to each part. */
  mapParts(f: (part: Ref, index: number) => Ref): Value {
    return new Value(f(this.ref, 0), this.imaginaryRef && f(this.imaginaryRef, 1));
  }

  /** A primitive operation on real operands. */
  apply(op: Operation, b?: Operand, c?: Operand): Value {
    const a = realRef(op, this, this);
    if (b === undefined) return new Value(operate(op, a));
    if (c === undefined) return new Value(operate(op, a, realRef(op, b, this)));
    return new Value(operate(op, a, realRef(op, b, this), realRef(op, c, this)));
  }

  add(operand: Operand): Value {
    const b = this.like(operand);
    if (!this.isComplex && !b.isComplex) return this.apply('add', b);
    return complex(this.re.add(b.re), this.isComplex && b.isComplex ? this.im.add(b.im) : (b.isComplex ? b : this).im);
  }

  sub(operand: Operand): Value {
    const b = this.like(operand);
    if (!this.isComplex && !b.isComplex) return this.apply('sub', b);
    return complex(this.re.sub(b.re), this.im.sub(b.im));
  }

  mul(operand: Operand): Value {
    const b = this.like(operand);
    if (!b.isComplex) return this.isComplex ? complex(this.re.mul(b), this.im.mul(b)) : this.apply('mul', b);
    if (!this.isComplex) return b.mul(this);
    return complex(this.re.mul(b.re).sub(this.im.mul(b.im)), this.re.mul(b.im).add(this.im.mul(b.re)));
  }

  /** Complex division follows Smith (CACM 5, 1962), which never squares the divisor. */
  div(operand: Operand): Value {
    const b = this.like(operand);
    if (!b.isComplex) return this.isComplex ? complex(this.re.div(b), this.im.div(b)) : this.apply('div', b);
    const steep = b.re.abs().lt(b.im.abs());
    const large = select(steep, b.im, b.re);
    const small = select(steep, b.re, b.im);
    const ratio = small.div(nonzero(large));
    const direction = complex(select(steep, ratio, 1), select(steep, -1, ratio.neg()));
    return this.mul(direction).div(large.addProduct(small, ratio));
  }

  /** The quotient of two indices that are not negative, rounded up. */
  ceilDiv(b: Operand): Value {
    return this.add(b).sub(1).div(b);
  }
  /** The remainder of a division of indices. */
  mod(b: Operand): Value {
    return this.sub(this.div(b).mul(b));
  }

  /** `this + a·b`, by fused multiply-adds. */
  addProduct(a: Value, operand: Operand): Value {
    const b = a.like(operand);
    if (a.isComplex && b.isComplex) return this.addProduct(a.re, b).addProduct(a.im, b.timesI());
    if (a.isComplex) return this.addProduct(b, a);
    if (b.isComplex) return complex(this.re.addProduct(a, b.re), this.im.addProduct(a, b.im));
    if (this.isComplex) return complex(this.re.addProduct(a, b), this.im);
    return a.type === 'float32' || a.type === 'float64' ? a.apply('fma', b, this) : this.add(a.mul(b));
  }

  /** `this − a·b`, by fused multiply-adds. */
  subProduct(a: Value, b: Operand): Value {
    return this.addProduct(a.neg(), b);
  }

  neg(): Value {
    return this.mapParts((part) => operate('neg', part));
  }
  conj(): Value {
    return this.isComplex ? complex(this.re, this.im.neg()) : this;
  }
  timesI(): Value {
    return complex(this.im.neg(), this.re);
  }

  /** The modulus, free of needless overflow and underflow. */
  abs(): Value {
    if (!this.isComplex) return this.apply('abs');
    const x = this.re.abs();
    const y = this.im.abs();
    const large = select(x.lt(y), y, x);
    const ratio = select(x.lt(y), x, y).div(nonzero(large));
    const modulus = large.mul(x.like(1).addProduct(ratio, ratio).sqrt());
    return select(x.eq(Infinity).or(y.eq(Infinity)), Infinity, modulus);
  }

  /** `|re| + |im|`: the cheap measure of size by which LAPACK pivots. */
  abs1(): Value {
    return this.isComplex ? this.re.abs().add(this.im.abs()) : this.abs();
  }

  sqrt(): Value {
    return this.apply('sqrt');
  }
  floor(): Value {
    return this.apply('floor');
  }
  /** The nearest whole number; ties go to the even one. */
  round(): Value {
    return this.apply('nearest');
  }
  /** The smaller; `this` if either is NaN. */
  min(b: Operand): Value {
    return this.apply('min', b);
  }
  /** The larger; `this` if either is NaN. */
  max(b: Operand): Value {
    return this.apply('max', b);
  }

  lt(b: Operand): Value {
    return this.apply('lt', b);
  }
  le(b: Operand): Value {
    return this.apply('le', b);
  }
  gt(b: Operand): Value {
    return this.like(b).lt(this);
  }
  ge(b: Operand): Value {
    return this.like(b).le(this);
  }
  eq(operand: Operand): Value {
    const b = this.like(operand);
    return this.isComplex || b.isComplex ? this.re.eq(b.re).and(this.im.eq(b.im)) : this.apply('eq', b);
  }
  ne(operand: Operand): Value {
    const b = this.like(operand);
    return this.isComplex || b.isComplex ? this.re.ne(b.re).or(this.im.ne(b.im)) : this.apply('ne', b);
  }

  and(b: Operand): Value {
    return this.apply('and', b);
  }
  or(b: Operand): Value {
    return this.apply('or', b);
  }
  xor(b: Operand): Value {
    return this.apply('xor', b);
  }
  not(): Value {
    return this.xor(-1);
  }
  /** Shifts the bits of an int32: left for a positive count, and right, filling with zeros, for a negative one. */
  shift(bits: number): Value {
    if (this.type !== 'int32') throw new TypeError(`shift is not defined for ${this.type}`);
    if (!Number.isInteger(bits) || Math.abs(bits) > 31) {
      throw new RangeError(`a shift must be by a whole JavaScript number from -31 to 31, but is by ${bits}`);
    }
    const args = [this.ref, constantRef('int32', Math.abs(bits))];
    return new Value(builder().compute(bits < 0 ? 'shr' : 'shl', 'int32', this.lanes, args));
  }

  /** Converts to another type. A complex value that becomes real keeps its real part. */
  to(type: ValueType): Value {
    if (type === 'bool' && this.isComplex) return this.ne(0);
    if (type === 'index' || !isComplex(type)) return new Value(convert(this.ref, type));
    return complex(this.re.to(DTYPES[type].real), this.im.to(DTYPES[type].real));
  }

  /** Converts a float that is known to fit to int32, without the guards of `to`. */
  truncate(): Value {
    return new Value(builder().compute('convert', 'int32', this.lanes, [this.ref]));
  }

  /** A scalar repeated in each of so many lanes. */
  spread(lanes: number): Value {
    return this.mapParts((part) => spread(part, lanes));
  }

  lane(lane: number): Value {
    return this.mapParts((part) => laneOf(part, lane));
  }

  /** Combines all lanes into a scalar, by a fixed tree. */
  fold(combine: (a: Value, b: Value) => Value): Value {
    let folded: Value = this;
    for (let distance = this.lanes / 2; distance >= 1; distance /= 2) {
      folded = combine(
        folded,
        shuffle(folded, folded, (lane) => lane ^ distance),
      );
    }
    return folded.lane(0);
  }

  /** Whether a condition holds in any lane. */
  any(): Value {
    if (this.type !== 'bool' || this.lanes === 1) return this.fold((a, b) => a.or(b));
    return new Value(builder().define('bool', 1, { type: 'any', vector: this.ref }));
  }
}

export function constant(type: ValueType, value: number): Value {
  if (type === 'index' || !isComplex(type)) return new Value(constantRef(type, value));
  return complex(constant(DTYPES[type].real, value), constant(DTYPES[type].real, 0));
}

/** An operand as an index. */
export function index(operand: Operand): Value {
  return typeof operand === 'number' ? constant('index', operand) : operand.to('index');
}

export function complex(re: Value, im: Value): Value {
  const lanes = Math.max(re.lanes, im.lanes);
  return new Value(spread(re.ref, lanes), spread(im.ref, lanes));
}

/** `condition ? yes : no`, lane by lane. Both sides are computed, and at least one must be a value. */
export function select(condition: Value, yes: Operand, no: Operand): Value {
  const model = typeof yes === 'number' ? (no as Value) : yes;
  const a = model.like(yes);
  const b = model.like(no);
  if (!a.isComplex && !b.isComplex) return new Value(choose(condition.ref, a.ref, b.ref));
  return complex(select(condition, a.re, b.re), select(condition, a.im, b.im));
}

/** The value with 1 in place of 0: a divisor for lanes whose quotient will not be used. */
export function nonzero(value: Value): Value {
  return select(value.eq(0), 1, value);
}

/** The vector whose lane i is lane `source(i)` of a and b laid end to end. */
export function shuffle(a: Value, b: Value, source: (lane: number) => number): Value {
  return a.mapParts((part, which) => shuffleLanes(part, b.refs[which], source));
}

/** The vector whose lane i is `scalar(i)`. */
export function fromLanes(lanes: number, scalar: (lane: number) => Value): Value {
  const scalars = Array.from({ length: lanes }, (_, lane) => scalar(lane));
  return scalars[0].mapParts((_, which) => packLanes(lanes, (lane) => scalars[lane].refs[which]));
}

/** The vector `first, first + step, first + 2·step, …`. */
export function ramp(first: Value, step: Operand, lanes: number): Value {
  return lanes === 1 ? first : first.add(fromLanes(lanes, (lane) => first.like(lane)).mul(step));
}
