/** What every draw shares: where its values go. */

import * as z from 'zod';
import { DTYPES, type DType } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { deliver, toResult } from '../../runtime/api/primitive.js';
import type { Call } from '../../runtime/api/routine.js';
import { isRowMajor, type Shape } from '../../runtime/arrays/geometry.js';
import { checkLayout, type Layout } from '../../runtime/arrays/layout.js';
import { allocate, View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { countOwners, ownersOf } from '../../runtime/profile/owners.js';
import { checkOptions, checkShape, isRecord } from '../../safety/arguments.js';
import { CmsslError, misuse } from '../../safety/errors.js';
import type { Engine, Law } from './engine.js';

export const destinationSchema = z.strictObject({
  layout: z.custom<Layout>().optional(),
  /** An array or a section to fill. It gives the shape and the type, if they are left out. */
  out: z.custom<CMArray>().optional(),
});

/** The options of a draw whose result has type T. */
export type DrawOptions<S extends z.ZodType, T extends DType> = Omit<z.input<S>, 'dtype' | 'out'> & {
  dtype?: T;
  out?: CMArray<T>;
};

/** A draw takes a shape and options, or else just options that have `out`. */
export type DrawArguments<Options> = [shape: Shape | number, options?: Options] | [options: Options & { out: CMArray }];

export type Request<S extends z.ZodType> = z.output<S> & { shape: unknown };

export function checkRequest<S extends z.ZodObject>(schema: S, [first, second]: readonly unknown[]): Request<S> {
  const hasShape = !isRecord(first) || second !== undefined;
  return { ...checkOptions(schema, hasShape ? second : first), shape: hasShape ? first : undefined };
}

/** The additions, products and quotients in a normal variate. */
const NORMAL_FLOPS = 96;

/** A row-major array as the vector that an engine fills, in which the parts of a complex element are two values. */
export function valuesOf(view: View): View {
  const { real, parts } = DTYPES[view.dtype];
  return new View(view.storage, real, parts * view.offset, [parts * view.size], [1], ['news']);
}

function fill(engine: Engine, law: Law, view: View): void {
  if (!isRowMajor(view)) {
    const copy = allocate(view.dtype, view.shape);
    fill(engine, law, copy);
    assign(view, load(copy));
    return;
  }
  engine.draw(law, valuesOf(view));
}

/**
 * Plans a draw in row-major order, in which the parts of a complex element are two values. `dtypes` lists the types
 * that the law allows, if not all, with the default first.
 */
export function planDraw(
  engine: Engine,
  law: Law,
  { shape, dtype, layout, out }: Request<typeof destinationSchema> & { dtype?: DType },
  dtypes?: readonly DType[],
): Call<CMArray<never>> {
  const given = out === undefined ? undefined : toDestination(out, 'out');
  if (given && dtypes?.includes(given.dtype) === false)
    throw misuse('DTYPE', 'out', `of type ${dtypes.join(' or ')}`, given.dtype);
  if (given && layout) throw new CmsslError('OPTION', 'option layout cannot go with out', { argument: 'layout' });
  const extents = checkShape(shape === undefined ? given?.shape : shape);
  const view = toResult(out, {
    dtype: dtype ?? given?.dtype ?? dtypes?.[0] ?? 'float64',
    shape: extents,
    layout: checkLayout(layout, extents.length),
  });
  const isNormal = law.distribution === 'normal';
  return {
    reads: [],
    // Only a mean or a deviation can make a variate overflow.
    writes: isNormal ? [{ name: 'the result', view, dataAxes: [...extents.keys()] }] : [],
    execute() {
      deliver([view], undefined, {
        reads: [],
        write: () => fill(engine, law, view),
        tally: (ledger) => ledger.flops(isNormal ? NORMAL_FLOPS * view.size : 0, countOwners(ownersOf(view))),
      });
      return (out ?? new CMArray(view)) as CMArray<never>;
    },
  };
}
