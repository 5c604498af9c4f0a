/** Chains of small transformations, each of which acts on the rows one further down than the last. */

import { DTYPES } from '../dtype.js';
import {
  index,
  loop,
  type Matrix,
  type Span,
  spansFrom,
  type Value,
  type Vector,
  variable,
} from '../language/index.js';
import { range } from '../lists.js';

/** This many real vectors go down a chain side by side, so that none waits for its own last step. */
export const ABREAST = 4;

/**
 * Applies link k to the rows from k on, `order` of them, for each `k < links`. Rows are carried in registers from link
 * to link, so each element is loaded and stored once. The last link may reach past `c` if it has zeros there: the last
 * row stands in for the missing one, and is stored after it.
 */
export function applyChain(
  c: Matrix,
  links: Value,
  order: number,
  linkAt: (k: Value) => (x: Value[]) => Value[],
): void {
  const row = (i: Value): Vector => c.row(order > 2 ? c.rows.sub(1).min(i) : i);
  const kept = range(order - 1);
  const descend = (spans: readonly Span[]): void => {
    const carried = spans.map((at) => kept.map((i) => variable(c.row(i).get(at))));
    loop(0, links, (k) => {
      const [link, done, fresh] = [linkAt(k), c.row(k), row(k.add(order - 1))];
      for (const [which, at] of spans.entries()) {
        const [first, ...rest] = link([...carried[which].map(({ value }) => value), fresh.get(at)]);
        done.set(at, first);
        for (const i of kept) carried[which][i].set(rest[i]);
      }
    });
    for (const i of kept.toReversed()) {
      for (const [which, at] of spans.entries()) row(links.add(i)).set(at, carried[which][i].value);
    }
  };

  const { width } = c.row(0);
  const groups = [[width, ABREAST / DTYPES[c.dtype].parts], [width, 1], ...(width > 1 ? [[1, 1]] : [])];
  let from = index(0);
  for (const [count, together] of groups) {
    const to = c.cols.sub(c.cols.mod(count * together));
    loop(from, to, (j) => descend(spansFrom(j, count, together)), count * together);
    from = to;
  }
}
