/** The kernel language. `docs/architecture.md` introduces it. */

export { lanesOf, target } from './builder.js';
export {
  blocks,
  cases,
  coverWith,
  interleave,
  type Loop,
  loop,
  loopDown,
  mark,
  repeatWhile,
  share,
  shareInGrains,
  unroll,
  usedWhere,
  type Variable,
  variable,
  when,
} from './control.js';
export { type Arguments, type Kernel, kernel, type Strided, variants } from './kernel.js';
export { Matrix, matrixArgument, type Span, spansFrom, Vector, vectorArgument } from './matrix.js';
export { Pointer, scratch, workspace } from './pointer.js';
export { procedure } from './procedure.js';
export { complex, constant, fromLanes, index, nonzero, type Operand, ramp, select, shuffle, Value } from './value.js';
