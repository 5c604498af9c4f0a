/**
 * Turns random bits into variates. Every engine gives one block of bits for each element, whatever the distribution,
 * so a jump of n steps passes n variates of any kind.
 */

import type { RealType } from '../dtype.js';
import { inVectors } from '../intrinsics/pieces.js';
import {
  type Arguments,
  constant,
  type Pointer,
  ramp,
  repeatWhile,
  type Strided,
  select,
  type Value,
  variable,
} from '../language/index.js';
import { normalQuantile } from './quantile.js';
import { type Block, threefry } from './threefry.js';
import { addLong, highProduct, isBelow, type Long, toLong } from './words.js';

export type Distribution = 'uniform' | 'normal' | 'integers';

export interface DrawJob {
  /** A contiguous vector. */
  readonly out: Strided;
  /** The mean and the deviation of normal variates; the least of the integers, and how many there are. */
  readonly location: number;
  readonly scale: number;
  /** How many leading bits of a block are random. */
  readonly width: number;
  /** Threefry's key, and its counter for the first element. */
  readonly key: bigint;
  readonly counter: bigint;
  readonly tasks: number;
}

/** Seeds have 54 bits with their sign, and the bits of a key from here up set apart the uses of one seed. */
export const KEY_USE_BIT = 54;
/** An integer is drawn again at most so often. Each attempt fails with a probability below ½. */
export const MOST_ATTEMPTS = 128;

/** The 53 bits that make a float64 are the first 27 of a block's first word, and then the first 26 of its second. */
const FIRST_BITS = 27;

/** The block that makes a number modulo 2⁶⁴ the fraction of that modulus. */
export function asBlock([low, high]: Long): Block {
  return [high, high.shift(FIRST_BITS).or(low.shift(FIRST_BITS - 32))];
}

/** The first so many bits of a block, as a fraction. */
function fraction([x, y]: Block, bits: number): Value {
  const leading = (word: Value, count: number): Value => word.shift(count - 32).to('float64');
  return leading(y, bits - FIRST_BITS)
    .addProduct(leading(x, FIRST_BITS), 2 ** (bits - FIRST_BITS))
    .mul(2 ** -bits);
}

function uniform(dtype: RealType, block: Block): Value {
  if (dtype === 'float64') return fraction(block, 53);
  const [x] = block;
  if (dtype === 'float32')
    return x
      .shift(-8)
      .to(dtype)
      .mul(2 ** -24);
  return dtype === 'bool' ? x.lt(0) : x;
}

/** The variate for element i of the draw, or for as many from there as the block has lanes. */
type Shaper = (block: Block, i: Value) => Value;

/** The result of a draw, as a kernel fills it. */
export class Variates<Job extends DrawJob> {
  readonly size: Value;
  readonly key: Long;
  readonly #counter: Long;
  readonly #out: Pointer;
  readonly #widest: RealType;
  readonly #shape: Shaper;

  constructor(args: Arguments<Job>, distribution: Distribution, dtype: RealType) {
    const long = (read: (job: Job) => bigint): Long => {
      const word = (bits: bigint): Value => args.number('int32', (job) => Number(BigInt.asIntN(32, read(job) >> bits)));
      return [word(0n), word(32n)];
    };
    this.size = args.index(({ out }) => out.shape[0]);
    this.key = long(({ key }) => key);
    this.#counter = long(({ counter }) => counter);
    this.#out = args.pointer('out', dtype, ({ out }) => out);
    this.#widest = distribution === 'normal' ? 'float64' : dtype;
    if (distribution === 'uniform') this.#shape = (block) => uniform(dtype, block);
    else this.#shape = distribution === 'normal' ? this.#normal(args) : this.#integers(args);
  }

  /** Gives Threefry's counters for vectors of elements, by their distance j from element i. */
  countersFrom(i: Value): (j: Value, lanes: number) => Long {
    const first = addLong(this.#counter, toLong(i));
    return (j, lanes) => addLong(first, [ramp(j.to('int32'), 1, lanes), constant('int32', 0)]);
  }

  /** Sets `count` elements from `first` on, or those of them that exist. */
  fill(first: Value, count: Value, blockAt: (j: Value, lanes: number) => Block): void {
    inVectors(this.#widest, first, first.add(count.min(this.size.sub(first)).max(0)), (i, lanes) =>
      this.#out.at(i).store(this.#shape(blockAt(i.sub(first), lanes), i), lanes),
    );
  }

  /** By inversion. The probabilities lie midway between those that the bits stand for, and so are symmetric. */
  #normal(args: Arguments<Job>): Shaper {
    const bits = 52;
    const mean = args.number('float64', ({ location }) => location);
    const deviation = args.number('float64', ({ scale }) => scale);
    const middle = args.number('float64', ({ width }) => 0.5 - 0.5 / 2 ** Math.min(width, bits));
    return (block) => normalQuantile(fraction(block, bits).sub(middle)).mul(deviation).add(mean);
  }

  /**
   * Lemire's method (ACM TOMACS 29, 2019): the high word of bits × range, unless the low word shows one of the few
   * patterns that would give some results a greater share. Those are drawn again from Threefry under other keys, which
   * leaves the engine's own stream in step.
   */
  #integers(args: Arguments<Job>): Shaper {
    const unit = ({ width }: Job): number => 2 ** Math.max(0, 32 - width);
    const least = args.number('int32', ({ location }) => location);
    const range = args.number('int32', ({ scale }) => scale);
    const mask = args.number('int32', (job) => -unit(job));
    const surplus = args.number('int32', (job) => 2 ** 32 % (job.scale * unit(job)));
    return ([first], i) => {
      const [bits, attempt] = [variable(first), variable(constant('int32', 1))];
      const isRejected = (): Value => isBelow(bits.value.mul(range), surplus);
      repeatWhile(
        () => isRejected().any().and(attempt.value.lt(MOST_ATTEMPTS)),
        () => {
          const key: Long = [this.key[0], this.key[1].xor(attempt.value.shift(KEY_USE_BIT - 32))];
          const [[fresh]] = threefry([this.countersFrom(i)(constant('index', 0), first.lanes)], key);
          bits.set(select(isRejected(), fresh.and(mask), bits.value));
          attempt.update((count) => count.add(1));
        },
      );
      // A range of 2³² has wrapped to 0.
      return select(range.eq(0), bits.value, highProduct(bits.value, range)).add(least);
    };
  }
}
