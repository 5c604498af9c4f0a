import { compile, targetOf } from '#dist/kernels/backends/compile.js';
import { supportedSets } from '#dist/kernels/backends/native/cpu.js';
import { compileProgram } from '#dist/kernels/compiler/compile.js';
import { DTYPES } from '#dist/kernels/dtype.js';
import { kernel } from '#dist/kernels/language/index.js';
import { allocate } from '#dist/runtime/arrays/view.js';
import { Executable } from '#dist/runtime/machine/executable.js';
import { execute } from '#dist/runtime/machine/superstep.js';

/** The instruction sets that this CPU can run. Their names serve as back ends here. */
export const SETS = Object.fromEntries(supportedSets().map((set) => [set.name, set]));

export const targetFor = (backend) => SETS[backend]?.target ?? targetOf(backend);

/** A vector that holds the given numbers (complex parts interleaved), or so many zeros. */
export function buffer(dtype, contents) {
  const numbers = typeof contents === 'number' ? new Array(contents * DTYPES[dtype].parts).fill(0) : contents;
  const view = allocate(dtype, [numbers.length / DTYPES[dtype].parts]);
  view.storage.window(dtype, 0, view.size).set(numbers);
  return view;
}

/** The numbers in a contiguous view. */
export const contents = (view) => [...view.storage.window(view.dtype, view.offset, view.size)];

/**
 * Compiles a kernel for jobs shaped like `model`, and returns the function that launches it. `body` gets a pointer
 * for each view in the job, and an index for each number.
 */
export function compiled(backend, model, body, target = targetFor(backend)) {
  const { program, parameters } = kernel('trial', (args, task) => {
    const declared = Object.entries(model).map(([name, item]) => [
      name,
      typeof item === 'number' ? args.index((job) => job[name]) : args.pointer(name, item.dtype, (job) => job[name]),
    ]);
    body(Object.fromEntries(declared), task, args);
  }).build(target);
  const code = SETS[backend]
    ? { backend: 'native', bytes: compileProgram(program, SETS[backend]) }
    : compile(program, backend);
  const executable = new Executable('trial', code, parameters, program.workspaceBytes);
  return (job = model, schedule = {}) => execute(executable, job, { tasks: 1, work: 0, ...schedule });
}

/** Compiles a kernel and runs it once. */
export function launch(backend, job, body, schedule = {}) {
  return compiled(backend, job, body)(job, schedule);
}

/** Marsaglia's 32-bit xorshift generator. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const uniform = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(uniform() * count);
  return {
    uniform,
    below,
    pick: (list) => list[below(list.length)],
    /** Small whole numbers, on which arithmetic is exact in any order. */
    integers: (count) => Array.from({ length: count }, () => below(19) - 9),
    shuffled: (list) =>
      list
        .map((item) => [uniform(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}
