/** Adds nodes to a graph. A pure one is computed once (value numbering), outside the loops in which it is invariant. */

import { type Detail, Node, type Op, Region, type Role } from './graph.js';
import type { Type } from './types.js';

/** Hashes stay small integers, which a map finds fastest. */
const HASH_MASK = 2 ** 30 - 1;

function isSameDetail(a: Detail, b: Detail): boolean {
  return a === b || (Array.isArray(a) && Array.isArray(b) && a.every((item, k) => Object.is(item, b[k])));
}

function isSame(node: Node, op: Op, type: Type, args: readonly Node[], immediate: number, detail: Detail): boolean {
  if (node.op !== op || node.type !== type || !Object.is(node.immediate, immediate)) return false;
  for (let k = 0; k < args.length; k++) if (node.args[k] !== args[k]) return false;
  return isSameDetail(node.detail, detail);
}

export class GraphBuilder {
  readonly root = new Region('procedure');
  /** Where statements are being added. */
  region: Region = this.root;
  #count = 0;
  /** The pure nodes, by a hash of their operands. */
  readonly #numbered = new Map<number, Node[]>();

  /** Makes a region within the present one, and lets `fill` add to it. */
  nest(role: Role, fill: () => void): Region {
    const outer = this.region;
    const inner = new Region(role, outer);
    this.region = inner;
    fill();
    inner.isOpen = false;
    this.region = outer;
    return inner;
  }

  /** A node that is no statement of its own. */
  detached(op: Op, type: Type, args: Node[]): Node {
    return new Node(this.#count++, op, type, args, 0, undefined, this.region);
  }

  /** A node that stays where it is, since it reads or writes memory. */
  append(op: Op, type: Type, args: Node[], immediate = 0, detail?: Detail): Node {
    const node = new Node(this.#count++, op, type, args, immediate, detail, this.region);
    this.region.statements.push(node);
    return node;
  }

  pure(op: Op, type: Type, args: Node[], immediate = 0, detail?: Detail): Node {
    return this.#numberedNode(op, type, args, immediate, detail, false);
  }

  /** A pure node that each of its users computes for itself. */
  folded(op: Op, type: Type, args: Node[]): Node {
    return this.#numberedNode(op, type, args, 0, undefined, true);
  }

  constant(type: Type, value: number): Node {
    return this.pure('constant', type, [], type.isFloat ? value : value + 0);
  }

  /** The innermost region that defines one of the nodes. */
  deepestOf(nodes: readonly Node[]): Region {
    let deepest = this.root;
    for (let k = 0; k < nodes.length; k++) if (nodes[k].region.depth > deepest.depth) deepest = nodes[k].region;
    return deepest;
  }

  /** A constant with a number for each lane. */
  constants(type: Type, values: readonly number[]): Node {
    return this.pure('constant', type, [], 0, values);
  }

  #numberedNode(op: Op, type: Type, args: Node[], immediate: number, detail: Detail, isFolded: boolean): Node {
    let hash = (immediate * 1021) & HASH_MASK;
    for (let k = 0; k < args.length; k++) hash = (Math.imul(hash, 8191) + args[k].id + 1) & HASH_MASK;
    const alike = this.#numbered.get(hash);
    for (let k = alike ? alike.length - 1 : -1; alike && k >= 0; k--) {
      const known = alike[k];
      if (known.region.isOpen && known.isFolded === isFolded && isSame(known, op, type, args, immediate, detail))
        return known;
    }

    const isStatement = op !== 'constant' && !isFolded;
    const deepest = this.deepestOf(args);
    const node = new Node(
      this.#count++,
      op,
      type,
      args,
      immediate,
      detail,
      isStatement ? this.#outermost(deepest.depth) : deepest,
    );
    node.isFolded = isFolded;
    if (isStatement) node.region.statements.push(node);
    if (alike) alike.push(node);
    else this.#numbered.set(hash, [node]);
    return node;
  }

  /** The region for a node whose operands lie at `depth`. It leaves loops, but no arm, which may seldom run. */
  #outermost(depth: number): Region {
    let home = this.region;
    for (let region = home; region.depth > depth && region.role !== 'arm'; region = region.parent as Region) {
      if (region.role === 'body') home = region.parent as Region;
    }
    return home;
  }
}
