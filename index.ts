/// <reference lib="esnext.disposable" preserve="true" />
/** The public API of `cmssl`. Whatever is exported here is kept for good. */

export type { Complex, DType, FloatType, Scalar, TypedArray } from './kernels/dtype.js';
export { type EigshOptions, type EigsOptions, eigs, eigsh } from './library/arnoldi/eigs.js';
export { type Eigenpair, type InverseIterationOptions, inverseIteration } from './library/arnoldi/inverse-iteration.js';
export type { EigshRequestsOptions, EigsRequestsOptions } from './library/arnoldi/requests.js';
export { eigshRequests, eigsRequests } from './library/arnoldi/requests.js';
export type { PartialEigensystem } from './library/arnoldi/run.js';
export { type PartialSvd, type SvdsOptions, svds } from './library/arnoldi/svds.js';
export type { BandLU } from './library/banded/band-lu.js';
export type { LuBandedOptions, SolveBandedOptions } from './library/banded/general.js';
export { luBanded, solveBanded } from './library/banded/general.js';
export type { SolveTridiagonalOptions } from './library/banded/narrow.js';
export {
  luPentadiagonal,
  luTridiagonal,
  solvePentadiagonal,
  solveTridiagonal,
} from './library/banded/narrow.js';
export type { LuTridiagonalOptions } from './library/banded/narrow-matrix.js';
export type { CholeskyOptions } from './library/dense/cholesky.js';
export { type Cholesky, cholesky } from './library/dense/cholesky.js';
export type { DetOptions } from './library/dense/determinant.js';
export { det, slogdet } from './library/dense/determinant.js';
export type { GaussJordanOptions, GaussJordanResult } from './library/dense/gauss-jordan.js';
export { invGaussJordan, solveGaussJordan } from './library/dense/gauss-jordan.js';
export type { LdlOptions } from './library/dense/ldl.js';
export { type LDL, ldl } from './library/dense/ldl.js';
export { type LU, type LuOptions, lu } from './library/dense/lu.js';
export { type MatmulOptions, matmul } from './library/dense/matmul.js';
export { type NormOptions, norm } from './library/dense/norm.js';
export type { InvOptions } from './library/dense/solve.js';
export { inv, type SolveOptions } from './library/dense/solve.js';
export type { SolveTriangularOptions } from './library/dense/solve-triangular.js';
export { solveTriangular } from './library/dense/solve-triangular.js';
export type { MatvecOptions, OuterOptions, VecdotOptions, VecmatOptions } from './library/dense/vector-products.js';
export { matvec, outer, vecdot, vecmat } from './library/dense/vector-products.js';
export { type FactorSparseOptions, factorSparse, type SparseFactors } from './library/direct/factors.js';
export type { SolveSparseOptions } from './library/direct/solve.js';
export { solve } from './library/direct/solve.js';
export { describeExternal } from './library/external/describe.js';
export type { FactorExternalOptions } from './library/external/factor.js';
export { luExternal, qrExternal } from './library/external/factor.js';
export type { ExternalFactors } from './library/external/factors.js';
export type { MatmulExternalOptions } from './library/external/matmul.js';
export { matmulExternal } from './library/external/matmul.js';
export { readFactors, writeFactors } from './library/factors/saved.js';
export type { FftOptions } from './library/fft/arguments.js';
export { type ConvolveOptions, convolve, correlate } from './library/fft/convolve.js';
export { type DctOptions, dct, dst, idct, idst } from './library/fft/dct.js';
export { type FftDetailedOptions, fftDetailed } from './library/fft/detailed.js';
export { fft, ifft, irfft, rfft } from './library/fft/fft.js';
export type { ComplexFromRealOptions, FftshiftOptions } from './library/fft/helpers.js';
export {
  complexFromReal,
  fftfreq,
  fftshift,
  ifftshift,
  nextFastLength,
  realFromComplex,
  rfftfreq,
} from './library/fft/helpers.js';
export type { PlanFftOptions } from './library/fft/plan.js';
export { type FftPlan, planFft } from './library/fft/plan.js';
export { type MpsProblem, readMatrix, readMps, readSparse, writeMatrix } from './library/files/index.js';
export type { ReadMatrixOptions, ReadSparseOptions } from './library/files/read-matrix.js';
export type { WriteMatrixOptions } from './library/files/write-matrix.js';
export { type BincountOptions, bincount } from './library/histogram/bincount.js';
export { type Histogram, type HistogramOptions, histogram } from './library/histogram/histogram.js';
export type { LinearOperator, VectorFunction } from './library/krylov/operator.js';
export { type Preconditioner, preconditioner } from './library/krylov/preconditioner.js';
export type { IterativeRequestsOptions } from './library/krylov/requests.js';
export { iterativeRequests } from './library/krylov/requests.js';
export type { IterativeResult } from './library/krylov/run.js';
export { type IterativeOptions, solveIterative } from './library/krylov/solve.js';
export type { DualGraphOptions } from './library/mesh/dual.js';
export { dualGraph } from './library/mesh/dual.js';
export type { PartitionGraphOptions } from './library/mesh/partition.js';
export { type Partition, type PartitionMeshOptions, partitionGraph, partitionMesh } from './library/mesh/partition.js';
export type { Renumbering, RenumberPointersOptions } from './library/mesh/renumber.js';
export { renumberPointers } from './library/mesh/renumber.js';
export { type OdeEnsemble, type OdeEnsembleOptions, solveOdeEnsemble } from './library/ode/ensemble.js';
export type { OdeRequestsOptions } from './library/ode/solve.js';
export { type OdeOptions, type OdeRequest, type OdeSolution, odeRequests, solveOde } from './library/ode/solve.js';
export { type Profile, profile } from './library/profile/profile.js';
export { type LeastSquares, type LstsqOptions, lstsq } from './library/qr/lstsq.js';
export { type QR, type QrOptions, qr } from './library/qr/qr.js';
export { generator, type RandomGenerator } from './library/random/generator.js';
export type { RandomOptions } from './library/random/random.js';
export { random } from './library/random/random.js';
export { readGenerator, writeGenerator } from './library/random/saved.js';
export type { GeneratorOptions, GeneratorState } from './library/random/state.js';
export { type Eig, type EigOptions, eig } from './library/schur/eig.js';
export { type LinprogOptions, type LinprogResult, linprog } from './library/simplex/linprog.js';
export type { LinearProgram } from './library/simplex/problem.js';
export { blockSparse } from './library/sparse/block.js';
export { gridSparse } from './library/sparse/grid-sparse.js';
export type { SparseMatrix } from './library/sparse/matrix.js';
export { sparse } from './library/sparse/sparse.js';
export { type CondOptions, cond } from './library/svd/cond.js';
export { type PinvOptions, pinv } from './library/svd/pinv.js';
export { type Svd, type SvdOptions, svd } from './library/svd/svd.js';
export { type EighOptions, eigh } from './library/symmetric/eigh.js';
export { type EighTridiagonalOptions, eighTridiagonal } from './library/symmetric/eigh-tridiagonal.js';
export type { Eigensystem, Eigenvalues } from './library/symmetric/results.js';
export type { TridiagonalizeOptions } from './library/symmetric/tridiagonalize.js';
export { type Tridiagonalization, tridiagonalize } from './library/symmetric/tridiagonalize.js';
export { CMArray } from './runtime/api/array.js';
export type { ArrayFromOptions, EyeOptions, LinspaceOptions } from './runtime/api/create.js';
export {
  type ArrayOptions,
  arange,
  array,
  empty,
  eye,
  full,
  linspace,
  ones,
  zeros,
} from './runtime/api/create.js';
export type { Expression } from './runtime/api/expression.js';
export {
  all,
  any,
  argmax,
  argmin,
  count,
  max,
  mean,
  min,
  prod,
  type ReduceOptions,
  sum,
  where,
} from './runtime/api/functions.js';
export { scope } from './runtime/api/scope.js';
export type { NestedArray, Operand } from './runtime/api/types.js';
export type { Shape } from './runtime/arrays/geometry.js';
export type { AxisLayout, Layout, Subgrid } from './runtime/arrays/layout.js';
export { type ForallOptions, forall } from './runtime/forall/forall.js';
export { type LocalArray, onEachPe } from './runtime/forall/on-each-pe.js';
export type { ForallTools } from './runtime/forall/tools.js';
export type { Value, Variable } from './runtime/forall/value.js';
export { type PackOptions, pack, unpack } from './runtime/intrinsics/pack.js';
export { type ScanOptions, scan } from './runtime/intrinsics/scan.js';
export { argsort, rank, type SortOptions, sort } from './runtime/intrinsics/sort.js';
export type { MachineOptions } from './runtime/machine/config.js';
export { configure, type Machine, machine } from './runtime/machine/machine.js';
export type {
  AllToAllBroadcastOptions,
  AllToAllReduceOptions,
  AllToAllRotateOptions,
} from './runtime/news/all-to-all.js';
export { allToAllBroadcast, allToAllReduce, allToAllRotate } from './runtime/news/all-to-all.js';
export type { ConcatenateOptions } from './runtime/news/concatenate.js';
export { concatenate } from './runtime/news/concatenate.js';
export { type Polyshift, polyshift, type Shift } from './runtime/news/polyshift.js';
export type { SpreadOptions } from './runtime/news/spread.js';
export { spread } from './runtime/news/spread.js';
export { type StencilOptions, stencil } from './runtime/news/stencil.js';
export type { TransposeOptions } from './runtime/news/transpose.js';
export { transpose } from './runtime/news/transpose.js';
export { type GatherOptions, gather, type ScatterOptions, scatter } from './runtime/router/gather.js';
export { type BlockCyclicOptions, blockCyclic, type PermuteOptions, permute } from './runtime/router/permute.js';
export { type Trace, type TraceOptions, trace } from './runtime/router/trace.js';
export { type MoveVectorOptions, moveVector } from './runtime/router/vector-move.js';
export { CmsslError, type ErrorCode } from './safety/errors.js';
export { getSafety, type SafetyLevel, setSafety, withSafety } from './safety/level.js';
