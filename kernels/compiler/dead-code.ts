/** Removes the nodes that nothing needs, and counts the users of the others. */

import { type Node, type Region, writesMemory } from './graph.js';

function markNeeded(region: Region, pending: Node[]): void {
  const { statements } = region;
  for (let k = 0; k < statements.length; k++) {
    const statement = statements[k];
    if (statement.op === 'branch') {
      markNeeded(statement.yes, pending);
      markNeeded(statement.no, pending);
      pending.push(statement.condition);
    } else if (statement.op === 'loop') {
      markNeeded(statement.body, pending);
      pending.push(statement.condition);
    } else if (writesMemory(statement.op) || statement.op === 'prefetch') pending.push(statement);
  }
}

function sweep(region: Region): void {
  region.statements = region.statements.filter((statement) => {
    if (statement.op === 'branch') {
      sweep(statement.yes);
      sweep(statement.no);
      statement.joins = statement.joins.filter(({ users }) => users > 0);
    } else if (statement.op === 'loop') {
      sweep(statement.body);
      statement.variables = statement.variables.filter(({ current }) => current.users > 0);
    } else return statement.users > 0;
    return true;
  });
}

export function removeDeadCode(body: Region): void {
  const pending: Node[] = [];
  markNeeded(body, pending);
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (node.users++ > 0) continue;
    for (let k = 0; k < node.args.length; k++) pending.push(node.args[k]);
  }
  sweep(body);
}
