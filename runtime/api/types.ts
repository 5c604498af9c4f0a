/** NumPy's promotion rules once more, for the type checker. */

import type { Complex, ComplexType, DType, FloatType, Scalar } from '../../kernels/dtype.js';
import type { HostData, Nested } from '../arrays/host.js';
import type { Expression, Place } from './expression.js';

/** Whatever can stand where an array is read. */
export type Operand = Expression<DType, Place> | HostData;

/** Elements as JavaScript arrays, nested once for each axis. */
export type NestedArray<T extends DType> = Scalar<T> | NestedArray<T>[];

/** The element type of an operand. */
export type TypeOf<X> = X extends { readonly dtype: infer T extends DType }
  ? T
  : X extends Float32Array
    ? 'float32'
    : X extends Int8Array | Uint8Array | Uint8ClampedArray | Int16Array | Uint16Array | Int32Array
      ? 'int32'
      : X extends Nested<number | Float32Array | Float64Array | Uint32Array>
        ? 'float64'
        : X extends Nested<boolean>
          ? 'bool'
          : X extends Nested<Complex | number>
            ? 'complex128'
            : DType;

/** The type that a numerical routine works in: bool and int32 become float64. */
export type Floating<T extends DType> = T extends FloatType ? T : 'float64';
/** The type that arithmetic works in: bool becomes int32. */
export type Numeric<T extends DType> = T extends 'bool' ? 'int32' : T;
/** The type of a real part. */
export type RealOf<T extends DType> = T extends 'complex64' ? 'float32' : T extends 'complex128' ? 'float64' : T;

type Single = 'float32' | 'complex64';

/** The type that two element types promote to, as in NumPy. */
export type Promote<A extends DType, B extends DType> = A extends 'bool'
  ? B
  : B extends 'bool' | A
    ? A
    : [A, B] extends [Single, Single]
      ? 'complex64'
      : [Extract<A | B, ComplexType>] extends [never]
        ? 'float64'
        : 'complex128';

/** The type of `T` combined with an operand. A lone number does not widen a floating type. */
export type Combined<T extends DType, X> = X extends number
  ? T extends FloatType
    ? T
    : 'int32' | 'float64'
  : X extends Complex
    ? T extends Single
      ? 'complex64'
      : 'complex128'
    : Promote<T, TypeOf<X>>;
