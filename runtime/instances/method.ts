/** What a routine hands to the instance driver. */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { type Arguments, type Matrix, matrixArgument } from '../../kernels/language/index.js';
import { ALIGNMENT, alignUp } from '../../kernels/language/ir.js';
import { coincide } from '../arrays/overlap.js';
import type { View } from '../arrays/view.js';

/** How a method uses a cell: one instance of an operand. Its rows are contiguous unless the method says `strided`. */
export interface Port {
  readonly dtype: DType;
  readonly access: 'read' | 'read strided' | 'write' | 'write strided';
}

/** An algorithm for one instance, in the forms that the three plans need. It is compiled once, so keep it. */
export interface Method<Name extends string> {
  /** What errors and the profiler call its kernels. */
  readonly name: string;
  /** The type that decides how many instances a vector holds. No cell may have wider parts. */
  readonly dtype: DType;
  readonly ports: Readonly<Record<Name, Port>>;
  /** The longest side for which `small` beats `medium`. */
  readonly smallSide: number;
  /** In the kernel language, on a bundle of instances, one in each lane. */
  small(cells: Record<Name, Matrix>): void;
  /** In the kernel language, on one instance. */
  medium(cells: Record<Name, Matrix>): void;
  /** On the front end, which shares one instance among the PEs in supersteps of its own; if it can be shared. */
  large?(cells: Record<Name, View>, work: number): void;
}

/** One method and then another, on each instance while it is at hand. The first decides the ports that both have. */
export function inSequence<A extends string, B extends string>(first: Method<A>, second: Method<B>): Method<A | B> {
  return {
    name: `${first.name} and ${second.name}`,
    dtype: first.dtype,
    ports: { ...second.ports, ...first.ports } as Record<A | B, Port>,
    smallSide: Math.min(first.smallSide, second.smallSide),
    small(cells) {
      first.small(cells);
      second.small(cells);
    },
    medium(cells) {
      first.medium(cells);
      second.medium(cells);
    },
    large:
      first.large &&
      second.large &&
      ((cells, work) => {
        first.large?.(cells, work);
        second.large?.(cells, work);
      }),
  };
}

/** The cells of a large instance, in a kernel whose job holds them. */
export function cellArguments<Name extends string, Job extends Record<Name, View>>(
  args: Arguments<Job>,
  ports: Readonly<Record<Name, Port>>,
): Record<Name, Matrix> {
  return mapPorts({ ports }, (name, { dtype, access }) =>
    matrixArgument(args, name, dtype, (job) => job[name], access.endsWith('strided')),
  );
}

/**
 * Where the cells of a port come from and go to: views whose axes are the instances, then the rows and the columns.
 * Cells with neither are scratch.
 */
export interface Operand {
  readonly rows: number;
  readonly cols: number;
  readonly from?: View;
  readonly to?: View;
}

export type Operands<Name extends string> = Readonly<Record<Name, Operand>>;

export function input(from: View): Operand {
  return { rows: from.shape[from.rank - 2], cols: from.shape[from.rank - 1], from };
}

/** Cells that the method writes, which start as `from` if that is given. */
export function output(to: View, from?: View): Operand {
  return { rows: to.shape[to.rank - 2], cols: to.shape[to.rank - 1], from, to };
}

/** Where the method finds a cell, and whether the driver must copy it there before, and away after. */
export interface Placement {
  readonly home: 'from' | 'to' | 'scratch';
  readonly isLoaded: boolean;
  readonly isStored: boolean;
}

export function inScratch({ from, to }: Operand): Placement {
  return { home: 'scratch', isLoaded: from !== undefined, isStored: to !== undefined };
}

/** A cell stays where it lies if its strides suit the method. */
export function placementOf({ access }: Port, operand: Operand): Placement {
  const { from, to, cols } = operand;
  const suits = (view: View): boolean => access.endsWith('strided') || cols === 1 || view.strides.at(-1) === 1;
  if (access.startsWith('read') && from && suits(from)) return { home: 'from', isLoaded: false, isStored: false };
  if (to && suits(to)) return { home: 'to', isLoaded: from !== undefined && !coincide(from, to), isStored: false };
  return inScratch(operand);
}

/** A stride for long rows that is an odd number of cache lines, so that a column spreads over all the cache's sets. */
export function paddedStride(cols: number, dtype: DType): number {
  const { bytes } = DTYPES[dtype];
  if (cols * bytes < 8 * ALIGNMENT) return cols;
  return (alignUp(cols * bytes - ALIGNMENT, 2 * ALIGNMENT) + ALIGNMENT) / bytes;
}

/** An object with the same keys, and new values. */
export function mapPorts<Name extends string, T>(
  { ports }: Pick<Method<Name>, 'ports'>,
  f: (name: Name, port: Port) => T,
): Record<Name, T> {
  const result = {} as Record<Name, T>;
  for (const name in ports) result[name] = f(name, ports[name]);
  return result;
}
