/** Conway's Game of Life on a torus. A glider moves one cell down and one across every four generations. */

import assert from 'node:assert/strict';
import * as cm from 'cmssl';

const side = 32;
const world = cm.zeros([side, side], { dtype: 'bool' });
world.slice('1:4', '1:4').assign([
  [false, true, false],
  [false, false, true],
  [true, true, true],
]);
const start = world.copy();

const ring = [
  [1, 1, 1],
  [1, 0, 1],
  [1, 1, 1],
];
const neighbours = cm.zeros(world.shape, { dtype: 'int32' });
const survivors = neighbours
  .eq(3)
  .or(world.and(neighbours.eq(2)))
  .live();

for (let generation = 1; generation <= 4 * side; generation++) {
  cm.stencil(world, ring, { edges: 'periodic', out: neighbours });
  world.assign(survivors);
  if (generation % 4 > 0) continue;
  const moved = start.cshift(-generation / 4, 0).cshift(-generation / 4, 1);
  assert(cm.all(world.eq(moved)), `the glider has lost its way at generation ${generation}`);
}

console.log(`After ${4 * side} generations the glider has gone round the torus, and is home:`);
for (let i = 0; i < 5; i++) {
  console.log(Array.from(world.slice(i, ':5').toTypedArray(), (isAlive) => (isAlive ? '#' : '.')).join(' '));
}
