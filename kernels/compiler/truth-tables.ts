/** Merges bitwise logic on up to three vectors into one operation, which has its truth table for an immediate. */

import type { Logic } from './conditions.js';
import type { Node } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import { LOGIC } from './integers.js';

/** The truth tables of the three inputs themselves. Bit 4a + 2b + c of a table is the result for those bits. */
const INPUTS = [0b11110000, 0b11001100, 0b10101010];
const ALWAYS = 0b11111111;

function isLogic({ op }: Node): boolean {
  return op === 'and' || op === 'or' || op === 'xor' || op === 'table';
}

/** Adds a value to the inputs, and gives its table. All ones need no input. */
function inputTable(node: Node, inputs: Node[]): number {
  if (node.constant === -1) return ALWAYS;
  if (!inputs.includes(node)) inputs.push(node);
  return INPUTS[inputs.indexOf(node)];
}

function tableOf(node: Node, inputs: Node[]): number {
  const [a, b, c] = node.args.map((arg) => inputTable(arg, inputs));
  if (node.op !== 'table') return LOGIC[node.op as Logic](a, b);
  let table = 0;
  for (let bit = 0; bit < 8; bit++) {
    const row = 4 * ((a >> bit) & 1) + 2 * ((b >> bit) & 1) + ((c >> bit) & 1);
    table |= ((node.immediate >> row) & 1) << bit;
  }
  return table;
}

/** `a op b` with the logic of its operands taken in, if that leaves just three inputs. */
export function mergeLogic(graph: GraphBuilder, op: Logic, a: Node, b: Node): Node | undefined {
  for (const merged of [[a, b], [a], [b]]) {
    if (!merged.every((node) => isLogic(node) && node.region === graph.region)) continue;
    const inputs: Node[] = [];
    const [x, y] = [a, b].map((node) => (merged.includes(node) ? tableOf : inputTable)(node, inputs));
    if (inputs.length === INPUTS.length) return graph.pure('table', a.type, inputs, LOGIC[op](x, y));
  }
  return undefined;
}
