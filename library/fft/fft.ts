/** The Fourier transforms of complex and real arrays, with NumPy's sign and scaling. */

import type { DType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import {
  checkDataAxes,
  checkLengths,
  checkReal,
  type FftOptions,
  planRecipes,
  toSignal,
  transformSchema,
} from './arguments.js';
import { complexSteps, type Direction, inverseRealSteps, realSteps } from './fourier-steps.js';
import { type Form, flopsOf, type Norm, type Recipe, scaleOf } from './recipes.js';
import { complex, real, resize } from './steps.js';

/** The complex type of the same precision. */
export type ComplexOf<T extends DType> = T extends 'float32' | 'complex64' ? 'complex64' : 'complex128';

/** Which Fourier transform is meant. A real one halves the last of its axes. */
export interface Fourier {
  readonly direction: Direction;
  readonly isReal: boolean;
  readonly axes: readonly number[];
  readonly lengths: readonly number[];
  readonly norm?: Norm;
}

export function fourierRecipes({ direction, isReal, axes, lengths, norm }: Fourier): Recipe[] {
  const recipes = axes.map((axis, k): Recipe => {
    const n = lengths[k];
    const isHalved = isReal && k === axes.length - 1;
    const half = complex(Math.floor(n / 2) + 1);
    const [given, result] = !isHalved
      ? [complex(n), complex(n)]
      : direction === 'forward'
        ? [real(n), half]
        : [half, real(n)];
    const steps = !isHalved ? complexSteps : direction === 'forward' ? realSteps : inverseRealSteps;
    return {
      axis,
      name: `${direction} ${n} ${isHalved}`,
      result,
      scale: scaleOf(norm, direction, n),
      flops: flopsOf(n) / (isHalved ? 2 : 1),
      steps: (dtype, source) => [...resize(source, given), ...steps(dtype, n, direction)],
    };
  });
  // The last axis is the likeliest to be contiguous, which suits the one pass that is not in place.
  return isReal && direction === 'inverse' ? recipes : recipes.reverse();
}

/** The transform that the options ask for, of a signal of this form. */
export function checkFourier(direction: Direction, isReal: boolean, x: Form, options: FftOptions): Fourier {
  const axes = checkDataAxes(options.axes, x.shape);
  if (isReal && direction === 'forward') checkReal(x.dtype);
  const last = axes[axes.length - 1];
  const usual = isReal && direction === 'inverse' ? x.shape.with(last, 2 * (x.shape[last] - 1)) : x.shape;
  return { direction, isReal, axes, lengths: checkLengths(options.lengths, axes, usual), norm: options.norm };
}

function fourier(name: string, direction: Direction, isReal: boolean): unknown {
  return routine(name, (operand: unknown, given?: unknown): Call<CMArray> => {
    const options = checkOptions(transformSchema, given);
    const x = toSignal(operand, options);
    return planRecipes(operand, x, fourierRecipes(checkFourier(direction, isReal, x, options)), options);
  });
}

type ToComplex = <X extends Operand>(x: X, options?: FftOptions) => CMArray<ComplexOf<TypeOf<X>>>;
type ToReal = <X extends Operand>(x: X, options?: FftOptions) => CMArray<RealOf<Floating<TypeOf<X>>>>;

/** `y[k] = Σⱼ x[j]·exp(−2πi·jk/n)` along each of the axes. The others are instances. */
export const fft = fourier('fft', 'forward', false) as ToComplex;

/** `x[j] = (1/n)·Σₖ y[k]·exp(2πi·jk/n)` along each of the axes. */
export const ifft = fourier('ifft', 'inverse', false) as ToComplex;

/** The `fft` of a real array, with only the frequencies 0 to ⌊n/2⌋ along the last of the axes. */
export const rfft = fourier('rfft', 'forward', true) as ToComplex;

/** The inverse of `rfft`. The last length is even unless `lengths` says otherwise. */
export const irfft = fourier('irfft', 'inverse', true) as ToReal;
