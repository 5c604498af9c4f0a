/**
 * What the default method does with badly scaled instances, whose small eigenvalues a reduction to tridiagonal form and
 * QL would lose. They are solved apart from the others, in double precision, by methods that keep those values.
 */

import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { type Matrix, variants } from '../../kernels/language/index.js';
import { isBadlyScaled, isBadlyScaledTridiagonal } from '../../kernels/symmetric/bad-scaling.js';
import { CMArray } from '../../runtime/api/array.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted } from '../../runtime/expressions/assign.js';
import { cast, load, scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { asCells, blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import { hasFailure } from '../dense/failures.js';
import { multiplyCells } from '../dense/product.js';
import { Subset } from '../dense/subset.js';
import { solveByRelativeJacobi } from './jacobi-method.js';
import { completed } from './pencil.js';
import { reading, realOf, SMALL_ORDER, type Spectrum, type Tridiagonals, writing } from './plans.js';
import { solveByRefinement } from './refinement.js';
import { type Range, type Request, rangeByIndex } from './request.js';
import { type Form, Results } from './results.js';

/** Hermitian matrices as cells, of which the lower triangles count, or tridiagonal ones. */
type Matrices = View | Tridiagonals;

type Name = 'a' | 'e' | 'rows' | 'flag';

/** For tridiagonal matrices, `a` is the diagonal. */
const detection = variants((dtype: FloatType, isTridiagonal: boolean): Method<Name> => {
  function run({ a, e, rows, flag }: Record<Name, Matrix>): void {
    const scratch = rows.row(0);
    flag.set(
      0,
      0,
      isTridiagonal ? isBadlyScaledTridiagonal({ d: a.row(0), e: e.row(0) }, scratch) : isBadlyScaled(a, scratch),
    );
  }
  const ports = {
    a: { dtype, access: 'read' },
    e: reading(dtype),
    rows: writing(realOf(dtype)),
    flag: writing('int32'),
  } as const;
  return { name: 'scaling test', dtype, ports, smallSide: SMALL_ORDER, small: run, medium: run };
});

/** 1 for each badly scaled instance and 0 for the others, as cells. */
export function flagsOf(matrices: Matrices): View {
  const [a, e] = 'd' in matrices ? [matrices.d, matrices.e] : [matrices];
  const [instances, [rows, order]] = [instancesOf(a), sidesOf(a)];
  const flags = asCells(allocate('int32', instances));
  const operands = {
    a: input(a),
    e: e ? input(e) : { rows: 0, cols: 0 },
    rows: { rows: 1, cols: order },
    flag: output(flags),
  };
  forEachInstance(detection(a.dtype as FloatType, Boolean(e)), operands, {
    instances,
    side: order,
    flops: rows * order,
  });
  return flags;
}

/** Stores a list of cells, of any type and strides, in the chosen instances. */
function put(to: View, chosen: Subset, cells: View): void {
  if (to.size > 0) chosen.scatter(assign(chosen.allocateLike(to), load(cells)), to);
}

/** The chosen matrices in full, in double precision. */
function denseOf(matrices: Matrices, chosen: Subset): View {
  const [, order] = sidesOf('d' in matrices ? matrices.d : matrices);
  const dtype = 'd' in matrices || !isComplex(matrices.dtype) ? 'float64' : 'complex128';
  const dense = allocate(dtype, [chosen.size, order, order]);
  if (!('d' in matrices)) return assign(dense, cast(completed(chosen.gather(matrices)), dtype));
  assign(dense, scalar(dtype, 0));
  const [d, e] = [chosen.gather(matrices.d), chosen.gather(matrices.e)];
  for (const [list, start] of [
    [d, 0],
    [e, 1],
    [e, order],
  ] as const) {
    assign(dense.with(list.shape, [order * order, 0, order + 1], start), cast(load(list), dtype));
  }
  return dense;
}

function solveWhole(a: View, hasVectors: boolean): Spectrum {
  const [count, order] = a.shape;
  const [values, status] = [allocate('float64', [count, 1, order]), allocate('int32', [count, 1, 1])];
  const vectors = hasVectors ? allocate(a.dtype, a.shape) : undefined;
  if (order <= SMALL_ORDER) solveByRelativeJacobi(a, { values, vectors, status });
  else {
    for (let k = 0; k < count; k++) {
      const cell = (cells: View): View => cells.with(sidesOf(cells), cells.strides.slice(1), k * cells.strides[0]);
      scope(() =>
        solveByRefinement(cell(a), { values: cell(values), vectors: vectors && cell(vectors), status: cell(status) }),
      );
    }
  }
  return { values, vectors, status };
}

/** `subsetByValue` comes with one matrix only. */
function rangeIn({ values }: Spectrum, request: Request): Range {
  if (!request.subsetByValue) return rangeByIndex(request, sidesOf(values)[1]);
  const list = new CMArray<'float64'>(values).toTypedArray();
  const [first, end] = request.subsetByValue.map((bound) => list.filter((value) => value <= bound).length);
  return [first, end];
}

/**
 * The results of `solveNormally`, with those of the badly scaled instances replaced. With a `basis`, the vectors are
 * multiplied by it. `flags` are those of `flagsOf`, if they are known. The order is 2 or more.
 */
export function solveAtAnyScale(
  matrices: Matrices,
  form: Form,
  request: Request,
  solveNormally: () => Results,
  { basis, flags = flagsOf(matrices) }: { readonly basis?: View; readonly flags?: View } = {},
): Results {
  if (!hasFailure(flags)) return solveNormally();

  const chosen = new Subset(flags, 1);
  const whole = solveWhole(denseOf(matrices, chosen), request.vectors !== false);
  const [first, end] = rangeIn(whole, request);
  const results = chosen.size < flags.size ? solveNormally() : new Results(form, end - first, request);
  const { values, vectors, status } = results.spectrum;
  put(status, chosen, whole.status);
  put(values, chosen, blockOf(whole.values, 0, first, 1, end - first));
  if (!vectors || !whole.vectors) return results;
  const own = blockOf(whole.vectors, 0, first, undefined, end - first);
  const product = basis && allocate(vectors.dtype, [chosen.size, ...sidesOf(vectors)]);
  if (product) multiplyCells(chosen.gather(basis), converted(own, vectors.dtype), product, { update: 'assign' });
  put(vectors, chosen, product ?? own);
  return results;
}
