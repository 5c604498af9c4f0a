/** What all products share. They differ only in which axes of their operands are rows and columns. */

import * as z from 'zod';
import type { ProductForm } from '../../kernels/dense/product.js';
import { DTYPES, type FloatType, isComplex, promote } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Call } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { cast, checkBroadcast, load, type Node, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { CmsslError, showList } from '../../safety/errors.js';
import { transposeCells } from './cells.js';
import { productMethod, SMALL_SIDE, vectorProductMethod } from './product-method.js';
import { type CellAxes, type Common, commonInstances, Stack, workingType } from './stacks.js';
import { accountProduct } from './traffic.js';

export const flag = z.boolean().optional();

export const resultOptions = {
  /** Is added to the product. It may be `out` itself. */
  add: z.custom<Operand>().optional(),
  out: z.custom<CMArray>().optional(),
};

export type ResultOptions = z.output<z.ZodObject<typeof resultOptions>>;

/** The type of a public product. A lone number in `add` does not widen the result. */
export type Product<Options> = <A extends Operand, B extends Operand, C extends Operand = number>(
  a: A,
  b: B,
  options?: Options & { add?: C },
) => CMArray<C extends number ? Common<A, B> : Common<{ dtype: Common<A, B> }, C>>;

export interface Factor {
  readonly name: string;
  readonly value: Node;
  readonly axes: CellAxes;
  readonly isConjugated?: boolean;
}

/** The term to add, if any, and the type to work in. */
export function termOf({ add }: ResultOptions, factors: Node[], read = toNode): [Node | undefined, FloatType] {
  const term = add === undefined ? undefined : read(add, 'add');
  return [term, term && typeof add !== 'number' ? workingType(...factors, term) : workingType(...factors)];
}

/** `out ← Σ x·y + add` along some axes, summed in double precision. */
export function sumProducts(out: View, x: Node, y: Node, axes: readonly number[], add?: View): void {
  const wide = (factor: Node): Node => cast(factor, promote(factor.dtype, 'float64'));
  const sums = load(reduce('add', operate('mul', wide(x), wide(y)), axes));
  assign(out, add ? operate('add', sums, load(add)) : sums);
}

export function conjugatedIf(isWanted: boolean | undefined, x: Node): Node {
  return isWanted && isComplex(x.dtype) ? operate('conj', x) : x;
}

export const adjointOf = (x: CMArray<FloatType>): CMArray<FloatType> => x.transpose().conj().evaluate();

/** Updates `c`, or sets it to an update of `start`, by `a·b`. All are cells of one type, and of the same instances. */
export function multiplyCells(a: View, b: View, c: View, form: ProductForm, start: View = c): void {
  if (c.size === 0) return;
  const [instances, [rows, cols], depth] = [c.shape.slice(0, -2), c.shape.slice(-2), a.shape[a.rank - 1]];
  const [dtype, { update, conjugateA, conjugateB }] = [c.dtype as FloatType, form];
  const counts = (flag?: boolean): boolean => flag === true && isComplex(dtype);
  const from = update === 'assign' ? undefined : start;
  if (depth === 0 || (rows * cols === 1 && depth > SMALL_SIDE)) {
    // A lone sum has no tile to fill, and a reduction shares it among the PEs.
    const [x, y] = [
      conjugatedIf(conjugateA, load(a.expand(c.rank))),
      conjugatedIf(conjugateB, load(b.expand(c.rank - 2))),
    ];
    sumProducts(c, update === 'subtract' ? operate('neg', x) : x, y, [c.rank - 1], from);
    return;
  }
  // With nothing to add to, the first term of each sum is not added.
  const flops = rows * cols * (2 * depth - (from ? 0 : 1 / DTYPES[dtype].parts));
  accountProduct([a, b, c], flops);
  const extent = { instances, side: Math.max(rows, depth, cols), flops };
  if (rows > 1 || cols === 1) {
    const method = (cols === 1 ? vectorProductMethod : productMethod)(
      dtype,
      update,
      counts(conjugateA),
      counts(conjugateB),
    );
    forEachInstance(method, { a: input(a), b: input(b), c: output(c, from) }, extent);
    return;
  }
  // A row times a matrix is the transpose of a matrix times a column.
  const [left, right, result] = [b, a, c].map(transposeCells);
  forEachInstance(
    vectorProductMethod(dtype, update, counts(conjugateB), counts(conjugateA)),
    { a: input(left), b: input(right), c: output(result, from && transposeCells(from)) },
    extent,
  );
}

/** The instances of the product of two stacks, which must fit. */
export function checkFactors(a: Stack, b: Stack): Shape {
  if (a.cols !== b.rows) {
    const shapes = `${a.name} has shape ${showList(a.view.shape)} and ${b.name} ${showList(b.view.shape)}`;
    const message = `${a.name} and ${b.name} must agree along the summed axis, but have ${a.cols} and ${b.rows} (${shapes})`;
    throw new CmsslError('SHAPE', message, { argument: b.name });
  }
  return commonInstances(a, b);
}

/** Plans `left·right + add`. `resultAxes` places the rows and columns of a result that has these instances. */
export function planProduct(
  left: Factor,
  right: Factor,
  options: ResultOptions,
  resultAxes: (instances: Shape) => CellAxes,
): Call<CMArray> {
  const [term, dtype] = termOf(options, [left.value, right.value]);
  const [a, b] = [left, right].map(({ name, value, axes }) => Stack.of(name, value, dtype, axes));
  const instances = checkFactors(a, b);
  const c = Stack.result(options.out, dtype, instances, [a.rows, b.cols], resultAxes(instances));
  const add = term && Stack.of('add', checkBroadcast(term, c.view.shape, 'add'), dtype, [undefined, undefined]);
  const form = {
    update: add ? 'add' : 'assign',
    conjugateA: left.isConjugated,
    conjugateB: right.isConjugated,
  } as const;

  function execute(): CMArray {
    const start = add && new Stack('add', add.view.broadcast(c.view.shape), c.axes).cells();
    multiplyCells(a.cells(instances), b.cells(instances), c.cells(), form, start);
    return options.out ?? new CMArray(c.view);
  }
  return { reads: add ? [a, b, add] : [a, b], writes: [c], inPlace: add && [add], execute };
}
