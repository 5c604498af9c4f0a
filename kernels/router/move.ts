/** The kernel behind every get and send: `to[:, target(k), :] ⊕= from[:, source(k), :]`, for k in order. */

import { type DType, isComplex } from '../dtype.js';
import { OPERATORS } from '../elementwise/operators.js';
import {
  type Arguments,
  blocks,
  fromLanes,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  type Pointer,
  type Span,
  type Strided,
  scratch,
  share,
  type Value,
  Vector,
  variable,
  variants,
} from '../language/index.js';

/** How an arriving value joins the one that is there. */
export const COMBINERS = {
  overwrite: undefined,
  add: OPERATORS.add,
  max: OPERATORS.maximum,
  min: OPERATORS.minimum,
  and: OPERATORS.and,
  or: OPERATORS.or,
  xor: OPERATORS.xor,
} as const;

export type SendOp = keyof typeof COMBINERS;

/**
 * Which moves a task makes. Pointers are int32, contiguous and known to be in range; a negative one is masked out.
 * - `get`: a share of the k, each from `sources[k]` to k.
 * - `put`: a share of the k, each from k to `targets[k]`. No two shares may have a target in common.
 * - `sift`: as `put`, but every k whose target lies in the task's own `span` of the destination.
 * - `list`: the k from `bounds[part]` up to `bounds[part + 1]`, each from `sources[k]` to `targets[k]`. None is masked.
 */
export type Walk = 'get' | 'put' | 'sift' | 'list';

export interface Route {
  readonly walk: Walk;
  readonly count: number;
  readonly parts: number;
  readonly sources?: Strided;
  readonly targets?: Strided;
  readonly bounds?: Strided;
  readonly span?: number;
  /** Whether a `get` or a `put` may meet a masked pointer. */
  readonly isMasked?: boolean;
}

/** An array as layers of rows, among which pointers choose. The strides are those of layers, rows and elements. */
export interface Rows {
  readonly view: Strided;
  readonly strides: readonly number[];
}

/** There is a task for each part of the route and each of `groups` shares of the layers. */
export interface MoveJob {
  readonly route: Route;
  readonly from: Rows;
  readonly to: Rows;
  readonly layers: number;
  readonly groups: number;
  readonly width: number;
}

/**
 * What a pointer moves: one element, of rows that are `adjacent` in both arrays; so many contiguous elements, up to
 * `FEW`, which need no loop; or a vector.
 */
export type Cargo = 'adjacent' | number | 'contiguous vector' | 'strided vector';

export const FEW = 4;

/** How many elements a cargo has, if the kernel is built for that number. */
function countOf(cargo: Cargo): number | undefined {
  return cargo === 'adjacent' ? 1 : typeof cargo === 'number' ? cargo : undefined;
}

/** Short rows move about this many elements at a time, all loaded before any is stored, so cache misses overlap. */
const BATCH = 8;
/**
 * Memory is requested this many moves before it is needed. What is read in order is asked for too, and earliest:
 * among so many scattered misses, the processor's own prefetcher falls behind.
 */
const AHEAD = { scattered: 48, ordered: 256, pointers: 768 };
/** A sifting task looks through this many pointers at a time. */
const SIEVE = 2048;

type Lookup = (k: Value) => Value;
type Layer = (row: Value) => Vector;
type Side = (typeof SIDES)[number];

const SIDES = ['source', 'target'] as const;
const itself: Lookup = (k) => k;

/** The row that each move reads and the row that it writes; by default, the move's own number. */
interface Moves {
  readonly source?: Lookup;
  readonly target?: Lookup;
  /** The side on which rows come in no order. */
  readonly scattered: Side;
  /** Requests the pointers of a later move, which need not exist. */
  readonly expect?: (k: Value) => void;
}

function lookup(list: Pointer): Lookup {
  return (k) => index(list.at(k).load());
}

function listed(sources: Pointer | undefined, targets: Pointer | undefined): Moves {
  function expect(k: Value): void {
    for (const list of [sources, targets]) list?.at(k).prefetch();
  }
  const scattered = targets ? 'target' : 'source';
  return { source: sources && lookup(sources), target: targets && lookup(targets), scattered, expect };
}

function layersArgument(
  args: Arguments<MoveJob>,
  side: 'from' | 'to',
  dtype: DType,
  cargo: Cargo,
): (layer: Value) => Layer {
  const origin = args.pointer(side === 'to' ? 'the destination' : 'the source', dtype, (job) => job[side].view);
  const stride = (axis: number): Value => args.index((job) => job[side].strides[axis]);
  const [layerStride, rowStride] = [stride(0), cargo === 'adjacent' ? 1 : stride(1)];
  const step = cargo === 'strided vector' ? stride(2) : 1;
  const width = countOf(cargo) ?? args.index((job) => job.width);
  return (layer) => {
    const first = origin.at(layer.mul(layerStride));
    return (row) => new Vector(first.at(row.mul(rowStride)), width, step);
  };
}

/** Visits `from ≤ k < to` in whole batches, and then the rest one by one. */
function inBatches(from: Value, to: Value, size: number, body: (ks: Value[]) => void): void {
  const split = size > 1 ? to.sub(from).div(size).mul(size).add(from) : from;
  if (size > 1) loop(from, split, (k) => body(Array.from({ length: size }, (_, j) => k.add(j))), size);
  loop(split, to, (k) => body([k]));
}

/** Requests what the moves some way after `ks` will need. No pointer from `end` on is read. */
function lookAhead(layers: Record<Side, Layer>, ks: Value[], end: Value, moves: Moves): void {
  moves.expect?.(ks[0].add(AHEAD.pointers));
  for (const side of ks.length > 1 ? SIDES : [moves.scattered]) {
    const [distance, every] = side === moves.scattered ? [AHEAD.scattered, 1] : [AHEAD.ordered, BATCH / 2];
    const start = ks[0].add(distance).min(end.sub(ks.length));
    for (let j = 0; j < ks.length; j += every) layers[side]((moves[side] ?? itself)(start.add(j))).origin.prefetch();
  }
}

/** The fewest vectors, of a power of two and at most `widest` lanes, that cover so many elements. */
function spansCovering(count: number, widest: number): Span[] {
  const spans: Span[] = [];
  for (let start = 0, lanes = widest; start < count; start += lanes) {
    while (start + lanes > count) lanes /= 2;
    spans.push({ start: index(start), count: lanes });
  }
  return spans;
}

/** Makes the moves `first ≤ k < end` within one layer. */
function moveRows(from: Layer, to: Layer, first: Value, end: Value, moves: Moves, { dtype, op, cargo }: Variant): void {
  const { source = itself, target = itself } = moves;
  const combine = COMBINERS[op]?.real;
  const deliver = (row: Vector, at: Span | number, value: Value): void =>
    row.set(at, combine ? combine(row.get(at), value) : value);

  const count = countOf(cargo);
  if (count === undefined) {
    loop(first, end, (k) => {
      lookAhead({ source: from, target: to }, [k], end, moves);
      const [origin, destination] = [from(source(k)), to(target(k))];
      destination.sweep(0, destination.length, (at) => deliver(destination, at, origin.get(at)));
    });
  } else if (cargo === 'adjacent' && !moves.target && !combine) {
    // Whole vectors are stored, which leaves the processor more room for loads in flight.
    inBatches(first, end, lanesOf(dtype), (ks) => {
      moves.expect?.(ks[0].add(AHEAD.pointers));
      const values = fromLanes(ks.length, (lane) => from(source(ks[lane])).get(0));
      to(ks[0]).origin.store(values, ks.length);
    });
  } else {
    inBatches(first, end, Math.ceil(BATCH / count), (ks) => {
      if (ks.length > 1) lookAhead({ source: from, target: to }, ks, end, moves);
      const [origins, places] = [ks.map((k) => from(source(k))), ks.map(target)];
      const spans = spansCovering(count, isComplex(dtype) ? 1 : lanesOf(dtype));
      const rows = origins.map((origin) => spans.map((at) => origin.get(at)));
      for (const [j, row] of rows.entries()) for (const [i, at] of spans.entries()) deliver(to(places[j]), at, row[i]);
    });
  }
}

/** Lists the k, of `first ≤ k < end`, whose pointers are wanted, and says how many there are. */
function sift(kept: Vector, pointers: Pointer, first: Value, end: Value, isWanted: (row: Value) => Value): Value {
  // Every k is written down, and those that are not wanted are written over: a branch would be unpredictable.
  const found = variable(index(0));
  inBatches(first, end, BATCH, (ks) => {
    pointers.at(ks[0].add(AHEAD.pointers)).prefetch();
    const hits = ks.map(lookup(pointers)).map((row) => index(isWanted(row)));
    ks.forEach((k, j) => {
      kept.set(found.value, k);
      found.update((count) => count.add(hits[j]));
    });
  });
  return found.value;
}

interface Variant {
  readonly dtype: DType;
  readonly op: SendOp;
  readonly cargo: Cargo;
}

export const moveKernel: (dtype: DType, op: SendOp, walk: Walk, cargo: Cargo, isMasked: boolean) => Kernel<MoveJob> =
  variants((dtype: DType, op: SendOp, walk: Walk, cargo: Cargo, isMasked: boolean) =>
    kernel<MoveJob>('router move', (args, task) => {
      const list = (name: 'sources' | 'targets' | 'bounds'): Pointer =>
        args.pointer(name, 'int32', (job) => job.route[name] as Strided);
      const [from, to] = [layersArgument(args, 'from', dtype, cargo), layersArgument(args, 'to', dtype, cargo)];
      const [count, parts] = [args.index((job) => job.route.count), args.index((job) => job.route.parts)];
      const [layers, groups] = [args.index((job) => job.layers), args.index((job) => job.groups)];
      const part = task.mod(parts);

      function run(first: Value, end: Value, moves: Moves): void {
        loop(...share(layers, groups, task.div(parts)), (layer) =>
          moveRows(from(layer), to(layer), first, end, moves, { dtype, op, cargo }),
        );
      }

      function runSifted(side: Side, first: Value, end: Value, isWanted: (row: Value) => Value): void {
        const pointers = list(`${side}s`);
        const kept = new Vector(scratch('int32', SIEVE), SIEVE);
        const own: Lookup = (i) => index(kept.get(i));
        const pointed: Lookup = (i) => lookup(pointers)(own(i));
        blocks(first, end, SIEVE, (start, length) => {
          const found = sift(kept, pointers, start, start.add(length), isWanted);
          run(index(0), found, { source: own, target: own, [side]: pointed, scattered: side });
        });
      }

      if (walk === 'list') {
        const bound = lookup(list('bounds'));
        run(bound(part), bound(part.add(1)), listed(list('sources'), list('targets')));
      } else if (walk === 'sift') {
        const span = args.index((job) => job.route.span as number);
        const [low, high] = [part.mul(span), part.add(1).mul(span)];
        runSifted('target', index(0), count, (row) => row.ge(low).and(row.lt(high)));
      } else if (isMasked) {
        runSifted(walk === 'get' ? 'source' : 'target', ...share(count, parts, part), (row) => row.ge(0));
      } else {
        const moves = walk === 'get' ? listed(list('sources'), undefined) : listed(undefined, list('targets'));
        run(...share(count, parts, part), moves);
      }
    }),
  );
