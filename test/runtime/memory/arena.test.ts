import { spawnSync } from 'node:child_process';
import { totalmem } from 'node:os';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { arena, FAR } from '#dist/runtime/memory/arena.js';
import { Storage } from '#dist/runtime/memory/storage.js';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, failure, goParallel, program, ROOT } from '../../support/index.js';
import { buffer, contents, launch } from '../../support/kernels.js';

const GiB = 2 ** 30;
const N = 10_000;
const hasRoom = Math.min(totalmem(), process.constrainedMemory() || Infinity) > 4 * GiB;

describe.runIf(hasRoom)('far segments', () => {
  test.each(['auto', ...BACKENDS])('mix with the near one in an expression on %s', (backend) => {
    goParallel({ threads: 2, backend });
    cm.scope(() => {
      const near = cm.arange(N);
      tuning.nearBytes = 0;
      const far = cm.array(Float64Array.from({ length: N }, (_, i) => 2 * i));
      expect(far.asTypedArray().buffer).toBe(arena().locate(FAR).buffer);
      far.assign(far.cshift(1, 0).add(near));
      expect(far.toArray()).toEqual(Array.from({ length: N }, (_, i) => 2 * ((i + 1) % N) + i));
    });
  });

  test('take only large arrays, even where a hole would do', () => {
    const [hole, above] = [new Storage(2 ** 20), new Storage(2 ** 20)];
    hole.dispose();
    tuning.nearBytes = 0;
    const made = [new Storage(2 ** 19), new Storage(100), new Storage(2 ** 19, true)];
    expect(made.map(({ address }) => address >= FAR)).toEqual([true, false, false]);
    for (const storage of [above, ...made]) storage.dispose();
  });

  test('have their bounds checked', () => {
    tuning.nearBytes = 0;
    const x = buffer('float64', N);
    failure('BAD_ADDRESS', () => launch('checked', { x }, ({ x }) => [x.at(N - 1).store(1), x.at(N).store(2)]));
    expect(contents(x).at(-1)).toBe(1);
    expect(launch('wasm', { x }, ({ x }) => x.store(1))).toBe(false);
  });

  test('that are empty make way for larger ones, at the same addresses', () => {
    tuning.nearBytes = 0;
    const starts = [1, 2, 3].map((k) => {
      const storage = new Storage(GiB + k * 2 ** 20);
      const { address } = storage;
      storage.dispose();
      return address;
    });
    expect(starts).toEqual([starts[0], starts[0], starts[0]]);
    expect(cm.machine().memory.reservedBytes).toBeLessThan(2.5 * GiB);
  });
});

test.runIf(hasRoom).each(BACKENDS)('%s reaches the near addresses past 2 GiB', (backend) => {
  const storage = new Storage(2 * GiB + 2 ** 20);
  const x = { storage, dtype: 'float64', offset: 2 ** 28, shape: [2], strides: [1] };
  storage.window('float64', x.offset, 2).set([3, 0]);
  expect(launch(backend, { x }, ({ x }) => x.at(1).store(x.load().add(1)))).toBe(true);
  expect([...storage.window('float64', x.offset, 2)]).toEqual([3, 4]);
  storage.dispose();
});

describe('out of memory', () => {
  test('an array larger than the machine is refused before anything is reserved', () => {
    const before = cm.machine().memory;
    const error = failure('OUT_OF_MEMORY', () => cm.zeros([2 ** 22, 2 ** 22]));
    expect(error.message).toMatch(/^zeros: cannot allocate .* GiB: arrays hold .* GiB of the .* GiB that they may$/);
    expect(cm.machine().memory).toEqual(before);
    expect(cm.sum(cm.ones([5]))).toBe(5);
  });

  test("a container's limit is kept, and dropping arrays makes room again", () => {
    const source = `
      process.constrainedMemory = () => 300 * 2 ** 20;
      const held = [];
      const fill = () => {
        try { for (;;) held.push(cm.empty([2 ** 21])); } catch (error) { return [error.code, held.length]; }
      };
      const first = fill();
      const sum = cm.sum(cm.ones([5]));
      held.length = 0;
      console.log(JSON.stringify([first, sum, fill()]));`;
    expect(program(source)).toEqual([['OUT_OF_MEMORY', 9], 5, ['OUT_OF_MEMORY', 9]]);
  });

  test.runIf(process.platform === 'linux')(
    "the process stays within a container's limit, though its arena is in pieces",
    () => {
      const source = `
      import { readFileSync } from 'node:fs';
      process.constrainedMemory = () => 400 * 2 ** 20;
      const held = [];
      try { for (;;) held.push(cm.full([2 ** 20], held.length)); } catch {}
      // What is kept pins the freed memory, in which the large array does not fit.
      const kept = held.filter((x, k) => k % 8 === 7 || x.dispose());
      const large = cm.ones([20 * 2 ** 20]);
      const sums = [large, ...kept].map((x) => cm.sum(x) / 2 ** 20);
      console.log(JSON.stringify([sums, /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] / 1024]));`;
      const [sums, peakMiB] = program(source, { env: { CMSSL_THREADS: '1', CMSSL_BACKEND: 'wasm' } });
      expect(sums).toEqual([20, 7, 15, 23]);
      expect(peakMiB).toBeLessThan(400);
    },
  );

  test("the system's refusal is an ordinary error", () => {
    const source = `
      WebAssembly.Memory.prototype.grow = globalThis.SharedArrayBuffer = function () { throw new RangeError('no'); };
      try { cm.zeros([2 ** 22]); } catch (error) { console.log(JSON.stringify([error.code, cm.sum(cm.ones([5]))])); }`;
    expect(program(source)).toEqual(['OUT_OF_MEMORY', 5]);
  });

  // Node 24 makes do with the address space that there is.
  const needsRoom = process.platform === 'linux' && Number.parseInt(process.versions.node, 10) < 24;
  test.runIf(needsRoom)('a limit on the address space is named', () => {
    const source = "import('cmssl').then((cm) => cm.zeros([1])).catch((error) => console.log(error.message))";
    const args = ['-c', 'ulimit -v 4000000; exec "$0" -e "$1"', process.execPath, source];
    const { stdout, stderr } = spawnSync('sh', args, { cwd: ROOT, encoding: 'utf8' });
    expect(stdout, stderr).toMatch(/^zeros: cannot reserve the arena: .*ulimit -v/);
  });
});
