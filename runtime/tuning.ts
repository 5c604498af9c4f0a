/**
 * The thresholds of the runtime. Tests shrink them to reach every path with small arrays. None may depend on the
 * number of threads where it decides how a result is rounded.
 *
 * Work is counted in elementwise operations; a matrix routine counts one for every four flops.
 */
export const tuning = {
  /** Below this, a superstep runs on the front end alone, and no thread is woken. */
  parallelWork: 2 ** 17,
  /** A step has more threads than cores only if each gets this many times `parallelWork`. */
  crowdedShares: 64,
  /** How long a thread looks for the next superstep before it sleeps. */
  spinMicroseconds: 200,

  /** Dropped arrays are looked for when those in use have grown by their own size and this much. */
  reclaimSlackBytes: 160 * 2 ** 20,
  /** How much of WebAssembly's 4 GiB large arrays may fill. */
  nearBytes: 3.5 * 2 ** 30,

  /** An expression with more nodes than this is evaluated in pieces. */
  formulaNodes: 256,
  /** An expression is replaced by its value when it is extended, if it has more nodes than this, */
  chainNodes: 256,
  /** or if it has been extended this many times with other work in between, as in a time loop. */
  chainSteps: 8,
  /** Its formula is kept too, up to this many nodes, */
  keptFormulaNodes: 2 ** 13,
  /** and this many bytes of arrays that were made while it grew. */
  keptFormulaBytes: 2 ** 26,
  /** The writes to this many different sections of an array are listed, or more if it is large. */
  loggedWrites: 256,
  /** From this much work on, one with elementary functions takes two vectors at once. The results are the same. */
  pairedWork: 2 ** 18,
  /** A result of this size is written past the caches, which could not hold it and its operands. */
  streamedBytes: 24 * 2 ** 20,
  /** A `forall` fills its vectors across rows that are shorter than this. The results are the same either way. */
  packedRow: 16,
  /** Its tasks have about this many elements at least, so that a few heavy ones still share vectors. */
  forallTask: 32,
  /** From this much work on, even a long body takes several vectors through its loops at once, to the same results. */
  heavyForall: 2 ** 28,

  /** An expression of this many elements goes by tiles or strips, if it transposes or its rows are short. */
  tiledElements: 2 ** 12,
  /** A polyshift makes this many shifts in one pass. */
  shiftsInPass: 32,
  /** Shifts and stencils join rows shorter than this, where nothing moves along them, into longer ones. */
  shortRow: 32,

  /** A send with no schedule is shared among threads if they are this many, */
  siftThreads: 4,
  /** if a pointer moves this many elements, */
  siftWidth: 64,
  /** or if its destination has this many rows. The results are the same either way. */
  siftRows: 2 ** 22,

  /** Cells go one per lane if no side exceeds the routine's own limit, or this one. */
  smallCellSide: 80,
  /** Fewer instances than this, or twice as many in single precision, leave most lanes idle. They do not go that way */
  fewInstances: 4,
  /** if a side exceeds this. */
  fewInstancesSide: 16,
  /** Interleaved cells that go one at a time are fetched several at once, if those take no more than this. */
  batchBytes: 2 ** 23,
  /** A stack with this much work gets a kernel of its own, with its loops written out, */
  fixedStackWork: 2 ** 19,
  /** if its cells have no more work than this. The results are the same either way. */
  fixedCellWork: 1500,
  /** A cell with this much work for each instance in the stack is shared among the PEs. */
  largeCellWork: 2 ** 21,
  /** A cell with this many bytes is shared among the PEs, however many instances there are. */
  hugeCellBytes: 2 ** 24,
  /** A shared cell is factored in panels of this many columns, and each task updates as many. */
  blockColumns: 128,
  /** A front of a sparse factorisation with this much work is shared among the PEs, if some would be idle. */
  sharedFrontWork: 2 ** 21,
  /** From this order on, a product of a shared symmetric cell and a vector is shared too. */
  shareOrder: 384,
  /** A very tall least-squares problem is cut into slabs of about this size. */
  slabBytes: 2 ** 18,

  /** A pass over the vectors of an iterative method has no task with fewer elements than this. */
  sweepTask: 2 ** 12,
  /** A tile of an eigensolver's basis is this many times 64 elements wide. Odd, so that its rows share no cache set. */
  basisGrains: 23,

  /** The updates of a simplex tableau with this many entries are shared among the PEs. The results are the same. */
  sharedTableau: 2 ** 18,
  /** After this many steps of no length in a row, the simplex method perturbs the bounds. */
  simplexStalls: 5,

  /** The keys that a sample sort means each bucket to have. Lines up to four times as long are sorted whole. */
  bucketLength: 2 ** 14,

  /** A long tridiagonal system is cut into pieces of this many equations, which go one per lane, */
  pieceLength: 520,
  /** if it has at least this many. */
  leastPieces: 128,
  /** A band that reaches this far below its diagonal is factored by blocks, through the matrix product. */
  wideBand: 32,

  /** A longer message between ranks is split, since MPI counts in 32 bits. */
  messageBytes: 2 ** 30,
  /** Every rank combines all partial results itself, if together they have no more elements than this. */
  gatheredPartials: 2 ** 12,
  /** An assignment that is repeated keeps its halos, if they have no more elements than this. */
  keptHalo: 2 ** 17,

  /** Fourier transforms longer than this are split into shorter ones: few at a quarter of it, many at four times. */
  fftPoints: 4096,
  /** Lines that lie side by side are transformed in tiles of up to this size, */
  fftTileBytes: 2 ** 21 + 2 ** 17,
  /** and this many vectors across. The results are the same either way. */
  fftRun: 8,
  /** In arrays of this size, which outgrow the caches, the next tile is fetched while one is transformed. */
  fftAheadBytes: 2 ** 23,
  /** The tables of recent transforms are kept, up to this size in all. */
  fftCacheBytes: 2 ** 28,
  /** A convolution by transforms costs as much, for each element, as a sum of this many real terms. */
  directTaps: 128,
};
