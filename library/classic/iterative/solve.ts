/** Chapter 7: the iterative solvers. */

import type { CMArray } from '../../../runtime/api/array.js';
import { toNode } from '../../../runtime/api/expression.js';
import type { Description } from '../../../runtime/api/primitive.js';
import type { View } from '../../../runtime/arrays/view.js';
import { assign } from '../../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../../runtime/expressions/finite.js';
import { operate } from '../../../runtime/expressions/node.js';
import { checkFinite } from '../../../safety/arguments.js';
import { misuse, show } from '../../../safety/errors.js';
import { getSafety } from '../../../safety/level.js';
import { ArraySpace } from '../../krylov/array-space.js';
import { iterate, type Progress, type Settings } from '../../krylov/iteration.js';
import { METHOD_NAMES, type MethodName, TWO_SIDED } from '../../krylov/methods/index.js';
import type { Request, Requests } from '../../krylov/preconditioned.js';
import { random } from '../../random/random.js';
import { frontEndResult, type Integers, integerIn, MOST, type Reals } from '../arguments.js';
import { classic, fault, withIer } from '../call.js';
import { checkReal, named } from '../checks.js';
import { copy, Dialogue, type Turns, vectorsLike } from '../dialogue.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import * as C from './constants.js';
import { SplitSpace } from './split.js';

type IterSetup = Setup<'gen_iter_solve_setup'>;

/** What `info` says. */
interface Choices extends Omit<Settings, 'tolerance' | 'normOfA' | 'monitor'> {
  readonly maxIterations: number;
  readonly hasGuess: boolean;
  readonly hasRandomShadow: boolean;
  readonly isBackward: boolean;
}

interface Call extends Record<'x' | 'b' | 'z' | 'y', View> {
  readonly info: Integers;
  readonly finfo: Reals;
}

interface State {
  readonly vectors: Description;
  readonly choices: Choices;
  readonly dialogue: Dialogue<undefined, Call, number>;
}

const setups = new Setups<IterSetup['kind'], State>('gen_iter_solve_setup', ({ dialogue }) => dialogue.end());

type Entry = 'init' | 'random_start' | 'maxiter' | 'precond' | 'kspace' | 'omega' | 'residual' | 'output_x';

function methodOf(algorithm: unknown): MethodName {
  const constants: Record<`CMSSL_${MethodName}`, number> = C;
  const method = METHOD_NAMES.find((name) => constants[`CMSSL_${name}`] === algorithm);
  if (method) return method;
  const needed = `one of ${METHOD_NAMES.map((name) => `CMSSL_${name}`).join(', ')}`;
  throw fault(-C.CMSSL_iter_algorithm, 'ARGUMENT', 'info[CMSSL_iter_algorithm]', needed, show(algorithm));
}

function choicesIn(info: Integers): Choices {
  const places: Record<`CMSSL_iter_${Entry}`, number> = C;
  function entry(name: Entry, least: number, most = MOST): number {
    const place = places[`CMSSL_iter_${name}`];
    return withIer(-place, () => integerIn(info[place] ?? 0, least, most, `info[CMSSL_iter_${name}]`));
  }
  const method = methodOf(info[C.CMSSL_iter_algorithm]);
  const kspace = method === 'gmres' || method === 'qmrlal' ? entry('kspace', 1) : 1;
  const checkEvery = method.startsWith('q') ? entry('residual', 0) : 0;
  return {
    method,
    maxIterations: entry('maxiter', 1),
    restart: kspace,
    lookAhead: kspace,
    // Conjugate gradients apply M whole, which comes to the same iterates if M₂ is M₁ᵀ.
    sides: !entry('precond', 0, 1) ? [] : method === 'cg' ? ['right'] : ['left', 'right'],
    checkEvery: method === 'qmrlal' ? Math.sign(checkEvery) : checkEvery,
    formEvery: Math.max(0, entry('output_x', -MOST)),
    hasGuess: entry('init', 0, 1) === 1,
    hasRandomShadow: entry('random_start', 0, 1) === 1,
    isBackward: entry('omega', 0, 2) === 2,
  };
}

function ruleIn(finfo: Reals, { isBackward }: Choices): Pick<Settings, 'tolerance' | 'normOfA'> {
  function entry(place: number, name: string): number {
    if (checkFinite(finfo[place], name) < 0) throw misuse('ARGUMENT', name, '0 or more', show(finfo[place]));
    return finfo[place];
  }
  return {
    tolerance: entry(C.CMSSL_iter_tol, 'finfo[CMSSL_iter_tol]'),
    normOfA: isBackward ? entry(C.CMSSL_iter_anorm, 'finfo[CMSSL_iter_anorm]') : undefined,
  };
}

function idoOf({ operator, adjoint }: Request, isSplit: boolean): number {
  if (operator === 'a') return adjoint ? C.CMSSL_ido_ATy : C.CMSSL_ido_Ay;
  if (!isSplit) return C.CMSSL_ido_solve_M;
  if (operator === 'left') return adjoint ? C.CMSSL_ido_solve_MT : C.CMSSL_ido_solve_M1;
  return adjoint ? C.CMSSL_ido_solve_M2T : C.CMSSL_ido_solve_M2;
}

function* solve({ vectors, choices }: State, rule: ReturnType<typeof ruleIn>, first: Call): Turns<Call, number> {
  let call = first;
  function monitor({ iteration, residual, subspace, x }: Progress): void {
    call.info[C.CMSSL_iter_iter] = iteration;
    call.finfo[C.CMSSL_iter_tol] = residual;
    if (subspace) call.info[C.CMSSL_iter_kspace_used] = subspace;
    if (x && choices.formEvery && iteration % choices.formEvery === 0) copy(call.x, x);
  }
  const isSplit = choices.sides.length === 2;
  const split = isSplit && TWO_SIDED.includes(choices.method) ? new SplitSpace(vectors) : undefined;
  const space = split ?? new ArraySpace(vectors);
  try {
    const noise = () => operate('sub', toNode(random(vectors.shape, { seed: 1, dtype: vectors.dtype }), 'r0'), 0.5);
    const shadow = choices.hasRandomShadow ? assign(space.vector(), noise()) : undefined;
    /** M₂⁻ᵀ·r, which is the method's own residual M₁⁻¹·r if M₂ is M₁ᵀ. */
    function* shadowFor(residual: View): Requests<View> {
      const out = space.vector();
      space.settle();
      yield { operator: 'right', adjoint: true, x: shadow ?? residual, out };
      return out;
    }
    const problem = {
      b: copy(space.vector(), call.b),
      x0: choices.hasGuess ? copy(space.vector(), call.x) : undefined,
      ...(split ? { shadowFor } : { shadow }),
    };
    call.info[C.CMSSL_iter_iter] = call.info[C.CMSSL_iter_kspace_used] = 0;
    const own = iterate(space, problem, { ...choices, ...rule, monitor });
    const requests = split?.translate(own) ?? own;
    let next = requests.next();
    for (; !next.done; next = requests.next()) {
      copy(call.y, next.value.x);
      call = yield idoOf(next.value, isSplit);
      copy(next.value.out, call.z);
    }
    const { x, status, iterations, residual } = next.value;
    copy(call.x, x);
    monitor({ iteration: iterations, residual });
    if (status === 'converged') return C.CMSSL_ido_end;
    return status === 'iteration-limit' ? C.CMSSL_ido_error : C.CMSSL_ido_breakdown;
  } finally {
    space.dispose();
  }
}

export const gen_iter_solve_setup = classic('gen_iter_solve_setup', (x_template: CMArray, info: Integers) => {
  checkReal(undefined, named(undefined, 'x_template', x_template));
  const choices = choicesIn(frontEndResult(info, 'integers', C.CMSSL_iter_info_size, 'info'));
  const { shape, dtype, layout } = x_template;
  if (!choices.formEvery) info[C.CMSSL_iter_output_x] = choices.maxIterations;
  return { setup: setups.create({ vectors: { shape, dtype, layout }, choices, dialogue: new Dialogue() }) };
});

export const gen_iter_solve = classic(
  'gen_iter_solve',
  (ido: number, x: CMArray, b: CMArray, z: CMArray, y: CMArray, info: Integers, finfo: Reals, setup: IterSetup) => {
    const state = setups.open(setup);
    const { vectors, choices, dialogue } = state;
    const call = {
      ...vectorsLike(vectors, { x, b, z, y }),
      info: frontEndResult(info, 'integers', C.CMSSL_iter_info_size, 'info'),
      finfo: frontEndResult(finfo, 'reals', C.CMSSL_iter_finfo_size, 'finfo'),
    };
    if (ido === C.CMSSL_ido_start) {
      const inputs = choices.hasGuess ? (['b', 'x'] as const) : (['b'] as const);
      if (getSafety() > 0) for (const name of inputs) checkFiniteArray(call[name], name);
      dialogue.begin(undefined, solve(state, ruleIn(finfo, choices), call));
    } else dialogue.termsFor(ido, 'CMSSL_ido_start');
    return { ido: dialogue.advance(call).value };
  },
);

export const deallocate_iter_solve = deallocator('deallocate_iter_solve', setups);
