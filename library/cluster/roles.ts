/** The ways in which routines place the axes of one instance. Each goes by the rule that its local routines use. */

import { range } from '../../kernels/lists.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { checkPair } from '../../runtime/news/transpose.js';
import { checkAxes, checkAxis } from '../../safety/arguments.js';
import { type Axes, dataAxesOf, leastRank, vectorAxesOf } from '../banded/diagonals.js';
import { productAxes } from '../dense/matmul.js';
import { matrixAxes, remainingAxis, vectorAxis } from '../dense/stacks.js';
import { axesAt } from '../symmetric/eigh-tridiagonal.js';
import type { Context, Role } from './signature.js';

/** One number for each instance. */
export const number: Role = () => [];

/** An array that all instances share. */
export const shared: Role = range;

export function each(role: Role): Role {
  return Object.assign((...args: Parameters<Role>) => role(...args), { isPlural: true });
}

/** Lines along the axes that an option names. By default they are `usual`, or else all. */
export function along(option: string, usual?: number): Role {
  return (rank, { given }) => {
    const axes = given[option] ?? usual;
    return axes === undefined || rank === 0 ? range(rank) : checkAxes(axes, rank, option);
  };
}

/** An array that broadcasts to one of the role, whose rank `rankOf` tells. */
export function broadcastTo(role: Role, rankOf: (context: Context) => number): Role {
  return (rank, context, name) => {
    // An argument that is missing has no rank, and is left for the routine to refuse.
    const full = Math.max(rank, rankOf(context) || 0);
    return role(full, context, name).flatMap((axis = -1) => (axis < full - rank ? [] : axis - full + rank));
  };
}

/** An array that broadcasts to the argument x, which has the role. */
export function likeX(role: Role): Role {
  return broadcastTo(role, ({ ranks }) => ranks.x);
}

/** An array that broadcasts to a result with so many axes within an instance. */
export function term(role: Role, dataRank: number): Role {
  return broadcastTo(role, ({ instanceRank }) => instanceRank + dataRank);
}

export const matrix: Role = (rank, { given }, name) => matrixAxes(given.axes, name, Array(rank).fill(1));

export const vector: Role = (rank, { given }, name) => [vectorAxis(given.axes, name, rank)];

/** Right-hand sides are vectors if their rank is 1, or one less than that of the matrices. */
export const sides: Role = (rank, context, name) =>
  (rank <= 1 || rank === context.instanceRank + 1 ? vector : matrix)(rank, context, name);

/** A number, a vector or a matrix for each instance, as its rank says. */
export const cell: Role = (rank, context, name) =>
  ([number, vector][Math.max(0, rank - context.instanceRank)] ?? matrix)(rank, context, name);

/** A number for each right-hand side. */
export const perColumn: Role = (rank, context, name) => {
  if (rank === context.instanceRank) return [];
  const [row, col] = matrix(rank + 1, context, name) as number[];
  return [remainingAxis(col, row)];
};

export const factor: Role = (rank, context, name) => (rank === 1 ? [0] : matrix(rank, context, name));

export const product: Role = (_, { given, ranks, instanceRank }) =>
  productAxes(given.axes, ranks.a > 1, ranks.b > 1, instanceRank);

export const productTerm: Role = broadcastTo(
  product,
  ({ ranks, instanceRank }) => instanceRank + Number(ranks.a > 1) + Number(ranks.b > 1),
);

export const normed: Role = (rank, context, name) =>
  (context.given.axes === undefined ? along('axis') : matrix)(rank, context, name);

/** One of two operands, or their result, whose axes are counted in the shape that they broadcast to. */
export function paired(role: Role, ...names: string[]): Role {
  return broadcastTo(role, ({ given }) => Math.max(...names.map((name) => toAnyNode(given[name], name).shape.length)));
}

export const diagonal: Role = (rank, { given }) =>
  rank < leastRank(given as Axes) || rank === 1 ? range(rank) : dataAxesOf(given as Axes, rank);

export const unknowns: Role = (rank, { given }) =>
  rank < (given.blockAxes ? 2 : 1) ? range(rank) : vectorAxesOf(given as Axes, rank);

export const lines: Role = along('axis', -1);

/** Matrices whose rows lie along the option `axis`, and whose columns follow. */
export const basis: Role = (rank, { given }) => (rank < 2 ? range(rank) : axesAt((given.axis ?? -1) as number, rank));

export const bins: Role = (rank) => (rank === 0 ? [] : [rank - 1]);

/** States at a list of times, which runs along a new first axis. */
export const samples: Role = (rank, { given }) => [0, 1 + checkAxis(given.axis ?? -1, rank - 1)];

export const neighbours: Role = (rank, { given }) => {
  const { length } = toAnyNode(given.weights, 'weights').shape;
  return given.axes === undefined ? range(rank).slice(Math.max(0, rank - length)) : checkAxes(given.axes, rank);
};

/** The axes that `fftDetailed` does anything to. */
export const detailed: Role = (rank, { given }) => {
  const word = (option: string, axis: number, usual: string): unknown =>
    Array.isArray(given[option]) ? given[option][axis] : (given[option] ?? usual);
  return range(rank).filter(
    (axis) =>
      word('directions', axis, 'forward') !== 'none' ||
      word('inputOrders', axis, 'normal') !== word('outputOrders', axis, 'normal'),
  );
};

/** Copies of vectors, as in an all-to-all broadcast. */
export const copies: Role = (rank, { given }, name) => checkPair(given.axes, rank, name);

/** The vectors that those are copies of. */
export const original: Role = (rank, context, name) => {
  const [axis, own] = copies(rank + 1, context, name) as number[];
  return [remainingAxis(own, axis)];
};
