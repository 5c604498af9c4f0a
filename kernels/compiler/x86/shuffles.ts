/** Finds the cheapest x86 instructions for a shuffle. Patterns here name 32-bit words, of `a` and then of `b`. */

import { BoundedCache } from '../../bounded-cache.js';
import { NONE, type Node } from '../graph.js';
import type { GraphBuilder } from '../graph-builder.js';
import { typeOf } from '../types.js';

/** In a pattern, a word that may be anything. */
const ANY = -1;

/** An instruction whose immediate has a field for each element of the result, which says where that comes from. */
interface Shuffle {
  readonly name: string;
  /** The words in an element. */
  readonly words: number;
  /** The values that a field can have, and the bit at which the field of an element starts. */
  readonly choices: number;
  shift(element: number): number;
  /** The element that is chosen, where the operands have `count` each. */
  source(element: number, field: number, count: number): number;
}

const unpack = (name: string, half: number): Shuffle => ({
  name,
  words: 1,
  choices: 1,
  shift: () => 0,
  source: (e, _, count) => (e & 1) * count + (e & ~3) + 2 * half + ((e & 3) >> 1),
});

const WITHIN_16_BYTES: readonly Shuffle[] = [
  {
    name: 'vshufpd',
    words: 2,
    choices: 2,
    shift: (e) => e,
    source: (e, field, count) => (e & 1) * count + (e & ~1) + field,
  },
  {
    name: 'vshufps',
    words: 1,
    choices: 4,
    shift: (e) => 2 * (e & 3),
    source: (e, field, count) => (e & 2 ? count : 0) + (e & ~3) + field,
  },
  unpack('vunpcklps', 0),
  unpack('vunpckhps', 1),
];
const BLEND: Shuffle = {
  name: 'vblendps',
  words: 1,
  choices: 2,
  shift: (e) => e,
  source: (e, field, count) => e + field * count,
};
const HALVES: Shuffle = { name: 'vperm2f128', words: 4, choices: 4, shift: (e) => 4 * e, source: (_, field) => field };
const QUARTERS: Shuffle = {
  name: 'vshuff64x2',
  words: 4,
  choices: 4,
  shift: (e) => 2 * e,
  source: (e, field, count) => (e < 2 ? 0 : count) + field,
};
/** It has one operand. */
const PAIRS: Shuffle = { name: 'vpermpd', words: 2, choices: 4, shift: (e) => 2 * e, source: (_, field) => field };

/** The immediate with which an instruction makes a pattern, if there is one. Words count modulo `period`. */
function immediateFor(
  { words, choices, shift, source }: Shuffle,
  pattern: readonly number[],
  period: number,
): number | undefined {
  const count = pattern.length / words;
  const fields = new Map<number, number>();
  for (let element = 0; element < count; element++) {
    const wanted = pattern.slice(element * words, (element + 1) * words);
    if (wanted.every((word) => word === ANY)) continue;
    const fits = (field: number): boolean =>
      wanted.every((word, k) => word === ANY || word === (source(element, field, count) * words + k) % period);
    let field = fields.get(shift(element)) ?? 0;
    if (!fields.has(shift(element))) while (field < choices && !fits(field)) field++;
    if (field === choices || !fits(field)) return undefined;
    fields.set(shift(element), field);
  }
  return choices === 1 ? NONE : [...fields].reduce((immediate, [bit, field]) => immediate | (field << bit), 0);
}

/** Builds a shuffle that has been planned. */
type Plan = (graph: GraphBuilder, a: Node, b: Node) => Node;

function singleInstruction(pattern: readonly number[], isUnary: boolean, hasAvx512: boolean): Plan | undefined {
  const { length } = pattern;
  const shuffles = [...WITHIN_16_BYTES];
  if (!hasAvx512) shuffles.unshift(BLEND);
  if (length === 8 && !hasAvx512) shuffles.push(HALVES);
  if (length === 8 && isUnary) shuffles.push(PAIRS);
  if (length === 16) shuffles.push(QUARTERS);
  const swapped = pattern.map((word) => (word === ANY ? ANY : (word + length) % (2 * length)));
  for (const shuffle of shuffles) {
    for (const own of isUnary ? [pattern] : [pattern, swapped]) {
      const immediate = immediateFor(shuffle, own, isUnary ? length : 2 * length);
      if (immediate === undefined) continue;
      return (graph, a, b) =>
        graph.pure(
          'permute',
          a.type,
          shuffle === PAIRS ? [a] : own === pattern ? [a, b] : [b, a],
          immediate,
          shuffle.name,
        );
    }
  }
  return undefined;
}

function indicesOf(graph: GraphBuilder, pattern: readonly number[]): Node {
  return graph.constants(
    typeOf('int32', pattern.length),
    pattern.map((word) => Math.max(0, word)),
  );
}

function planUnary(pattern: readonly number[], hasAvx512: boolean): Plan {
  if (pattern.every((word, k) => word === ANY || word === k)) return (_, a) => a;
  return (
    singleInstruction(pattern, true, hasAvx512) ??
    ((graph, a) => graph.pure('permute', a.type, [indicesOf(graph, pattern), a], NONE, 'vpermps'))
  );
}

/** For 8 words on AVX2: what one instruction can gather from both operands, for a second to put in order. */
const GATHERINGS: readonly (readonly number[])[] = [
  [0, 1, 8, 9, 4, 5, 12, 13],
  [2, 3, 10, 11, 6, 7, 14, 15],
  [0, 2, 8, 10, 4, 6, 12, 14],
  [1, 3, 9, 11, 5, 7, 13, 15],
  [0, 1, 2, 3, 8, 9, 10, 11],
  [4, 5, 6, 7, 12, 13, 14, 15],
];

function planBinary(pattern: readonly number[], hasAvx512: boolean): Plan {
  const { length } = pattern;
  const single = singleInstruction(pattern, false, hasAvx512);
  if (single) return single;
  if (hasAvx512)
    return (graph, a, b) => graph.pure('permute', a.type, [a, indicesOf(graph, pattern), b], NONE, 'vpermt2ps');

  const moved = (first: number): number[] =>
    pattern.map((word) => (word >= first && word < first + length ? word - first : ANY));
  const staysInPlace = (own: number[]): boolean => own.every((word, k) => word === ANY || word === k);
  const isGatherable = length === 8 && !staysInPlace(moved(0)) && !staysInPlace(moved(length));
  const gathering = isGatherable && GATHERINGS.find((words) => pattern.every((word) => words.includes(word)));
  if (gathering) {
    const [gather, order] = [
      planBinary(gathering, false),
      planUnary(
        pattern.map((word) => gathering.indexOf(word)),
        false,
      ),
    ];
    return (graph, a, b) => {
      const gathered = gather(graph, a, b);
      return order(graph, gathered, gathered);
    };
  }
  const [fromA, fromB] = [planUnary(moved(0), false), planUnary(moved(length), false)];
  const blend = planBinary(
    pattern.map((word, k) => (word < length ? k : k + length)),
    false,
  );
  return (graph, a, b) => blend(graph, fromA(graph, a, a), fromB(graph, b, b));
}

/** Kernels use far fewer patterns than this. */
const KEPT_PLANS = 2048;
const plans = new BoundedCache<string, Plan>(KEPT_PLANS);

export function buildShuffle(
  graph: GraphBuilder,
  a: Node,
  b: Node,
  lanes: readonly number[],
  hasAvx512: boolean,
): Node {
  const key = `${hasAvx512} ${a === b} ${a.type.laneBytes} ${lanes}`;
  const plan = plans.obtain(key, () => {
    const words = a.type.laneBytes / 4;
    const length = Math.max(4, words * lanes.length);
    const pattern = Array.from({ length }, (_, k) => {
      const lane = lanes[Math.floor(k / words)];
      return lane === undefined
        ? ANY
        : (lane < lanes.length ? 0 : length) + (lane % lanes.length) * words + (k % words);
    });
    return (a === b ? planUnary : planBinary)(pattern, hasAvx512);
  });
  return plan(graph, a, b);
}
