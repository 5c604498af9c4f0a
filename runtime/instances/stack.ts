/** Launches the two plans for many instances: a bundle at a time, or one at a time, on each PE. */

import { DTYPES } from '../../kernels/dtype.js';
import type { Kernel } from '../../kernels/language/index.js';
import { ALIGNMENT, alignUp } from '../../kernels/language/ir.js';
import { rowMajorStrides, type Shape, sizeOf, unravel } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { tuning } from '../tuning.js';
import { tileStride } from './lanes.js';
import {
  inScratch,
  type Method,
  mapPorts,
  type Operand,
  type Operands,
  type Placement,
  type Port,
  paddedStride,
  placementOf,
} from './method.js';
import { type Blueprint, type Slot, type StackJob, stackKernel, type Walk } from './stack-kernel.js';

/** `small, fixed` is `small` in a kernel that is built for the cells' sizes. */
export type StackPlan = 'small' | 'small, fixed' | 'medium';

/** Merges the instance axes that all views step through evenly, and puts the longest loop first. */
function walksOf(instances: Shape, views: readonly View[]): Walk[] {
  const walks: Walk[] = [];
  for (let axis = instances.length - 1; axis >= 0; axis--) {
    if (instances[axis] === 1) continue;
    const last = walks.at(-1);
    if (last && views.every(({ strides }) => strides[axis] === strides[last.axis] * last.extent)) {
      last.extent *= instances[axis];
    } else walks.push({ axis, extent: instances[axis] });
  }
  return walks.length > 0 ? walks.sort((a, b) => b.extent - a.extent) : [{ axis: 0, extent: 1 }];
}

const kernels = new WeakMap<object, Map<string, Kernel<never>>>();

function keyOf<Name extends string>({ isSmall, isLone, isBatched, walks, placements, slots }: Blueprint<Name>): string {
  let key = `${isLone ? 'l' : isSmall ? 's' : isBatched ? 'b' : 'm'}${walks}`;
  for (const name in placements) {
    const { home, isLoaded, isStored } = placements[name];
    key += home[0] + (Number(isLoaded) + 2 * Number(isStored));
  }
  return slots ? key + JSON.stringify(slots) : key;
}

function kernelFor<Name extends string>(method: Method<Name>, blueprint: Blueprint<Name>): Kernel<StackJob<Name>> {
  const key = keyOf(blueprint);
  const known = kernels.get(method) ?? new Map<string, Kernel<never>>();
  if (!known.has(key)) kernels.set(method, known.set(key, stackKernel(method, blueprint)));
  return known.get(key) as Kernel<StackJob<Name>>;
}

/** Whether neighbours along a walk share cache lines, of which one cell alone would use a fraction. */
function isInterleaved({ rows, cols, from, to }: Operand, { axis }: Walk): boolean {
  return rows > 1 && cols > 1 && [from, to].some((view) => view?.strides[axis] === 1);
}

/** Where the cells lie, and the bytes of workspace that they take for one instance. */
function layOut<Name extends string>(
  method: Method<Name>,
  operands: Operands<Name>,
  isSmall: boolean,
  isStaged: (operand: Operand, port: Port) => boolean,
): { placements: Record<Name, Placement>; slots: Record<Name, Slot>; bytes: number } {
  const placements = mapPorts(method, (name, port) =>
    isStaged(operands[name], port) ? inScratch(operands[name]) : placementOf(port, operands[name]),
  );
  let bytes = 0;
  const slots = mapPorts(method, (name, { dtype }) => {
    const { rows, cols } = operands[name];
    const slot = { rows, cols, stride: isSmall ? tileStride(cols) : paddedStride(cols, dtype), offset: bytes };
    if (placements[name].home === 'scratch') bytes += alignUp(rows * slot.stride * DTYPES[dtype].bytes);
    return slot;
  });
  return { placements, slots, bytes };
}

export function runStack<Name extends string>(
  method: Method<Name>,
  operands: Operands<Name>,
  instances: Shape,
  plan: StackPlan,
  work: number,
): void {
  const isSmall = plan !== 'medium';
  const [count, views]: [number, View[]] = [sizeOf(instances), []];
  for (const name in method.ports) {
    const { from, to } = operands[name];
    if (from) views.push(from);
    if (to) views.push(to);
  }
  const walks = walksOf(instances, views);
  // No back end has vectors wider than a cache line.
  const mostLanes = ALIGNMENT / DTYPES[DTYPES[method.dtype].real].bytes;

  const isWoven = (operand: Operand, { access }: Port): boolean =>
    access !== 'write strided' && isInterleaved(operand, walks[0]);
  const mayBatch =
    !isSmall &&
    walks[0].extent >= tuning.fewInstances &&
    Object.values(mapPorts(method, (name, port) => isWoven(operands[name], port))).includes(true);
  const batched = mayBatch ? layOut(method, operands, false, isWoven) : undefined;
  const isBatched = batched !== undefined && batched.bytes * mostLanes <= tuning.batchBytes;
  const { placements, slots, bytes } = isBatched ? batched : layOut(method, operands, isSmall, () => isSmall);

  const { pes, threads } = config();
  const tasks = work < tuning.parallelWork ? 1 : Math.min(pes, count);
  // An odd number of cache lines keeps the members of a batch in different sets.
  const pitch = alignUp(bytes, 2 * ALIGNMENT) + ALIGNMENT;
  const batch = isBatched ? Math.min(mostLanes, Math.ceil(count / Math.min(threads, tasks))) : 1;
  const fixed = plan === 'small, fixed' ? slots : undefined;
  superstep(
    kernelFor(method, {
      isSmall,
      isLone: isSmall && count === 1,
      isBatched,
      walks: walks.length,
      placements,
      slots: fixed,
    }),
    { operands, slots, walks, numbering: rowMajorStrides(instances), tasks, batch, pitch },
    {
      tasks,
      work,
      workspaceBytes: isBatched ? batch * pitch : bytes * (isSmall ? mostLanes : 1),
      locate: (number) => ({ instance: unravel(number, instances) }),
    },
  );
}
