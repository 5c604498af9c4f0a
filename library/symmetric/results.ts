/** The results of `eigh` and `eighTridiagonal`: their arrays, and what becomes of instances that fail. */

import type { FloatType } from '../../kernels/dtype.js';
import { STATUS } from '../../kernels/symmetric/spectrum.js';
import { CMArray } from '../../runtime/api/array.js';
import type { RealOf } from '../../runtime/api/types.js';
import { type Shape, unravel } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, scalar } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { CmsslError, type ErrorCode } from '../../safety/errors.js';
import { asCells } from '../dense/cells.js';
import { failedInstances, showInstances } from '../dense/failures.js';
import { remainingAxis, Stack } from '../dense/stacks.js';
import { realOf, type Spectrum } from './plans.js';
import type { Request } from './request.js';

/** The eigenvalues of symmetric or Hermitian matrices. */
export interface Eigenvalues<T extends FloatType = FloatType> {
  /** In ascending order. */
  readonly values: CMArray<RealOf<T>>;
  /** For each instance: 0; 1 if its input is not finite; 2 if `b` is not positive definite; 3 if it did not converge. */
  readonly status: CMArray<'int32'>;
}

/** The eigenvalues and eigenvectors of symmetric or Hermitian matrices. */
export interface Eigensystem<T extends FloatType = FloatType> extends Eigenvalues<T> {
  /** Column j goes with value j. */
  readonly vectors: CMArray<T>;
}

/** The type of the result, for options of type O. */
export type Found<T extends FloatType, O> = O extends { readonly vectors: infer V }
  ? false extends V
    ? Eigenvalues<T> & Partial<Eigensystem<T>>
    : Eigensystem<T>
  : Eigensystem<T>;

/** Where the eigenvectors lie in a result, and how long they are. */
export interface Form {
  readonly dtype: FloatType;
  readonly instances: Shape;
  readonly axes: readonly [row: number, column: number];
  readonly rows: number;
}

/** The error for an instance of this status. `inputs` are the arguments that may not be finite. */
function complaintOf(status: number, inputs: readonly string[]): [ErrorCode, string, string | undefined] {
  if (status === STATUS.notDefinite) return ['SINGULAR', 'b is not positive definite', 'b'];
  if (status === STATUS.notConverged) return ['NO_CONVERGENCE', 'the iteration did not converge', undefined];
  const text = `${inputs.join(' or ')} holds NaN or infinity, or has eigenvalues that overflow`;
  return ['NON_FINITE', text, inputs.length === 1 ? inputs[0] : undefined];
}

/** Whether all of each cell is finite. */
export function areFinite(cells: View): View {
  return reduce('and', operate('isFinite', load(cells)), [cells.rank - 2, cells.rank - 1]);
}

/** New arrays for `count` eigenpairs of each instance. Solvers fill them through `spectrum`. */
export class Results {
  readonly spectrum: Spectrum;
  readonly #arrays: Record<string, View>;
  readonly #request: Request;

  constructor({ dtype, instances, axes, rows }: Form, count: number, request: Request) {
    const values = Stack.result(undefined, realOf(dtype), instances, [1, count], [undefined, remainingAxis(...axes)]);
    const vectors =
      request.vectors === false ? undefined : Stack.result(undefined, dtype, instances, [rows, count], axes);
    const status = allocate('int32', instances);
    this.spectrum = { values: values.cells(), vectors: vectors?.cells(), status: asCells(status) };
    this.#arrays = { values: values.view, ...(vectors && { vectors: vectors.view }), status };
    this.#request = request;
  }

  /** Fails the instances for which an input that the solvers pass through unseen is not finite. */
  requireFinite(cells: View): void {
    assign(this.#arrays.status, scalar('int32', STATUS.notFinite), operate('not', load(areFinite(cells))));
  }

  /** The public result, or the error of the first instance that failed. */
  deliver(inputs: readonly string[]): Eigenvalues {
    const { status } = this.#arrays;
    const failed = failedInstances(status);
    if (failed.length > 0) {
      if ((this.#request.onFailure ?? 'throw') === 'throw') throw this.#failure(failed, inputs);
      this.#blankFailures();
    }
    const entries = Object.entries(this.#arrays).map(([name, view]) => [name, new CMArray(view)]);
    return Object.fromEntries(entries);
  }

  #failure(failed: readonly number[], inputs: readonly string[]): CmsslError {
    const { status } = this.#arrays;
    const codes = entriesOf(status);
    const first = codes[failed[0]];
    const instances = failed.filter((number) => codes[number] === first).map((number) => unravel(number, status.shape));
    const [code, text, argument] = complaintOf(first, inputs);
    const place = status.rank === 0 ? '' : ` ${showInstances(instances)}`;
    return new CmsslError(code, text + place, { argument, instances });
  }

  #blankFailures(): void {
    const { values, vectors, status } = this.spectrum;
    const spared = this.#request.onFailure === 'keep' ? STATUS.notConverged : STATUS.solved;
    const isBlank = operate('and', operate('ne', load(status), STATUS.solved), operate('ne', load(status), spared));
    for (const cells of [values, vectors])
      if (cells) assign(cells, scalar(cells.dtype, Number.NaN, Number.NaN), isBlank);
  }
}
