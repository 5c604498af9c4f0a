/** Slower forms of a body's kernel that watch it run: one for safety, and one for the profiler. */

import { DTYPES } from '../dtype.js';
import { index, type Kernel, type Pointer, type Strided, when } from '../language/index.js';
import type { Body } from './body.js';
import { type ForallJob, forallKernel } from './kernel.js';
import { confine, isWithin } from './reads.js';

/** The traps of level 9 can name an element, and spare those that do not count, only if they come one at a time. */
export function checkingKernel(body: Body): Kernel<ForallJob> {
  return forallKernel(body, () => () => () => {});
}

/** A census has one task, and counts for the elements of a range of PEs. */
export interface CensusJob extends ForallJob {
  /** Int32 and row-major: the PE of each element of the destination, and then of each source. */
  readonly owners: readonly Strided[];
  readonly firstPe: number;
  /** Float64: how often each register was computed. */
  readonly executions: Strided;
  /** Float64 [PEs in the range, all PEs, 2]: the bytes that one fetched from another, by the router and by NEWS. */
  readonly traffic: Strided;
}

/** `neighbours` are the reads that go by NEWS. */
export function censusKernel(body: Body, neighbours: ReadonlySet<number>): Kernel<CensusJob> {
  return forallKernel<CensusJob>(body, (args, _, sources) => {
    const [readers, ...holders] = [body, ...sources].map((_, k) =>
      args.pointer('owners', 'int32', (job) => job.owners[k]),
    );
    const executions = args.pointer('executions', 'float64', (job) => job.executions);
    const traffic = args.pointer('traffic', 'float64', (job) => job.traffic);
    const firstPe = args.index((job) => job.firstPe);
    const [range, pes] = [0, 1].map((axis) => args.index((job) => job.traffic.shape[axis]));
    const increase = (counter: Pointer, amount: number): void => counter.store(counter.load().add(amount));

    return (position) => {
      const reader = index(readers.at(position).load()).sub(firstPe);
      const isCounted = isWithin(reader, range);
      return (term, operands, isActive) =>
        when(isActive.and(isCounted), () => {
          increase(executions.at(term.id), 1);
          if (term.op !== 'read') return;
          const array = sources[term.source];
          const indices = operands.slice(0, array.extents.length);
          const confined = indices.map((i, axis) => confine(i, array.extents[axis], term.outside));
          when(array.contains(term.outside === 'fill' ? indices : confined), () => {
            const place = confined.reduce(
              (sum, i, axis) => sum.mul(index(array.extents[axis])).add(index(i)),
              index(0),
            );
            const pair = reader.mul(pes).add(index(holders[term.source].at(place).load()));
            increase(traffic.at(pair.mul(2).add(Number(neighbours.has(term.id)))), DTYPES[term.dtype].bytes);
          });
        });
    };
  });
}
