/** The generator of NAS, x ← 5¹³·x mod 2⁴⁶, inside a `forall`: each element jumps ahead to its own draws. */

import { type CMArray, type ForallTools, forall, type Value } from 'cmssl';

const MULTIPLIER = 5n ** 13n;
const MODULUS = 2n ** 46n;
/** That of every program but EP. */
export const SEED = 314159265;

/** One stream, dealt out to an array's elements in row-major order. */
export interface Deal {
  readonly shape: readonly number[];
  readonly seed: number;
  /** The draws for each element. */
  readonly each: number;
}

const fraction = (x: Value): Value => x.sub(x.floor());

function floorTo(x: Value, unit: number): Value {
  const units = x.mul(1 / unit);
  return units.floor().mul(unit);
}

/** a·r mod 1, for a whole a and a fraction r of 46 bits each. Their halves of 23 bits multiply exactly. */
function times(a: Value, r: Value): Value {
  const [aHigh, rHigh] = [floorTo(a, 2 ** 23), floorTo(r, 2 ** -23)];
  const [aLow, rLow] = [a.sub(aHigh), r.sub(rHigh)];
  return fraction(fraction(aHigh.mul(rLow).add(aLow.mul(rHigh))).add(aLow.mul(rLow)));
}

/** For each axis and each index on it, the multiplier that skips the draws of all lower indices. */
function jumpsOf({ shape, each }: Deal): Float64Array[] {
  let step = MULTIPLIER ** BigInt(each) % MODULUS;
  const tables = shape.toReversed().map((extent) => {
    const table = new Float64Array(extent);
    let jump = 1n;
    for (let i = 0; i < extent; i++, jump = (jump * step) % MODULUS) table[i] = Number(jump);
    step = jump;
    return table;
  });
  return tables.reverse();
}

/** Gives a function whose calls are the successive draws, in (0, 1), of the element at `indices`. */
export function drawsAt(indices: readonly Value[], { read, scalar, variable }: ForallTools, deal: Deal): () => Value {
  const jumps = jumpsOf(deal).map((table, axis) => read(table, [indices[axis]]));
  const state = variable(jumps.reduce((r: Value, jump) => times(jump, r), scalar(deal.seed / Number(MODULUS))));
  return () => {
    state.set(times(scalar(Number(MULTIPLIER)), state.value));
    return state.value;
  };
}

/** An array of the first draws from a seed. */
export function draws(shape: readonly number[], seed: number): CMArray<'float64'> {
  return forall(shape, (indices, tools) => drawsAt(indices, tools, { shape, seed, each: 1 })(), { dtype: 'float64' });
}
