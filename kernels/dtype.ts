/** The six element types. */

export const FLOAT_NAMES = ['float32', 'float64', 'complex64', 'complex128'] as const;
export const DTYPE_NAMES = ['bool', 'int32', ...FLOAT_NAMES] as const;

/** The name of an element type. */
export type DType = (typeof DTYPE_NAMES)[number];
export type ComplexType = 'complex64' | 'complex128';
export type RealType = Exclude<DType, ComplexType>;
/** The element types that the numerical routines work in. */
export type FloatType = 'float32' | 'float64' | ComplexType;

/** A complex number. */
export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** One element, as JavaScript sees it. */
export type Scalar<T extends DType = DType> = T extends 'bool' ? boolean : T extends ComplexType ? Complex : number;

/** The typed array that holds elements of a type. Complex parts are interleaved. */
export type TypedArray<T extends DType = DType> = T extends 'bool'
  ? Uint8Array
  : T extends 'int32'
    ? Int32Array
    : T extends 'float32' | 'complex64'
      ? Float32Array
      : Float64Array;

interface TypedArrayClass {
  new (length: number): TypedArray;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): TypedArray;
}

interface Traits {
  readonly bytes: number;
  /** Real numbers per element. */
  readonly parts: 1 | 2;
  /** The type of one part. */
  readonly real: RealType;
  /** The distance from 1 to the next number; 0 for the exact types. */
  readonly epsilon: number;
  readonly array: TypedArrayClass;
}

export const DTYPES: Readonly<Record<DType, Traits>> = {
  bool: { bytes: 1, parts: 1, real: 'bool', epsilon: 0, array: Uint8Array },
  int32: { bytes: 4, parts: 1, real: 'int32', epsilon: 0, array: Int32Array },
  float32: { bytes: 4, parts: 1, real: 'float32', epsilon: 2 ** -23, array: Float32Array },
  float64: { bytes: 8, parts: 1, real: 'float64', epsilon: 2 ** -52, array: Float64Array },
  complex64: { bytes: 8, parts: 2, real: 'float32', epsilon: 2 ** -23, array: Float32Array },
  complex128: { bytes: 16, parts: 2, real: 'float64', epsilon: 2 ** -52, array: Float64Array },
};

export function isComplex(dtype: DType): dtype is ComplexType {
  return dtype === 'complex64' || dtype === 'complex128';
}

export function isFloating(dtype: DType): dtype is FloatType {
  return dtype !== 'bool' && dtype !== 'int32';
}

/** The type itself if it is floating, and otherwise float64. */
export function floatingOf(dtype: DType): FloatType {
  return isFloating(dtype) ? dtype : 'float64';
}

/** The complex type of the same precision. */
export function complexOf(dtype: DType): ComplexType {
  return DTYPES[dtype].real === 'float32' ? 'complex64' : 'complex128';
}

/** The smallest type that holds every value of both, as in NumPy. */
export function promote(a: DType, b: DType): DType {
  if (a === b || b === 'bool') return a;
  if (a === 'bool') return b;
  const real = DTYPES[a].real === DTYPES[b].real ? DTYPES[a].real : 'float64';
  return isComplex(a) || isComplex(b) ? complexOf(real) : real;
}

/**
 * The 32-bit word that fills fresh memory when safety is on. It reads as a quiet NaN in both precisions, and none of
 * its bytes is a valid bool.
 */
export const UNSET_WORD = 0x7ffdead5;
