/** Chapter 10: Runge-Kutta-Fehlberg integration by reverse communication. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import type { Description } from '../../../runtime/api/primitive.js';
import { overlaps } from '../../../runtime/arrays/overlap.js';
import { misuse, show } from '../../../safety/errors.js';
import { type OdeRequest, type OdeSolution, odeRequests } from '../../ode/solve.js';
import { frontEnd, type Integers, integerIn, type Reals } from '../arguments.js';
import { checking, classic, coding } from '../call.js';
import { checkReal, fault, named } from '../dense/checks.js';
import { CMSSL_ido_breakdown, CMSSL_ido_end, CMSSL_ido_error, CMSSL_ido_start } from '../iterative/constants.js';
import { Dialogue, type Turns, vectorsLike } from '../iterative/dialogue.js';
import { type Setup, Setups } from '../setup.js';
import * as C from './constants.js';

const [BAD_SETUP, BAD_ARRAY, BAD_INFO, BAD_NUMBER, BAD_IDO] = [-1, -2, -3, -4, -5];

type OdeSetup = Setup<'ode_rkf_setup'>;
type Requests = Generator<OdeRequest, OdeSolution, void>;

/** The arguments of one call. `x` is set, to be returned. */
interface Call extends Record<'y' | 'dydx' | 'yscale', CMArray> {
  x: number;
  readonly info: Integers;
  readonly finfo: Reals;
}

interface State {
  readonly vectors: Description;
  readonly scaled: boolean;
  readonly stepLimit: number | undefined;
  readonly dialogue: Dialogue<undefined, Call, number>;
}

const setups = new Setups<OdeSetup['kind'], State>('ode_rkf_setup', ({ dialogue }) => dialogue.end());

function checkArrays(vectors: Description, arrays: Record<string, CMArray>): void {
  const views = Object.entries(vectorsLike(vectors, arrays));
  for (const [k, [name, view]] of views.entries()) {
    const other = views.slice(0, k).find(([, earlier]) => overlaps(view, earlier));
    if (other) throw misuse('OVERLAP', name, `apart from ${other[0]}`, 'overlapping');
  }
}

function requestsFor({ scaled, stepLimit }: State, { x, y, finfo }: Call, x1: number): Requests {
  if (![x, x1].every(Number.isFinite) || !Number.isFinite(x1 - x)) {
    throw fault(BAD_NUMBER, 'ARGUMENT', 'x and x1', 'finite', show([x, x1]));
  }
  const places: Record<`CMSSL_ode_${'tol' | 'abs_tol' | 'h' | 'hmin' | 'hmax'}`, number> = C;
  const [rtol, atol, h, minStep, hmax] = (['tol', 'abs_tol', 'h', 'hmin', 'hmax'] as const).map((name) => {
    const value = finfo[places[`CMSSL_ode_${name}`]] ?? 0;
    if (Number.isFinite(value) && (value >= 0 || name === 'h')) return Math.abs(value);
    const needed = name === 'h' ? 'finite' : 'finite, and 0 or more';
    throw fault(BAD_NUMBER, 'ARGUMENT', `finfo[CMSSL_ode_${name}]`, needed, show(value));
  });
  const options = { rtol, atol, firstStep: h || undefined, minStep, maxStep: hmax || undefined, scaled, stepLimit };
  return coding({ OPTION: BAD_NUMBER }, () => odeRequests([x, x1], y, options));
}

function* integrate(requests: Requests, first: Call): Turns<Call, number> {
  let call = first;
  try {
    let next = requests.next();
    for (; !next.done; next = requests.next()) {
      const request = next.value;
      call.x = request.t;
      call.y.assign(request.y);
      if (request.kind === 'scale') {
        call.dydx.assign(request.slope);
        call.finfo[C.CMSSL_ode_h] = request.step;
      }
      call = yield request.kind === 'scale' ? C.CMSSL_ido_scale : C.CMSSL_ido_rhs;
      request.out.assign(request.kind === 'scale' ? call.yscale : call.dydx);
    }
    const { status, t, y, steps, rejected, nextStep } = next.value;
    call.x = t;
    call.y.assign(y);
    call.info[C.CMSSL_ode_steps] = steps;
    call.info[C.CMSSL_ode_rejected] = rejected;
    call.finfo[C.CMSSL_ode_h] = nextStep;
    if (status === 'success') return CMSSL_ido_end;
    return status === 'step-limit' ? CMSSL_ido_error : CMSSL_ido_breakdown;
  } finally {
    requests.return(undefined as never);
  }
}

export const ode_rkf_setup = classic('ode_rkf_setup', (y_template: CMArray, info: Integers) => {
  checkReal(BAD_ARRAY, named(BAD_ARRAY, 'y_template', y_template));
  const choices = checking(BAD_INFO, () => {
    frontEnd(info, 'integers', C.CMSSL_ode_info_size, 'info');
    return {
      scaled: integerIn(info[C.CMSSL_ode_scaling] ?? 0, 0, 1, 'info[CMSSL_ode_scaling]') === 1,
      stepLimit: integerIn(info[C.CMSSL_ode_maxsteps] ?? 0, 0, 2 ** 31 - 1, 'info[CMSSL_ode_maxsteps]') || undefined,
    };
  });
  const { shape, dtype, layout } = y_template;
  return { setup: setups.create({ vectors: { shape, dtype, layout }, ...choices, dialogue: new Dialogue() }) };
});

export const ode_rkf = classic(
  'ode_rkf',
  (
    ido: number,
    x: number,
    x1: number,
    y: CMArray,
    dydx: CMArray,
    yscale: CMArray | undefined,
    info: Integers,
    finfo: Reals,
    setup: OdeSetup,
  ) => {
    const state = checking(BAD_SETUP, () => setups.open(setup));
    const { vectors, scaled, dialogue } = state;
    const call = { x, y, dydx, yscale: yscale as CMArray, info, finfo };
    checking(BAD_ARRAY, () => checkArrays(vectors, scaled ? { y, dydx, yscale: call.yscale } : { y, dydx }));
    checking(BAD_INFO, () => frontEnd(info, 'integers', C.CMSSL_ode_info_size, 'info'));
    checking(BAD_NUMBER, () => frontEnd(finfo, 'reals', C.CMSSL_ode_finfo_size, 'finfo'));
    if (ido === CMSSL_ido_start) dialogue.begin(undefined, integrate(requestsFor(state, call, x1), call));
    else checking(BAD_IDO, () => dialogue.termsFor(ido, 'CMSSL_ido_start'));
    return { ido: dialogue.advance(call).value, x: call.x };
  },
  { ido: CMSSL_ido_error },
);

export const deallocate_ode_rkf_setup = classic('deallocate_ode_rkf_setup', (setup: OdeSetup) =>
  setups.deallocate(setup),
);
