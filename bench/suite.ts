/** The list of benchmarks, and the running of one. */

import { configure, machine } from 'cmssl';
import { ASYNC } from './async.js';
import { BANDED } from './banded.js';
import type { Benchmark, Measurement } from './benchmark.js';
import { DENSE_CLIFFS } from './cliffs-dense.js';
import { MOVEMENT_CLIFFS } from './cliffs-movement.js';
import { DENSE } from './dense.js';
import { DIRECT } from './direct.js';
import { EIG } from './eig.js';
import { EIGH } from './eigh.js';
import { EIGSH } from './eigsh.js';
import { ELEMENTARY } from './elementary.js';
import { EXTERNAL } from './external.js';
import { FFT } from './fft.js';
import { FIRST_USE } from './first-use.js';
import { FORALL } from './forall.js';
import { INTRINSICS } from './intrinsics.js';
import { KRYLOV } from './krylov.js';
import { LARGE } from './large.js';
import { LIMITS } from './limits.js';
import { MESH } from './mesh.js';
import { NAS } from './nas/index.js';
import { NEWS } from './news.js';
import { ODE } from './ode.js';
import { OVERHEADS } from './overheads.js';
import { type PeerTime, timeNumpy, timeNumpyTs } from './peers.js';
import { QR } from './qr.js';
import { RANDOM } from './random.js';
import { ROUTER } from './router.js';
import { SIMPLEX } from './simplex.js';
import { SOAK } from './soak.js';
import { SPARSE } from './sparse.js';
import { STENCIL } from './stencil.js';

/** The benchmarks, under the headings of their page. */
export const SUBJECTS: Readonly<Record<string, readonly Benchmark[]>> = {
  'Communication and intrinsics': [STENCIL, ...NEWS, ...ROUTER, ...INTRINSICS, ...FORALL],
  'Elementary functions': ELEMENTARY,
  'Dense and banded': [...DENSE, ...QR, ...BANDED, EXTERNAL],
  Sparse: [...SPARSE, ...KRYLOV, ...DIRECT, MESH],
  Eigensystems: [...EIGH, ...EIG, ...EIGSH],
  'Fourier transforms': FFT,
  'Random numbers and histograms': RANDOM,
  'Differential equations': ODE,
  'Linear programming': SIMPLEX,
  'The NAS benchmarks': NAS,
  'Inside a server': ASYNC,
  Cliffs: [...DENSE_CLIFFS, ...MOVEMENT_CLIFFS],
  Overheads: [...OVERHEADS, ...FIRST_USE],
  Endurance: [SOAK, LARGE],
  "The machine's limits": LIMITS,
};

export const BENCHMARKS: readonly Benchmark[] = Object.values(SUBJECTS).flat();

/** A benchmark at one size. */
export interface Case {
  readonly benchmark: Benchmark;
  readonly size: number;
}

export interface Settings {
  /** Thread counts, ascending. */
  readonly threads: readonly number[];
  readonly peers: boolean;
  /** Is told what is about to be timed. */
  announce(step: string): void;
}

/** The ratio is the peer's time over ours. */
export type Comparison = PeerTime & { readonly ratio?: number };

/** `seconds` and `gflops` are those on the most threads. */
export interface Result extends Measurement {
  readonly name: string;
  readonly size: number;
  readonly work: string;
  readonly gflops?: number;
  /** The speed-up is over the fewest threads. */
  readonly scaling: readonly { readonly threads: number; readonly seconds: number; readonly speedup: number }[];
  /** Our time on WebAssembly, which is the one that `numpy-ts` is set against. */
  readonly wasmSeconds?: number;
  readonly peers?: Readonly<Record<string, Comparison>>;
}

function compare(peer: PeerTime, ours: number): Comparison {
  return 'seconds' in peer ? { ...peer, ratio: peer.seconds / ours } : peer;
}

export function runCase({ benchmark, size }: Case, { threads, peers, announce }: Settings): Result {
  const { backend } = machine();
  const most = threads[threads.length - 1];
  const counts = benchmark.isOverhead ? [most] : threads;
  const runs = counts.map((count) => {
    announce(`${count} thread${count > 1 ? 's' : ''}`);
    configure({ threads: count });
    return benchmark.measure(size);
  });
  const last = runs[runs.length - 1];
  const result: Result = {
    name: benchmark.name,
    size,
    work: benchmark.describe(size),
    ...last,
    firstSeconds: runs[0].firstSeconds,
    verified: runs.every((run) => run.verified),
    gflops: benchmark.flops && benchmark.flops(size) / last.seconds / 1e9,
    scaling: runs.map(({ seconds }, k) => ({ threads: counts[k], seconds, speedup: runs[0].seconds / seconds })),
  };
  if (!peers || !benchmark.numpy) return result;

  announce('wasm');
  configure({ backend: 'wasm' });
  const wasm = backend === 'wasm' ? last : benchmark.measure(size);
  configure({ backend });
  const work = [benchmark.name, size, benchmark.instances?.(size) ?? 1].map(String);
  announce('peers');
  const inPython = Object.entries({ numpy: benchmark.numpy, ...benchmark.further }).map(([name, module]) => [
    name,
    compare(timeNumpy([module, ...work], most), last.seconds),
  ]);
  return {
    ...result,
    verified: result.verified && wasm.verified,
    wasmSeconds: wasm.seconds,
    peers: {
      ...Object.fromEntries(inPython),
      ...(benchmark.hasNumpyTs && { 'numpy-ts': compare(timeNumpyTs(work), wasm.seconds) }),
    },
  };
}
