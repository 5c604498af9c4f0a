/** A counter that puts allocations, writes and the building of expressions in order. */

let time = 0;

export function now(): number {
  return time;
}

/** The time of a new event, which is later than that of all before it. */
export function tick(): number {
  return ++time;
}
