/** Assignment and evaluation across the ranks. Each computes the elements that it holds. */

import { CmsslError, showList } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { type Shape, sameList } from '../arrays/geometry.js';
import { defaultLayout, type Layout } from '../arrays/layout.js';
import { coincide, overlaps } from '../arrays/overlap.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate, inPieces, materialise, moveInto } from '../expressions/assign.js';
import { checkFiniteValue, findNonFinite } from '../expressions/finite.js';
import { cast, distributed, keep, load, type Node, nodesOf, viewsOf, where } from '../expressions/node.js';
import { outsideScopes } from '../memory/storage.js';
import { tuning } from '../tuning.js';
import { safely } from './collective.js';
import { allocateCut, type Cut, type Distributed, lengthOf, narrow, ownRange, slabShape } from './cut.js';
import { Post } from './messages.js';
import { cutOf, type Piece, piecesOf, stretch } from './pieces.js';
import { recut, withCut } from './redistribute.js';

function evaluatePart(x: Node): Node {
  return x.isDistributed ? distributed(evaluateCut(x)) : load(evaluate(x));
}

/** Runs local work on this rank's pieces of a value and its mask, however large their trees. */
export function onPieces<R>(
  value: Node,
  mask: Node | undefined,
  shape: Shape,
  cut: Cut,
  work: (pieces: Piece[]) => R,
): R {
  const run = (...trees: Node[]): R => {
    const pieces = piecesOf(trees, shape, cut);
    return safely(() => work(pieces));
  };
  const withMask = (x: Node): R => (mask ? inPieces(mask, (small) => run(x, small), evaluatePart) : run(x));
  return inPieces(value, withMask, evaluatePart);
}

/** The layout of the first distributed operand that has the expression's whole shape. */
function layoutOf(x: Node): Layout {
  const guide = nodesOf(x).find(({ op, shape }) => op === 'distributed' && sameList(shape, x.shape));
  return guide ? viewsOf(guide)[0].layout : defaultLayout(x.shape.length);
}

/** With safety on, all ranks refuse a value that is NaN or infinite anywhere that the mask holds. */
export function checkFinite(value: Node, argument: string, mask?: Node, shape = value.shape, cut?: Cut): void {
  if (getSafety() === 0) return;
  const { axis, ranges } = cut ?? cutOf(mask && !value.isDistributed ? stretch(mask, shape) : stretch(value, shape));
  onPieces(value, mask, shape, { axis, ranges }, (pieces) => {
    for (const { range, values } of pieces) {
      const part = shape.with(axis, lengthOf(range));
      try {
        checkFiniteValue(values[0], argument, part, values[1]);
      } catch (error) {
        // The local report counts within the piece, or within a halo.
        const at = findNonFinite(values[0], part, values[1]);
        if (!(error instanceof CmsslError) || !at) throw error;
        const element = at.with(axis, at[axis] + range[0] + ownRange({ axis, ranges })[0]);
        const cause = /but (.*) at element/.exec(error.message)?.[1];
        const message = `${argument} must be finite, but ${cause} at element ${showList(element)}`;
        throw new CmsslError(error.code, message, { argument, element });
      }
    }
  });
}

/** Whether a piece reads what another writes. */
function interfere(slab: View, axis: number, pieces: readonly Piece[]): boolean {
  const readsOthers = ({ range, values }: Piece): boolean =>
    values.flatMap(viewsOf).some((view) => overlaps(view, slab) && !coincide(view, narrow(slab, axis, range)));
  return pieces.length > 1 && pieces.some(readsOthers);
}

/** Each piece is stored in turn. If they interfere, all go to a temporary. */
function store(slab: View, axis: number, pieces: readonly Piece[], isTangled = interfere(slab, axis, pieces)): View {
  const target = isTangled ? allocate(slab.dtype, slab.shape, slab.layout) : slab;
  for (const { range, values } of pieces) {
    const [value, mask] = values;
    assign(narrow(target, axis, range), mask ? where(mask, value, keep(narrow(slab, axis, range))) : value);
  }
  return target === slab ? slab : moveInto(slab, target);
}

/** For each destination and value that have met, how to assign again: `'again'` after the first time, and then a function. */
const repeats = new WeakMap<Distributed, WeakMap<Node, 'again' | (() => void)>>();

/**
 * A stencil is built once and assigned many times, so from the second on it keeps its pieces and halos. The messages
 * are the same either way, and so the ranks need not agree on it.
 */
function assignUnmasked(destination: Distributed, value: Node): void {
  const known = repeats.get(destination)?.get(value);
  if (typeof known === 'function') return void known();
  const [{ shape, cut, slab }, post] = [destination, new Post()];
  const split = (): Piece[] => piecesOf([cast(value, slab.dtype)], shape, cut, post);
  const pieces = known ? outsideScopes(split) : split();
  const [isTangled, operands] = [interfere(slab, cut.axis, pieces), known ? viewsOf(value) : []];
  store(slab, cut.axis, pieces, isTangled);
  if (pieces.length === 1 || post.incoming > tuning.keptHalo) return;

  function repeat(): void {
    for (const { storage } of operands) storage.checkLive(); // Before anything is sent.
    post.deliver();
    store(slab, cut.axis, pieces, isTangled);
  }
  const byValue = repeats.get(destination) ?? new WeakMap();
  repeats.set(destination, byValue.set(value, known ? repeat : 'again'));
}

/** Stores `value`, converted and broadcast, where `mask` holds. The whole of it is read before anything is stored. */
export function assignCut(destination: Distributed, value: Node, mask?: Node): Distributed {
  const { shape, cut, slab } = destination;
  slab.storage.checkLive(); // Before anything is sent.
  if (!mask && getSafety() === 0 && value.weight < tuning.formulaNodes) assignUnmasked(destination, value);
  else onPieces(cast(value, slab.dtype), mask, shape, cut, (pieces) => store(slab, cut.axis, pieces));
  return destination;
}

/** A new array that holds the value. Its slab is row-major. */
export function evaluateCut(x: Node, cut: Cut = cutOf(x), layout: Layout = layoutOf(x)): Distributed {
  if (x.op === 'distributed') return recut(x.data, cut, layout);
  return assignCut(allocateCut({ dtype: x.dtype, shape: x.shape, layout }, cut), x);
}

/** The value as an array to read: the one that it is, if that has the cut, and otherwise a new one. */
export function materialiseCut(x: Node, cut: Cut = cutOf(x)): Distributed {
  if (x.op !== 'distributed') return evaluateCut(x, cut);
  x.data.slab.storage.checkLive();
  return withCut(x.data, cut);
}

/** A program's operand as an array to read. An array passes whatever it holds, but a formula is checked. */
export function operandCut(x: Node, argument: string, cut?: Cut): Distributed {
  if (x.args.length > 0) checkFinite(x, argument, undefined, x.shape, cut);
  return materialiseCut(x, cut);
}

/** This rank's slab of a value that broadcasts to `shape`, for reading. It is copied only if it is no view. */
export function slabOf(x: Node, shape: Shape, cut: Cut): View {
  const own = slabShape(shape, cut);
  return onPieces(x, undefined, shape, cut, (pieces) => {
    if (pieces.length > 1) return store(allocate(x.dtype, own), cut.axis, pieces);
    const view = materialise(pieces[0].values[0]);
    return sameList(view.shape, own) ? view : view.broadcast(own);
  });
}
