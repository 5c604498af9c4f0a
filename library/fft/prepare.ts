/**
 * Makes steps ready to run. Lines that fit the cache take one pass. Longer ones go through memory a step at a time,
 * and a sweep splits them into short lines, which fill the lanes and the PEs as instances would.
 */

import { type ComplexType, DTYPES, type DType } from '../../kernels/dtype.js';
import { root } from '../../kernels/fft/roots.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { asNode, load, type Node, operate } from '../../runtime/expressions/node.js';
import { tuning } from '../../runtime/tuning.js';
import { divisorOf } from './lengths.js';
import { type Launch, partsOf, pass, type Twist } from './pass.js';
import { assemble } from './program.js';
import { complex, type Line, type Mix, type Run, realsIn, type Step, type Sweep } from './steps.js';
import { tabulate } from './tables.js';

/** A transform with its tables. The views either coincide or do not overlap. */
export interface Transform extends Holder {
  run(from: View, to: View, launch: Launch): void;
}

/** A new array whose axes lie in memory in the order of the model's. */
function allocateLike(model: View, dtype: DType, shape: readonly number[]): View {
  const order = [...shape.keys()].sort((a, b) => Math.abs(model.strides[b]) - Math.abs(model.strides[a]));
  const extents = order.map((axis) => shape[axis]);
  return allocate(dtype, extents).permute(shape.map((_, axis) => order.indexOf(axis)));
}

/** One pass, on views from `partsOf`. */
function inCache(dtype: ComplexType, source: Line, steps: readonly Step[]): Transform & { run: typeof run } {
  const program = assemble(dtype, source, steps);
  const run = (from: View, to: View, launch: Launch, twist?: Twist): void => pass(program, from, to, launch, twist);
  return { [HELD]: [program.code, program.weights], run };
}

/** The twiddle factors exp(∓2πi·j·k/n) for k < n/lines, as two short tables for each line j. */
function twistOf(dtype: ComplexType, n: number, lines: number, sense: number): Twist {
  const fine = Math.ceil(Math.sqrt(n / lines));
  const length = fine + Math.ceil(n / lines / fine);
  const table = tabulate(dtype, lines * length, (place) => {
    const k = place % length;
    return root(sense * Math.floor(place / length) * (k < fine ? k : (k - fine) * fine), n);
  });
  return { twiddles: partsOf(table.with([lines, length], [length, 1])), fine };
}

/**
 * A sweep of n = p·q points, on views from `partsOf`, by Bailey's four steps (J. Supercomputing 4, 1990): q sweeps of
 * length p, twiddle factors, a transposition, and p sweeps of length q. One pass makes the first three.
 */
function split(dtype: ComplexType, n: number, kind: Sweep['kind']): Transform {
  const p = divisorOf(n, tuning.fftPoints);
  const q = n / p;
  const short = (length: number): ReturnType<typeof inCache> =>
    inCache(dtype, complex(length), [{ kind, ...complex(length) }]);
  if (q === 1) return short(n);
  // The largest table comes first, so that a length beyond the memory is refused at once.
  const twist = kind === 'reversal' ? undefined : twistOf(dtype, n, q, kind === 'forward' ? 1 : -1);
  const [first, second] = [short(p), q > tuning.fftPoints ? split(dtype, q, kind) : short(q)];

  /** Each line as a matrix of shorter ones, with the given strides in points. */
  function cut(view: View, shape: readonly number[], steps: readonly number[]): View {
    const strides = steps.map((step) => step * view.strides[view.rank - 2]);
    return view.with(view.shape.toSpliced(-2, 1, ...shape), view.strides.toSpliced(-2, 1, ...strides));
  }
  function run(from: View, to: View, launch: Launch): void {
    const middle = from.storage === to.storage ? allocateLike(to, to.dtype, to.shape) : to;
    const own = twist && {
      ...twist,
      twiddles: twist.twiddles.broadcast([...to.shape.slice(0, -2), ...twist.twiddles.shape]),
    };
    first.run(cut(from, [q, p], [1, q]), cut(middle, [q, p], [p, 1]), { ...launch, scale: 1 }, own);
    second.run(cut(middle, [p, q], [1, p]), cut(to, [p, q], [1, p]), launch);
    if (middle !== to) middle.storage.dispose();
  }
  return { [HELD]: [...first[HELD], ...second[HELD], ...(twist ? [twist.twiddles] : [])], run };
}

function runOf(lines: View, [first, step]: Run, count: number): View {
  return along(lines, -1, first, count, step);
}

/** A mix as array assignments. */
function mixing(dtype: ComplexType, { pieces, table }: Mix): Transform {
  function run(from: View, to: View, { scale }: Launch): void {
    for (const { to: places, count, terms } of pieces) {
      const values = terms.map(({ from: sources, take, plus, times }) => {
        const x = load(runOf(from, sources, count));
        const scaled = ({ re, im }: { re: number; im: number }): Node =>
          im === 0 ? asNode(scale * re, DTYPES[dtype].real) : asNode({ re: scale * re, im: scale * im }, dtype);
        const parts = [
          plus && scaled(plus),
          times && table && operate('mul', scaled(times), load(runOf(table, [0, 1], count))),
        ];
        return operate('mul', take ? operate(take, x) : x, total(parts));
      });
      assign(runOf(to, places, count), values.length > 0 ? total(values) : asNode(0, to.dtype));
    }
  }
  return { [HELD]: table ? [table] : [], run };
}

function total(terms: readonly (Node | undefined)[]): Node {
  return terms.filter((term) => term !== undefined).reduce((sum, term) => operate('add', sum, term));
}

/** A transform of views from `partsOf`, as one of lines along the last axis. */
function onLines(transform: Transform, inPairs: boolean): Transform {
  return {
    ...transform,
    run: (from, to, launch) => transform.run(partsOf(from, inPairs), partsOf(to, inPairs), launch),
  };
}

/** How many times as long as `tuning.fftPoints` lines may be for one pass. Few leave lanes, and then PEs, idle. */
export function reachFor(lines: number): number {
  return lines < 4 ? 1 / 4 : lines < 32 ? 1 : 4;
}

/** The transform of so many lines, along the last axis. */
export function prepare(dtype: ComplexType, source: Line, steps: readonly Step[], lines: number): Transform {
  const longest = Math.max(...[source, ...steps].map(realsIn)) / 2;
  // Bluestein's method has so many steps that one pass pays even with idle lanes.
  const sweeps = steps.filter(({ kind }) => kind === 'forward' || kind === 'inverse').length;
  const reach = sweeps > 1 ? Math.min(4, 4 * reachFor(lines)) : reachFor(lines);
  if (longest <= tuning.fftPoints * reach) return onLines(inCache(dtype, source, steps), false);
  const transforms = steps.map((step) =>
    step.kind === 'mix' ? mixing(dtype, step) : onLines(split(dtype, realsIn(step) / 2, step.kind), true),
  );
  function run(source: View, destination: View, launch: Launch): void {
    steps.reduce((from, { length, isReal }, k) => {
      const isLast = k === steps.length - 1;
      const shape = destination.shape.with(-1, length);
      const to = isLast ? destination : allocateLike(destination, isReal ? DTYPES[dtype].real : dtype, shape);
      transforms[k].run(from, to, isLast ? launch : { ...launch, scale: 1 });
      if (k > 0) from.storage.dispose();
      return to;
    }, source);
  }
  return { [HELD]: transforms.flatMap((transform) => transform[HELD]), run };
}
