/**
 * `work`: a front-end array of integers that stands for factors. It holds their number, so a copy or a section of it
 * serves as well, and nothing but deallocation can tell that they are no longer wanted.
 */

import { scope } from '../../../runtime/api/scope.js';
import { outsideScopes } from '../../../runtime/memory/storage.js';
import { CmsslError, misuse, show } from '../../../safety/errors.js';
import { frontEnd, frontEndResult, type Integers } from '../arguments.js';
import { fault, withIer } from '../call.js';
import type { Factors } from './factors.js';
import type { System } from './systems.js';

const EXTENT = 20;
/** The first element of a `work` that has been filled in: "BAND" in ASCII. The second is the number. */
const MARK = 0x42414e44;

const buffers = new Map<number, Factors>();
let issued = 0;

function open(work: unknown): Factors {
  const [mark, number] = frontEnd(work as Integers, 'integers', EXTENT, 'work');
  if (mark !== MARK) throw misuse('ARGUMENT', 'work', 'from a factor routine', show(work));
  const factors = buffers.get(number);
  if (!factors) throw new CmsslError('DISPOSED', 'work has been deallocated', { argument: 'work' });
  return factors;
}

export function deallocate(work: Integers): undefined {
  open(work).lu.dispose();
  buffers.delete(work[1]);
}

/** Makes `work` stand for new factors. Any that it stood for could not be reached again, and so are freed. */
export function keep(work: Integers, factor: () => Factors): { ier: number } {
  withIer(-8, () => frontEndResult(work, 'integers', EXTENT, 'work'));
  const factors = outsideScopes(() => scope(factor));
  if (work[0] === MARK && buffers.has(work[1])) deallocate(work);
  buffers.set(++issued, factors);
  Object.assign(work, [MARK, issued]);
  return { ier: factors.ier };
}

export function factorsOf({ description }: System, work: unknown): Factors {
  const factors = withIer(-8, () => open(work));
  if (factors.description === description) return factors;
  throw fault(-8, 'ARGUMENT', 'work', `from factoring ${description}`, `from ${factors.description}`);
}
