/** The machine's own limits, from a small C program that shares nothing with the library. */

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { machine } from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { withDirectory } from './scripts.js';

const FLAGS = ['-O2', '-march=native', '-ffp-contract=fast', '-pthread'];

function measureLimit(kind: 'flops' | 'bytes', amount: number): Measurement {
  return withDirectory((directory) => {
    const source = fileURLToPath(new URL('../../bench/peers/limits.c', import.meta.url));
    const program = join(directory, 'limits');
    const [compiler, ...flags] = (process.env.CC?.trim() || 'cc').split(/\s+/);
    spawnSync(compiler, [...flags, ...FLAGS, source, '-o', program]);
    const { stdout } = spawnSync(program, [kind, String(amount), String(machine().threads)], { encoding: 'utf8' });
    const [seconds, isRight] = (stdout || 'NaN 0').split(' ').map(Number);
    return { seconds, verified: isRight === 1 };
  });
}

function obstacle(): string | undefined {
  const { native } = machine();
  return native.available ? undefined : native.reason;
}

export const LIMITS: readonly Benchmark[] = [
  {
    name: 'peak-flops',
    sizes: [20],
    describe: (billions) => `${billions} Gflop of multiply-adds in registers`,
    flops: (billions) => billions * 1e9,
    obstacle,
    measure: (billions) => measureLimit('flops', billions * 1e9),
  },
  {
    name: 'peak-bandwidth',
    sizes: [1500],
    describe: (megabytes) => `${megabytes} MB to and from main memory`,
    bytes: (megabytes) => megabytes * 1e6,
    obstacle,
    measure(megabytes) {
      const measurement = measureLimit('bytes', megabytes * 1e6);
      return { ...measurement, figures: { 'GB/s': megabytes / 1000 / measurement.seconds } };
    },
  },
];
