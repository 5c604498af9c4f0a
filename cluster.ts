/** The public API of `cmssl/cluster`. Whatever is exported here is kept for good. */

import { join } from './runtime/cluster/world.js';

// The names below take the place of their local namesakes. The rest work on local arrays, and refuse distributed ones.
export * from './index.js';
export { eigs, eigsh } from './library/cluster/eigs.js';
export { solveIterative } from './library/cluster/iterative.js';
export { readMatrix, writeMatrix } from './library/cluster/npy.js';
export { type DistributedPreconditioner, preconditioner } from './library/cluster/preconditioner.js';
export { random } from './library/cluster/random.js';
export {
  allToAllBroadcast,
  allToAllReduce,
  argsort,
  bincount,
  cholesky,
  complexFromReal,
  concatenate,
  cond,
  convolve,
  correlate,
  dct,
  det,
  dst,
  eig,
  eigh,
  eighTridiagonal,
  fft,
  fftDetailed,
  fftshift,
  histogram,
  idct,
  idst,
  ifft,
  ifftshift,
  inv,
  invGaussJordan,
  irfft,
  ldl,
  lstsq,
  lu,
  luBanded,
  luPentadiagonal,
  luTridiagonal,
  matmul,
  matvec,
  norm,
  outer,
  pack,
  permute,
  pinv,
  qr,
  rank,
  realFromComplex,
  rfft,
  slogdet,
  solve,
  solveBanded,
  solveGaussJordan,
  solveOdeEnsemble,
  solvePentadiagonal,
  solveTriangular,
  solveTridiagonal,
  sort,
  spread,
  stencil,
  svd,
  tridiagonalize,
  unpack,
  vecdot,
  vecmat,
} from './library/cluster/routines.js';
export { sparse } from './library/cluster/sparse.js';
export type { DistributedSparseMatrix } from './library/cluster/sparse-matrix.js';
export { allReduce, barrier } from './runtime/cluster/all-reduce.js';
export { collect, DistributedArray } from './runtime/cluster/array.js';
export { arange, array, empty, eye, fromSlabs, full, linspace, ones, zeros } from './runtime/cluster/create.js';
export { forall } from './runtime/cluster/forall.js';
export { all, any, argmax, argmin, count, max, mean, min, prod, sum, where } from './runtime/cluster/reduce.js';
export { type DistributedTrace, gather, scatter, trace } from './runtime/cluster/router.js';
export { scan } from './runtime/cluster/scan.js';
export { redistribute, transpose } from './runtime/cluster/transpose.js';
export { type World, world } from './runtime/cluster/world.js';

// Joining at once lets a rank be missed that ends before its first call, and gives the machine its share of the cores.
join();
