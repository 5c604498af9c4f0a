/** The definite problem `A·x = λ·B·x`. With `B = L·Lᴴ`, it is the standard problem of `L⁻¹·A·L⁻ᴴ`, in `y = Lᴴ·x`. */

import { DEPENDENCE_ROWS } from '../../kernels/dense/dependence.js';
import type { FloatType } from '../../kernels/dtype.js';
import { STATUS } from '../../kernels/symmetric/spectrum.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { asCells, instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { choleskyMethod } from '../dense/cholesky-method.js';
import { conjugatedIf } from '../dense/product.js';
import { substituteInto } from '../dense/substitution.js';
import { accountProduct } from '../dense/traffic.js';
import { realOf, type Spectrum } from './plans.js';

const adjointOf = (cells: View): Node => conjugatedIf(true, load(transposeCells(cells)));

/** The Hermitian matrices that have these lower triangles. */
export function completed(cells: View): Node {
  const above = position(sidesOf(cells), [-1, 1]);
  const diagonal = cast(cast(load(cells), realOf(cells.dtype)), cells.dtype);
  return where(operate('lt', above, 0), load(cells), where(operate('eq', above, 0), diagonal, adjointOf(cells)));
}

export class Pencil {
  readonly #factor: View;
  /** The status that each B alone earns, as cells. */
  readonly #verdict: Node;

  constructor(b: View) {
    const [instances, [order]] = [instancesOf(b), sidesOf(b)];
    const [cells, pivot] = [allocateCells(b.dtype, instances, order, order), asCells(allocate('int32', instances))];
    const isInRange = asCells(reduce('and', operate('isFinite', completed(b)), [b.rank - 2, b.rank - 1]));
    const [operands, flops] = [
      { a: output(cells, b), status: output(pivot), spare: { rows: DEPENDENCE_ROWS, cols: order } },
      order ** 3 / 3,
    ];
    accountProduct([b, b, b], flops, 1 / 4);
    forEachInstance(choleskyMethod(b.dtype as FloatType), operands, { instances, side: order, flops });
    const definite = where(operate('eq', load(pivot), 0), scalar('int32', STATUS.solved), STATUS.notDefinite);
    this.#factor = cells;
    this.#verdict = where(load(isInRange), definite, STATUS.notFinite);
  }

  /** `L⁻¹·A·L⁻ᴴ`. Where B has no factor it is NaN, on which no solver spends any time. */
  standardise(a: View): View {
    const [instances, [order]] = [instancesOf(a), sidesOf(a)];
    const solved = (sides: Node): View => {
      const x = assign(allocateCells(a.dtype, instances, order, order), sides);
      substituteInto(x, x, { cells: this.#factor }, [{ upper: false }], instances);
      return x;
    };
    const half = solved(where(operate('eq', this.#verdict, STATUS.solved), completed(a), Number.NaN));
    const whole = solved(adjointOf(half));
    half.storage.dispose();
    return whole;
  }

  /** Turns the results of the standard problem into those of the pencil. */
  restore({ vectors, status }: Spectrum): void {
    const steps = [{ upper: false, transpose: true, conjugate: true }];
    if (vectors) substituteInto(vectors, vectors, { cells: this.#factor }, steps, instancesOf(vectors));
    assign(status, this.#verdict, operate('ne', this.#verdict, STATUS.solved));
  }
}
