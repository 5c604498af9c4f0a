/** Assembles steps into a program for the kernel. Mixes and reorderings that follow each other become one matrix. */

import { type ComplexType, DTYPES } from '../../kernels/dtype.js';
import { RADICES } from '../../kernels/fft/butterflies.js';
import { INSTRUCTION, type Program, WIDTHS } from '../../kernels/fft/pass.js';
import { root } from '../../kernels/fft/roots.js';
import { fromHost } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { bitReversed, radicesOf } from './lengths.js';
import { type Line, type Mix, number, realsIn, type Step } from './steps.js';

/** A block of this many points stays in the first-level cache, so it goes through all its stages before the next. */
const NEAR_POINTS = 256;

/** A real number of the line, as a sum of slots: a slot, its weight, the next slot, and so on. */
type Sum = number[];

function addTo(total: Sum, sum: Sum | undefined, factor: number): void {
  if (!sum || factor === 0) return;
  for (let k = 0; k < sum.length; k += 2) {
    let at = 0;
    while (at < total.length && total[at] !== sum[k]) at += 2;
    if (at === total.length) total.push(sum[k], 0);
    total[at + 1] += factor * sum[k + 1];
  }
}

function mixed(sums: readonly Sum[], source: Line, step: Mix): Sum[] {
  const result = Array.from({ length: realsIn(step) }, (): Sum => []);
  const table = step.table?.storage.window(step.table.dtype, 0, step.table.size);
  for (const { to, count, terms } of step.pieces) {
    for (const { from, take, plus = number(0), times } of terms) {
      const sign = take === 'conj' ? -1 : take === 'real' ? 0 : 1;
      for (let k = 0; k < count; k++) {
        const re = plus.re + (times && table ? times.re * table[2 * k] - times.im * table[2 * k + 1] : 0);
        const im = plus.im + (times && table ? times.re * table[2 * k + 1] + times.im * table[2 * k] : 0);
        const [i, j] = [to[0] + k * to[1], from[0] + k * from[1]];
        const [x, y] = source.isReal ? [sums[j]] : [sums[2 * j], sums[2 * j + 1]];
        addTo(result[step.isReal ? i : 2 * i], x, re);
        addTo(result[step.isReal ? i : 2 * i], y, -sign * im);
        if (step.isReal) continue;
        addTo(result[2 * i + 1], x, im);
        addTo(result[2 * i + 1], y, sign * re);
      }
    }
  }
  return result;
}

/** Point k of the result is point `source(k)`. */
function reordered(sums: readonly Sum[], source: (k: number) => number): Sum[] {
  return sums.map((_, real) => sums[2 * source(real >> 1) + (real & 1)]);
}

/** Where frequency k lies after stages of the given radices: at its digits, read backwards. */
function digitReversed(k: number, radices: readonly number[]): number {
  let [place, rest] = [0, k];
  for (const radix of radices) {
    place = place * radix + (rest % radix);
    rest = Math.floor(rest / radix);
  }
  return place;
}

function isOneSlot(sum: Sum): boolean {
  return sum.length === 2 && sum[1] === 1;
}

export interface Assembled extends Program {
  readonly code: View;
  readonly weights: View;
}

class Assembler {
  readonly #instructions: number[][] = [];
  /** The slots that matrices read, which follow the instructions in the code. */
  readonly #sources: number[] = [];
  readonly #weights: number[] = [];
  /** The line as it stands, in terms of the slots that were last written. */
  #sums: Sum[] = [];
  #line: Line;
  #start = 0;
  #end = 0;
  #slots = 0;

  constructor(source: Line) {
    this.#line = source;
    this.#occupy(0, realsIn(source));
  }

  add(step: Step): void {
    const n = realsIn(step) / 2;
    if (step.kind === 'mix') this.#sums = mixed(this.#sums, this.#line, step);
    else if (step.kind === 'reversal') this.#sums = reordered(this.#sums, (k) => bitReversed(k, n));
    else {
      if (!this.#sums.every((sum, real) => isOneSlot(sum) && sum[0] === this.#start + real)) this.#evaluate();
      const radices = radicesOf(n) as number[];
      this.#addStages(n, radices);
      // The inverse transform is the forward one with its frequencies negated.
      this.#sums = reordered(this.#sums, (k) => digitReversed(step.kind === 'forward' ? k : (n - k) % n, radices));
    }
    this.#line = step;
  }

  finish(dtype: ComplexType): Assembled {
    if (!this.#sums.every(isOneSlot)) this.#evaluate();
    const instructions = this.#instructions.length;
    const lists = INSTRUCTION * instructions;
    const code = this.#instructions.flatMap((fields) => (fields[0] < 0 ? fields.with(3, lists + fields[3]) : fields));
    const places = this.#sums.map(([slot]) => slot);
    return {
      code: fromHost(new Int32Array(code.concat(this.#sources, places)), 'code'),
      weights: fromHost(
        new DTYPES[dtype].array(this.#weights.length).map((_, k) => this.#weights[k]),
        'weights',
      ),
      instructions,
      places: lists + this.#sources.length,
      slots: this.#slots,
    };
  }

  #occupy(start: number, count: number): void {
    [this.#start, this.#end] = [start, start + count];
    this.#slots = Math.max(this.#slots, this.#end);
    this.#sums = Array.from({ length: count }, (_, real) => [start + real, 1]);
  }

  /** Works the sums out, in order, into slots that they do not read. */
  #evaluate(): void {
    const count = this.#sums.length;
    const width = WIDTHS.find((terms) => this.#sums.every((sum) => sum.length <= 2 * terms)) as number;
    const at = count <= this.#start ? 0 : this.#end;
    this.#instructions.push([-width, at, count, this.#sources.length, this.#weights.length]);
    const [spare] = this.#sums.find((sum) => sum.length > 0) ?? [this.#start];
    for (const sum of this.#sums) {
      for (let k = 0; k < 2 * width; k += 2) {
        this.#sources.push(sum[k] ?? sum[0] ?? spare);
        this.#weights.push(sum[k + 1] ?? 0);
      }
    }
    this.#occupy(at, count);
  }

  #addRoots(rows: number, columns: number, order: number): void {
    for (let j = 1; j < rows; j++) {
      for (let k = 1; k < columns; k++) {
        const { re, im } = root(j * k, order);
        this.#weights.push(re, im);
      }
    }
  }

  #addStages(n: number, radices: readonly number[]): void {
    let size = n;
    const stages = radices.map((radix) => {
      const stage = { radix, span: size / radix, weights: this.#weights.length };
      this.#addRoots(stage.span, radix, size);
      if (!RADICES.includes(radix)) this.#addRoots(radix / 2, radix / 2, radix);
      size = stage.span;
      return stage;
    });
    const descend = (level: number, at: number, points: number): void => {
      if (level === stages.length) return;
      const { radix, span, weights } = stages[level];
      this.#instructions.push([radix, at, points / (radix * span), span, weights]);
      const part = points <= NEAR_POINTS || level === stages.length - 1 ? points : span;
      for (let first = 0; first < points; first += part) descend(level + 1, at + 2 * first, part);
    };
    descend(0, this.#start, n);
  }
}

export function assemble(dtype: ComplexType, source: Line, steps: readonly Step[]): Assembled {
  const assembler = new Assembler(source);
  for (const step of steps) assembler.add(step);
  return assembler.finish(dtype);
}
