/** The elementwise operators: for each, the types that it takes and gives, and its formula. */

import { cosh, exp, expm1, sinh, tanh } from '../elementary/exponential.js';
import { acosh, asinh, atanh, log, log1p, log2, log10 } from '../elementary/logarithm.js';
import { cbrt, hypot, pow } from '../elementary/power.js';
import { fmod } from '../elementary/remainder.js';
import { acos, asin, atan, atan2, cos, sin, tan } from '../elementary/trigonometric.js';
import { nonzero, select, type Value } from '../language/index.js';
import {
  angle,
  circular,
  complexCosh,
  complexExp,
  complexLog,
  complexPow,
  complexSinh,
  complexSqrt,
  complexTanh,
} from './complex-functions.js';
import { applyLongFormula, type Formula } from './long-formula.js';

export interface Operator {
  /**
   * The operands are first promoted to a common type, and then: `numbers` turns bool to int32, `floats` turns bool
   * and int32 to float64, and `bits` takes only those two.
   */
  readonly takes: 'any' | 'numbers' | 'floats' | 'bits';
  /** By default the result has the operands' type. */
  readonly gives?: 'bool' | 'real';
  /** A wider type that the formula passes through, of which a vector register holds fewer lanes. */
  readonly via?: 'float64';
  /** Whether the formulas take dozens of instructions. */
  readonly isLong?: boolean;
  /** Its number of parameters is the operator's number of operands. */
  readonly real: Formula;
  /** Left out where the operator has no meaning for complex numbers. */
  readonly complex?: Formula;
}

function generic(takes: Operator['takes'], formula: Formula, gives?: Operator['gives']): Operator {
  return { takes, gives, real: formula, complex: formula };
}

function elementary(real: Formula, complexFormula?: Formula): Operator {
  return { takes: 'floats', isLong: true, real, complex: complexFormula };
}

function ordering(formula: Formula): Operator {
  return { takes: 'numbers', gives: 'bool', real: formula };
}

function rounding(op: 'floor' | 'ceil' | 'trunc' | 'nearest'): Operator {
  return { takes: 'numbers', real: (x) => (x.type === 'int32' ? x : x.apply(op)) };
}

/** Division rounded down, and its remainder. Integers divide exactly in float64, and give 0 for a zero divisor. */
function flooredDivision(a: Value, b: Value): { quotient: Value; remainder: Value } {
  if (a.type === 'int32') {
    const floored = a.to('float64').div(b.to('float64')).floor().to('int32');
    // The conversion saturates, but -2³¹ / -1 must wrap like all other arithmetic.
    const quotient = select(b.eq(0), 0, select(b.eq(-1), a.neg(), floored));
    return { quotient, remainder: select(b.eq(0), 0, a.sub(quotient.mul(b))) };
  }
  const truncated = applyLongFormula(fmod, [a, b]);
  const isAcross = truncated.ne(0).and(truncated.lt(0).xor(b.lt(0)));
  // Quotients of 0 and ∞ come straight from the division, which gives them their signs.
  const isDirect = b.eq(0).or(a.abs().lt(b.abs()));
  const ratio = select(isDirect, a, a.sub(truncated)).div(b);
  const whole = select(isDirect, ratio.apply('trunc'), ratio.round());
  const size = select(isAcross, truncated.add(b), truncated).abs();
  return { quotient: select(isAcross, whole.sub(1), whole), remainder: select(b.lt(0), size.neg(), size) };
}

/** The smaller or the larger; NaN if either is. */
function extremum(pick: 'min' | 'max'): Operator {
  return {
    takes: 'any',
    real(a, b) {
      if (a.type === 'bool') return pick === 'min' ? a.and(b) : a.or(b);
      return a.type === 'int32' ? a[pick](b) : select(b.ne(b), b, a[pick](b));
    },
  };
}

const isFinitePart = (x: Value): Value => x.abs().lt(Infinity);

export const OPERATORS = {
  add: generic('numbers', (a, b) => a.add(b)),
  sub: generic('numbers', (a, b) => a.sub(b)),
  mul: generic('numbers', (a, b) => a.mul(b)),
  div: generic('floats', (a, b) => a.div(b)),
  floorDiv: { takes: 'numbers', via: 'float64', real: (a, b) => flooredDivision(a, b).quotient },
  mod: { takes: 'numbers', via: 'float64', real: (a, b) => flooredDivision(a, b).remainder },
  pow: elementary(pow, complexPow),
  minimum: extremum('min'),
  maximum: extremum('max'),
  atan2: elementary(atan2),
  hypot: elementary(hypot),

  eq: generic('numbers', (a, b) => a.eq(b), 'bool'),
  ne: generic('numbers', (a, b) => a.ne(b), 'bool'),
  lt: ordering((a, b) => a.lt(b)),
  le: ordering((a, b) => a.le(b)),
  gt: ordering((a, b) => a.gt(b)),
  ge: ordering((a, b) => a.ge(b)),
  isNaN: generic('numbers', (x) => x.ne(x), 'bool'),
  isFinite: {
    takes: 'floats',
    gives: 'bool',
    real: isFinitePart,
    complex: (z) => isFinitePart(z.re).and(isFinitePart(z.im)),
  },

  and: { takes: 'bits', real: (a, b) => a.and(b) },
  or: { takes: 'bits', real: (a, b) => a.or(b) },
  xor: { takes: 'bits', real: (a, b) => a.xor(b) },
  not: { takes: 'bits', real: (a) => a.not() },

  neg: generic('numbers', (x) => x.neg()),
  abs: generic('numbers', (x) => x.abs(), 'real'),
  square: generic('numbers', (x) => x.mul(x)),
  sign: {
    takes: 'numbers',
    real: (x) => select(x.gt(0), 1, select(x.lt(0), -1, x)),
    complex: (z) => z.div(nonzero(z.abs())),
  },
  floor: rounding('floor'),
  ceil: rounding('ceil'),
  trunc: rounding('trunc'),
  round: rounding('nearest'),

  real: generic('any', (z) => z.re, 'real'),
  imag: generic('any', (z) => z.im, 'real'),
  conj: generic('any', (z) => z.conj()),
  angle: generic('floats', angle, 'real'),

  sqrt: { takes: 'floats', real: (x) => x.sqrt(), complex: complexSqrt },
  exp: elementary(exp, complexExp),
  log: elementary(log, complexLog),
  sin: elementary(sin, circular(complexSinh)),
  cos: elementary(cos, (z) => complexCosh(z.timesI())),
  tan: elementary(tan, circular(complexTanh)),
  sinh: elementary(sinh, complexSinh),
  cosh: elementary(cosh, complexCosh),
  tanh: elementary(tanh, complexTanh),
  log2: elementary(log2, (z) => complexLog(z).mul(Math.LOG2E)),
  log10: elementary(log10, (z) => complexLog(z).mul(Math.LOG10E)),
  asin: elementary(asin),
  acos: elementary(acos),
  atan: elementary(atan),
  asinh: elementary(asinh),
  acosh: elementary(acosh),
  atanh: elementary(atanh),
  expm1: elementary(expm1),
  log1p: elementary(log1p),
  cbrt: elementary(cbrt),
} as const satisfies Record<string, Operator>;

export type OperatorName = keyof typeof OPERATORS;

export function applyOperator(name: OperatorName, operands: readonly Value[]): Value {
  const operator: Operator = OPERATORS[name];
  const formula = (operands[0].isComplex && operator.complex) || operator.real;
  return operator.isLong ? applyLongFormula(formula, operands) : formula(...operands);
}

/** The operator that an option `op` names. Programs say `max` and `min` for `maximum` and `minimum`. */
export function operatorFor<Op extends string>(op: Op): Exclude<Op, 'max' | 'min'> | 'maximum' | 'minimum' {
  return op === 'max' ? 'maximum' : op === 'min' ? 'minimum' : (op as Exclude<Op, 'max' | 'min'>);
}
