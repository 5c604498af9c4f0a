/** Plans: transforms of one shape and type that own their tables. */

import * as z from 'zod';
import { FLOAT_NAMES, type FloatType, isComplex } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { toNodeFor } from '../../runtime/api/expression.js';
import { primitive } from '../../runtime/api/primitive.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkOptions, checkShape } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import {
  checkDataAxes,
  checkLengths,
  checkOverwrite,
  type Placement,
  placementSchema,
  planRecipes,
  transformSchema,
} from './arguments.js';
import { transformFor } from './cache.js';
import { type ComplexOf, fourierRecipes } from './fft.js';
import type { Direction } from './fourier-steps.js';
import type { Transform } from './prepare.js';
import { type Form, formAfter, orderOf, type Recipe } from './recipes.js';

const schema = transformSchema.pick({ axes: true, norm: true }).extend({
  /** The type of the signal; complex128 by default. A real one plans `rfft` and `irfft`. */
  dtype: z.enum(FLOAT_NAMES).optional(),
});

/** One direction of a plan: what it takes, and its transforms in the order that they run. */
interface Way {
  readonly takes: Form;
  readonly transforms: ReadonlyMap<Recipe, Transform>;
}

function tablesOf({ transforms }: Way): View[] {
  return [...transforms.values()].flatMap((transform) => transform[HELD]);
}

function planWay(way: Way, operand: unknown, given: unknown): Call<CMArray> {
  const { takes, transforms } = way;
  if (tablesOf(way).some(({ storage }) => storage.isDisposed)) {
    throw new CmsslError('DISPOSED', 'the plan was used after dispose() or the end of its scope()');
  }
  const options = checkOptions(placementSchema, given);
  checkOverwrite(operand, options);
  const x = toNodeFor(takes.dtype, operand, 'x');
  if (!sameList(x.shape, takes.shape)) {
    throw misuse('SHAPE', 'x', `of shape ${showList(takes.shape)}`, `of shape ${showList(x.shape)}`);
  }
  return planRecipes(operand, materialise(x), [...transforms.keys()], options, ({ recipe }, use) =>
    use(transforms.get(recipe) as Transform),
  );
}

const ROUTINES = { forward: routine('planFft.forward', planWay), inverse: routine('planFft.inverse', planWay) };

/** The Fourier transform of arrays of one shape and type, and its inverse. They may have any strides and layout. */
export class FftPlan<T extends FloatType = FloatType> extends Opaque {
  readonly #ways: Readonly<Record<Direction, Way>>;

  /** @internal */
  constructor(forward: Way, inverse: Way) {
    super();
    this.#ways = { forward, inverse };
  }

  /** The shape of a signal. */
  get shape(): Shape {
    return [...this.#ways.forward.takes.shape];
  }

  /** The shape of its transform. */
  get spectrumShape(): Shape {
    return [...this.#ways.inverse.takes.shape];
  }

  /** @internal */
  get [HELD](): View[] {
    return Object.values(this.#ways).flatMap(tablesOf);
  }

  forward(x: Operand, options?: Placement): CMArray<ComplexOf<T>> {
    return ROUTINES.forward(this.#ways.forward, x, options) as CMArray<never>;
  }

  inverse(x: Operand, options?: Placement): CMArray<T> {
    return ROUTINES.inverse(this.#ways.inverse, x, options) as CMArray<never>;
  }

  /** Frees the tables now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

guardMethods(FftPlan, { prefix: 'planFft.' });

function wayOf(takes: Form, recipes: readonly Recipe[]): Way {
  const transforms = new Map<Recipe, Transform>();
  recipes.reduce((form, recipe) => {
    transforms.set(
      recipe,
      unaccounted(() => transformFor(orderOf(form, recipe))),
    );
    return formAfter(form, recipe);
  }, takes);
  return { takes, transforms };
}

export type PlanFftOptions<T extends FloatType = FloatType> = Omit<z.input<typeof schema>, 'dtype'> & { dtype?: T };

/** Makes the tables for both directions, once. */
export const planFft = primitive('planFft', (extents: unknown, given?: unknown): FftPlan => {
  const shape = checkShape(extents);
  const { dtype = 'complex128', axes: chosen, norm } = checkOptions(schema, given);
  const axes = checkDataAxes(chosen, shape);
  const settings = { isReal: !isComplex(dtype), axes, lengths: checkLengths(undefined, axes, shape), norm };
  const [forward, inverse] = (['forward', 'inverse'] as const).map((direction) =>
    fourierRecipes({ direction, ...settings }),
  );
  const signal: Form = { dtype, shape };
  return new FftPlan(wayOf(signal, forward), wayOf(forward.reduce(formAfter, signal), inverse));
}) as <T extends FloatType = 'complex128'>(shape: Shape | number, options?: PlanFftOptions<T>) => FftPlan<T>;
