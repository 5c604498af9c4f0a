/** Factoring and solving by the algorithm that `type` names. */

import type { Complex } from '../../../kernels/dtype.js';
import { any } from '../../../runtime/api/functions.js';
import { misuse, show } from '../../../safety/errors.js';
import { type BandLU, zeroPivotOption } from '../../banded/band-lu.js';
import { luPentadiagonal, luTridiagonal } from '../../banded/narrow.js';
import type { LuTridiagonalOptions } from '../../banded/narrow-matrix.js';
import { checkConstant } from '../arguments.js';
import { checkFiniteCorner, checkFiniteResult, underNames } from '../finite.js';
import * as types from './constants.js';
import type { Form, Sides, System } from './systems.js';

const METHODS: Readonly<Record<number, LuTridiagonalOptions['method']>> = {
  [types.CMSSL_pipeline_ge]: 'pipelined',
  [types.CMSSL_pge_piv]: 'pipelined-pivoting',
  [types.CMSSL_pge_piv_val]: 'pipelined-pivoting',
  [types.CMSSL_substr_cr]: 'substructure-cr',
  [types.CMSSL_substr_bcr]: 'substructure-bcr',
  [types.CMSSL_substr_pge]: 'substructure-pipelined',
  [types.CMSSL_substr_transp]: 'substructure-transpose',
};

export interface Factors {
  readonly lu: BandLU;
  /** Of the system that they came from. */
  readonly description: string;
  /** What every call with them reports. */
  readonly ier: number;
}

/** Only the unified routines have a `pivot` to give. */
export function methodOf(
  { count, hasBlocks }: Form,
  type: number,
  pivot?: { pivot_value: unknown },
): LuTridiagonalOptions {
  const isTridiagonal = count === 3 && !hasBlocks;
  const { CMSSL_substr_transp, CMSSL_pge_piv_val, ...general } = types;
  const allowed = { ...general, ...(isTridiagonal && { CMSSL_substr_transp }), ...(pivot && { CMSSL_pge_piv_val }) };
  checkConstant(-5, 'type', type, allowed);
  const method = METHODS[type];
  if (method === 'pipelined-pivoting' && !isTridiagonal) return { method: 'pipelined' };
  return { method, zeroPivot: type === CMSSL_pge_piv_val ? replacementOf(pivot?.pivot_value) : undefined };
}

/** To put zero in the place of zero is to replace nothing. */
function replacementOf(pivot_value: unknown): Complex | undefined {
  const { data } = zeroPivotOption.safeParse(pivot_value);
  if (data === undefined) throw misuse('ARGUMENT', 'pivot_value', 'a finite number', show(pivot_value));
  const value = typeof data === 'number' ? { re: data, im: 0 } : data;
  return value.re === 0 && value.im === 0 ? undefined : value;
}

export function factor(system: System, method: LuTridiagonalOptions): Factors {
  const [[a, b, c, d, e], options] = [system.diagonals, { ...system.axes, ...method }];
  system.checkDiagonals();
  const lu = system.form.count === 3 ? luTridiagonal(a, b, c, options) : luPentadiagonal(a, b, c, d, e, options);
  system.clearCorners();
  const lacksPivot = method.method === 'pipelined-pivoting' && any(lu.status.ne(0));
  return { lu, description: system.description, ier: lacksPivot ? -1000 : 0 };
}

/** Overwrites the right-hand sides. */
export function solve({ lu, ier }: Factors, { vectors, stack }: Sides): { ier: number } {
  checkFiniteCorner(stack);
  underNames({ out: 'B' }, () => lu.solve(vectors, { out: vectors, onFailure: 'nan' }));
  if (ier === 0) checkFiniteResult(stack);
  return { ier };
}
