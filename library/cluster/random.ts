/** `random` by slab: each rank draws just the places of the stream that it holds. */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { isRowMajor, type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { checkLayout } from '../../runtime/arrays/layout.js';
import { DistributedArray, toCutDestination, toCutResult } from '../../runtime/cluster/array.js';
import { assignCut } from '../../runtime/cluster/assign.js';
import { collective, holdsDistributed, together } from '../../runtime/cluster/collective.js';
import { cutOptions, type Options } from '../../runtime/cluster/create.js';
import { allocateCut, checkCutAxis, type Distributed, evenCut, ownRange } from '../../runtime/cluster/cut.js';
import { allGather, onAnyRank } from '../../runtime/cluster/messages.js';
import { distributed } from '../../runtime/expressions/node.js';
import { checkShape } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { checkRequest, valuesOf } from '../random/draw.js';
import { CounterEngine, freshSeed, positionAfter, UNIFORM } from '../random/engine.js';
import { schema as localSchema, random as randomLocal } from '../random/random.js';

const schema = localSchema.extend(cutOptions.shape);

/** Fills a row-major slab. The first element of the whole array is number `offset` of the seed's stream. */
function fill(x: Distributed, seed: number, offset: number): Distributed {
  const { shape, cut, slab } = x;
  const { parts } = DTYPES[slab.dtype];
  const inner = parts * sizeOf(shape.slice(cut.axis + 1));
  const [start, end] = ownRange(cut);
  positionAfter(parts * offset, parts * sizeOf(shape)); // All ranks refuse a draw that would end past the stream.
  const runs = { length: (end - start) * inner, stride: shape[cut.axis] * inner };
  if (slab.size > 0)
    new CounterEngine(BigInt(seed), parts * offset + start * inner).draw(UNIFORM, valuesOf(slab), runs);
  return x;
}

const draw = collective('random', (...args: unknown[]) => {
  const { shape: wanted, seed = allGather(freshSeed())[0][0], offset = 0, out, ...rest } = checkRequest(schema, args);
  if (out === undefined) {
    const shape = checkShape(wanted);
    const form = { shape, dtype: rest.dtype ?? 'float64', layout: checkLayout(rest.layout, shape.length) };
    const cut = evenCut(shape, checkCutAxis(shape, rest.cut));
    const x = together(() => allocateCut(form, cut));
    return new DistributedArray(fill(x, seed, offset));
  }
  const argument = (['layout', 'cut'] as const).find((name) => rest[name] !== undefined);
  if (argument) throw new CmsslError('OPTION', `option ${argument} cannot go with out`, { argument });
  const x = toCutDestination(out, 'out');
  const { dtype, layout } = x.slab;
  toCutResult(out, rest.dtype ?? dtype, wanted === undefined ? x.shape : checkShape(wanted));
  const isDirect = !onAnyRank(!isRowMajor(x.slab));
  const drawn = fill(isDirect ? x : allocateCut({ dtype, layout, shape: x.shape }, x.cut), seed, offset);
  if (!isDirect) assignCut(x, distributed(drawn));
  return out;
});

type Stream = { seed?: number; offset?: number };

interface Random {
  <T extends DType = 'float64'>(
    shape: Shape | number,
    options?: Options<T, Stream & { out?: DistributedArray<T> }>,
  ): DistributedArray<T>;
  <T extends DType>(options: Stream & { out: DistributedArray<T> }): DistributedArray<T>;
}

/** The values of the local `random`. Without a seed, all take the one that rank 0 picks. A local `out` stays local. */
export const random = guard('random', (...args: Parameters<typeof randomLocal>) => {
  const isLocal = args.some((arg) => (arg as { out?: unknown } | undefined)?.out) && !args.some(holdsDistributed);
  return isLocal ? randomLocal(...args) : draw(...args);
}) as Random & typeof randomLocal;
