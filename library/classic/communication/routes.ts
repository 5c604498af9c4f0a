/** The set-ups of the gather and scatter utilities and of the communication compiler. Each is a trace. */

import type { SendOp } from '../../../kernels/router/move.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { HELD } from '../../../runtime/api/scope.js';
import { live } from '../../../runtime/router/arguments.js';
import { type Trace, type TraceOptions, trace } from '../../../runtime/router/trace.js';
import { misuse, showList } from '../../../safety/errors.js';
import { type Returned, withIer } from '../call.js';
import { fromZero } from '../checks.js';
import { underNames } from '../finite.js';
import { checkArray, IER, type Ranks, reconstructed } from '../reconstructed.js';
import { type Setup, Setups } from '../setup.js';

/** Pointers, compiled, and the axis that they point along, which may count from the end. */
export interface Route {
  readonly trace: Trace;
  readonly axis: number;
}

export type Method = NonNullable<TraceOptions['method']>;

export type Move<Kind extends string> = (dest: CMArray, source: CMArray, setup: Setup<Kind>) => Returned;

export function routes<Kind extends string>(kind: Kind): Setups<Kind, Route> {
  return new Setups(kind, (route) => route.trace.dispose());
}

/** As in chapter 4, a mask may be the scalar true. */
export function compile(pointers: CMArray, mask: CMArray | true, x: CMArray, axis: number, method: Method): Route {
  const given = checkArray('pointers', pointers, { dtype: 'int32' });
  const where = mask === true ? undefined : checkArray('mask', mask, { dtype: 'bool', shape: pointers.shape }).array;
  const size = x.shape.at(axis) as number;
  return { trace: trace(fromZero(given, 1, size, where), { size, where, method }), axis };
}

/** Makes a get, or a send of some kind. `ranks` are those that the array which is pointed into may have. */
export function mover<Kind extends string>(
  name: string,
  setups: Setups<Kind, Route>,
  op: SendOp | 'get',
  ranks: Ranks,
): Move<Kind> {
  return reconstructed(name, (dest: CMArray, source: CMArray, setup: Setup<Kind>): undefined => {
    const { trace, axis } = withIer(IER.SETUP, () => {
      const route = setups.open(setup);
      live(route.trace[HELD][0]); // A scope may have freed it.
      return route;
    });
    const table = op === 'get' ? checkArray('source', source, { ranks }) : checkArray('dest', dest, { ranks });
    const { dtype, shape } = table.array;
    if (shape.at(axis) !== trace.size) {
      const needed = `${trace.size} long on ${axis < 0 ? 'its last axis' : `axis ${axis + 1}`}, as in the set-up`;
      throw misuse('SHAPE', table.name, needed, `of shape ${showList(shape)}`);
    }
    const items = { dtype, shape: shape.toSpliced(axis, 1, ...trace.shape) };
    if (op === 'get') trace.get(source, { axis, out: checkArray('dest', dest, items).array });
    else
      underNames({ values: 'source' }, () => trace.send(dest, checkArray('source', source, items).array, { axis, op }));
  });
}
