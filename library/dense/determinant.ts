/** Determinants, from the diagonal of U. */

import * as z from 'zod';
import { DTYPES, type DType, promote } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { checkOptions } from '../../safety/arguments.js';
import { factorInto } from './lu-factors.js';
import { axesOption, matrixAxes, Stack, workingType } from './stacks.js';
import { checkSquare } from './system.js';

const schema = z.strictObject({ axes: axesOption });

/** No partial product leaves the range of float64 if the sizes of the factors' logarithms add up to less than this. */
const SAFE_LOGARITHM = 700;

/** The pivots of each instance, in double precision, negated where rows were swapped. */
class Pivots {
  readonly values: Node;
  readonly logarithms: Node;

  constructor(a: Stack) {
    const { cells, pivots } = factorInto(allocateCells(a.view.dtype, a.instances, a.rows, a.cols), a, true);
    const diagonal = cast(load(diagonalOf(cells, 0)), promote(cells.dtype, 'float64'));
    const swaps = load(pivots.permute([...a.instances.keys(), pivots.rank - 1]));
    this.values = load(materialise(where(operate('ne', swaps, 0), operate('neg', diagonal), diagonal)));
    this.logarithms = load(materialise(operate('log', operate('abs', this.values))));
  }

  get sign(): Node {
    return combined('mul', operate('sign', this.values));
  }
}

function combined(by: 'add' | 'mul', x: Node): Node {
  return load(reduce(by, x, [x.shape.length - 1]));
}

function squareMatrices(operand: unknown, given: unknown): Stack {
  const { axes } = checkOptions(schema, given);
  const x = toNode(operand, 'a');
  return checkSquare(Stack.of('a', x, workingType(x), matrixAxes(axes, 'a', x.shape)));
}

const perInstance = (a: Stack, dtype: DType): View => allocate(dtype, a.instances);

function planDet(operand: unknown, options?: unknown): Call<CMArray> {
  const a = squareMatrices(operand, options);
  const result = { name: 'the result', view: perInstance(a, a.view.dtype), dataAxes: [] };
  function execute(): CMArray {
    const { values, logarithms, sign } = new Pivots(a);
    const isSafe = operate('lt', combined('add', operate('abs', logarithms)), SAFE_LOGARITHM);
    const throughLogarithms = operate('mul', sign, operate('exp', combined('add', logarithms)));
    return new CMArray(assign(result.view, where(isSafe, combined('mul', values), throughLogarithms)));
  }
  return { reads: [a], writes: [result], execute };
}

function planSlogdet(operand: unknown, options?: unknown): Call<{ sign: CMArray; logabsdet: CMArray }> {
  const a = squareMatrices(operand, options);
  const { dtype } = a.view;
  function execute(): { sign: CMArray; logabsdet: CMArray } {
    const { logarithms, sign } = new Pivots(a);
    return {
      sign: new CMArray(assign(perInstance(a, dtype), sign)),
      logabsdet: new CMArray(assign(perInstance(a, DTYPES[dtype].real), combined('add', logarithms))),
    };
  }
  // Minus infinity is the right logarithm for a zero pivot, so the results are not checked.
  return { reads: [a], writes: [], execute };
}

export type DetOptions = z.input<typeof schema>;

/** The determinant of each instance. It overflows or underflows only if its value does. */
export const det = routine('det', planDet) as <A extends Operand>(
  a: A,
  options?: DetOptions,
) => CMArray<Floating<TypeOf<A>>>;

/** The determinant of each instance as `sign·exp(logabsdet)`, which serves at any size. */
export const slogdet = routine('slogdet', planSlogdet) as <A extends Operand>(
  a: A,
  options?: DetOptions,
) => { sign: CMArray<Floating<TypeOf<A>>>; logabsdet: CMArray<RealOf<Floating<TypeOf<A>>>> };
