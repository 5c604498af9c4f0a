/** Section 4.2: products with a sparse matrix whose entries are listed one by one. */

import type { CMArray } from '../../../runtime/api/array.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { pack } from '../../../runtime/intrinsics/pack.js';
import { misuse, show } from '../../../safety/errors.js';
import { sparse } from '../../sparse/sparse.js';
import { integerIn } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkFloating, checkRank, checkShape, checkType, fromZero, type Named, named } from '../checks.js';
import { underNames } from '../finite.js';
import { type Setup, Setups } from '../setup.js';
import {
  checkLengths,
  checkOperands,
  integersOf,
  isSame,
  type Mask,
  maskOf,
  multiply,
  type Placement,
  place,
  type Side,
  whereOf,
} from './locations.js';
import { freeAll, type Indices, Pattern } from './traces.js';

type SetupArguments = [
  A_mask: Mask,
  row_segments: CMArray,
  rows: CMArray,
  cols: CMArray,
  y: CMArray,
  x: CMArray,
  y_mask: Mask,
  x_mask: Mask,
  where_is_x: CMArray | 0,
  where_is_y: CMArray | 0,
  y_length: number,
  x_length: number,
  irandom: number,
  itrace: number,
];

type ProductArguments<Kind extends string> = [
  y: CMArray,
  A: CMArray,
  x: CMArray,
  rows: CMArray,
  cols: CMArray,
  row_segments: CMArray,
  y_mask: Mask,
  A_mask: Mask,
  x_mask: Mask,
  itrace: number,
  trace: Setup<Kind>,
];

interface Trace {
  readonly placement: Placement;
  /** Saved if `itrace` is 1. Otherwise each product works it out. */
  readonly pattern: Pattern | undefined;
}

/** Where the elements of A lie: for each, its row of y and its row of x. */
interface Sparsity {
  readonly pointers: readonly [y: Named, x: Named];
  readonly mask: CMArray | undefined;
}

/** A matrix on the right is the transpose of one on the left, so its columns point into y. */
function sparsityOf(isOnRight: boolean, ...[A_mask, row_segments, rows, cols]: unknown[]): Sparsity {
  const [down, across] = [integersOf('rows', rows), integersOf('cols', cols)];
  const [segments, { shape }] = [named(undefined, 'row_segments', row_segments), down.array];
  checkRank(undefined, down, 1);
  for (const list of [across, segments]) checkShape(undefined, list, shape);
  checkType(undefined, segments, 'bool');
  return { pointers: isOnRight ? [across, down] : [down, across], mask: maskOf('A_mask', A_mask, shape) };
}

function indicesOf({ pointers, mask }: Sparsity, shape: Shape): Indices {
  const [rows, cols] = pointers.map((list, side) => {
    const indices = fromZero(list, 1, shape[side], mask).astype('int32');
    return mask ? pack(indices, mask) : indices.evaluate();
  });
  return { rows, cols };
}

function sideOf(operand: Named, mask: unknown, where: unknown, length: unknown, irandom: number): Side {
  const [{ name }, { shape }] = [operand, operand.array];
  checkRank(-8, operand, 1, 2);
  return {
    shape,
    length: withIer(-4, () => integerIn(length, 0, shape[0], `${name}_length`)),
    mask: withIer(-8, () => maskOf(`${name}_mask`, mask, shape)),
    where: withIer(-8, () => whereOf(`where_is_${name}`, where, shape, irandom)),
  };
}

/** The routines that share one kind of trace. */
class Family<Kind extends string> {
  readonly #kind: Kind;
  readonly #isOnRight: boolean;
  readonly #traces: Setups<Kind, Trace>;

  constructor(kind: Kind, side: 'left' | 'right') {
    this.#kind = kind;
    this.#isOnRight = side === 'right';
    this.#traces = new Setups<Kind, Trace>(kind, freeAll);
  }

  setup() {
    return classic(this.#kind, (...args: SetupArguments) => {
      const [A_mask, row_segments, rows, cols, y, x, y_mask, x_mask, where_is_x, where_is_y, ...scalars] = args;
      const [y_length, x_length, irandom, itrace] = scalars;
      withIer(-1, () => integerIn(irandom, 0, 1, 'irandom'));
      withIer(-2, () => integerIn(itrace, 0, 1, 'itrace'));
      const source = sideOf(named(-8, 'x', x), x_mask, where_is_x, x_length, irandom);
      const result = sideOf(named(-8, 'y', y), y_mask, where_is_y, y_length, irandom);
      withIer(-4, () => checkLengths(source, result));
      const sparsity = withIer(-16, () => sparsityOf(this.#isOnRight, A_mask, row_segments, rows, cols));
      const shape = [y_length, x_length];
      const indices = indicesOf(sparsity, shape);

      const pattern = itrace === 1 ? new Pattern(sparse, shape, indices) : undefined;
      return {
        itrace,
        trace: this.#traces.create({ placement: place(source, result, irandom, isSame(x, y)), pattern }),
      };
    });
  }

  /** `ndim` is the rank of x and y. */
  product(name: string, ndim: number) {
    return classic(name, (...args: ProductArguments<Kind>): undefined => {
      const [y, A, x, rows, cols, row_segments, y_mask, A_mask, x_mask, itrace, trace] = args;
      const [result, entries, source] = [named(-1, 'y', y), named(-1, 'A', A), named(-1, 'x', x)];
      checkFloating(-1, entries);
      for (const operand of [source, result]) checkType(-1, operand, A.dtype);
      const { placement, pattern } = this.#open(trace, itrace);
      checkOperands(placement, result, source, ndim);
      maskOf('x_mask', x_mask, x.shape);
      maskOf('y_mask', y_mask, y.shape);
      const sparsity = sparsityOf(this.#isOnRight, A_mask, row_segments, rows, cols);
      checkShape(undefined, entries, rows.shape);

      const shape = [placement.y.length, placement.x.length];
      const values = sparsity.mask ? pack(A, sparsity.mask) : A;
      underNames({ values: 'A', out: 'y' }, () =>
        multiply(placement, y, pattern?.with(values) ?? sparse({ ...indicesOf(sparsity, shape), shape, values }), x),
      );
    });
  }

  deallocation(name: string) {
    return classic(name, (trace: Setup<Kind>, itrace: number) => {
      this.#open(trace, itrace);
      return this.#traces.deallocate(trace);
    });
  }

  #open(trace: unknown, itrace: unknown): Trace {
    const contents = this.#traces.open(trace, 'trace');
    const wanted = contents.pattern ? 1 : 0;
    if (itrace !== wanted) throw misuse('ARGUMENT', 'itrace', `${wanted}, as in the set-up`, show(itrace));
    return contents;
  }
}

const matvec = new Family('sparse_matvec_setup', 'left');
export const sparse_matvec_setup = matvec.setup();
export const sparse_matvec_mult = matvec.product('sparse_matvec_mult', 1);
export const sparse_mat_gen_mat_mult = matvec.product('sparse_mat_gen_mat_mult', 2);
export const deallocate_sparse_matvec_setup = matvec.deallocation('deallocate_sparse_matvec_setup');

const vecmat = new Family('sparse_vecmat_setup', 'right');
export const sparse_vecmat_setup = vecmat.setup();
export const sparse_vecmat_mult = vecmat.product('sparse_vecmat_mult', 1);
export const gen_mat_sparse_mat_mult = vecmat.product('gen_mat_sparse_mat_mult', 2);
export const deallocate_sparse_vecmat_setup = vecmat.deallocation('deallocate_sparse_vecmat_setup');
