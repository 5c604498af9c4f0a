/** Finds an AArch64 instruction for a shuffle. */

import type { Node } from '../graph.js';
import type { GraphBuilder } from '../graph-builder.js';

/** Each has the 32-bit words that it takes from its two operands laid end to end, and any field that it needs. */
const SHUFFLES: readonly (readonly [name: string, words: readonly number[], fields?: number])[] = [
  ['zip1 2d', [0, 1, 4, 5]],
  ['zip2 2d', [2, 3, 6, 7]],
  ['zip1 4s', [0, 4, 1, 5]],
  ['zip2 4s', [2, 6, 3, 7]],
  ['uzp1 4s', [0, 2, 4, 6]],
  ['uzp2 4s', [1, 3, 5, 7]],
  ['trn1 4s', [0, 4, 2, 6]],
  ['trn2 4s', [1, 5, 3, 7]],
  ['ext 16b', [1, 2, 3, 4], 4 << 11],
  ['ext 16b', [2, 3, 4, 5], 8 << 11],
  ['ext 16b', [3, 4, 5, 6], 12 << 11],
  ['rev64 4s', [1, 0, 3, 2]],
];

/** A pattern that no instruction makes stays in the node, and is built lane by lane. */
export function buildShuffle(graph: GraphBuilder, a: Node, b: Node, pattern: readonly number[]): Node {
  const { type } = a;
  const wanted = pattern.flatMap((lane) => {
    const first = ((lane % type.lanes) * type.laneBytes) / 4;
    return (type.laneBytes === 8 ? [first, first + 1] : [first]).map((word) => ({
      from: lane < type.lanes ? a : b,
      word,
    }));
  });
  for (const [name, words, fields] of SHUFFLES) {
    for (const operands of [
      [a, b],
      [b, a],
    ]) {
      if (!wanted.every(({ from, word }, k) => operands[words[k] >> 2] === from && (words[k] & 3) === word)) continue;
      return graph.pure('permute', type, words.every((word) => word < 4) ? [operands[0]] : operands, fields, name);
    }
  }
  return graph.pure('permute', type, [a, b], 0, pattern);
}
