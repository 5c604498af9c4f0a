/** Chapter 8: the reduction to tridiagonal form. As on the CM, the reflectors lie in the program's own A. */

import { CMArray, toDestination } from '../../../runtime/api/array.js';
import { HELD, type Holder } from '../../../runtime/api/scope.js';
import { willWrite } from '../../../runtime/api/writes.js';
import type { View } from '../../../runtime/arrays/view.js';
import { assign } from '../../../runtime/expressions/assign.js';
import { load, operate, position } from '../../../runtime/expressions/node.js';
import { blockOf } from '../../dense/cells.js';
import type { Stack } from '../../dense/stacks.js';
import { changeBasis } from '../../symmetric/reduction-method.js';
import { reflectorsOf, tridiagonalize } from '../../symmetric/tridiagonalize.js';
import { integerIn, MOST } from '../arguments.js';
import { classic } from '../call.js';
import { checkApart, checkType } from '../checks.js';
import { checkFiniteCorner, checkFiniteResult, underNames } from '../finite.js';
import { checkRoom, matricesIn, store } from '../matrices.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import { alongside, type Embedding, hermitianIn, rowsFor } from './arguments.js';

type TredSetup = Setup<'sym_tred'>;

interface Reduction extends Holder {
  /** Only its geometry is used: each call reads the reflectors from the A that it is given. */
  readonly a: Stack;
  readonly n: number;
  readonly taus: View;
}

const setups = new Setups<TredSetup['kind'], Reduction>('sym_tred', ({ taus }) => taus.storage.dispose());

export const sym_tred = classic('sym_tred', (d: CMArray, e: CMArray, A: CMArray, ...embedding: Embedding) => {
  const [a, [n]] = [hermitianIn(A, ...embedding), embedding];
  const [diagonal, beside, matrices] = [rowsFor(a, n, 'd', d), rowsFor(a, n, 'e', e), matricesIn(a, n, n)];
  checkFiniteCorner(a, n, n);
  const t = underNames({ a: 'A' }, () => tridiagonalize(matrices));
  const { cells, taus } = reflectorsOf(t);
  store(diagonal, t.d);
  store(beside.slice('...', '1:'), t.e);
  beside.slice('...', 0).assign(0);
  assign(toDestination(matrices, 'A'), load(cells), operate('lt', position([n, n], [-1, 1]), -1));
  return { setup: setups.create({ a, n, taus, [HELD]: [taus] }) };
});

const changing = (name: string, use: 'product' | 'adjoint') =>
  classic(name, (B: CMArray, A: CMArray, setup: TredSetup, nrhs: number): undefined => {
    const { a, n, taus } = setups.open(setup);
    function cellsOf(argument: string, array: CMArray, cols: number): View {
      const stack = alongside(a, argument, array, -8);
      checkType(-32, { name: argument, array }, taus.dtype);
      checkRoom(-1, stack, 'rows', n);
      checkRoom(-2, stack, 'cols', cols);
      checkFiniteCorner(stack, n, cols);
      return blockOf(stack.cells(), 0, 0, n, cols);
    }
    const [cells, b] = [cellsOf('A', A, n), cellsOf('B', B, integerIn(nrhs, 1, MOST, 'nrhs'))];
    checkApart([
      { name: 'A', array: new CMArray(cells) },
      { name: 'B', array: new CMArray(b) },
    ]);
    changeBasis(willWrite(b), b, { cells, taus }, use);
    checkFiniteResult(alongside(a, 'B', B), n, nrhs);
  });

export const sym_to_tridiag = changing('sym_to_tridiag', 'adjoint');
export const tridiag_to_sym = changing('tridiag_to_sym', 'product');

export const deallocate_sym_tred = deallocator('deallocate_sym_tred', setups);
