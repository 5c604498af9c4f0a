/** The routines that work on instances, and the role of each of their arrays. */

import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { pack as localPack, unpack as localUnpack } from '../../runtime/intrinsics/pack.js';
import { argsort as localArgsort, rank as localRank, sort as localSort } from '../../runtime/intrinsics/sort.js';
import {
  allToAllBroadcast as localAllToAllBroadcast,
  allToAllReduce as localAllToAllReduce,
} from '../../runtime/news/all-to-all.js';
import { concatenate as localConcatenate } from '../../runtime/news/concatenate.js';
import { spread as localSpread } from '../../runtime/news/spread.js';
import { stencil as localStencil } from '../../runtime/news/stencil.js';
import { permute as localPermute } from '../../runtime/router/permute.js';
import { checkAxis } from '../../safety/arguments.js';
import type { BandLU } from '../banded/band-lu.js';
import { luBanded as localLuBanded, solveBanded as localSolveBanded } from '../banded/general.js';
import {
  luPentadiagonal as localLuPentadiagonal,
  luTridiagonal as localLuTridiagonal,
  solvePentadiagonal as localSolvePentadiagonal,
  solveTridiagonal as localSolveTridiagonal,
} from '../banded/narrow.js';
import type { LuTridiagonalOptions } from '../banded/narrow-matrix.js';
import { cholesky as localCholesky } from '../dense/cholesky.js';
import { det as localDet, slogdet as localSlogdet } from '../dense/determinant.js';
import {
  invGaussJordan as localInvGaussJordan,
  solveGaussJordan as localSolveGaussJordan,
} from '../dense/gauss-jordan.js';
import { ldl as localLdl } from '../dense/ldl.js';
import { lu as localLu } from '../dense/lu.js';
import { matmul as localMatmul } from '../dense/matmul.js';
import { norm as localNorm, type NormOptions } from '../dense/norm.js';
import { inv as localInv } from '../dense/solve.js';
import { solveTriangular as localSolveTriangular } from '../dense/solve-triangular.js';
import type { SystemOptions } from '../dense/system.js';
import {
  matvec as localMatvec,
  outer as localOuter,
  vecdot as localVecdot,
  vecmat as localVecmat,
} from '../dense/vector-products.js';
import { solve as localSolve } from '../direct/solve.js';
import { convolve as localConvolve, correlate as localCorrelate } from '../fft/convolve.js';
import { dct as localDct, dst as localDst, idct as localIdct, idst as localIdst } from '../fft/dct.js';
import { fftDetailed as localFftDetailed } from '../fft/detailed.js';
import { fft as localFft, ifft as localIfft, irfft as localIrfft, rfft as localRfft } from '../fft/fft.js';
import {
  complexFromReal as localComplexFromReal,
  fftshift as localFftshift,
  ifftshift as localIfftshift,
  realFromComplex as localRealFromComplex,
} from '../fft/helpers.js';
import { bincount as localBincount } from '../histogram/bincount.js';
import { histogram as localHistogram } from '../histogram/histogram.js';
import { solveOdeEnsemble as localSolveOdeEnsemble } from '../ode/ensemble.js';
import { lstsq as localLstsq } from '../qr/lstsq.js';
import { qr as localQr } from '../qr/qr.js';
import { type Eig, type EigOptions, eig as localEig } from '../schur/eig.js';
import { SparseMatrix } from '../sparse/matrix.js';
import { cond as localCond } from '../svd/cond.js';
import { pinv as localPinv } from '../svd/pinv.js';
import { svd as localSvd, type Svd, type SvdOptions } from '../svd/svd.js';
import { eigh as localEigh } from '../symmetric/eigh.js';
import { eighTridiagonal as localEighTridiagonal } from '../symmetric/eigh-tridiagonal.js';
import { tridiagonalize as localTridiagonalize } from '../symmetric/tridiagonalize.js';
import { extend } from './extend.js';
import { fourierAcross } from './fft.js';
import { withCommonEdges, withCommonLength } from './histograms.js';
import { matmulAcross } from './matmul.js';
import * as role from './roles.js';
import type { Role, Signature } from './signature.js';

const { along, cell, diagonal, lines, matrix, number, vector } = role;

// Dense matrices.

const OF_MATRIX: Signature = { takes: { a: matrix }, gives: cell };
const SYSTEM: Signature = { takes: { a: matrix, b: role.sides }, gives: cell, sides: 'b' };
const SUBSTITUTION: Signature = { takes: { b: role.sides }, options: { refine: matrix }, gives: cell, sides: 'b' };
const PART: Signature = { takes: {}, gives: cell };

function alike(signature: Signature, ...names: string[]): Record<string, Signature> {
  return Object.fromEntries(names.map((name) => [name, signature]));
}

const FACTORISATION: Signature = {
  ...OF_MATRIX,
  methods: {
    ...alike(SUBSTITUTION, 'solve', 'solveR', 'applyQ', 'applyP', 'toTridiagonal', 'fromTridiagonal'),
    ...alike(PART, 'lower', 'upper', 'blockDiagonal', 'permutation', 'q', 'r', 'diagonal'),
    ...alike(PART, 'rank', 'inverseNorm', 'cond'),
    setDiagonal: { takes: { d: role.term(vector, 1) }, gives: cell },
  },
};

export const matmul = extend(localMatmul, {
  takes: { a: role.factor, b: role.factor },
  options: { add: role.productTerm },
  gives: role.product,
  across: matmulAcross,
});
export const matvec = extend(localMatvec, {
  takes: { a: matrix, x: vector },
  options: { add: role.term(vector, 1) },
  gives: vector,
});
export const vecmat = extend(localVecmat, {
  takes: { x: vector, a: matrix },
  options: { add: role.term(vector, 1) },
  gives: vector,
});
export const outer = extend(localOuter, {
  takes: { x: vector, y: vector },
  options: { add: role.term(matrix, 2) },
  gives: matrix,
});
const summed = role.paired(lines, 'x', 'y');
export const vecdot = extend(localVecdot, { takes: { x: summed, y: summed }, options: { add: number }, gives: number });
export const norm = extend<typeof localNorm, (x: Operand, options: NormOptions) => CMArray<RealOf<FloatType>>>(
  localNorm,
  { takes: { x: role.normed }, gives: number },
);

export const solve = extend(localSolve, { ...SYSTEM, isLocal: (a) => a instanceof SparseMatrix });
export const solveTriangular = extend(localSolveTriangular, SYSTEM);
export const solveGaussJordan = extend(localSolveGaussJordan, { takes: SYSTEM.takes, gives: cell });
export const lstsq = extend(localLstsq, {
  ...SYSTEM,
  members: { rank: number, residual: role.perColumn },
  perMatrix: ['rank'],
});
export const inv = extend(localInv, OF_MATRIX);
export const invGaussJordan = extend(localInvGaussJordan, OF_MATRIX);
export const det = extend(localDet, OF_MATRIX);
export const slogdet = extend(localSlogdet, OF_MATRIX);
export const lu = extend(localLu, FACTORISATION);
export const cholesky = extend(localCholesky, FACTORISATION);
export const ldl = extend(localLdl, FACTORISATION);
export const qr = extend(localQr, FACTORISATION);

// Eigenvalues and singular values.

type Decomposing<Options, Result> = (a: Operand, options?: Options) => Result;

export const eig = extend<typeof localEig, Decomposing<EigOptions, Eig>>(localEig, OF_MATRIX);
export const svd = extend<typeof localSvd, Decomposing<SvdOptions, Svd>>(localSvd, OF_MATRIX);
export const pinv = extend(localPinv, OF_MATRIX);
export const cond = extend(localCond, OF_MATRIX);
export const eigh = extend(localEigh, { ...OF_MATRIX, options: { b: matrix } });
export const tridiagonalize = extend(localTridiagonalize, FACTORISATION);
export const eighTridiagonal = extend(localEighTridiagonal, {
  takes: { d: lines, e: lines },
  options: { basis: role.basis, values: lines },
  gives: number,
  members: { values: lines, vectors: role.basis },
});

// Band matrices.

const THREE = { lower: diagonal, diagonal, upper: diagonal };
const FIVE = { lower2: diagonal, ...THREE, upper2: diagonal };
const BAND = { bandwidths: undefined, ab: matrix };

function narrowSystem(diagonals: Signature['takes']): Signature {
  return { takes: { ...diagonals, b: role.unknowns }, gives: role.unknowns, sides: 'b' };
}

type Five = [lower2: Operand, lower: Operand, diagonal: Operand, upper: Operand, upper2: Operand];
type SolveFive = (...args: [...Five, b: Operand, options?: LuTridiagonalOptions & SystemOptions]) => CMArray<FloatType>;
type FactorFive = (...args: [...Five, options?: LuTridiagonalOptions]) => BandLU;

const NARROW_FACTORS = { gives: number, methods: { solve: narrowSystem({}) } };

export const solveTridiagonal = extend(localSolveTridiagonal, narrowSystem(THREE));
export const solvePentadiagonal = extend<typeof localSolvePentadiagonal, SolveFive>(
  localSolvePentadiagonal,
  narrowSystem(FIVE),
);
export const solveBanded = extend(localSolveBanded, { ...SYSTEM, takes: { ...BAND, b: role.sides } });
export const luTridiagonal = extend(localLuTridiagonal, { takes: THREE, ...NARROW_FACTORS });
export const luPentadiagonal = extend<typeof localLuPentadiagonal, FactorFive>(localLuPentadiagonal, {
  takes: FIVE,
  ...NARROW_FACTORS,
});
export const luBanded = extend(localLuBanded, { ...FACTORISATION, takes: BAND });

// Transforms, and whatever else gives an array with the axes of x.

/** The options that are named broadcast to x. */
function mapping(x: Role, ...options: string[]): Signature {
  return { takes: { x }, options: Object.fromEntries(options.map((name) => [name, role.likeX(x)])), gives: x };
}

const TRANSFORM = mapping(along('axes', -1));
const filtered = role.paired(TRANSFORM.gives, 'a', 'b');
const FILTER: Signature = { takes: { a: filtered, b: filtered }, gives: filtered };

export const fft = extend(localFft, { ...TRANSFORM, across: fourierAcross('forward', false) });
export const ifft = extend(localIfft, { ...TRANSFORM, across: fourierAcross('inverse', false) });
export const rfft = extend(localRfft, { ...TRANSFORM, across: fourierAcross('forward', true) });
export const irfft = extend(localIrfft, { ...TRANSFORM, across: fourierAcross('inverse', true) });
export const dct = extend(localDct, TRANSFORM);
export const idct = extend(localIdct, TRANSFORM);
export const dst = extend(localDst, TRANSFORM);
export const idst = extend(localIdst, TRANSFORM);
export const fftDetailed = extend(localFftDetailed, mapping(role.detailed));
export const fftshift = extend(localFftshift, mapping(along('axes')));
export const ifftshift = extend(localIfftshift, mapping(along('axes')));
export const complexFromReal = extend(localComplexFromReal, mapping(lines));
export const realFromComplex = extend(localRealFromComplex, mapping(lines));
export const convolve = extend(localConvolve, FILTER);
export const correlate = extend(localCorrelate, FILTER);

// Intrinsics and communication.

const SORT = mapping(lines, 'segments', 'where');
const [chosen, joined] = [along('axis'), along('axis', 0)];
const spreadAlong: Role = (rank, { given }) => [checkAxis(given.axis, rank)];

/** The option `where`, which broadcasts to a result of one more axis than x. */
const maskOf = (result: Role): Signature['options'] => ({
  where: role.broadcastTo(result, ({ ranks }) => ranks.x + 1),
});

export const sort = extend(localSort, SORT);
export const argsort = extend(localArgsort, SORT);
export const rank = extend(localRank, SORT);
export const pack = extend(localPack, { takes: { x: chosen, mask: undefined }, gives: chosen });
export const unpack = extend(localUnpack, {
  takes: { x: chosen, mask: undefined, field: role.likeX(chosen) },
  gives: chosen,
});
export const permute = extend(localPermute, { takes: { x: lines, permutation: undefined }, gives: lines });
export const stencil = extend(localStencil, {
  ...mapping(role.neighbours, 'add', 'where'),
  takes: { x: role.neighbours, weights: undefined },
});
export const concatenate = extend(localConcatenate, {
  takes: { arrays: role.each(joined) },
  options: { where: role.term(joined, 1) },
  gives: joined,
});
export const spread = extend(localSpread, {
  takes: { x: number, axis: undefined, copies: undefined },
  options: maskOf(spreadAlong),
  gives: spreadAlong,
});
export const allToAllBroadcast = extend(localAllToAllBroadcast, {
  takes: { x: role.original },
  options: maskOf(role.copies),
  gives: role.copies,
});
export const allToAllReduce = extend(localAllToAllReduce, { ...mapping(role.copies, 'where'), gives: role.original });

// Histograms and ensembles.

const COUNTS: Signature = {
  takes: { x: chosen },
  options: { weights: role.likeX(chosen), where: role.likeX(chosen), add: role.bins },
  gives: role.bins,
};

export const histogram = extend(localHistogram, {
  ...COUNTS,
  members: { edges: role.shared },
  prepare: withCommonEdges,
});
export const bincount = extend(localBincount, { ...COUNTS, prepare: withCommonLength });
export const solveOdeEnsemble = extend(localSolveOdeEnsemble, {
  takes: { fn: undefined, span: undefined, y0: lines },
  options: { parameters: role.each(number), atol: role.term(lines, 1) },
  gives: number,
  members: { y: lines, samples: role.samples },
});
