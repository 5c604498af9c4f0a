/**
 * A broad sample of native code, for platforms on which the test runner is too slow or does not start.
 * `scripts/try-platform.sh` runs it. Random kernels must give the bits of `checked`, and routines what `wasm` gives.
 */

import { deepStrictEqual, ok } from 'node:assert';
import * as cm from 'cmssl';
import { tuning } from '#dist/runtime/tuning.js';
import { runRandomKernel } from '../kernels/backends/random-kernel.js';
import { runRandomProgram } from '../kernels/compiler/random-program.js';
import { SETS } from '../support/kernels.js';

const seeds = Number(process.argv[2] ?? 10);
const { native } = cm.machine();
ok(native.available, native.reason);
let passed = 0;

for (const [name, { target }] of Object.entries(SETS)) {
  const widths = [1, 2, 4, 8, 16].filter((lanes) => 4 * lanes <= target.vectorBytes);
  for (let seed = 0; seed < seeds; seed++) {
    const recipe = { seed, lanes: widths[seed % widths.length], target };
    deepStrictEqual(runRandomKernel(name, recipe), runRandomKernel('checked', recipe));
    const [found, expected] = [name, 'checked'].map((backend) => runRandomProgram(backend, seed, target));
    ok(
      found.every((value, at) => Object.is(value, expected[at])),
      `the program of seed ${seed} differs on ${name}`,
    );
    passed += 2;
  }
}

const random = (shape, dtype = 'float64', seed = 1) => cm.random(shape, { seed, dtype });
const dominant = (shape, dtype) => random(shape, dtype).add(cm.eye(shape.at(-1), { dtype }).mul(shape.at(-1)));
const grid = () => cm.sparse({ shape: [400, 400], offsets: [-20, -1, 0, 1, 20], diagonals: [-1, -1, 4.1, -1, -1] });
const x = random([1001]);

const ROUTINES = {
  expressions: () => x.cshift(1, 0).mul(x.tanh()).add(x.pow(x).sin()).sub(x.gt(0.5).astype('float64')),
  reductions: () => cm.sum(random([37, 45], 'float32').exp(), { axis: 0 }),
  transpose: () => random([70, 67], 'complex64').transpose().add(1),
  matmul: () => cm.matmul(random([67, 45], 'complex128'), random([45, 53], 'complex128')),
  solve: () => cm.solve(dominant([90, 90]), random([90, 3])),
  'a stack of solves': () => cm.solve(dominant([501, 5, 5], 'float32'), random([501, 5], 'float32')),
  lstsq: () => cm.lstsq(random([90, 50]), random([90], 'float64', 2)).x,
  eigh: () => cm.eigh(random([80, 80]).add(random([80, 80]).transpose())).values,
  svd: () => cm.svd(random([50, 40])).s,
  tridiagonal: () => cm.solveTridiagonal(-1, random([9, 200]).add(3), -1, random([9, 200])),
  fft: () => cm.fft(random([6, 360], 'complex128')),
  sort: () => cm.sort(random([5000])),
  sparse: () => cm.solve(grid(), cm.ones([400])),
  iterative: () => cm.solveIterative(grid(), cm.ones([400]), { method: 'cg' }).x,
  forall: () => cm.forall([9, 33], ([i, j], { where }) => where(i.lt(j), i.mul(j).sqrt(), j.mod(7))),
};

tuning.parallelWork = 2 ** 10;
cm.configure({ threads: 2 });
const deadline = Date.now() + 120_000;
while (cm.machine().runningThreads < 2 && Date.now() < deadline) {
  cm.zeros([2 ** 16]).dispose();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}
deepStrictEqual(cm.machine().runningThreads, 2);

for (const [name, routine] of Object.entries(ROUTINES)) {
  const [found, expected] = ['native', 'wasm'].map((backend) => {
    cm.configure({ backend });
    return [...routine().evaluate().toTypedArray()];
  });
  const tolerance = found.every((value) => value === Math.fround(value)) ? 1e-5 : 1e-10;
  const largest = Math.max(...expected.map(Math.abs));
  ok(largest > 0 && found.every((value, k) => Math.abs(value - expected[k]) <= tolerance * largest), `${name} differs`);
  passed++;
}
console.log(`${process.platform} on ${process.arch}, with ${Object.keys(SETS).join(' and ')}: ${passed} checks agree`);
