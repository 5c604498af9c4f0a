/** The symbolic analysis: all that follows from the pattern, and so serves again for new values. */

import { ENTRY, FRONT } from '../../kernels/direct/records.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { CmsslError } from '../../safety/errors.js';
import { accumulate, type Graph, identity, inverse, NONE, pick } from '../graphs/graph.js';
import type { Matching } from './matching.js';
import { type Ordering, type OrderingName, order } from './ordering.js';
import { peel } from './singletons.js';
import { listsOf, type Square } from './square.js';
import { type Supernodes, supernodesOf } from './supernodes.js';
import { type Fronts, Table } from './table.js';

export interface Analysis {
  readonly ordering: OrderingName;
  readonly matching: Matching | undefined;
  /** The row and the column of A at each pivot, before any pivoting by value. */
  readonly rowOf: Int32Array;
  readonly columnOf: Int32Array;
  /** The fronts have the pivots from the first of these up to the second. The others are singletons. */
  readonly core: readonly [start: number, end: number];
  /** The lists that `records.ts` describes. */
  readonly fronts: Fronts;
  readonly places: Int32Array;
  readonly entries: Int32Array;
}

/** Offsets are int32. */
export function checkAddressable(elements: number): number {
  if (elements < 2 ** 31) return elements;
  const message = `the factors of a need ${elements.toPrecision(3)} elements or more, but the limit is 2³¹`;
  throw new CmsslError('LIMIT', message, { argument: 'a' });
}

/** Visits the entries in row and column k of the matrix that some rows and columns of A make. */
class Crosses {
  readonly size: number;
  private readonly lines: readonly Graph[];
  private readonly origins: readonly Int32Array[];
  private readonly ranks: readonly Int32Array[];
  private readonly sources: Int32Array;

  constructor({ plain, transposed, sources }: Square, rowOf: Int32Array, columnOf: Int32Array) {
    this.size = rowOf.length;
    this.lines = [plain, transposed].map(listsOf);
    this.origins = [rowOf, columnOf];
    this.ranks = [inverse(columnOf, plain.rows), inverse(rowOf, plain.rows)];
    this.sources = entriesOf(sources);
  }

  /** `visit` gets the entry's other index, its number in A, and whether it is in the row. The diagonal comes once. */
  each(k: number, visit: (other: number, source: number, isInRow: boolean) => void): void {
    for (let side = 0; side < 2; side++) {
      const { starts, neighbours } = this.lines[side];
      const line = this.origins[side][k];
      const ranks = this.ranks[side];
      for (let e = starts[line], end = starts[line + 1]; e < end; e++) {
        const other = ranks[neighbours[e]];
        if (other === NONE) continue;
        if (side === 0) visit(other, e, true);
        else if (other !== k) visit(other, this.sources[e], false);
      }
    }
  }

  /** The graph of the matrix plus its transpose. */
  graph(): Graph {
    const { size } = this;
    const [starts, seenBy] = [new Int32Array(size + 1), new Int32Array(size).fill(NONE)];
    const neighbours = new Int32Array(2 * this.sources.length);
    let [k, count] = [0, 0];
    const link = (other: number): void => {
      if (seenBy[other] !== k) neighbours[count++] = other;
      seenBy[other] = k;
    };
    for (; k < size; k++) {
      seenBy[k] = k;
      this.each(k, link);
      starts[k + 1] = count;
    }
    return { size, starts, neighbours };
  }
}

/**
 * Finds the fronts' borders, where they lie in the parents, and where A's entries go. Index k is in the border of each
 * front on the way from an entry of its row or column up to its own front. Taking k upwards leaves the borders sorted.
 */
function layOut(
  crosses: Crosses,
  { firsts, parents }: Supernodes,
): Pick<Analysis, 'places' | 'entries'> & Record<'placesAt' | 'entriesAt', Int32Array> {
  const count = parents.length;
  const frontOf = new Int32Array(crosses.size);
  for (let f = 0; f < count; f++) frontOf.fill(f, firsts[f], firsts[f + 1]);
  const [borders, held, reachedBy] = [new Int32Array(count + 1), new Int32Array(count + 1), new Int32Array(count)];
  let [placesAt, entriesAt, places, entries]: Int32Array[] = [borders, held, borders, held];

  // The first pass counts, and the second fills in.
  for (const isFilling of [false, true]) {
    let k = 0;
    const placeIn = (f: number): number =>
      f === frontOf[k] ? k - firsts[f] : firsts[f + 1] - firsts[f] + borders[f + 1] - Number(reachedBy[f] === k);
    const visit = (j: number, source: number, isInRow: boolean): void => {
      if (j > k) return;
      const home = frontOf[j];
      for (let f = home; f !== frontOf[k] && reachedBy[f] !== k; f = parents[f]) {
        if (isFilling) places[placesAt[f] + borders[f + 1]] = placeIn(parents[f]);
        borders[f + 1]++;
        reachedBy[f] = k;
      }
      const at = ENTRY.width * (entriesAt[home] + held[home + 1]++);
      if (!isFilling) return;
      entries[at + ENTRY.source] = source;
      entries[at + (isInRow ? ENTRY.row : ENTRY.column)] = placeIn(home);
      entries[at + (isInRow ? ENTRY.column : ENTRY.row)] = j - firsts[home];
    };
    reachedBy.fill(NONE);
    for (; k < crosses.size; k++) crosses.each(k, visit);
    if (isFilling) break;
    [placesAt, entriesAt] = [accumulate(borders.slice()), accumulate(held.slice())];
    [places, entries] = [new Int32Array(placesAt[count]), new Int32Array(ENTRY.width * entriesAt[count])];
    borders.fill(0);
    held.fill(0);
  }
  return { places, entries, placesAt, entriesAt };
}

function tabulate(
  { firsts, parents }: Supernodes,
  placesAt: Int32Array,
  entriesAt: Int32Array,
  coreStart: number,
): Fronts {
  const fronts = new Table(FRONT, new Int32Array(FRONT.width * parents.length));
  for (let f = parents.length - 1; f >= 0; f--) {
    const parent = parents[f];
    fronts.set(f, 'parent', parent);
    fronts.set(f, 'child', NONE);
    fronts.set(f, 'first', coreStart + firsts[f]);
    fronts.set(f, 'own', firsts[f + 1] - firsts[f]);
    fronts.set(f, 'border', placesAt[f + 1] - placesAt[f]);
    fronts.set(f, 'placesAt', placesAt[f]);
    fronts.set(f, 'entriesAt', entriesAt[f]);
    fronts.set(f, 'entriesEnd', entriesAt[f + 1]);
    if (parent === NONE) continue;
    fronts.set(f, 'parity', 1 - fronts.get(parent, 'parity'));
    fronts.set(f, 'sibling', fronts.get(parent, 'child'));
    fronts.set(parent, 'child', f);
  }
  return fronts;
}

/** An ordering of all columns, as one of those in the core. */
function restricted(ordering: Ordering, core: Int32Array): Ordering {
  return typeof ordering === 'string'
    ? ordering
    : pick(inverse(core, ordering.length), ordering).filter((k) => k !== NONE);
}

/** Analyses the pattern of `B + Bᵀ`, where B is the core of A with the matching, if any, on its diagonal. */
export function analyse(a: Square, ordering: Ordering, matching?: Matching): Analysis {
  const rows = matching?.rowOf ?? identity(a.plain.rows);
  const { columns, coreStart, core } = peel(listsOf(a.plain), listsOf(a.transposed), rows);
  const crossesOfCore = (): Crosses => new Crosses(a, pick(rows, core), core);
  const tree = order(crossesOfCore().graph(), restricted(ordering, core));
  checkAddressable(tree.counts.reduce((sum, count) => sum + count, 0));
  const supernodes = supernodesOf(tree);
  core.set(pick(core, supernodes.order));
  const { places, entries, placesAt, entriesAt } = layOut(crossesOfCore(), supernodes);
  return {
    ordering: tree.name,
    matching,
    rowOf: pick(rows, columns),
    columnOf: columns,
    core: [coreStart, coreStart + core.length],
    fronts: tabulate(supernodes, placesAt, entriesAt, coreStart),
    places,
    entries,
  };
}
