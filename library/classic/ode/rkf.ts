/** Chapter 10: Runge-Kutta-Fehlberg integration by reverse communication. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import type { Description } from '../../../runtime/api/primitive.js';
import { show } from '../../../safety/errors.js';
import { type OdeRequest, type OdeSolution, odeRequests } from '../../ode/solve.js';
import { type Integers, integerIn, type Reals } from '../arguments.js';
import { fault, withIer } from '../call.js';
import { checkApart, checkReal } from '../checks.js';
import { Dialogue, type Turns } from '../dialogue.js';
import { underNames } from '../finite.js';
import { CMSSL_ido_breakdown, CMSSL_ido_end, CMSSL_ido_error, CMSSL_ido_start } from '../iterative/constants.js';
import { checkArray, checkList, checkResultList, IER, reconstructed } from '../reconstructed.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import * as C from './constants.js';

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

function requestsFor({ scaled, stepLimit }: State, { x, y, finfo }: Call, x1: number): Requests {
  if (![x, x1].every(Number.isFinite) || !Number.isFinite(x1 - x)) {
    throw fault(IER.ARGUMENT, 'ARGUMENT', 'x and x1', 'finite', show([x, x1]));
  }
  const places: Record<`CMSSL_ode_${'tol' | 'abs_tol' | 'h' | 'hmin' | 'hmax'}`, number> = C;
  const [rtol, atol, h, minStep, hmax] = (['tol', 'abs_tol', 'h', 'hmin', 'hmax'] as const).map((name) => {
    const value = finfo[places[`CMSSL_ode_${name}`]] ?? 0;
    if (Number.isFinite(value) && (value >= 0 || name === 'h')) return Math.abs(value);
    const needed = name === 'h' ? 'finite' : 'finite, and 0 or more';
    throw fault(IER.ARGUMENT, 'ARGUMENT', `finfo[CMSSL_ode_${name}]`, needed, show(value));
  });
  const options = { rtol, atol, firstStep: h || undefined, minStep, maxStep: hmax || undefined, scaled, stepLimit };
  return withIer({ OPTION: IER.ARGUMENT }, () => underNames({ y0: 'y' }, () => odeRequests([x, x1], y, options)));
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
      underNames({ value: request.kind === 'scale' ? 'yscale' : 'dydx' }, () =>
        request.out.assign(request.kind === 'scale' ? call.yscale : call.dydx),
      );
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

export const ode_rkf_setup = reconstructed('ode_rkf_setup', (y_template: CMArray, info: Integers) => {
  checkReal(IER.DTYPE, checkArray('y_template', y_template));
  checkList(info, 'info', C.CMSSL_ode_info_size);
  const choices = {
    scaled: integerIn(info[C.CMSSL_ode_scaling] ?? 0, 0, 1, 'info[CMSSL_ode_scaling]') === 1,
    stepLimit: integerIn(info[C.CMSSL_ode_maxsteps] ?? 0, 0, 2 ** 31 - 1, 'info[CMSSL_ode_maxsteps]') || undefined,
  };
  const { shape, dtype, layout } = y_template;
  return { setup: setups.create({ vectors: { shape, dtype, layout }, ...choices, dialogue: new Dialogue() }) };
});

export const ode_rkf = reconstructed(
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
    const state = withIer(IER.SETUP, () => setups.open(setup));
    const { vectors, scaled, dialogue } = state;
    const call = { x, y, dydx, yscale: yscale as CMArray, info, finfo };
    const arrays = Object.entries({ y, dydx, ...(scaled && { yscale }) });
    checkApart(arrays.map(([name, array]) => checkArray(name, array, vectors)));
    checkResultList(info, 'info', C.CMSSL_ode_info_size);
    checkResultList(finfo, 'finfo', C.CMSSL_ode_finfo_size, 'reals');
    if (ido === CMSSL_ido_start) dialogue.begin(undefined, integrate(requestsFor(state, call, x1), call));
    else dialogue.termsFor(ido, 'CMSSL_ido_start');
    return { ido: dialogue.advance(call).value, x: call.x };
  },
  { ido: CMSSL_ido_error },
);

export const deallocate_ode_rkf_setup = deallocator('deallocate_ode_rkf_setup', setups);
