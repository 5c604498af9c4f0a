/** A short trial of generated code on this machine: its calling convention, a call, a loop, a mask and a shuffle. */

import { kernel, lanesOf, loop, type Pointer, procedure, select, type Value, workspace } from '../../language/index.js';
import type { Program, Target } from '../../language/ir.js';
import { nativeAddress } from '../ffi.js';

const [TASK, NUMBERS] = [3, 64];

const storeSum = procedure((to: Pointer, x: Value): void => to.store(x.fold((a, b) => a.add(b))));

/** Each vector's first number becomes the sum of its lanes, squared where they are positive. */
const trial = kernel('self-test', (_, task) => {
  const lanes = lanesOf('float64');
  loop(0, task, (k) => {
    const place = workspace('float64').at(k.mul(lanes));
    const x = place.load(lanes);
    storeSum(place, select(x.gt(0), x.like(0).addProduct(x, x), x));
  });
});

/** `run` compiles a program, and runs it with a task and a workspace. */
export function passesSelfTest(
  target: Target,
  run: (program: Program, task: number, workspace: number) => void,
): boolean {
  const lanes = target.vectorBytes / 8;
  const given = Array.from({ length: NUMBERS }, (_, k) => (k % 3 === 0 ? -k : k));
  const numbers = new Float64Array(new SharedArrayBuffer(8 * NUMBERS));
  numbers.set(given);
  run(trial.build(target).program, TASK, nativeAddress(numbers.buffer));

  const sumFrom = (first: number): number =>
    given.slice(first, first + lanes).reduce((sum, x) => sum + (x > 0 ? x * x : x), 0);
  return given.every((x, k) => numbers[k] === (k % lanes === 0 && k < TASK * lanes ? sumFrom(k) : x));
}
