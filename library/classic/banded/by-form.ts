/** Section 6.2: three routines for each form. Their diagonals go from the highest down. */

import type { CMArray } from '../../../runtime/api/array.js';
import type { Integers } from '../arguments.js';
import { classic } from '../call.js';
import { factor, methodOf, solve } from './factors.js';
import { FORMS, type Form, System } from './systems.js';
import { deallocate, factorsOf, keep } from './work.js';

type Three = [c: CMArray, b: CMArray, a: CMArray, vector_axis: number, tolerance: number];
type Five = [e: CMArray, d: CMArray, ...Three];
type Kept = [work: Integers, type: number];

/** The system, and the arguments after `tolerance`. */
function split(form: Form, args: readonly unknown[]): [System, ...unknown[]] {
  const diagonals = Array.from({ length: form.count }, (_, k) => args[form.count - 1 - k]);
  return [new System(form, diagonals, args[form.count]), ...args.slice(form.count + 2)];
}

const factoring = <Args extends unknown[]>(name: string, form: Form) =>
  classic(name, (...args: Args) => {
    const [system, work, type] = split(form, args);
    const method = methodOf(form, type as number);
    return keep(work as Integers, () => factor(system, method));
  });

const solvingFactored = <Args extends unknown[]>(name: string, form: Form) =>
  classic(name, (B: CMArray, ...args: Args) => {
    const [system, work, type] = split(form, args);
    const sides = system.rightSides(B);
    methodOf(form, type as number);
    return solve(factorsOf(system, work), sides);
  });

/** A routine that offers no choice of algorithm pivots, since its caller cannot ask for that. */
const solving = <Args extends unknown[]>(name: string, form: Form, hasType = true) =>
  classic(name, (B: CMArray, ...args: Args) => {
    const [system, type] = split(form, args);
    const sides = system.rightSides(B);
    return solve(factor(system, hasType ? methodOf(form, type as number) : {}), sides);
  });

const [TRI, BLOCK_TRI, PENTA, BLOCK_PENTA] = FORMS;

export const gen_tridiag_factor = factoring<[...Three, ...Kept]>('gen_tridiag_factor', TRI);
export const gen_tridiag_solve_factored = solvingFactored<[...Three, ...Kept]>('gen_tridiag_solve_factored', TRI);
export const gen_tridiag_solve = solving<Three>('gen_tridiag_solve', TRI, false);

export const gen_pentadiag_factor = factoring<[...Five, ...Kept]>('gen_pentadiag_factor', PENTA);
export const gen_pentadiag_solve_factored = solvingFactored<[...Five, ...Kept]>('gen_pentadiag_solve_factored', PENTA);
export const gen_pentadiag_solve = solving<[...Five, type: number]>('gen_pentadiag_solve', PENTA);

export const block_tridiag_factor = factoring<[...Three, ...Kept, nblock: number]>('block_tridiag_factor', BLOCK_TRI);
export const block_tridiag_solve_factored = solvingFactored<[...Three, ...Kept]>(
  'block_tridiag_solve_factored',
  BLOCK_TRI,
);
export const block_tridiag_solve = solving<[...Three, type: number, nblock: number]>('block_tridiag_solve', BLOCK_TRI);

export const block_pentadiag_factor = factoring<[...Five, ...Kept, nblock: number]>(
  'block_pentadiag_factor',
  BLOCK_PENTA,
);
export const block_pentadiag_solve_factored = solvingFactored<[...Five, ...Kept]>(
  'block_pentadiag_solve_factored',
  BLOCK_PENTA,
);
export const block_pentadiag_solve = solving<[...Five, type: number, nblock: number]>(
  'block_pentadiag_solve',
  BLOCK_PENTA,
);

export const deallocate_banded_solve = classic('deallocate_banded_solve', deallocate);
