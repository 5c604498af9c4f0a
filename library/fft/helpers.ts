/** The small companions of the transforms: frequencies, shifts, fast lengths, and pairs of real numbers. */

import * as z from 'zod';
import { complexOf, DTYPES, floatingOf, isComplex } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { elementsOf, primitive, toResult, toSource } from '../../runtime/api/primitive.js';
import type { Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { cast, keep, load, operate, position, shift, where } from '../../runtime/expressions/node.js';
import { checkAxes, checkAxis, checkFinite, checkInteger, checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { checkReal, transformSchema } from './arguments.js';
import type { ComplexOf } from './fft.js';
import { fastLength } from './lengths.js';
import { partsOf } from './pass.js';
import { linesAlong } from './recipes.js';

function checkLength(value: unknown): number {
  const n = checkInteger(value, 'n');
  if (n < 1 || n > 2 ** 52) throw misuse('ARGUMENT', 'n', 'from 1 to 2⁵²', show(n));
  return n;
}

function frequencies(name: string, isReal: boolean): (n: number, spacing?: number) => CMArray<'float64'> {
  return primitive(name, (length: number, spacing = 1) => {
    const n = checkLength(length);
    if (checkFinite(spacing, 'spacing') === 0) throw misuse('ARGUMENT', 'spacing', 'other than 0', '0');
    const k = position([isReal ? Math.floor(n / 2) + 1 : n]);
    const signed = isReal ? k : where(operate('lt', k, n / 2), k, operate('sub', k, n));
    return new CMArray(evaluate(operate('div', signed, n * spacing)));
  });
}

/** The frequency of each element of an `fft` of n samples that are `spacing` apart, in cycles for each unit. */
export const fftfreq = frequencies('fftfreq', false);

/** The same for `rfft`. */
export const rfftfreq = frequencies('rfftfreq', true);

const shiftSchema = transformSchema.pick({ axes: true });

export type FftshiftOptions = z.input<typeof shiftSchema>;

type Centring = <X extends Operand>(x: X, options?: FftshiftOptions) => CMArray<TypeOf<X>>;

function centring(name: string, sign: number): Centring {
  return primitive(name, (operand: unknown, given?: unknown) => {
    const x = toSource(operand, 'x');
    const { axes = [...x.shape.keys()] } = checkOptions(shiftSchema, given);
    const shifted = checkAxes(axes, x.rank).reduce(
      (node, axis) => shift(node, sign * Math.floor(x.shape[axis] / 2), axis),
      load(x),
    );
    return new CMArray(evaluate(shifted));
  }) as Centring;
}

/** Moves frequency 0 to the middle of the axes; by default, of them all. */
export const fftshift = centring('fftshift', -1);

/** Moves it back. */
export const ifftshift = centring('ifftshift', 1);

/** The least length from n on whose prime factors are 2, 3 and 5. */
export const nextFastLength: (n: number) => number = guard('nextFastLength', (n: number) => fastLength(checkLength(n)));

const pairSchema = z.strictObject({ axis: z.custom<number>().optional(), out: z.custom<CMArray>().optional() });
export type ComplexFromRealOptions = z.input<typeof pairSchema>;

/** Copies between a real array and a complex one that is half as long on an axis. */
function convert(x: View, { axis: chosen = -1, out }: ComplexFromRealOptions): CMArray<never> {
  const axis = checkAxis(chosen, x.rank);
  const length = isComplex(x.dtype) ? 2 * x.shape[axis] : x.shape[axis] / 2;
  if (length % 1 !== 0) throw misuse('SHAPE', 'x', `of even length on axis ${axis}`, `of length ${x.shape[axis]}`);
  const dtype = isComplex(x.dtype) ? DTYPES[x.dtype].real : complexOf(x.dtype);
  const result = toResult(out, { dtype, shape: x.shape.with(axis, length), layout: x.layout });
  assign(partsOf(linesAlong(result, axis), true), keep(partsOf(linesAlong(x, axis), true)));
  result.storage.mayBeUnset ||= x.storage.mayBeUnset;
  return (out ?? new CMArray(result)) as CMArray<never>;
}

/** `z[k] = x[2k] + i·x[2k + 1]` along an axis. */
export const complexFromReal = primitive('complexFromReal', (operand: unknown, options?: unknown) => {
  const x = toNode(operand, 'x');
  checkReal(x.dtype);
  return convert(elementsOf(cast(x, floatingOf(x.dtype)), 'x'), checkOptions(pairSchema, options));
}) as <X extends Operand>(x: X, options?: ComplexFromRealOptions) => CMArray<ComplexOf<TypeOf<X>>>;

/** The inverse of `complexFromReal`. */
export const realFromComplex = primitive('realFromComplex', (operand: unknown, options?: unknown) => {
  const x = toSource(operand, 'x');
  if (!isComplex(x.dtype)) throw misuse('DTYPE', 'x', 'complex', x.dtype);
  return convert(x, checkOptions(pairSchema, options));
}) as <X extends Operand>(x: X, options?: ComplexFromRealOptions) => CMArray<RealOf<TypeOf<X>>>;
