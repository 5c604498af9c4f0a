/**
 * The partitioned schedule. Each PE keeps a ghost of every row that its pointers name. A get fills the ghosts, once
 * each, and then reads them locally; a send combines into them locally, and then delivers each once.
 */

import type { DType } from '../../kernels/dtype.js';
import { identityOf } from '../../kernels/elementwise/formula.js';
import type { SendOp } from '../../kernels/router/move.js';
import { ghostKernel } from '../../kernels/router/schedule.js';
import { rowMajorStrides, sizeOf } from '../arrays/geometry.js';
import { entriesOf } from '../arrays/host.js';
import { blockShape, gridOf } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate } from '../expressions/assign.js';
import { indexAlong } from '../expressions/indices.js';
import { asNode, cast, load, type Node, operate, position, scalar, where } from '../expressions/node.js';
import { superstep } from '../machine/superstep.js';
import { type Lists, sortByOwner, sortIntoLists, viewsOfLists } from './buckets.js';
import { BARE, fetching, move, placing } from './move.js';
import { MASKED, type Pointers } from './pointers.js';
import type { Schedule } from './schedules.js';
import { type Exchange, type Hop, requestsOf } from './traffic.js';

interface Ghosts {
  /** For each PE, the moves from the positions of its pointers to their ghosts. */
  readonly local: Lists;
  /** The number of each PE's first ghost, and then the total. */
  readonly firsts: View;
  /** For each ghost, the row that it stands for, and the position of the last pointer to it. */
  readonly targets: View;
  readonly lasts: View;
}

function list(length: number): View {
  return allocate('int32', [length]);
}

/** The positions of the pointers that each PE holds. */
function sortByHolder(pointers: View): Lists {
  const { shape, layout } = pointers;
  const grid = gridOf(shape, layout);
  const [block, weights] = [blockShape(shape, grid), rowMajorStrides(grid)];
  let pe = asNode(0);
  for (const axis of [...grid.keys()].filter((k) => grid[k] > 1)) {
    const along = indexAlong(shape, axis);
    pe = operate('add', pe, operate('mul', operate('floor', operate('div', along, block[axis])), weights[axis]));
  }
  const holders = evaluate(where(operate('eq', load(pointers), MASKED), MASKED, cast(pe, 'int32')));
  return sortIntoLists(holders, 1, sizeOf(grid));
}

function findGhosts(pointers: View): Ghosts {
  const held = sortByHolder(pointers);
  const { sources: positions, bounds, parts, count } = held;
  const most = entriesOf(bounds).reduce((best, end, pe, ends) => Math.max(best, end - ends[Math.max(pe - 1, 0)]), 1);
  const capacity = Math.min(2 ** Math.ceil(Math.log2(2 * most)), 2 ** 31);
  const [counts, slots, firsts] = [list(parts), list(count), list(parts + 1)];

  function number(starts: View, room: number): Pick<Ghosts, 'targets' | 'lasts'> {
    const found = { targets: list(room), lasts: list(room) };
    const job = { pointers, positions, bounds, firsts: starts, capacity, counts, slots, ...found };
    superstep(ghostKernel, job, { tasks: parts, work: count, workspaceBytes: 4 * capacity });
    return found;
  }
  // The first pass leaves room for a ghost per pointer. With its counts, the second leaves no gaps.
  number(bounds, count);
  const starts = entriesOf(firsts).fill(0);
  for (const [pe, ghosts] of entriesOf(counts).entries()) starts[pe + 1] = starts[pe] + ghosts;
  return { local: { ...held, targets: slots }, firsts, ...number(firsts, starts[parts]) };
}

/** Ghosts arrive in the order of their last pointers, so that an overwrite ends as it would in a plain loop. */
function planDelivery({ targets, lasts }: Ghosts, { view, size }: Pointers): Lists {
  function atLastPointers(values: View): View {
    const spread = assign(list(view.size), scalar('int32', MASKED));
    move(placing(lasts, BARE), values, spread, BARE);
    return spread;
  }
  const lists = sortByOwner(atLastPointers(targets), size);
  const ghosts = list(lists.count);
  move(fetching(lists.sources, BARE), atLastPointers(assign(list(lists.count), position([lists.count]))), ghosts, BARE);
  return { ...lists, sources: ghosts };
}

/** The value that changes nothing that it is combined with. For a sum that is −0, which keeps the sign of a zero. */
function neutral(op: Exclude<SendOp, 'overwrite'>, dtype: DType): Node {
  if (op === 'add') return scalar(dtype, -0, -0);
  return scalar(dtype, identityOf(op === 'max' || op === 'min' ? `${op}imum` : op, dtype));
}

export function partitionedSchedule(pointers: Pointers): Schedule {
  const ghosts = findGhosts(pointers.view);
  const { local, firsts, targets } = ghosts;
  const delivery = planDelivery(ghosts, pointers);
  const requests = requestsOf(targets);
  const roomFor = ({ table, frame }: Exchange): View =>
    allocate(table.dtype, [frame.layers, targets.size, frame.width]);

  function askers(): (ghost: number) => number {
    const pes = new Int32Array(targets.size);
    for (let pe = 0, starts = entriesOf(firsts); pe < local.parts; pe++) pes.fill(pe, starts[pe], starts[pe + 1]);
    return (ghost) => pes[ghost];
  }

  return {
    views: [targets, firsts, ...viewsOfLists(local), ...viewsOfLists(delivery)],
    get(exchange) {
      const { table, items, frame } = exchange;
      const copies = roomFor(exchange);
      move(fetching(targets, frame), table, copies, frame);
      move({ ...local, sources: local.targets, targets: local.sources }, copies, items, frame);
    },
    send(exchange, op) {
      const { table, items, frame } = exchange;
      const partials = roomFor(exchange);
      if (op !== 'overwrite') assign(partials, neutral(op, table.dtype));
      move(local, items, partials, frame, op);
      move(delivery, partials, table, frame, op);
    },
    hops(table, items): Hop[] {
      const peOf = askers();
      const keeper = (_layer: number, ghost: number): number => peOf(ghost);
      const [slots, positions] = [entriesOf(local.targets), entriesOf(local.sources)];
      return [
        { requests, holder: table, asker: keeper },
        {
          requests: (visit) => slots.forEach((ghost, k) => void visit(ghost, positions[k])),
          holder: keeper,
          asker: items,
        },
      ];
    },
    requests,
    askers,
  };
}
