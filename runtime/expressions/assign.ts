/** Assignment: evaluates an expression into an array, in one fused loop. */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { isRowMajor, type Shape, sameList } from '../arrays/geometry.js';
import { defaultLayout, gridOf, type Layout } from '../arrays/layout.js';
import { coincide, overlaps } from '../arrays/overlap.js';
import { allocate, disposeAll, type View } from '../arrays/view.js';
import { recordWrite } from '../arrays/write-log.js';
import { config } from '../machine/config.js';
import { copiedByTiles } from '../news/tiled-copy.js';
import { tallyAssignment } from '../profile/formulas.js';
import { account, unaccounted } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { Flattened } from './flatten.js';
import { launch, workOf } from './launch.js';
import { planLoops, tasksOf } from './loops.js';
import { cast, keep, load, type Node, scalar, viewsOf, where, withArgs } from './node.js';

function stored(x: Node): Node {
  return load(store(allocate(x.dtype, x.shape, layoutOf(x)), x));
}

/** Runs `use` on a tree that is small enough for one kernel. `hold` first turns parts of a larger one into arrays. */
export function inPieces<R>(root: Node, use: (small: Node) => R, hold: (part: Node) => Node = stored): R {
  if (root.weight <= tuning.formulaNodes) return use(root);
  const temporaries: View[] = [];
  const lightened = new Map<Node, Node>();
  const share = tuning.formulaNodes / 3;
  for (const stack = [root]; stack.length > 0; ) {
    const x = stack[stack.length - 1];
    const waiting = x.args.filter((arg) => arg.weight > share && !lightened.has(arg));
    stack.push(...waiting);
    if (waiting.length > 0 || lightened.has(stack.pop() as Node)) continue;
    const light = withArgs(
      x,
      x.args.map((arg) => lightened.get(arg) ?? arg),
    );
    const isHeavy = x !== root && light.weight > share;
    const part = isHeavy ? hold(light) : light;
    if (isHeavy) temporaries.push(...viewsOf(part));
    lightened.set(x, part);
  }
  try {
    return use(lightened.get(root) as Node);
  } finally {
    disposeAll(temporaries);
  }
}

/** The layout of the first operand that has the expression's whole shape. */
export function layoutOf(x: Node): Layout {
  return viewsOf(x).find(({ shape }) => sameList(shape, x.shape))?.layout ?? defaultLayout(x.shape.length);
}

/** Whether a store could change an element that the expression has yet to read. */
function clobbers(destination: View, { sources }: Flattened): boolean {
  for (let s = 1; s < sources.length; s++) {
    const { view, shift } = sources[s];
    if (view?.storage !== destination.storage || (shift < 0 && coincide(view, destination))) continue;
    if (overlaps(view, destination)) return true;
  }
  return false;
}

/** Stores a new array of the same shape and type, and frees it. A whole storage trades places with it instead. */
export function moveInto(destination: View, temporary: View): View {
  const { dtype, storage, size } = destination;
  const isWhole = isRowMajor(destination) && size * DTYPES[dtype].bytes === storage.bytes;
  if (isWhole && storage.exchange(temporary.storage)) recordWrite(destination);
  else store(destination, keep(temporary));
  temporary.storage.dispose();
  return destination;
}

function store(destination: View, value: Node): View {
  const { shape, layout, dtype, size } = destination;
  const flat = new Flattened(value, destination);
  flat.checkLive();
  if (size === 0) return destination;
  if (clobbers(destination, flat)) {
    // The temporary lies where a new array would, but the destination's owners are the ones that compute.
    account((ledger) => tallyAssignment(ledger, flat, destination));
    return unaccounted(() => moveInto(destination, store(allocate(dtype, shape, layout), value)));
  }
  recordWrite(destination);
  if (copiedByTiles(destination, value)) {
    account((ledger) => tallyAssignment(ledger, flat, destination));
    return destination;
  }

  const work = workOf(shape, flat);
  const loops = planLoops(shape, flat, destination, work < tuning.parallelWork ? undefined : gridOf(shape, layout));
  // PEs that share rows run as one task when that leaves enough tasks: long rows stream better from memory.
  const inner = loops[loops.length - 1];
  if (
    inner.parts > 1 &&
    loops.every(({ strip }) => strip === 0) &&
    tasksOf(loops) / inner.parts >= 2 * config().threads
  ) {
    inner.parts = 1;
    inner.block = inner.extent;
  }
  launch(flat, destination, loops, work);
  return destination;
}

/** Stores `value`, converted and broadcast, where `mask` holds. The whole of it is read before anything is stored. */
export function assign(destination: View, value: Node, mask?: Node): View {
  const typed = cast(value, destination.dtype);
  return inPieces(mask ? where(mask, typed, keep(destination)) : typed, (small) => store(destination, small));
}

/** A new row-major array that holds the expression's value. */
export function evaluate(value: Node, layout: Layout = layoutOf(value)): View {
  return assign(allocate(value.dtype, value.shape, layout), value);
}

/** The expression as an array to read: the one that it is, or else a new one. */
export function materialise(value: Node): View {
  return value.op === 'load' ? value.data : evaluate(value);
}

/** The view itself, or a copy of the given type. */
export function converted(view: View, dtype: DType): View {
  return materialise(cast(load(view), dtype));
}

export function zeros(dtype: DType, shape: Shape): View {
  return assign(allocate(dtype, shape), scalar(dtype, 0));
}
