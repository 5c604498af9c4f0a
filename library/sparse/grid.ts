/** Sparse matrices that join each point of a grid to its nearest neighbours. They store no indices. */

import type { FloatType } from '../../kernels/dtype.js';
import { gridKernel, neighboursOf, REPEATS } from '../../kernels/sparse/grid.js';
import type { Argument } from '../../runtime/api/routine.js';
import { broadcastsTo, rowMajorStrides, type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { cast, keep, load, operate, position, scalar, shift, where } from '../../runtime/expressions/node.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { tallyHalo } from '../../runtime/news/traffic.js';
import { account, type Ledger } from '../../runtime/profile/ledger.js';
import { checkCount, MASKED } from '../../runtime/router/pointers.js';
import { misuse, showList } from '../../safety/errors.js';
import { toValueList } from './arguments.js';
import { type Assembly, assemble, compress } from './compress.js';
import type { Csr } from './csr.js';
import { Format } from './format.js';
import { arithmeticOf, flopsOf, scheduleFor } from './launch.js';

/** Square blocks up to this order get a kernel of their own. */
const SMALL_ORDER = 4;

export interface Geometry {
  readonly instances: Shape;
  readonly grid: Shape;
  /** For each axis of the grid, whether its ends are neighbours. */
  readonly wraps: readonly boolean[];
  /** `[rows, columns]`, or no axes for single elements. */
  readonly block: Shape;
}

/** Whether a coefficient differs from point to point. */
function isVarying({ shape }: View, block: Shape): boolean {
  return sizeOf(shape.slice(0, Math.max(0, shape.length - block.length))) !== 1;
}

/** How many pairs of a point and a neighbour there are, the point itself being one. */
function countLinks({ instances, grid, wraps }: Geometry): number {
  const lacking = (axis: number): number => (wraps[axis] || grid[axis] === 0 ? 0 : sizeOf(grid.with(axis, 1)));
  return sizeOf(instances) * grid.reduce((sum, _, axis) => sum + 2 * (sizeOf(grid) - lacking(axis)), sizeOf(grid));
}

export class GridFormat extends Format {
  readonly #geometry: Geometry;
  /** The axes of the instances and of the grid. */
  readonly #points: Shape;
  /** `[rows, columns]`, even for single elements. */
  readonly #block: Shape;
  /** As the kernel takes them. */
  readonly #coefficients: View[];
  readonly #varies: boolean[];

  /** Makes room for coefficients like these. */
  constructor(geometry: Geometry, dtype: FloatType, like: readonly View[]) {
    const points = [...geometry.instances, ...geometry.grid];
    const block = geometry.block.length > 0 ? geometry.block : [1, 1];
    const shape = block.map((side) => side * sizeOf(points));
    checkCount(Math.max(...shape, sizeOf(points)), 'the number of rows and of columns');
    const varies = like.map((view) => isVarying(view, geometry.block));
    const views = varies.map((isFull) => allocate(dtype, [isFull ? sizeOf(points) : REPEATS, ...block]));
    const [range, domain] = [0, 1].map((side) => [...points, ...geometry.block.slice(side, side + 1)]);
    const nnz = countLinks(geometry) * sizeOf(block);
    super({ format: 'gridSparse', shape, dtype, nnz, views, spaces: [range, domain] });
    this.#geometry = geometry;
    this.#points = points;
    this.#block = block;
    this.#coefficients = [...views];
    this.#varies = varies;
  }

  readValues(given: unknown): Argument[] {
    const shape = [...this.#points, ...this.#geometry.block];
    const list = toValueList(given, 'coefficients', this.#coefficients.length, this.dtype);
    const misfit = list.find(({ view }) => !broadcastsTo(view.shape, shape));
    if (!misfit) return list;
    throw misuse(
      'SHAPE',
      misfit.name,
      `able to broadcast to ${showList(shape)}`,
      `of shape ${showList(misfit.view.shape)}`,
    );
  }

  protected store(values: readonly View[]): void {
    const { block } = this.#geometry;
    values.forEach((view, k) => {
      if (isVarying(view, block) && !this.#varies[k]) {
        const make = (): View => allocate(this.dtype, [sizeOf(this.#points), ...this.#block]);
        this.#coefficients[k] = this.fromPattern.get(`coefficient ${k}`, make);
        this.#varies[k] = true;
      }
      const shape = [...(this.#varies[k] ? this.#points : this.#points.map(() => 1).with(-1, REPEATS)), ...block];
      assign(this.#coefficients[k].recut(shape, rowMajorStrides(shape)), keep(view));
    });
  }

  protected compressed(): Csr {
    const shape = [sizeOf(this.#points), ...this.#block];
    const count = this.#coefficients.length;
    checkCount(count * sizeOf(shape), 'the number of entries');
    const assembly = this.fromPattern.get('assembly', () => this.#assembly());
    const values = this.fromValues.get('assembled', () => {
      const all = allocate(this.dtype, [count, ...shape]);
      this.#coefficients.forEach((view, k) => {
        assign(layerOf(all, k), keep(this.#varies[k] ? view : view.with(shape, view.strides.with(0, 0))));
      });
      return assemble(assembly, all, true);
    });
    return { ...assembly, values };
  }

  protected multiplyColumns(y: View, x: View, isTransposed: boolean, conjugate: boolean): void {
    const { grid, wraps } = this.#geometry;
    const neighbours = neighboursOf(grid.length);
    // In the transpose, a point weighs each neighbour by what leads from that neighbour back to it.
    const opposites = neighbours.map(({ axis, step }) =>
      neighbours.findIndex((to) => to.axis === axis && to.step === -step),
    );
    const inOrder = <R>(list: R[]): R[] => (isTransposed ? opposites.map((k) => list[k]) : list);
    const [coefficients, varies] = [inOrder(this.#coefficients), inOrder(this.#varies)];
    const block = isTransposed ? this.#block.toReversed() : this.#block;
    const arithmetic = arithmeticOf(coefficients[0], x, conjugate);
    const order = block[0] === block[1] && block[0] <= (arithmetic.isWide ? 1 : SMALL_ORDER) ? block[0] : 0;
    const flops = flopsOf(this.nnz, coefficients[0], x);
    const schedule = scheduleFor(flops / 2 + y.size);
    const [points, { tasks }] = [sizeOf(this.#points), schedule];
    const job = { coefficients, varies, grid, wraps, points, isTransposed, block, x, y, tasks };
    superstep(gridKernel(arithmetic, grid.length, order), job, schedule);
    account((ledger) => {
      ledger.flops(flops);
      if (x.size > 0) this.#tally(ledger, x);
    });
  }

  /** The rows and columns of all coefficients, of which those beyond a fixed edge are masked. */
  #assembly(): Assembly {
    const { instances, grid, wraps } = this.#geometry;
    const points = [sizeOf(instances), ...grid];
    const [rows, cols] = [0, 1].map(() => allocate('int32', [this.#coefficients.length, ...points, ...this.#block]));
    const own = load(evaluate(cast(position([...points, 1, 1]), 'int32')));
    const [height, width] = this.#block.map((side) => scalar('int32', side));
    neighboursOf(grid.length).forEach(({ axis, step }, k) => {
      const other = shift(own, step, axis + 1, wraps[axis] ? undefined : scalar('int32', MASKED));
      const row = operate('add', operate('mul', own, height), position(this.#block, [1, 0]));
      assign(layerOf(rows, k), where(operate('eq', other, MASKED), MASKED, row));
      assign(layerOf(cols, k), operate('add', operate('mul', other, width), position(this.#block, [0, 1])));
    });
    return compress(this.shape, entriesOf(rows), entriesOf(cols));
  }

  /** The grid and the instances are cut among the PEs, and each PE fetches its halo. */
  #tally(ledger: Ledger, x: View): void {
    const { instances, grid, wraps } = this.#geometry;
    const shape = [...this.#points, x.size / sizeOf(this.#points)];
    const field = x.recut(shape, rowMajorStrides(shape), defaultLayout(shape.length).with(-1, 'serial'));
    const offsets = neighboursOf(grid.length).map(({ axis, step }) =>
      shape.map(() => 0).with(instances.length + axis, step),
    );
    const edges = shape.map((_, axis) => (wraps[axis - instances.length] ? 'periodic' : 'fixed'));
    tallyHalo(ledger, field, field, offsets, edges);
  }
}

/** The part of an array whose first index is k. */
function layerOf(view: View, k: number): View {
  return view.with(view.shape.slice(1), view.strides.slice(1), k * view.strides[0]);
}
