/** The kernel of the two plans for many instances: a task walks its block of the stack, and applies the method. */

import { copy } from '../../kernels/dense/copy.js';
import { DTYPES } from '../../kernels/dtype.js';
import {
  type Arguments,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  mark,
  share,
  type Value,
  workspace,
} from '../../kernels/language/index.js';
import type { View } from '../arrays/view.js';
import { type Group, loadLanes, storeLanes } from './lanes.js';
import { type Method, mapPorts, type Operands, type Placement } from './method.js';

/** A loop over instances. It steps as the instance axis `axis` does, and may run on through the axes before it. */
export interface Walk {
  readonly axis: number;
  extent: number;
}

/** The size of a port's cells, and their place in the workspace if they need one. */
export interface Slot {
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  /** In bytes for each lane. */
  readonly offset: number;
}

export interface StackJob<Name extends string> {
  readonly operands: Operands<Name>;
  readonly slots: Record<Name, Slot>;
  /** Bundles are taken along the first. */
  readonly walks: readonly Walk[];
  /** The row-major strides of the instances. */
  readonly numbering: readonly number[];
  readonly tasks: number;
  /** If cells are batched: how many come at once, and the bytes from one's part of the workspace to the next's. */
  readonly batch: number;
  readonly pitch: number;
}

/** What is settled when the kernel is built. */
export interface Blueprint<Name extends string> {
  readonly isSmall: boolean;
  /** One small instance fills all lanes, which takes far less code than moving a bundle. */
  readonly isLone: boolean;
  /** Cells that the medium plan copies to the workspace come and go several at once. */
  readonly isBatched: boolean;
  readonly walks: number;
  readonly placements: Record<Name, Placement>;
  /** Present if the kernel is for these sizes alone. */
  readonly slots?: Record<Name, Slot>;
}

/** Where a group of instances lies: its place in each walk, and how many it has. */
interface Place {
  readonly digits: readonly Value[];
  readonly count: Value;
}

/** Brings a port's cells for the method to work on, and takes them away afterwards. */
interface Carrier {
  bring(place: Place): void;
  /** The group's bundle, or the cell of one of its members. */
  cell(place: Place, member: Value): Matrix;
  takeAway(place: Place): void;
}

function dot(a: readonly Value[], b: readonly Value[]): Value {
  return a.reduce((sum, value, k) => sum.add(value.mul(b[k])), index(0));
}

function perWalk<Job extends { walks: readonly Walk[] }>(
  args: Arguments<Job>,
  count: number,
  read: (job: Job, walk: Walk) => number,
): Value[] {
  return Array.from({ length: count }, (_, k) => args.index((job) => read(job, job.walks[k])));
}

function memberOf({ first, step }: Group, member: Value): Matrix {
  return new Matrix(first.origin.at(member.mul(step)), first.rows, first.cols, first.rowStride, first.colStride);
}

/** A row of all members of a group makes a matrix, so cells that are interleaved are taken apart by transposing. */
function copyCells(from: Group, to: Group): void {
  if (from.count.constant === 1) {
    copy(from.first, to.first);
    return;
  }
  const [source, destination] = [from, to].map(({ first }) => first.transposedIf(first.cols.eq(1)));
  const slab = (cell: Matrix, { count, step }: Group, i: Value): Matrix =>
    new Matrix(cell.at(i, 0), count, cell.cols, step, cell.colStride);
  loop(0, source.rows, (i) => copy(slab(source, from, i), slab(destination, to, i)));
}

function carrierOf<Name extends string>(
  args: Arguments<StackJob<Name>>,
  method: Method<Name>,
  blueprint: Blueprint<Name>,
  name: Name,
  lanes: number,
): Carrier {
  const { dtype, access } = method.ports[name];
  const { home, isLoaded, isStored } = blueprint.placements[name];
  const slot = (field: keyof Slot): Value =>
    blueprint.slots ? index(blueprint.slots[name][field]) : args.index((job) => job.slots[name][field]);
  const [rows, cols] = [slot('rows'), slot('cols')];

  function groupsIn(side: 'from' | 'to'): (place: Place) => Group {
    const view = (job: StackJob<Name>): View => job.operands[name][side] as View;
    // A lone row or column has no stride to speak of, and is given the one that makes the cell contiguous.
    const stride = (axis: number, lone: (job: StackJob<Name>) => number): Value =>
      args.index((job) => (view(job).shape.at(axis) === 1 ? lone(job) : (view(job).strides.at(axis) as number)));
    const origin = args.pointer(name, dtype, view);
    const rowStride = stride(-2, (job) => job.slots[name].cols);
    const colStride = home === side && !access.endsWith('strided') ? 1 : stride(-1, () => 1);
    const steps = perWalk(args, blueprint.walks, (job, { axis }) => view(job).strides[axis]);
    return ({ digits, count }) => ({
      first: new Matrix(origin.at(dot(digits, steps)), rows, cols, rowStride, colStride),
      count,
      step: steps[0],
    });
  }

  if (home !== 'scratch') {
    const groups = groupsIn(home);
    const from = isLoaded && groupsIn('from');
    return {
      bring: (place) => from && copyCells(from(place), groups(place)),
      cell: (place, member) => memberOf(groups(place), member),
      takeAway() {},
    };
  }

  const origin = workspace('bool').at(slot('offset').mul(lanes)).as(dtype, lanes);
  const first = new Matrix(origin, rows, cols, slot('stride'));
  const [from, to] = [isLoaded && groupsIn('from'), isStored && groupsIn('to')];
  if (blueprint.isSmall) {
    return {
      bring: (place) => from && loadLanes(from(place), first),
      cell: () => first,
      takeAway: (place) => to && storeLanes(first, to(place)),
    };
  }
  const step = blueprint.isBatched && (from || to) ? args.index((job) => job.pitch / DTYPES[dtype].bytes) : index(0);
  const staged = ({ count }: Place): Group => ({ first, count, step });
  return {
    bring: (place) => from && copyCells(from(place), staged(place)),
    cell: (place, member) => memberOf(staged(place), member),
    takeAway: (place) => to && copyCells(staged(place), to(place)),
  };
}

export function stackKernel<Name extends string>(
  method: Method<Name>,
  blueprint: Blueprint<Name>,
): Kernel<StackJob<Name>> {
  return kernel<StackJob<Name>>(
    `${method.name}, ${blueprint.isSmall ? 'an instance in each lane' : 'one instance at a time'}`,
    (args, task) => {
      const lanes = blueprint.isSmall ? lanesOf(method.dtype) : 1;
      const carriers = mapPorts(method, (name) => carrierOf(args, method, blueprint, name, lanes));
      const extents = perWalk(args, blueprint.walks, (_, { extent }) => extent);
      const numbering = perWalk(args, blueprint.walks, (job, { axis }) => job.numbering[axis] ?? 0);
      const together = blueprint.isBatched ? args.index((job) => job.batch) : index(blueprint.isLone ? 1 : lanes);
      const trips = extents.with(0, extents[0].ceilDiv(together));
      const total = trips.reduce((product, count) => product.mul(count));
      const tasks = args.index((job) => job.tasks);

      loop(...share(total, tasks, task), (trip) => {
        const turns = [trip];
        for (const count of trips.slice(0, -1)) {
          const rest = turns.pop() as Value;
          turns.push(rest.mod(count), rest.div(count));
        }
        const digits = turns.with(0, turns[0].mul(together));
        const place = { digits, count: together.constant === 1 ? together : extents[0].sub(digits[0]).min(together) };
        mark(dot(digits, numbering));

        for (const name in carriers) carriers[name].bring(place);
        loop(0, blueprint.isSmall ? 1 : place.count, (member) => {
          if (blueprint.isBatched) mark(dot(digits, numbering).add(member.mul(numbering[0])));
          const cells = mapPorts(method, (name) => carriers[name].cell(place, member));
          if (blueprint.isSmall) method.small(cells);
          else method.medium(cells);
        });
        for (const name in carriers) carriers[name].takeAway(place);
      });
    },
  );
}
