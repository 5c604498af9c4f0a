/** The types of values in the compiler, and the banks of registers that hold them. */

/**
 * A scalar condition is an `int32` that is 0 or 1. A condition for each lane is a `predicate`, one bit for each, where
 * the instruction set has registers for those. Elsewhere it is a mask, whose lanes are all ones or all zeros.
 */
const LANE_BYTES = { int32: 4, int64: 8, float32: 4, float64: 8, mask32: 4, mask64: 8, predicate: 0 } as const;
export type Element = keyof typeof LANE_BYTES;

export const [GENERAL, VECTOR, PREDICATE] = [0, 1, 2] as const;
export const BANKS = [GENERAL, VECTOR, PREDICATE] as const;
export type Bank = (typeof BANKS)[number];

/** There is one object for each type, so types can be compared with `===`. */
export interface Type {
  readonly element: Element;
  readonly lanes: number;
  readonly laneBytes: number;
  readonly bytes: number;
  readonly isFloat: boolean;
  /** Whether it is a mask or a predicate. */
  readonly isMask: boolean;
  readonly bank: Bank;
}

const MOST_LANES = 16;

function makeType(element: Element, lanes: number): Type {
  const isFloat = element === 'float32' || element === 'float64';
  const isInteger = element === 'int32' || element === 'int64';
  const bank = element === 'predicate' ? PREDICATE : isInteger && lanes === 1 ? GENERAL : VECTOR;
  const laneBytes = LANE_BYTES[element];
  return { element, lanes, laneBytes, bytes: lanes * laneBytes, isFloat, isMask: !isFloat && !isInteger, bank };
}

const TYPES = Object.fromEntries(
  (Object.keys(LANE_BYTES) as Element[]).map((element) => [
    element,
    Array.from({ length: MOST_LANES + 1 }, (_, lanes) => makeType(element, lanes)),
  ]),
);

export function typeOf(element: Element, lanes = 1): Type {
  return TYPES[element][lanes];
}

export const INT32: Type = typeOf('int32');
/** Indices and pointers. */
export const INT64: Type = typeOf('int64');
