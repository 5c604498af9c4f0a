/** The Fourier transform across the cut. An axis is transformed by the local code, while the array is cut along another. */

import { floatingOf } from '../../kernels/dtype.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { type DistributedArray, deliverCut, toCutDestination, toCutResult } from '../../runtime/cluster/array.js';
import { checkFinite, materialiseCut } from '../../runtime/cluster/assign.js';
import { type Distributed, evenCut } from '../../runtime/cluster/cut.js';
import { cutAlong } from '../../runtime/cluster/redistribute.js';
import { world } from '../../runtime/cluster/world.js';
import { cast, distributed } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { withSafety } from '../../safety/level.js';
import { transformSchema } from '../fft/arguments.js';
import { checkFourier, type Fourier, fourierRecipes } from '../fft/fft.js';
import type { Direction } from '../fft/fourier-steps.js';
import { type Form, formAfter, isLike } from '../fft/recipes.js';
import { inSlabs, Work } from './fft-steps.js';
import { alongCut } from './long-fft.js';

/** An axis to cut while `axis` is transformed, which leaves no rank idle: `home` if it may be, or else the longest. */
function spareAxis({ shape }: Distributed, axis: number, home: number): number | undefined {
  if (axis !== home) return home;
  const others = [...shape.keys()].filter((other) => other !== axis && shape[other] >= world().ranks);
  return others.sort((p, q) => shape[q] - shape[p])[0];
}

function transform(x: Distributed, fourier: Fourier, maySpoil: boolean): Distributed {
  const work = new Work(x, maySpoil);
  for (const recipe of fourierRecipes(fourier)) {
    const { axis } = recipe;
    const spare =
      work.array.cut.axis === axis && world().ranks > 1 ? spareAxis(work.array, axis, x.cut.axis) : undefined;
    if (spare !== undefined) work.step((y) => cutAlong(y, spare));
    const isWhole = work.array.cut.axis !== axis || world().ranks === 1;
    work.step((y, isSpare) => (isWhole ? inSlabs(y, recipe, isSpare) : alongCut(y, fourier, recipe)));
  }
  return work.array;
}

/** `fft` or one of its kin, wherever its operand is cut. The result is cut along the same axis. */
export function fourierAcross(
  direction: Direction,
  isReal: boolean,
): (x: unknown, options: unknown) => DistributedArray {
  return (operand, given) => {
    const { out, overwrite = false, ...options } = checkOptions(transformSchema, given);
    const node = toAnyNode(operand, 'x');
    const signal = cast(node, floatingOf(node.dtype));
    const fourier = checkFourier(direction, isReal, signal, options);
    const form = fourierRecipes(fourier).reduce<Form>(formAfter, signal);
    if (overwrite && out !== undefined) {
      throw new CmsslError('OPTION', 'options out and overwrite cannot both be given', { argument: 'overwrite' });
    }
    if (overwrite) toCutDestination(operand, 'x');
    if (out !== undefined) toCutResult(out, form.dtype, form.shape);
    checkFinite(node, 'x');

    const x = materialiseCut(signal);
    const y = distributed(withSafety(0, () => transform(x, fourier, signal.op !== 'distributed')));
    checkFinite(y, 'the result');
    const { axis } = x.cut;
    const cut = form.shape[axis] === x.shape[axis] ? x.cut : evenCut(form.shape, axis);
    return deliverCut(y, overwrite && isLike(form, node) ? operand : out, cut);
  };
}
