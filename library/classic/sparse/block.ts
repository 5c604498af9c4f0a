/** Section 4.3: products with a sum of dense blocks. Every usage error has the number −1. */

import type { CMArray } from '../../../runtime/api/array.js';
import { CmsslError, misuse, show, showList } from '../../../safety/errors.js';
import { blockSparse } from '../../sparse/block.js';
import { integerIn, MOST } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkFloating, checkRank, checkType, fromZero, type Named, named } from '../checks.js';
import { underNames } from '../finite.js';
import { corner } from '../matrices.js';
import { type Setup, Setups } from '../setup.js';
import {
  checkLengths,
  checkOperands,
  integersOf,
  isSame,
  maskOf,
  multiply,
  type Placement,
  place,
  type Side,
  whereOf,
} from './locations.js';
import { freeAll, type Indices, Pattern } from './traces.js';

type BlockSetup = Setup<'block_sparse_setup'>;
type SizeArguments = [m: number, n: number, p: number, x_length: number, y_length: number];
type SetupArguments = [
  x_mask: CMArray,
  y_mask: CMArray,
  where_is_x: CMArray,
  where_is_y: CMArray,
  x_pointers: CMArray,
  y_pointers: CMArray,
  ...SizeArguments,
  irandom: number,
  itrace: number,
];
type ProductArguments = [
  y: CMArray,
  A: CMArray,
  x: CMArray,
  x_pointers: CMArray,
  y_pointers: CMArray,
  y_mask: CMArray,
  ...SizeArguments,
  setup: BlockSetup,
  trace: BlockSetup,
  trace_mask: BlockSetup,
];

/** Which operand the sparse matrix is. One on the right works as its transpose, whose blocks are n × m. */
type Hand = 'left' | 'right';
type Sizes = Readonly<Record<'m' | 'n' | 'p' | 'x_length' | 'y_length', number>>;

interface Trace {
  readonly sizes: Sizes;
  readonly placement: Placement;
  /** Whether x and y have their mask, their permutation and their pointers in common. */
  readonly isShared: boolean;
  /** Saved if `itrace` is 1, for each hand that the pointers suit. Otherwise each product works its own out. */
  readonly patterns: Partial<Record<Hand, Pattern>>;
}

const traces = new Setups<'block_sparse_setup', Trace>('block_sparse_setup', freeAll);

/** The part of an array that holds data. */
function trueExtents({ name, array }: Named, extents: readonly number[]): Named {
  checkRank(undefined, { name, array }, extents.length);
  if (extents.some((extent, axis) => array.shape[axis] < extent)) {
    throw misuse('SHAPE', name, `of extents ${showList(extents)} or more`, `of shape ${showList(array.shape)}`);
  }
  return { name, array: corner(array, [...extents.keys()], extents) };
}

/** The pointers into y and into x that a product on that hand follows. */
function pointersFor(hand: Hand, x_pointers: unknown, y_pointers: unknown, { m, n, p }: Sizes): Named[] {
  const [height, width] = hand === 'left' ? [m, n] : [n, m];
  return [
    trueExtents(integersOf('y_pointers', y_pointers), [height, p]),
    trueExtents(integersOf('x_pointers', x_pointers), [width, p]),
  ];
}

function indicesOf(pointers: readonly Named[], { x_length, y_length }: Sizes): Indices {
  const [rows, cols] = [y_length, x_length].map((length, side) =>
    fromZero(pointers[side], 1, length).astype('int32').evaluate().transpose(),
  );
  return { rows, cols };
}

/** The set-up is not told which hand the products will take, so the pointers need only suit one. */
function suitedHands(x_pointers: unknown, y_pointers: unknown, sizes: Sizes): Map<Hand, Indices> {
  const suited = new Map<Hand, Indices>();
  const faults: string[] = [];
  for (const hand of ['left', 'right'] as const) {
    try {
      suited.set(hand, indicesOf(pointersFor(hand, x_pointers, y_pointers, sizes), sizes));
    } catch (error) {
      if (!(error instanceof CmsslError)) throw error;
      if (faults.push(error.message) < 2) continue;
      if (faults[0] !== faults[1]) error.message = `with A on the left, ${faults[0]}; on the right, ${faults[1]}`;
      throw error;
    }
  }
  return suited;
}

function sideOf(name: string, mask: unknown, where: unknown, length: unknown, irandom: number): Side {
  const like = named(undefined, `${name}_mask`, mask);
  checkRank(undefined, like, 1, 2);
  const { shape } = like.array;
  return {
    shape,
    length: integerIn(length, 0, shape[0], `${name}_length`),
    mask: maskOf(like.name, mask, shape),
    where: whereOf(`where_is_${name}`, where, shape, irandom),
  };
}

/** Two arguments are one variable if the masks are, and not otherwise. */
function checkSharing(isShared: boolean, name: string, ofX: CMArray | undefined, ofY: CMArray | undefined): void {
  if (isSame(ofX, ofY) === isShared || (!ofX && !ofY)) return;
  const [same, other] = [`the same variable as ${name.replace('y', 'x')}`, 'a variable of its own'];
  throw misuse('ARGUMENT', name, `${isShared ? same : other}, as y_mask is`, isShared ? other : same);
}

function open(ids: Record<string, unknown>): Trace {
  const [[first, id], ...rest] = Object.entries(ids);
  const contents = traces.open(id, first);
  const stray = rest.find(([, other]) => other !== id);
  if (stray) throw misuse('ARGUMENT', stray[0], `from the same call as ${first}`, show(stray[1]));
  return contents;
}

export const block_sparse_setup = classic('block_sparse_setup', (...args: SetupArguments) => {
  const [x_mask, y_mask, where_is_x, where_is_y, x_pointers, y_pointers, ...scalars] = args;
  const [m, n, p, x_length, y_length, irandom, itrace] = scalars;
  const sizes = { m, n, p, x_length, y_length };
  const { x, y, isShared, suited } = withIer(-1, () => {
    for (const [name, size] of Object.entries({ m, n, p })) integerIn(size, 0, MOST, name);
    for (const [name, flag] of Object.entries({ irandom, itrace })) integerIn(flag, 0, 1, name);
    const x = sideOf('x', x_mask, where_is_x, x_length, irandom);
    const y = sideOf('y', y_mask, where_is_y, y_length, irandom);
    const [isShared, suited] = [isSame(x_mask, y_mask), suitedHands(x_pointers, y_pointers, sizes)];
    checkLengths(x, y);
    checkSharing(isShared, 'where_is_y', x.where, y.where);
    checkSharing(isShared, 'y_pointers', x_pointers, y_pointers);
    return { x, y, isShared, suited };
  });

  const patterns: Trace['patterns'] = {};
  for (const [hand, indices] of itrace === 1 ? suited : []) {
    // With square blocks, both hands follow the same pointers.
    patterns[hand] = (m === n && patterns.left) || new Pattern(blockSparse, [y_length, x_length], indices);
  }
  const setup = traces.create({ sizes, placement: place(x, y, irandom), isShared, patterns });
  return { trace: setup, trace_mask: setup, setup };
});

export const deallocate_block_sparse_setup = classic(
  'deallocate_block_sparse_setup',
  (trace: BlockSetup, trace_mask: BlockSetup) => {
    open({ trace, trace_mask });
    return traces.deallocate(trace);
  },
);

/** `ndim` is the rank of x and y. */
const product = (name: string, hand: Hand, ndim: number) =>
  classic(name, (...args: ProductArguments): undefined => {
    const [y, A, x, x_pointers, y_pointers, y_mask, m, n, p, x_length, y_length, setup, trace, trace_mask] = args;
    const { placement, sparsity, blocks } = withIer(-1, () => {
      const { sizes, placement, isShared, patterns } = open({ setup, trace, trace_mask });
      for (const [size, value] of Object.entries({ m, n, p, x_length, y_length })) {
        const wanted = sizes[size as keyof Sizes];
        if (value !== wanted) throw misuse('ARGUMENT', size, `${wanted}, as in the set-up`, show(value));
      }
      const blocks = trueExtents(named(undefined, 'A', A), [m, n, p]);
      const [result, source] = [named(undefined, 'y', y), named(undefined, 'x', x)];
      checkFloating(undefined, blocks);
      for (const operand of [source, result]) checkType(undefined, operand, A.dtype);
      checkOperands(placement, result, source, ndim);
      maskOf('y_mask', y_mask, y.shape);
      const [pattern, pointers] = [patterns[hand], pointersFor(hand, x_pointers, y_pointers, sizes)];
      checkSharing(isShared, 'y_pointers', x_pointers, y_pointers);
      return { placement, sparsity: pattern ?? indicesOf(pointers, sizes), blocks };
    });

    const values = blocks.array.transpose(hand === 'left' ? [2, 0, 1] : [2, 1, 0]);
    const matrix = () =>
      sparsity instanceof Pattern
        ? sparsity.with(values)
        : blockSparse({ ...sparsity, shape: [y_length, x_length], values });
    underNames({ values: 'A', out: 'y' }, () => multiply(placement, y, matrix(), x));
  });

export const block_sparse_matrix_vector_mult = product('block_sparse_matrix_vector_mult', 'left', 1);
export const vector_block_sparse_matrix_mult = product('vector_block_sparse_matrix_mult', 'right', 1);
export const block_sparse_mat_gen_mat_mult = product('block_sparse_mat_gen_mat_mult', 'left', 2);
export const gen_mat_block_sparse_mat_mult = product('gen_mat_block_sparse_mat_mult', 'right', 2);
