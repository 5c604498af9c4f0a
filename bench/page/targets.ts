/** The least ratio to NumPy or SciPy that each case is meant to reach, by `name:size`. */

import { ELEMENTARY } from '../elementary.js';

const STACKS = { 2: 4, 4: 4, 8: 10, 16: 4, 32: 1.5, 64: 1.5, 128: 1.5 };

export const TARGETS: Readonly<Record<string, number>> = {
  ...Object.fromEntries(Object.entries(STACKS).map(([order, ratio]) => [`solve-stack:${order}`, ratio])),
  ...Object.fromEntries(ELEMENTARY.map(({ name, sizes }) => [`${name}:${sizes[0]}`, name === 'pow' ? 1.5 : 1])),
  'matmul:2048': 0.9,
  'matmul-stack:4': 3,
  'matmul-complex:1024': 0.9,
  'solve:2048': 1,
  'inv-stack:8': 6,
  'cholesky:2048': 0.9,
  'cholesky-stack:8': 6,
  'qr-stack:8': 6,
  'lstsq:1000': 1,
  'tridiagonal-rows:512': 4,
  'tridiagonal-columns:512': 4,
  'tridiagonal:10000000': 1.3,
  'stencil:2048': 5,
  'transpose:4096': 3,
  'gather:4000000': 1.5,
  'send-add:4000000': 1.5,
  'scan:10000000': 2,
  'argsort:10000000': 2,
  'sparse:100': 1.8,
  'grid-sparse:100': 3,
  'grid-sparse-stored:100': 3,
  'cg:100': 2,
  'direct:40': 3,
  'eigh:1000': 0.8,
  'eigh-stack:3': 10,
  'eigh-stack:8': 4,
  'eig:500': 0.5,
  'svd:500': 0.5,
  'eigsh:50': 1.5,
  'fft-3d:128': 1.5,
  'fft-batch:512': 1.5,
  'fft:4194304': 1.5,
  'uniform:10000000': 3,
  'histogram:10000000': 3,
  'lorenz:10000': 20,
  'first-script:400': 0.2,
};

/** The cases that the README repeats. */
export const HEADLINES: readonly string[] = [
  'solve-stack:8',
  'eigh-stack:3',
  'tridiagonal-rows:512',
  'direct:40',
  'stencil:2048',
  'fft-3d:128',
  'cg:100',
  'solve:2048',
  'matmul:2048',
];
