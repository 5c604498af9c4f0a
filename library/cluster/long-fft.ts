/** Transforms of lines that stay cut over the ranks, where no other axis is long enough to take the cut. */

import { complexOf, type DType } from '../../kernels/dtype.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { assignCut } from '../../runtime/cluster/assign.js';
import { allocateCut, type Distributed, evenCut } from '../../runtime/cluster/cut.js';
import { cutAlong, reshape } from '../../runtime/cluster/redistribute.js';
import { sectionOf, transpositionOf } from '../../runtime/cluster/section.js';
import { world } from '../../runtime/cluster/world.js';
import { cast, distributed, type Node, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { type Fourier, fourierRecipes } from '../fft/fft.js';
import type { Direction } from '../fft/fourier-steps.js';
import { divisorOf, fastLength } from '../fft/lengths.js';
import { formAfter, type Recipe } from '../fft/recipes.js';
import { inSlabs, Work } from './fft-steps.js';

// Until `alongCut`, the lines run along the first axis, which is cut, and the transforms are complex and unscaled.

function allocateLines(dtype: DType, shape: Shape): Distributed {
  return allocateCut({ dtype, shape, layout: defaultLayout(shape.length) }, evenCut(shape, 0));
}

const head = (x: Distributed, n: number): Distributed => sectionOf(x, [`:${n}`]);

/** A complex copy, cut short or padded with zeros. */
function resized(x: Distributed, n: number): Distributed {
  const y = allocateLines(complexOf(x.slab.dtype), x.shape.with(0, n));
  const kept = Math.min(n, x.shape[0]);
  assignCut(head(y, kept), distributed(head(x, kept)));
  assignCut(sectionOf(y, [`${kept}:`]), scalar(y.slab.dtype, 0));
  return y;
}

/** The index on one axis of an array of this shape. */
function indexOn(axis: number, shape: Shape): Node {
  const only = (value: number, otherwise: number): number[] => shape.map((_, k) => (k === axis ? value : otherwise));
  return position(only(shape[axis], 1), only(1, 0));
}

/** exp(∓2πi·k/n), with the sign of the direction. */
function root(k: Node, n: number, direction: Direction, dtype: DType): Node {
  const im = ((direction === 'forward' ? -2 : 2) * Math.PI) / n;
  return cast(operate('exp', operate('mul', k, { re: 0, im })), dtype);
}

function multiply(x: Distributed, by: Node): Distributed {
  return assignCut(x, operate('mul', distributed(x), by));
}

/** Bailey's four steps, on lines of p·q points. x is used up. */
function inFourSteps(x: Distributed, p: number, direction: Direction): Distributed {
  const [n, ...rest] = x.shape;
  const shape = [p, n / p, ...rest];
  const norm = direction === 'forward' ? 'backward' : 'forward';
  const along =
    (axis: number) =>
    (y: Distributed): Distributed =>
      inSlabs(y, fourierRecipes({ direction, isReal: false, axes: [axis], lengths: [shape[axis]], norm })[0], true);
  return new Work(x, true)
    .step((y) => reshape(y, shape))
    .step((y) => cutAlong(y, 1))
    .step(along(0))
    .step((y) => multiply(y, root(operate('mul', indexOn(0, shape), indexOn(1, shape)), n, direction, x.slab.dtype)))
    .step((y) => cutAlong(y, 0))
    .step(along(1))
    .step((y) => cutAlong(transpositionOf(y, [...shape.keys()].with(0, 1).with(1, 0)), 0))
    .step((y) => reshape(y, x.shape)).array;
}

/** exp(∓πi·j²/n). The square is reduced in two parts, so that it is exact for any j below 2³⁴. */
function chirp(j: Node, n: number, direction: Direction, dtype: DType): Node {
  const unit = 2 ** 16;
  const times = (factor: Node): Node => operate('mod', operate('mul', j, factor), 2 * n);
  const square = operate(
    'add',
    operate('mul', times(operate('floorDiv', j, unit)), unit),
    times(operate('mod', j, unit)),
  );
  return root(operate('mod', square, 2 * n), 2 * n, direction, dtype);
}

/** Bluestein's convolution, for a length that has no two factors to share among the ranks. x is used up. */
function byConvolution(x: Distributed, direction: Direction): Distributed {
  const [[n], { dtype }] = [x.shape, x.slab];
  const side = fastLength(Math.max(world().ranks, Math.ceil(Math.sqrt(2 * n - 1))));
  const m = side * side;
  const line = x.shape.map((_, axis) => (axis === 0 ? m : 1));
  const distance = operate('minimum', indexOn(0, line), operate('sub', m, indexOn(0, line)));
  const filter = where(operate('lt', distance, n), operate('conj', chirp(distance, n, direction, dtype)), 0);
  const response = inFourSteps(assignCut(allocateLines(dtype, line), operate('div', filter, m)), side, 'forward');
  const weights = chirp(indexOn(0, x.shape), n, direction, dtype);
  return new Work(x, true)
    .step((y) => resized(multiply(y, weights), m))
    .step((y) => inFourSteps(y, side, 'forward'))
    .step((y) => inFourSteps(multiply(y, distributed(response)), side, 'inverse'))
    .step((y) => multiply(head(y, n), weights)).array;
}

/** Does what a recipe of the transform would, along the axis that is cut. */
export function alongCut(x: Distributed, { direction, axes, lengths }: Fourier, recipe: Recipe): Distributed {
  const { axis, result, scale } = recipe;
  const n = lengths[axes.indexOf(axis)];
  const order = [...x.shape.keys()].with(0, axis).with(axis, 0);
  const half = Math.floor(n / 2) + 1;
  const signal = resized(transpositionOf(x, order), n);
  if (result.isReal && n > half) {
    assignCut(sectionOf(signal, [`${half}:`]), operate('conj', distributed(sectionOf(signal, [`${n - half}:0:-1`]))));
  }
  const p = divisorOf(n, n);
  const y = Math.min(p, n / p) >= world().ranks ? inFourSteps(signal, p, direction) : byConvolution(signal, direction);
  const form = formAfter({ dtype: x.slab.dtype, shape: x.shape }, recipe);
  const whole = allocateCut({ ...form, layout: x.slab.layout }, evenCut(form.shape, axis));
  assignCut(transpositionOf(whole, order), operate('mul', distributed(head(y, result.length)), scale));
  y.slab.storage.dispose();
  return whole;
}
