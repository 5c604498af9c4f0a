/** What can be seen of the IR's variables before a branch or a loop is translated. */

import type { Block, Instruction, Ref } from '../language/ir.js';

export type While = Extract<Instruction, { type: 'while' }>;

/** Counts how often some blocks assign each variable. */
export function assignmentsIn(blocks: readonly Block[], counts = new Map<Ref, number>()): Map<Ref, number> {
  for (const block of blocks) {
    for (let k = 0; k < block.length; k++) {
      const item = block[k];
      if (item.type === 'set') counts.set(item.variable, (counts.get(item.variable) ?? 0) + 1);
      else if (item.type === 'if') assignmentsIn([item.yes, item.no], counts);
      else if (item.type === 'while') assignmentsIn([item.head, item.body], counts);
    }
  }
  return counts;
}

function definitionIn(block: Block, ref: Ref): Instruction | undefined {
  return ref.constant === undefined ? block.findLast((item) => 'result' in item && item.result === ref) : undefined;
}

/** What every round adds to a variable that the loop assigns once, if that is invariant. */
export function stepOf(variable: Ref, { head, body }: While): Ref | undefined {
  const assignment = body.findLast((item) => item.type === 'set' && item.variable === variable);
  const sum = assignment?.type === 'set' ? definitionIn(body, assignment.value) : undefined;
  if (sum?.type !== 'compute' || sum.op !== 'add') return undefined;
  const [old, step] = sum.args;
  const read = definitionIn(body, old);
  const addsToItself = read?.type === 'compute' && read.op === 'copy' && read.args[0] === variable;
  return addsToItself && !definitionIn(body, step) && !definitionIn(head, step) ? step : undefined;
}

/** The variable that a loop's test reads first. */
export function testedVariable({ head: [first] }: While): Ref | undefined {
  return first?.type === 'compute' && first.op === 'copy' ? first.args[0] : undefined;
}
