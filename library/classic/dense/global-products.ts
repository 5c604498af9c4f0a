/** Chapter 3: inner products over all the axes of two arrays. */

import { type Complex, type DType, isComplex } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { full } from '../../../runtime/api/create.js';
import { misuse, show } from '../../../safety/errors.js';
import { vecdot } from '../../dense/vector-products.js';
import { classic } from '../call.js';
import { checkComplex, checkFloating, checkRank, checkShape, checkType, named } from '../checks.js';
import { underNames } from '../finite.js';

type Value = number | Complex;

function termOf(name: string, value: unknown, dtype: DType): CMArray {
  const { re, im } = Object(value);
  if (typeof value === 'number' || (isComplex(dtype) && typeof re === 'number' && typeof im === 'number')) {
    return full([], value as Value, { dtype });
  }
  throw misuse('ARGUMENT', name, `a scalar of type ${dtype}`, show(value));
}

function family(name: string, conjugateX: boolean) {
  function sum(first: unknown, second: unknown, term?: [name: string, value: unknown]): { alpha: Value } {
    const [x, y] = [named(-1, 'x', first), named(-1, 'y', second)];
    const { shape, dtype } = x.array;
    checkRank(-2, y, shape.length);
    checkShape(-5, y, shape);
    checkType(-30, y, dtype);
    checkFloating(-31, x);
    if (conjugateX) checkComplex(-32, x);
    const options = { axis: [...shape.keys()], conjugateX, add: term && termOf(...term, dtype) };
    return {
      alpha: underNames({ add: term?.[0] ?? 'alpha', 'the result': 'alpha' }, () =>
        vecdot(x.array, y.array, options),
      ).get(),
    };
  }
  return [
    classic(name, (alpha: Value, x: CMArray, y: CMArray) => sum(x, y, ['alpha', alpha])),
    classic(`${name}_noadd`, (x: CMArray, y: CMArray) => sum(x, y)),
    classic(`${name}_addto`, (x: CMArray, y: CMArray, beta: Value) => sum(x, y, ['beta', beta])),
  ] as const;
}

export const [gbl_gen_inner_product, gbl_gen_inner_product_noadd, gbl_gen_inner_product_addto] = family(
  'gbl_gen_inner_product',
  false,
);
export const [gbl_gen_inner_product_c1, gbl_gen_inner_product_c1_noadd, gbl_gen_inner_product_c1_addto] = family(
  'gbl_gen_inner_product_c1',
  true,
);
