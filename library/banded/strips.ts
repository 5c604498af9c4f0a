/** Hands the instance driver its instances in strips: each of its cells holds several, one in each column. */

import { STRIP_WIDTH, type Sweep, sweepAlone, sweepTogether } from '../../kernels/banded/sweep.js';
import { DTYPES, type DType } from '../../kernels/dtype.js';
import type { Matrix } from '../../kernels/language/index.js';
import { reshapedStrides, sizeOf } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, mapPorts, type Operands, output, type Port } from '../../runtime/instances/method.js';
import { instancesOf } from '../dense/cells.js';
import { countOf, scratchCells } from './factored.js';

/** Fewer instances than this go one at a time. */
const LEAST_TOGETHER = 4;
/** Where instances lie apart, each is a stream of its own, and the memory can follow only so many. */
const WIDTH_APART = 16;
/** A strip is narrowed, down to one vector, to keep its scratch within this many bytes, */
const SCRATCH_BYTES = 2 ** 20;
/** and to make at least this many strips. */
const LEAST_STRIPS = 4;

export interface StripMethod<Name extends string> {
  readonly alone: Method<Name>;
  readonly together: Method<Name>;
}

/** Of the ports, `status` holds int32, and `kept` is scratch. */
export function stripMethod<Name extends string>(
  dtype: DType,
  reads: readonly Name[],
  writes: readonly Name[],
  run: (sweep: Sweep, cells: Record<Name, Matrix>) => void,
): StripMethod<Name> {
  const portOf = (name: Name): Port => ({
    dtype: name === 'status' ? 'int32' : dtype,
    access: reads.includes(name) ? 'read strided' : name === 'kept' ? 'write' : 'write strided',
  });
  const ports = Object.fromEntries([...reads, ...writes].map((name) => [name, portOf(name)])) as Record<Name, Port>;
  const [alone, together] = [sweepAlone, sweepTogether].map((sweep): Method<Name> => {
    const medium = (cells: Record<Name, Matrix>): void => run(sweep, cells);
    return { name: 'narrow bands', dtype, ports, smallSide: 0, small: medium, medium };
  });
  return { alone, together };
}

/** The cells with their instances on one axis, if all allow it; and else with the best axis for strips last. */
function arranged(views: readonly View[]): View[] {
  const instances = instancesOf(views[0]);
  const count = sizeOf(instances);
  const merged = views.map((view) => reshapedStrides(view, [count, ...view.shape.slice(-2)]));
  if (merged.every((strides) => strides !== undefined)) {
    return views.map((view, k) => view.with([count, ...view.shape.slice(-2)], merged[k] as number[]));
  }
  const fullness = (axis: number): number => Math.min(instances[axis], WIDTH_APART);
  const gap = (axis: number): number => views.reduce((sum, { strides }) => sum + Math.abs(strides[axis]), 0);
  const order = [...instances.keys()].sort((a, b) => fullness(a) - fullness(b) || gap(b) - gap(a));
  return views.map((view) => view.permute([...order, view.rank - 2, view.rank - 1]));
}

function widthFor(views: readonly View[], keptRows: number): number {
  const [{ shape, dtype }] = views;
  const { bytes, real } = DTYPES[dtype];
  const vector = 64 / DTYPES[real].bytes;
  const liesApart = views.some(({ strides }) => Math.abs(strides.at(-3) as number) > 1);
  const most = Math.min(
    liesApart ? WIDTH_APART : STRIP_WIDTH,
    SCRATCH_BYTES / (keptRows * bytes),
    (shape.at(-3) as number) / LEAST_STRIPS,
  );
  return Math.max(1, Math.floor(most / vector)) * vector;
}

export interface StripJob {
  /** The rows of the scratch port, if there is one. */
  readonly keptRows?: number;
  /** The equations in the routine's whole job, which decide whether its parts are shared among threads. */
  readonly equations: number;
  /** Whether to use strips however few the instances are. */
  readonly isTogether?: boolean;
}

/** Work, in elementwise operations, for each equation. */
const WORK = 8;

/** Applies a method to cells of one column, whose instances are alike. */
export function forEachStrip<Name extends string>(
  { alone, together }: StripMethod<Name>,
  cells: Readonly<Record<Exclude<Name, 'kept'>, View>>,
  { keptRows = 0, equations, isTogether }: StripJob,
): void {
  const names = Object.keys(alone.ports).filter((name) => name !== 'kept') as Exclude<Name, 'kept'>[];
  const count = countOf(cells[names[0]]);
  if (count === 0) return;
  const views = arranged(names.map((name) => cells[name]));
  const method = isTogether || count >= LEAST_TOGETHER ? together : alone;
  const length = views[0].shape.at(-3) as number;
  const width = method === alone ? 1 : widthFor(views, keptRows);

  function run(first: number, strips: number, cols: number): void {
    const instances = [...views[0].shape.slice(0, -3), strips];
    const operands: Operands<Name> = mapPorts(method, (name, { dtype, access }) => {
      if (name === 'kept') return scratchCells(dtype, instances, keptRows, cols);
      const view = views[names.indexOf(name as never)];
      const [step, rowStride] = view.strides.slice(-3);
      const strides = [...view.strides.slice(0, -3), cols * step, rowStride, step];
      const strip = view.with([...instances, view.shape[view.rank - 2], cols], strides, first * step);
      return access === 'read strided' ? input(strip) : output(strip);
    });
    forEachInstance(method, operands, { instances, side: Infinity, flops: (4 * WORK * equations) / sizeOf(instances) });
  }
  const rest = length % width;
  if (length >= width) run(0, Math.floor(length / width), width);
  if (rest > 0) run(length - rest, 1, rest);
}
