/** How many instances a stack has, and how such numbers are written. */

/** For each order, the size of a stack of square matrices: `most`, or fewer if those would pass so many `elements`. */
export function stackLimitedTo(most: number, elements: number): (order: number) => number {
  return (order) => Math.max(1, Math.min(most, Math.floor(elements / order ** 2)));
}

export function showCount(count: number): string {
  return count.toLocaleString('en-US');
}
