/**
 * Keeps a loop such as `x = x.add(v.mul(dt))` from building an ever longer expression. When a long one is extended,
 * its value is stored and takes its place. The formula is kept beside the value, for `live()` and for repeated
 * assignments, until it holds too much memory.
 */

import { DTYPES } from '../../kernels/dtype.js';
import { CmsslError } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { sizeOf } from '../arrays/geometry.js';
import { outsideScopes } from '../memory/storage.js';
import { tuning } from '../tuning.js';
import { isArray, type Node, nodesOf, viewsOf, withArgs } from './node.js';

/** What a stored value was computed from. */
export interface Origin {
  /** The tree, with no stored values in it. It is left out once it has grown too large to keep. */
  readonly formula?: Node;
  /** The arrays that the formula reads. */
  readonly arrays: readonly Node[];
  /** The number of nodes on the longest line of stored values that led here. */
  readonly length: number;
  /** When the first operation of the formula was built. */
  readonly start: number;
}

/** A formula is kept if it has gathered no more arrays than this, however large they are. */
const FEW_ARRAYS = 8;
/** Each array of a kept formula is checked at each use, so there may be no more than this. */
const MOST_ARRAYS = 2 ** 10;

function bytesOf({ shape, dtype }: Node): number {
  return sizeOf(shape) * DTYPES[dtype].bytes;
}

export function isLongChain(x: Node): boolean {
  if (x.hasLivePart) return false;
  if (x.weight > tuning.chainNodes) return true;
  // Ranks must agree, but their clocks differ. Level 9 would trap elements that a later mask discards.
  if (x.steps < tuning.chainSteps || x.isDistributed || getSafety() === 9) return false;
  // One that broadcasts its operands may be meant for a reduction, and too large to store.
  const size = sizeOf(x.shape);
  return viewsOf(x).some((view) => view.size >= size);
}

/** The tree with each stored value replaced by its formula. Nothing, if one of those was not kept. */
export function formulaOf(root: Node): Node | undefined {
  if (!root.hasStoredPart) return root;
  if (nodesOf(root).some(({ origin }) => origin && !origin.formula)) return undefined;
  const rebuilt = new Map<Node, Node>();
  for (const stack = [root]; stack.length > 0; ) {
    const x = stack[stack.length - 1];
    const waiting = x.args.filter((arg) => !rebuilt.has(arg));
    stack.push(...waiting);
    if (waiting.length > 0) continue;
    const args = x.args.map((arg) => rebuilt.get(arg) as Node);
    rebuilt.set(x, x.origin?.formula ?? (x.hasStoredPart ? withArgs(x, args) : x));
    stack.pop();
  }
  return rebuilt.get(root);
}

/** The error for an expression that must be computed afresh, but whose formula was not kept. */
export function formulaTooLong(argument: string): CmsslError {
  const cause = 'it grew so long that its earlier parts were replaced by their values';
  const remedies = 'call evaluate() for its value, or build it from live() arrays';
  return new CmsslError('STALE', `${argument} cannot follow its arrays, since ${cause}; ${remedies}`, { argument });
}

function originOf(x: Node): Origin {
  const nodes = nodesOf(x);
  const earlier = nodes.flatMap(({ origin }) => origin ?? []);
  const length = nodes.length + Math.max(0, ...earlier.map((origin) => origin.length));
  const operations = nodes.filter(({ args }) => args.length > 0);
  const start = Math.min(...operations.map(({ builtAt }) => builtAt), ...earlier.map((origin) => origin.start));
  const arrays = [...new Set([...nodes.filter(isArray), ...earlier.flatMap((origin) => origin.arrays)])];

  // Arrays that are younger than the chain are probably held by nothing else.
  const gathered = arrays.filter((array) => viewsOf(array)[0].storage.createdAt > start);
  const bytes = gathered.reduce((sum, array) => sum + bytesOf(array), 0);
  const isTooLarge =
    length > tuning.keptFormulaNodes ||
    arrays.length > MOST_ARRAYS ||
    (gathered.length > FEW_ARRAYS && bytes > tuning.keptFormulaBytes);
  const formula = isTooLarge ? undefined : formulaOf(x);
  return { formula, arrays: formula ? arrays : [], length, start };
}

/** A leaf that stands for a fresh tree. `store` evaluates the tree to an array, and gives the node of that. */
export function shorten(x: Node, store: (x: Node) => Node): Node {
  // The expression may belong to an outer scope.
  const leaf = outsideScopes(() => store(x));
  return { ...leaf, hasStoredPart: true, origin: originOf(x) };
}
