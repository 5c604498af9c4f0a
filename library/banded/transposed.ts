/**
 * Substructuring with transpose. The reduced systems arise with one equation of every instance on each PE. They are
 * transposed, so that each PE has all the equations of some instances and eliminates them alone. Right-hand sides go
 * the same way, and the solutions are transposed back.
 */

import type { DType } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { Band } from './band.js';
import { type Elimination, eliminatePipelined } from './pipeline.js';

/** An array whose first axis is the outermost in memory, and the only one that is cut among the PEs. */
function allocateByFirstAxis(dtype: DType, shape: Shape): View {
  return allocate(
    dtype,
    shape,
    shape.map((_, axis) => (axis === 0 ? 'news' : 'serial')),
  );
}

/** Room for [instances, ...equations, columns] in which each equation of all the instances lies together, on its PE. */
export function allocateByEquations(dtype: DType, [instances, ...cell]: Shape): View {
  const place = cell.length - 1;
  const stored = allocateByFirstAxis(dtype, cell.toSpliced(place, 0, instances));
  return stored.permute([place, ...range(place), place + 1]);
}

function transposeToInstances(list: View): View {
  return assign(allocateByFirstAxis(list.dtype, list.shape), load(list));
}

/** The band, and each right-hand side, lie by equations. */
export function eliminateTransposed({ shape, cells, pivots }: Band): Elimination {
  const local = eliminatePipelined(new Band(shape, transposeToInstances(cells), pivots), 1, 'block');
  function solve(x: View): void {
    const sides = transposeToInstances(x);
    local.solve(sides);
    assign(x, load(sides));
  }
  return { ...local, solve };
}
