/** Factors that lie in a file, as an object that solves again and again. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { FAULTS } from '../dense/factorization.js';
import { workingType } from '../dense/stacks.js';
import { orientationOptions, planSystem, systemSchema } from '../dense/system.js';
import { holdOpen } from '../files/bytes/held.js';
import { Progress, progressOption } from './options.js';
import { elementsRead, inverseNormOf, type StoredFactors, substitute } from './substitution.js';

const schemas = {
  lu: z.strictObject({ ...systemSchema.shape, ...progressOption, ...orientationOptions }),
  qr: z.strictObject({ ...systemSchema.shape, ...progressOption }),
};

function planSolve(factors: StoredFactors, right: unknown, given: unknown): Call<CMArray> {
  const { method, paneling, status } = factors;
  const options: z.output<typeof schemas.lu> = checkOptions(schemas[method.name], given);
  const b = toNode(right, 'b');
  if (b.shape.length > 2) throw misuse('SHAPE', 'b', 'one vector or matrix', `of shape ${showList(b.shape)}`);
  const a = { ...paneling, name: 'a', instances: [], axes: undefined, fault: FAULTS[method.name] };
  const call = planSystem(a, b, workingType(paneling, b), options, (x, sides) => {
    const progress = new Progress(elementsRead(factors), options.onProgress);
    if (status.read([]) !== 0) return status;
    if (x.size > 0) substitute(x, sides, factors, options, (elements) => progress.add(elements));
    progress.finish();
    return status;
  });
  return { ...call, reads: [...call.reads, { name: 'the status', view: status, dataAxes: [] }] };
}

const solveWith = routine('solve', planSolve);

/** The LU or QR factors of one matrix. They keep their file open until they are disposed of. */
export class ExternalFactors extends Opaque implements Holder {
  readonly kind: 'luExternal' | 'qrExternal';
  /** 0, or k + 1 if column k has no pivot or depends on those before it. */
  readonly status: CMArray<'int32'>;
  /** That of the matrix. */
  readonly shape: readonly [rows: number, cols: number];
  /** That of the factors. */
  readonly dtype: FloatType;
  /** The infinity norm of A; from QR, that of R. */
  readonly norm: number;
  readonly [HELD]: readonly View[];
  readonly #factors: StoredFactors;
  readonly #close: () => void;

  /** @internal */
  constructor(factors: StoredFactors) {
    super();
    const status = evaluate(load(factors.status));
    this.kind = `${factors.method.name}External`;
    this.status = new CMArray(status);
    this.shape = [factors.paneling.rows, factors.paneling.cols];
    this.dtype = factors.paneling.dtype;
    this.norm = factors.norm;
    this[HELD] = [factors.scalars, factors.status, status];
    this.#factors = factors;
    this.#close = holdOpen(factors, factors.file.descriptor);
  }

  /** The x that solves `a·x = b`, or from QR minimises its residual. It reads the file once, whatever the columns of `b`. */
  solve(b: Operand, options?: z.input<typeof schemas.lu>): CMArray<FloatType> {
    return solveWith(this.#factors, b, options) as CMArray<FloatType>;
  }

  /** An estimate of the condition number of A, or from QR of R, in the infinity norm. It reads the file ten times. */
  cond(): number {
    return this.#factors.status.read([]) === 0 ? this.norm * scope(() => inverseNormOf(this.#factors)) : Infinity;
  }

  /** Closes the file, which is then gone unless it was named by `out`. */
  dispose(): void {
    this.#close();
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `${this.kind}(${this.shape.join(' × ')}, dtype=${this.#factors.paneling.dtype})`;
  }
}

guardMethods(ExternalFactors, { prefix: 'externalFactors.' });
