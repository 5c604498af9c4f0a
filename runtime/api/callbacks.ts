/** How a routine has the program do a part of its work: by calling a function, or by yielding a request. */

import * as z from 'zod';
import { type FloatType, UNSET_WORD } from '../../kernels/dtype.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { sameList } from '../arrays/geometry.js';
import { coincide } from '../arrays/overlap.js';
import { View } from '../arrays/view.js';
import { recordWrite } from '../arrays/write-log.js';
import { viewsOf } from '../expressions/node.js';
import { outsideScopes } from '../memory/storage.js';
import { assignOperand, CMArray } from './array.js';
import { nodeOf, toNodeFor } from './expression.js';

/** The schema of an option that is a function. */
export const callback = <F>(): z.ZodOptional<z.ZodCustom<F, F>> =>
  z.custom<F>((value) => typeof value === 'function', 'expected a function').optional();

/** Marks an array that the caller is to fill. The function that it returns throws if the mark is still there. */
function expectFilled(out: View, complaint: string): () => void {
  const words = (): Int32Array => out.storage.window('int32', 0, Math.min(out.storage.bytes / 4, 2));
  words().fill(UNSET_WORD);
  return () => {
    if (out.size > 0 && words().every((word) => word === UNSET_WORD)) throw new CmsslError('ARGUMENT', complaint);
  };
}

/** Marks the `out` of a function of the program. */
export function expectResult(out: View, name: string): () => void {
  return expectFilled(out, `${name} must return its result or store all of it in out, but did neither`);
}

/** Whether what a function returned says that its result is in `out` already. */
export function isStored(result: unknown, out: View): boolean {
  const given = nodeOf(result);
  const [view] = given?.op === 'load' || given?.op === 'distributed' ? viewsOf(given) : [];
  return result === undefined || (view?.storage === out.storage && coincide(view, out));
}

/** A routine goes on to reuse the arrays that it has lent to the program, so expressions on them become stale. */
export function takeBack(...lent: unknown[]): void {
  for (const view of lent) if (view instanceof View) recordWrite(view);
}

/** Has a function of the program fill `out`, which must be a whole storage. */
export function fillBy(
  f: (x: CMArray<FloatType>, out: CMArray<FloatType>) => unknown,
  name: string,
  out: View,
  x: View,
): void {
  const check = expectResult(out, name);
  const result = outsideScopes(() => f(new CMArray(x), new CMArray(out)));
  if (!isStored(result, out)) {
    const argument = `the result of ${name}`;
    const value = toNodeFor(out.dtype, result, argument);
    if (!sameList(value.shape, out.shape)) {
      throw misuse('SHAPE', argument, `of shape ${showList(out.shape)}`, `of shape ${showList(value.shape)}`);
    }
    assignOperand(out, result, value, argument);
  }
  check();
  takeBack(x, out);
}

/** Answers every request of a run, and gives its result. If an answer throws, the run is ended. */
export function answerAll<Q, R>(requests: Generator<Q, R, void>, answer: (request: Q) => void): R {
  try {
    for (;;) {
      const next = requests.next();
      if (next.done) return next.value;
      answer(next.value);
    }
  } finally {
    requests.return(undefined as never);
  }
}

/** A request as the caller sees it. */
type Published<Q> = { [K in keyof Q]: Q[K] extends View ? CMArray<FloatType> : Q[K] };

/** Hands a routine's requests to the caller, and checks that each was answered. */
export function* publish<Q extends { readonly out: View }, R>(
  name: string,
  requests: Generator<Q, R, void>,
): Generator<Published<Q>, R, void> {
  const advance = guard(name, (check?: () => void) => {
    check?.();
    return requests.next();
  });
  try {
    let next = advance();
    while (!next.done) {
      const check = expectFilled(next.value.out, 'all of out must be stored before the next request, but it was not');
      const fields = Object.entries(next.value).map(([key, x]) => [key, x instanceof View ? new CMArray(x) : x]);
      yield Object.fromEntries(fields);
      takeBack(...Object.values(next.value));
      next = advance(check);
    }
    return next.value;
  } finally {
    requests.return(undefined as never);
  }
}
