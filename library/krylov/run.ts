/** What the one-call form and reverse communication share: their options, and a run on this machine's arrays. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { callback, takeBack } from '../../runtime/api/callbacks.js';
import { toNodeFor } from '../../runtime/api/expression.js';
import { type Description, toResult } from '../../runtime/api/primitive.js';
import type { Argument } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { allocate } from '../../runtime/arrays/view.js';
import { assign, layoutOf, materialise } from '../../runtime/expressions/assign.js';
import { cast, checkBroadcast, load, type Node } from '../../runtime/expressions/node.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { CmsslError } from '../../safety/errors.js';
import { ArraySpace } from './array-space.js';
import { iterate, type Outcome, type Problem, type Progress, type Settings } from './iteration.js';
import { METHOD_NAMES } from './methods/index.js';
import type { Factor, Requests } from './preconditioned.js';

/** Hears of each iteration, and returns `'stop'` to end the run. */
export type Monitor<T extends FloatType = FloatType> = (progress: Progress<CMArray<T>>) => unknown;

export const runOptions = {
  method: z.enum(METHOD_NAMES).optional(),
  /** The goal for the residual, by the criterion: by default 1e-8, and 1e-5 in single precision. */
  tolerance: z.number().min(0).optional(),
  /** By default 10·n, at least 1,000, and more while the residual keeps falling. For `gmres` it counts products, not cycles. */
  maxIterations: z.int().min(0).optional(),
  /** A starting guess, which broadcasts to `b`. */
  x0: z.custom<Operand>().optional(),
  /** `'relative'` is ‖r‖₂/‖b‖₂, and `'backward'` is ‖r‖∞/(‖A‖∞·‖x‖₁ + ‖b‖∞). */
  criterion: z.enum(['relative', 'backward']).optional(),
  /** ‖A‖∞, or an estimate, for the backward error. */
  normA: z.number().min(0).optional(),
  /** Looks at the true residual after every so many iterations, in place of the estimate. */
  checkEvery: z.int().min(1).optional(),
  /** The iterations in a cycle of `gmres`: by default 20, and more if that is too slow. */
  restart: z.int().min(1).optional(),
  /** How many steps `qmrlal` may look ahead to pass a breakdown: by default, 8. */
  lookAhead: z.int().min(0).optional(),
  /** The second starting vector of the methods that rest on the two-sided Lanczos process. */
  shadow: z.custom<Operand>().optional(),
  monitor: callback<Monitor>(),
  out: z.custom<CMArray>().optional(),
};

export type RunOptions = z.output<z.ZodObject<typeof runOptions>>;

/** The solution from an iterative method, and how the run went. */
export type IterativeResult<T extends FloatType = FloatType> = Outcome<CMArray<T>>;

export const DEFAULT_METHOD = 'gmres';

function whole(name: string, value: Node): Argument {
  return { name, view: materialise(value), dataAxes: [...value.shape.keys()] };
}

/** A solve whose vectors and options have been checked. */
export class Run {
  readonly reads: readonly Argument[];
  readonly writes: readonly Argument[];
  protected readonly description: Description;
  readonly #options: RunOptions;

  constructor(b: Node, dtype: FloatType, options: RunOptions) {
    const { shape } = b;
    const given = (['x0', 'shadow'] as const).filter((name) => options[name] !== undefined);
    const others = given.map((name) => whole(name, checkBroadcast(toNodeFor(dtype, options[name], name), shape, name)));
    this.description = { dtype, shape, layout: layoutOf(b) };
    this.#options = options;
    this.reads = [whole('b', cast(b, dtype)), ...others];
    this.writes = options.out === undefined ? [] : [whole('out', load(toResult(options.out, this.description)))];
  }

  /** Copies the vectors at once, so that nothing can change them. `normOfA` is asked only if it is needed. */
  start(sides: readonly Factor[], normOfA?: () => number): Requests<IterativeResult> {
    const settings = this.#settings(sides, normOfA);
    const space = this.makeSpace();
    const vectors = this.reads.map(({ name, view }) => [name, assign(space.vector(), load(view))]);
    return this.#finish(space, iterate(space, Object.fromEntries(vectors) as Problem, settings));
  }

  protected makeSpace(): ArraySpace {
    return new ArraySpace(this.description);
  }

  *#finish(space: ArraySpace, requests: Requests<Outcome>): Requests<IterativeResult> {
    try {
      const outcome = yield* requests;
      const { dtype, shape, layout } = this.description;
      const x = assign(this.writes[0]?.view ?? allocate(dtype, shape, layout), load(outcome.x));
      return { ...outcome, x: (this.#options.out ?? new CMArray(x)) as CMArray<FloatType> };
    } finally {
      space.dispose();
    }
  }

  #settings(sides: readonly Factor[], normOfA?: () => number): Settings {
    const { dtype } = this.description;
    const {
      method = DEFAULT_METHOD,
      maxIterations,
      restart,
      lookAhead = 8,
      checkEvery,
      criterion,
      normA,
      monitor,
    } = this.#options;
    const { tolerance = DTYPES[dtype].real === 'float32' ? 1e-5 : 1e-8 } = this.#options;
    const norm = criterion === 'backward' ? (normA ?? normOfA?.()) : undefined;
    if (criterion === 'backward' && norm === undefined) {
      const message = "criterion 'backward' needs option normA, since there is no matrix to take the norm of";
      throw new CmsslError('OPTION', message, { argument: 'normA' });
    }
    const report = ({ x, ...rest }: Progress): unknown => {
      const answer = outsideScopes(() => monitor?.(x ? { ...rest, x: new CMArray(x) } : rest));
      takeBack(x);
      return answer;
    };
    return { method, tolerance, maxIterations, restart, lookAhead, sides, checkEvery, normOfA: norm, monitor: report };
  }
}
