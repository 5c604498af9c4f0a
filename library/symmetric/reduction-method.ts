/** The reduction to tridiagonal form, in the forms that the instance driver needs, and products with its Q. */

import type { FloatType } from '../../kernels/dtype.js';
import { type Matrix, variants, when } from '../../kernels/language/index.js';
import { alignUp } from '../../kernels/language/ir.js';
import {
  beginColumn,
  finishColumn,
  loadColumns,
  multiplyShare,
  PANEL,
  type Reduction,
  reduceRest,
  storePanel,
  UPDATE_COLUMNS,
  updateBlock,
} from '../../kernels/symmetric/blocked-reduction.js';
import { reducePlainly } from '../../kernels/symmetric/reduction.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { cast, load, scalar } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { config } from '../../runtime/machine/config.js';
import { tuning } from '../../runtime/tuning.js';
import { blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';
import { applyReflectors } from '../qr/operations.js';
import { oneAtATime, optional, phases, reading, realOf, SMALL_ORDER, type Tridiagonals, writing } from './plans.js';

/** The Q of a reduction. Below their first row, the cells hold n − 1 reflectors as those of a QR do. */
export interface Reflectors {
  readonly cells: View;
  readonly taus: View;
}

export const isBundled = (order: number): boolean => order <= Math.min(SMALL_ORDER, tuning.smallCellSide);

export const reductionFlops = (order: number): number => (4 / 3) * order ** 3;

/** How many tasks share a product with a vector. It decides the order of a sum, so threads have no say. */
function sharesFor(order: number): number {
  return Math.min(config().pes, 2 ** Math.max(0, Math.floor(Math.log2(order / tuning.shareOrder)) + 1));
}

const bundledReduction = variants((dtype: FloatType): Method<'a' | 'd' | 'e' | 'taus'> => {
  const real = writing(realOf(dtype));
  const run = ({ a, d, e, taus }: Record<'a' | 'd' | 'e' | 'taus', Matrix>): void =>
    reducePlainly(a, { d: d.row(0), e: e.row(0) }, taus.row(0));
  const ports = { a: writing(dtype), d: real, e: real, taus: writing(dtype) };
  return { name: 'tridiagonal reduction', dtype, ports, smallSide: SMALL_ORDER, small: run, medium: run };
});

const blockedReduction = variants((dtype: FloatType): Method<'a' | keyof Reduction> => {
  const [own, real] = [writing(dtype), writing(realOf(dtype))];
  const outputs = { d: real, e: real, taus: own, reflectors: own };
  const ports = { a: reading(dtype), ...outputs, columns: own, panel: own, shares: own, scale: real };
  const stepper = phases('tridiagonal reduction', ports, {
    load: (cells) => loadColumns(cells.a, cells),
    begin: (cells, { at }) => beginColumn(cells, at),
    multiply: (cells, { at, task, tasks }) => multiplyShare(cells, at, task, tasks),
    finish: (cells, { at: k, count: shares }) => {
      finishColumn(cells, k, shares);
      when(k.add(1).mod(PANEL).ne(0), () => beginColumn(cells, k.add(1)));
    },
    update: (cells, { at, task, tasks }) => {
      updateBlock(cells, at, task);
      when(task.add(1).eq(tasks), () => storePanel(cells, at.sub(PANEL)));
    },
    rest: (cells, { at }) => reduceRest(cells, at),
  });
  return {
    name: 'tridiagonal reduction',
    dtype,
    ports,
    ...oneAtATime((cells: Reduction & { a: Matrix }) => {
      loadColumns(cells.a, cells);
      reduceRest(cells, 0);
    }),
    large(cells, work) {
      const [step, [order]] = [stepper(cells, work), cells.a.shape];
      step('load');
      if (Number.isNaN(cells.scale.read([0, 0]))) {
        for (const name of ['d', 'e', 'taus', 'reflectors'] as const)
          assign(cells[name], scalar('float32', Number.NaN));
        return;
      }
      let first = 0;
      for (; first + PANEL < order && sharesFor(order - first) > 1; first += PANEL) {
        const shares = sharesFor(order - first);
        step('begin', 1, first);
        for (let k = first; k < first + PANEL; k++) {
          step('multiply', shares, k);
          step('finish', 1, k, shares);
        }
        step('update', Math.ceil((order - first - PANEL) / UPDATE_COLUMNS), first + PANEL);
      }
      step('rest', 1, first);
    },
  };
});

/** Reduces cells of order 1 or more into `d` and `e`. The reflectors go to `home`, if that is given. */
export function reduceInto({ d, e }: Tridiagonals, a: View, home: View | undefined): View {
  const [instances, [order], dtype] = [instancesOf(a), sidesOf(a), a.dtype as FloatType];
  const taus = allocate(dtype, [...instances, 1, order - 1]);
  const results = { d: output(d), e: output(e), taus: output(taus) };
  const extent = { instances, side: order, flops: reductionFlops(order) };
  accountProduct([a, a, a], extent.flops, 1 / 2);
  if (isBundled(order)) {
    forEachInstance(bundledReduction(dtype), { ...results, a: { ...input(a), to: home } }, extent);
    return taus;
  }
  const cols = alignUp(order, PANEL);
  const scratch = {
    columns: { rows: cols, cols },
    panel: { rows: 3 * PANEL, cols },
    shares: { rows: sharesFor(order), cols },
    scale: { rows: 1, cols: 1 },
  };
  forEachInstance(blockedReduction(dtype), { ...results, ...scratch, a: input(a), reflectors: optional(home) }, extent);
  return taus;
}

/** The tridiagonal forms of cells of order 1 or more, and their Q if that is wanted. */
export function reduceCells(a: View, keepsBasis: boolean): Tridiagonals & { readonly basis?: Reflectors } {
  const [instances, [order]] = [instancesOf(a), sidesOf(a)];
  const [d, e] = [order, order - 1].map((length) => allocate(realOf(a.dtype), [...instances, 1, length]));
  const cells = keepsBasis ? allocateCells(a.dtype, instances, order, order) : undefined;
  const taus = reduceInto({ d, e }, a, cells);
  return { d, e, basis: cells && { cells, taus } };
}

/** `x ← Q·b`, or `Qᴴ·b`. `b` may be `x` itself. */
export function changeBasis(x: View, b: View, { cells, taus }: Reflectors, use: 'product' | 'adjoint'): void {
  if (x.size === 0) return;
  if (x !== b) assign(x, cast(load(b), x.dtype));
  applyReflectors(blockOf(x, 1, 0), blockOf(x, 1, 0), { cells: blockOf(cells, 1, 0), taus }, use);
}
