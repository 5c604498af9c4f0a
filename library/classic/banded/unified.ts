/** Section 6.1: one factor routine and one solver for all four forms. Their diagonals go from the lowest up. */

import type { Complex } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { type Integers, integerIn } from '../arguments.js';
import { classic } from '../call.js';
import { factor, methodOf, solve } from './factors.js';
import { FORMS, System } from './systems.js';
import { deallocate, factorsOf, keep } from './work.js';

type Three = [a: CMArray, b: CMArray, c: CMArray];
type Five = [...Three, d: CMArray, e: CMArray];
type Factoring = [vector_axis: number, work: Integers, type: number, pivot_value: number | Complex, nblock?: number];
type Solving = [vector_axis: number, work: Integers];

/** The system, and the arguments after `vector_axis`. */
function split(sys_type: unknown, args: readonly unknown[]): [System, ...unknown[]] {
  const form = FORMS[integerIn(sys_type, 0, FORMS.length - 1, 'sys_type')];
  return [new System(form, args, args[form.count]), ...args.slice(form.count + 1)];
}

export const gen_banded_factor = classic(
  'gen_banded_factor',
  (sys_type: number, ...args: [...Three, ...Factoring] | [...Five, ...Factoring]) => {
    const [system, work, type, pivot_value] = split(sys_type, args);
    const method = methodOf(system.form, type as number, { pivot_value });
    return keep(work as Integers, () => factor(system, method));
  },
);

export const gen_banded_solve = classic(
  'gen_banded_solve',
  (sys_type: number, B: CMArray, ...args: [...Three, ...Solving] | [...Five, ...Solving]) => {
    const [system, work] = split(sys_type, args);
    const sides = system.rightSides(B);
    return solve(factorsOf(system, work), sides);
  },
);

export const deallocate_banded = classic('deallocate_banded', deallocate);
