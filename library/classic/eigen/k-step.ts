/** Chapter 8: the k-step Lanczos and Arnoldi methods, whose routines have the same arguments. */

import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import { any } from '../../../runtime/api/functions.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { checkFiniteArray } from '../../../runtime/expressions/finite.js';
import { checkFinite, checkInteger } from '../../../safety/arguments.js';
import { show } from '../../../safety/errors.js';
import { guard } from '../../../safety/guard.js';
import { GENERAL_WHICH, HERMITIAN_WHICH, type Which } from '../../arnoldi/selection.js';
import { checkWord, frontEnd, frontEndResult, type Integers, integerIn, MOST, type Reals } from '../arguments.js';
import { classic, fault, type Returned, returningIer, withIer } from '../call.js';
import { checkRank, checkReal, checkShape, checkType, named } from '../checks.js';
import { Dialogue, vectorsLike } from '../dialogue.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import { type Call, IDO, run, type Terms } from './k-step-run.js';
import { WorkLayout } from './work.js';

type Arguments<Kind extends string, W> = [
  ido: number,
  type: 'I' | 'G',
  which: W,
  k: number,
  tol: number,
  resid: CMArray,
  nv: number,
  vec: CMArray,
  iparam: Integers,
  src: CMArray,
  src1: CMArray,
  dst: CMArray,
  ipntr: Integers,
  w: CMArray,
  work: Reals,
  lwork: number,
  info: number,
  setup: Setup<Kind>,
];

interface Routines<Kind extends string, W> {
  readonly setup: (resid: CMArray, vec: CMArray, w: CMArray, nv: number) => Returned<{ setup: Setup<Kind> }>;
  readonly iterate: (...args: Arguments<Kind, W>) => { readonly ido: number; readonly info: number };
  readonly deallocate: (setup: Setup<Kind>) => Returned;
}

interface State {
  readonly shape: Shape;
  readonly dialogue: Dialogue<Terms, Call, number>;
}

function checkStacked(resid: CMArray, name: string, array: CMArray, least: number): void {
  const stacked = named(undefined, name, array);
  checkRank(-3, stacked, resid.ndim + 1);
  const [[extent], [order]] = [array.shape, array.layout];
  if (order !== 'serial') throw fault(-1, 'LAYOUT', name, "'serial' along its first axis", show(order));
  if (extent < least) throw fault(-2, 'SHAPE', name, `of ${least} vectors or more`, `of ${extent}`);
  checkShape(-4, stacked, [extent, ...resid.shape]);
}

function termsOf(isSymmetric: boolean, shape: Shape, args: Arguments<string, Which>): Terms {
  const [, type, which, k, tol, resid, nv, , iparam, , , , , , , , info] = args;
  checkReal(undefined, named(undefined, 'resid', resid));
  const [shifting, vectorsFlag, maxIterations, blockSize] = frontEnd(iparam, 'integers', 5, 'iparam');
  const wantsVectors = checkInteger(vectorsFlag, 'iparam(2)') > 0;
  withIer(-2, () => integerIn(k, 1, MOST, 'k'));
  withIer(-3, () => integerIn(nv, wantsVectors ? 2 * k : k + 1, resid.size, 'nv'));
  withIer(-4, () => integerIn(maxIterations, 1, MOST, 'iparam(3)'));
  checkWord(-5, 'which', which, isSymmetric ? HERMITIAN_WHICH : GENERAL_WHICH);
  checkWord(-6, 'type', type, ['I', 'G']);
  integerIn(blockSize, 1, 1, 'iparam(4)');
  const hasStart = checkInteger(info, 'info') !== 0;
  if (hasStart) checkFiniteArray(toDestination(resid, 'resid'), 'resid');
  if (hasStart && !any(resid.ne(0))) throw fault(-9, 'ARGUMENT', 'resid', 'a vector other than 0', '0');
  return {
    ...{ isSymmetric, which, k, nv, maxIterations, wantsVectors, hasStart },
    vectors: { shape, dtype: resid.dtype, layout: resid.layout },
    layout: new WorkLayout(isSymmetric, k, nv),
    hasB: type === 'G',
    asksShifts: integerIn(shifting, 0, 1, 'iparam(1)') === 0,
    tol: checkFinite(tol, 'tol'),
  };
}

/** Checks the arrays of a call, and sets its pointers. */
function callOf({ vectors, layout, nv }: Terms, args: Arguments<string, Which>): Call {
  const [ido, , , , , resid, , vec, iparam, src, src1, dst, ipntr, , work, lwork] = args;
  const [views, stacked] = [vectorsLike(vectors, { resid, src, src1, dst }), named(undefined, 'vec', vec)];
  checkType(undefined, stacked, vectors.dtype);
  checkShape(-3, stacked, [Math.max(nv, vec.shape[0] ?? 0), ...vectors.shape]);
  withIer(-7, () => frontEndResult(work, 'reals', integerIn(lwork, layout.length, MOST, 'lwork'), 'work'));
  frontEndResult(iparam, 'integers', 5, 'iparam');
  frontEndResult(ipntr, 'integers', 3 + layout.pointers.length, 'ipntr');
  const shifts = ido === IDO.shifts ? layout.readShifts(work) : [];
  for (const [j, pointer] of layout.pointers.entries()) ipntr[3 + j] = pointer;
  return { ...views, vec: toDestination(vec, 'vec'), iparam, work, shifts };
}

function advance({ dialogue }: State, call: Call): Returned<{ ido: number }> {
  const { done, value } = withIer({ NON_FINITE: -8, NO_CONVERGENCE: -8 }, () => dialogue.advance(call));
  return done ? { ido: IDO.done, ier: value } : { ido: value, ier: 0 };
}

function routines<Name extends string, W extends Which>(
  name: Name,
  isSymmetric: boolean,
): Routines<`${Name}_setup`, W> {
  const kind = `${name}_setup` as const;
  const setups = new Setups<typeof kind, State>(kind, ({ dialogue }) => dialogue.end());
  const iterate = returningIer(
    (...args: Arguments<typeof kind, W>) => {
      const [ido, state] = [args[0], setups.open(args[17])];
      const terms = ido === IDO.start ? termsOf(isSymmetric, state.shape, args) : state.dialogue.termsFor(ido, '0');
      const call = callOf(terms, args);
      if (ido === IDO.start) state.dialogue.begin(terms, run(terms, call));
      return advance(state, call);
    },
    { ido: IDO.done },
  );
  return {
    setup: classic(kind, (resid: CMArray, vec: CMArray, w: CMArray, nv: number) => {
      checkReal(undefined, named(undefined, 'resid', resid));
      checkStacked(resid, 'vec', vec, checkInteger(nv, 'nv'));
      checkStacked(resid, 'w', w, 3);
      return { setup: setups.create({ shape: resid.shape, dialogue: new Dialogue() }) };
    }),
    iterate: guard(name, (...args: Arguments<typeof kind, W>) => {
      const { ido, ier } = iterate(...args);
      return { ido, info: ier };
    }),
    deallocate: deallocator(`deallocate_${kind}`, setups),
  };
}

const lanczos = routines<'sym_lanczos', (typeof HERMITIAN_WHICH)[number]>('sym_lanczos', true);
const arnoldi = routines<'gen_arnoldi', (typeof GENERAL_WHICH)[number]>('gen_arnoldi', false);

export const { setup: sym_lanczos_setup, iterate: sym_lanczos, deallocate: deallocate_sym_lanczos_setup } = lanczos;
export const { setup: gen_arnoldi_setup, iterate: gen_arnoldi, deallocate: deallocate_gen_arnoldi_setup } = arnoldi;
