/**
 * Turns an expression over distributed arrays into local ones. A rank's range of the cut axis falls into pieces, in each
 * of which every operand is a view: of its slab, or of a halo that was fetched. Shifts along that axis only choose the
 * views, so each piece is one fused loop, and a stencil has three: two edges and the interior.
 */

import { type Shape, sameList } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { action, keep, load, type Node, nodesOf, operate, position, viewsOf, withArgs } from '../expressions/node.js';
import {
  type Cut,
  type Distributed,
  evenCut,
  intersect,
  lengthOf,
  moved,
  NOTHING,
  narrow,
  ownRange,
  type Range,
  slabShape,
} from './cut.js';
import { Post } from './messages.js';
import { request } from './redistribute.js';

export interface Piece {
  /** Its place on the cut axis, within the slab. */
  readonly range: Range;
  /** For each tree, a local one that broadcasts to that part of the slab. */
  readonly values: readonly Node[];
}

/** The cut of the first operand that spans its cut axis; one of the whole shape is preferred. */
export function cutOf(x: Node): Cut {
  const arrays = nodesOf(x).flatMap((node) => (node.op === 'distributed' ? [node.data] : []));
  const axisOf = ({ cut, shape }: Distributed): number => cut.axis + x.shape.length - shape.length;
  const guide =
    arrays.find(({ shape }) => sameList(shape, x.shape)) ??
    arrays.find((array) => array.shape[array.cut.axis] === x.shape[axisOf(array)]);
  return guide ? { ...guide.cut, axis: axisOf(guide) } : evenCut(x.shape, arrays.length > 0 ? axisOf(arrays[0]) : 0);
}

/** The indices `range` of the result read an array at those indices plus `delta`, which `view` holds. */
interface Supply {
  readonly range: Range;
  readonly delta: number;
  readonly view: View;
}

/** The local form of each node, by `delta`. */
type Localised = Map<Node, Map<number, Node>>;

class Splitter {
  readonly #cut: Cut;
  /** The cut axis, counted from the end as broadcasting does. */
  readonly #axis: number;
  readonly #extent: number;
  readonly #post: Post;
  readonly #edges: Set<number>;
  readonly #supplies = new Map<Node, Supply[]>();
  readonly #surveyed = new Map<Node, Set<string>>();

  constructor(shape: Shape, cut: Cut, post: Post) {
    this.#post = post;
    this.#cut = cut;
    this.#axis = cut.axis - shape.length;
    this.#extent = shape[cut.axis];
    this.#edges = new Set(ownRange(cut));
  }

  split(trees: readonly Node[]): Piece[] {
    for (const x of trees) this.#survey(x, [0, this.#extent], 0);
    this.#post.deliver();
    const [first, last] = ownRange(this.#cut);
    const edges = [...this.#edges].filter((edge) => edge >= first && edge <= last).sort((a, b) => a - b);
    return edges.slice(1).map((end, k) => {
      const [range, known] = [[edges[k], end] as const, new Map() as Localised];
      return { range: moved(range, -first), values: trees.map((x) => this.#localise(x, range, 0, known)) };
    });
  }

  /** Whether a node varies along the cut axis, and is not broadcast. */
  #spans({ shape }: Node): boolean {
    return shape.at(this.#axis) === this.#extent;
  }

  /** Where a shift along the cut axis takes each part of a range from. No part is empty. */
  #through(x: Node & { op: 'shift' }, range: Range, delta: number): [Node, Range, number][] {
    const [n, [operand, boundary]] = [this.#extent, x.args];
    const parts = [-n, 0, n].map((wrap): [Node, Range, number] => {
      const part = intersect(range, moved([0, n], wrap - delta - x.data.count));
      return boundary && wrap !== 0 ? [boundary, part, delta] : [operand, part, delta + x.data.count - wrap];
    });
    return parts.filter(([, part]) => lengthOf(part) > 0);
  }

  /** Finds the edges of the pieces, and asks for what they lack. All ranks walk the whole axis, and so ask alike. */
  #survey(x: Node, range: Range, delta: number): void {
    const [seen, key] = [this.#surveyed.get(x) ?? new Set<string>(), this.#spans(x) ? `${range} ${delta}` : ''];
    if (seen.has(key)) return;
    this.#surveyed.set(x, seen.add(key));
    if (x.op === 'distributed') {
      const supplies = this.#spans(x) ? this.#supply(x.data, range, delta) : [this.#supplyWhole(x.data)];
      this.#supplies.set(x, [...(this.#supplies.get(x) ?? []), ...supplies]);
      for (const supply of supplies) this.#edges.add(supply.range[0]).add(supply.range[1]);
    } else if (x.op === 'shift' && x.data.axis === this.#axis) {
      for (const [operand, part, by] of this.#through(x, range, delta)) {
        this.#edges.add(part[0]).add(part[1]);
        this.#survey(operand, part, by);
      }
    } else {
      for (const arg of x.args) this.#survey(arg, range, delta);
    }
  }

  #supply(x: Distributed, range: Range, delta: number): Supply[] {
    const axis = this.#axis + x.shape.length;
    const needed = (rank: number): Range => moved(intersect(range, this.#cut.ranges[rank]), delta);
    const fetched = (wanted: (rank: number) => Range): Supply[] => {
      const parts = this.#cut.ranges.map((_, rank) => wanted(rank));
      if (parts.every((part) => lengthOf(part) === 0)) return [];
      const view = request(this.#post, x, axis, (rank) => parts[rank]);
      return [{ range: moved(ownRange({ axis, ranges: parts }), -delta), delta, view }];
    };
    if (axis !== x.cut.axis) return fetched(needed);
    const held = x.cut.ranges;
    return [
      { range: moved(ownRange(x.cut), -delta), delta, view: x.slab },
      ...fetched((rank) => intersect(needed(rank), [0, held[rank][0]])),
      ...fetched((rank) => intersect(needed(rank), [held[rank][1], this.#extent])),
    ];
  }

  /** An operand that is broadcast along the cut axis is needed whole, by every rank that has work. */
  #supplyWhole(x: Distributed): Supply {
    const { axis } = x.cut;
    const wanted = (rank: number): Range => (lengthOf(this.#cut.ranges[rank]) > 0 ? [0, x.shape[axis]] : NOTHING);
    return { range: NOTHING, delta: 0, view: request(this.#post, x, axis, wanted) };
  }

  /** A node that is shared in the tree stays shared, for each `delta` that it is seen at. */
  #localise(x: Node, range: Range, delta: number, known: Localised): Node {
    if (!x.isDistributed && !this.#spans(x)) return x;
    const versions = known.get(x) ?? new Map<number, Node>();
    const version = versions.get(delta) ?? this.#rebuild(x, range, delta, known);
    known.set(x, versions.set(delta, version));
    return version;
  }

  #rebuild(x: Node, range: Range, delta: number, known: Localised): Node {
    const axis = this.#axis + x.shape.length;
    const shape = this.#spans(x) ? x.shape.with(axis, lengthOf(range)) : x.shape;
    if (x.op === 'distributed') {
      const supplies = this.#supplies.get(x) as Supply[];
      if (!this.#spans(x)) return load(supplies[0].view);
      const covers = (supply: Supply): boolean =>
        supply.delta === delta && lengthOf(intersect(supply.range, range)) > 0;
      const supply = supplies.find(covers) as Supply;
      return load(narrow(supply.view, axis, moved(range, -supply.range[0])));
    }
    if (x.op === 'load' || x.op === 'keep')
      return (x.op === 'load' ? load : keep)(narrow(x.data, axis, moved(range, delta)));
    if (x.op === 'position')
      return operate('add', position(shape, x.data.strides), (range[0] + delta) * x.data.strides[axis]);
    if (x.op === 'shift' && x.data.axis === this.#axis) {
      const [[operand, , by]] = this.#through(x, range, delta);
      return stretch(this.#localise(operand, range, by, known), shape);
    }
    const args = x.args.map((arg) => this.#localise(arg, range, delta, known));
    return withArgs({ ...x, shape }, args);
  }
}

/** A tree, broadcast to a shape. */
export function stretch(x: Node, shape: Shape): Node {
  return sameList(x.shape, shape) ? x : { ...action('cast', x.dtype, [x]), shape };
}

/**
 * This rank's part of trees that broadcast to `shape`: one piece at least, and in order. What is fetched is left to the
 * caller's scope. The trees must be small enough for a kernel. Delivering the post again renews what was fetched.
 */
export function piecesOf(trees: readonly Node[], shape: Shape, cut: Cut, post = new Post()): Piece[] {
  for (const x of trees) for (const { storage } of viewsOf(x)) storage.checkLive(); // On every rank.
  const pieces = new Splitter(shape, cut, post).split(trees);
  if (pieces.length > 0) return pieces;
  return [{ range: NOTHING, values: trees.map(({ dtype }) => load(allocate(dtype, slabShape(shape, cut)))) }];
}
