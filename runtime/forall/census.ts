/** What a `forall` computes and fetches depends on its data, so the profiler has it run once more, and counted. */

import type { Action } from '../../kernels/elementwise/formula.js';
import { type Body, type Term, termsOf } from '../../kernels/forall/body.js';
import type { ForallJob } from '../../kernels/forall/kernel.js';
import { censusKernel } from '../../kernels/forall/watchers.js';
import { variants } from '../../kernels/language/index.js';
import { withSafety } from '../../safety/level.js';
import type { Shape } from '../arrays/geometry.js';
import { numbersOf } from '../arrays/host.js';
import { allocate, type View } from '../arrays/view.js';
import { Flattened } from '../expressions/flatten.js';
import { action, scalar } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { tallyAssignment } from '../profile/formulas.js';
import { Ledger } from '../profile/ledger.js';
import { ownerByPosition, ownersOf } from '../profile/owners.js';

/** The most pairs of PEs that one run counts for. */
const MOST_PAIRS = 2 ** 21;

const MOVES: ReadonlySet<Term['op']> = new Set(['parameter', 'scalar', 'read', 'get']);

/** The flops that the same operation has in an expression. Only loops' counters are no terms, and they are int32. */
function flopsOf({ op, dtype, args }: Term, terms: ReadonlyMap<number, Term>): number {
  if (MOVES.has(op)) return 0;
  const operands = args.map((arg) => scalar(terms.get(arg)?.dtype ?? 'int32', 0));
  const [ledger, element] = [new Ledger(), allocate(dtype, [])];
  tallyAssignment(ledger, new Flattened(action(op as Action, dtype, operands), element), element);
  return ledger.flopCount;
}

function byRegister({ block }: Body): Map<number, Term> {
  return new Map(termsOf(block).map((term) => [term.id, term]));
}

/** The flops of a body in which every branch is taken, and every loop turns once. */
export function nominalFlops(body: Body): number {
  const terms = byRegister(body);
  return [...terms.values()].reduce((sum, term) => sum + flopsOf(term, terms), 0);
}

/** The reads whose index on each axis is the element's own, give or take scalars. */
function neighbourReads(body: Body): Set<number> {
  const [rank, { sources }] = [body.parameters.length, body];
  const terms = byRegister(body);
  const isScalar = (id: number): boolean => terms.get(id)?.op === 'scalar';
  function follows(id: number, axis: number): boolean {
    const term = terms.get(id);
    if (term?.op === 'parameter') return term.item === axis;
    if (term?.op !== 'add' && term?.op !== 'sub') return false;
    const [a, b] = term.args;
    return isScalar(b) ? follows(a, axis) : term.op === 'add' && isScalar(a) && follows(b, axis);
  }
  const isNeighbour = (term: Term): boolean =>
    term.op === 'read' && sources[term.source].rank === rank && term.args.slice(0, rank).every(follows);
  return new Set([...terms.values()].filter(isNeighbour).map(({ id }) => id));
}

const counting = variants((text: string) => {
  const body: Body = JSON.parse(text);
  return censusKernel(body, neighbourReads(body));
});

function ownerMap(view: View): View {
  const [map, ownerAt] = [allocate('int32', view.shape), ownerByPosition(ownersOf(view))];
  const owners = map.storage.window('int32', 0, map.size);
  for (let position = 0; position < owners.length; position++) owners[position] = ownerAt(position);
  return map;
}

/** `views` are the destination, and then the sources. */
export function takeCensus(ledger: Ledger, body: Body, job: ForallJob, views: readonly View[], work: number): void {
  const { pes } = config();
  const terms = byRegister(body);
  const range = Math.min(pes, Math.ceil(MOST_PAIRS / pes));
  const counters = (shape: Shape): View => allocate('float64', shape);
  const executions = counters([Math.max(0, ...terms.keys()) + 1]);
  const traffic = counters([range, pes, 2]);
  const owners = views.map(ownerMap);
  numbersOf(executions).fill(0);
  for (let firstPe = 0; firstPe < pes; firstPe += range) {
    numbersOf(traffic).fill(0);
    const census = { ...job, tasks: 1, owners, firstPe, executions, traffic };
    withSafety(0, () => superstep(counting(JSON.stringify(body)), census, { tasks: 1, work }));
    numbersOf(traffic).forEach((bytes, at) => {
      const pair = Math.floor(at / 2);
      ledger.move(at % 2 ? 'news' : 'router', pair % pes, firstPe + Math.floor(pair / pes), bytes);
    });
  }
  const counts = numbersOf(executions);
  for (const [id, term] of terms) ledger.flops(counts[id] * flopsOf(term, terms));
  ledger.uses(...views);
}
