/** The stages of a decimation in frequency, in place, on a bundle of lines. Twiddle factors are the same in all lanes. */

import type { Lookahead } from '../dense/lookahead.js';
import {
  cases,
  complex,
  lanesOf,
  loop,
  type Pointer,
  scratch,
  target,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { ALIGNMENT } from '../language/ir.js';
import { root } from './roots.js';

/** The radices whose butterflies are written out. */
export const RADICES: readonly number[] = [8, 4, 2, 3, 5, 7];
/** Other primes, up to this one, share a butterfly that loops. */
export const LARGEST_RADIX = 127;

/** x·w, in two products and two fused multiply-adds. */
export function rotate(x: Value, w: Value): Value {
  return complex(x.re.mul(w.re).subProduct(x.im, w.im), x.re.mul(w.im).addProduct(x.im, w.re));
}

/** a + w·b and a − w·b, for w = exp(−2πi·k/n) in the lower half plane. */
function cross(a: Value, b: Value, k: number, n: number): [Value, Value] {
  if (4 * k >= n) return cross(a, b.timesI(), k - n / 4, n).reverse() as [Value, Value];
  if (k === 0) return [a.add(b), a.sub(b)];
  // With the cosine taken out of w, every operation is a fused multiply-add.
  const { re, im } = root(k, n);
  const turned = 8 * k === n ? b.sub(b.timesI()) : b.addProduct(b.timesI(), im / re);
  return [a.addProduct(turned, re), a.addProduct(turned, -re)];
}

/** The transform of a few values in registers: by halves, or for an odd count by the symmetry of sine and cosine. */
function dft(x: readonly Value[]): Value[] {
  const n = x.length;
  if (n % 2 === 0) {
    const [even, odd] = [0, 1].map((parity) => dft(x.filter((_, j) => j % 2 === parity)));
    const pairs = even.map((a, k) => cross(a, odd[k], k, n));
    return [0, 1].flatMap((half) => pairs.map((pair) => pair[half]));
  }
  const half = x.slice(1, (n + 1) / 2);
  const [sums, gaps] = [half.map((a, j) => a.add(x[n - 1 - j])), half.map((a, j) => a.sub(x[n - 1 - j]))];
  const y = [sums.reduce((total, sum) => total.add(sum), x[0])];
  for (let k = 1; 2 * k < n; k++) {
    const w = half.map((_, j) => root((j + 1) * k, n));
    const even = sums.reduce((total, sum, j) => total.addProduct(sum, w[j].re), x[0]);
    const odd = gaps.slice(1).reduce((total, gap, j) => total.addProduct(gap, w[j + 1].im), gaps[0].mul(w[0].im));
    [y[k], y[n - k]] = [even.add(odd.timesI()), even.sub(odd.timesI())];
  }
  return y;
}

/** One stage: `blocks` runs of `radix·span` points, each of which becomes `radix` runs of `span`. */
export interface Stage {
  readonly points: Pointer;
  readonly radix: Value;
  readonly span: Value;
  readonly blocks: Value;
  /**
   * exp(−2πi·j·k/(radix·span)) for 0 < j < span, and within that 0 < k < radix. For a radix that is not written out,
   * exp(−2πi·j·k/radix) follows, for 0 < j, k < radix/2.
   */
  readonly twiddles: Pointer;
  /** The memory that the pass will meet next. */
  readonly ahead: readonly Lookahead[];
}

function eachButterfly(
  { points, span, blocks }: Stage,
  radix: Value | number,
  body: (at: Pointer, j: Value) => void,
): void {
  const size = span.mul(radix);
  loop(0, blocks.mul(size), (start) => loop(0, span, (j) => body(points.at(start.add(j)), j)), size);
}

function writtenOut(stage: Stage, radix: number): void {
  eachButterfly(stage, radix, (at, j) => {
    const legs = Array.from({ length: radix }, (_, k) => at.at(stage.span.mul(k)));
    const y = dft(legs.map((leg) => leg.load()));
    const store = (value: (k: number) => Value): void => {
      for (let k = 1; k < radix; k++) legs[k].store(value(k));
    };
    const twiddles = stage.twiddles.at(j.sub(1).mul(radix - 1));
    legs[0].store(y[0]);
    // A point is two vectors, so this is spread over three or four stages.
    for (const lines of stage.ahead) lines.fetch(Math.ceil(((radix > 4 ? 4 : 2) * target().vectorBytes) / ALIGNMENT));
    when(
      j.eq(0),
      () => store((k) => y[k]),
      () => store((k) => rotate(y[k], twiddles.at(k - 1).load())),
    );
  });
}

/** The odd case of `dft`, as loops. Two pairs of results are summed at once, to share what is loaded. */
function looped(stage: Stage): void {
  const { points, radix, span, twiddles } = stage;
  const folded = scratch(points.dtype, LARGEST_RADIX * lanesOf(points.dtype)).as(points.dtype, points.bundle);
  const half = radix.div(2);
  const roots = twiddles.at(span.sub(1).mul(radix.sub(1)));
  eachButterfly(stage, radix, (at, j) => {
    const leg = (k: Value): Pointer => at.at(span.mul(k));
    const first = at.load();
    const total = variable(first);
    loop(0, half, (t) => {
      const [a, b] = [leg(t.add(1)).load(), leg(radix.sub(1).sub(t)).load()];
      const [sum, place] = [a.add(b), folded.at(t.mul(2))];
      place.store(sum);
      place.at(1).store(a.sub(b));
      total.set(total.value.add(sum));
    });
    at.store(total.value);

    function twoPairs(start: Value): void {
      const pairs = [start, start.add(1).min(half.sub(1))].map((row) => ({
        k: row.add(1),
        roots: roots.at(row.mul(half)),
        even: variable(first),
        odd: variable(first.like(0).to(first.type).spread(first.lanes)),
      }));
      loop(0, half, (t) => {
        const [sum, gap] = [0, 1].map((which) => folded.at(t.mul(2)).at(which).load());
        for (const { roots, even, odd } of pairs) {
          const w = roots.at(t).load();
          even.set(even.value.addProduct(sum, w.re));
          odd.set(odd.value.addProduct(gap, w.im));
        }
      });
      for (const { k, even, odd } of pairs) {
        leg(k).store(even.value.add(odd.value.timesI()));
        leg(radix.sub(k)).store(even.value.sub(odd.value.timesI()));
      }
    }
    loop(0, half, twoPairs, 2);
    const own = twiddles.at(j.sub(1).mul(radix.sub(1))).at(-1);
    when(j.gt(0), () => loop(1, radix, (k) => leg(k).store(rotate(leg(k).load(), own.at(k).load()))));
  });
}

export function butterflies(stage: Stage): void {
  cases(
    RADICES.map((radix) => [stage.radix.eq(radix), () => writtenOut(stage, radix)]),
    () => looped(stage),
  );
}
