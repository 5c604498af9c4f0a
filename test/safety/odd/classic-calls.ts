/** A valid call of every routine of `cmssl/classic`. Any of the arrays may be written. */

import * as cm from 'cmssl';
import * as classic from 'cmssl/classic';
import type { Subject } from './trial.js';
import { ints, isArray, mask, matrix, vector, written } from './values.js';

const cl = { ...classic };
const zeros = (shape, dtype = 'float64', layout = undefined) => cm.zeros(shape, { dtype, layout });
const list = (length) => Array(length).fill(0);
const row = () => zeros([1, 4]);
const all = () => cm.full([4], true);
const pointers = () => ints([3, 1, 4, 2]);
const complex = () => vector().astype('complex128').evaluate();
const PLANE = [1, 2];
const SQUARE = [4, 4, ...PLANE];

/** The arguments that come before a product's axes: the result, two factors and, for `_addto`, a term. */
const product = (name, result, ...factors) => [result(), ...factors, ...(name.endsWith('_addto') ? [result()] : [])];

function banded(name) {
  const [count, isBlock] = [name.includes('penta') ? 5 : 3, name.startsWith('block')];
  const element = (k) => (2 * k + 1 === count ? 9 : 1);
  const diagonals = list(count).map((_, k) =>
    isBlock ? cm.full([1, 1, 4], element(k), { layout: ['serial', 'serial', 'news'] }) : cm.full([4], element(k)),
  );
  const B = isBlock ? cm.ones([1, 4], { layout: ['serial', 'news'] }) : vector();
  const [head, work, tail] = [
    [...diagonals, isBlock ? 3 : 1, 0],
    list(20),
    [cl.CMSSL_pipeline_ge, ...(isBlock ? [1] : [])],
  ];
  if (name.endsWith('_solve')) return [B, ...head, ...(name === 'gen_tridiag_solve' ? [] : tail)];
  if (name.endsWith('_factor')) return [...head, work, ...tail];
  cl[name.replace('solve_factored', 'factor')](...head, work, ...tail);
  return [B, ...head, work, tail[0]];
}

const unified = () => [0, cm.ones([4]), cm.full([4], 4), cm.ones([4]), 1, list(20), cl.CMSSL_pge_piv, 0];

const FACTORING = {
  lu: () => [matrix(), ...SQUARE, 1, cl.CMSSL_partial_pivoting],
  qr: () => [matrix(), ...SQUARE, 1, cl.CMSSL_column_pivoting, cl.CMSSL_qr_post_permute],
};

/** A and its set-up, after the factorisation that a routine's name speaks of. */
function factored(name) {
  const kind = name.match(/_(lu|qr)/)[1];
  const args = FACTORING[kind]();
  return [args[0], cl[`gen_${kind}_factor`](...args).setup];
}

function external(name) {
  cm.writeMatrix('unit1.npy', matrix());
  const problem = name.includes('_lu_')
    ? [4, 2, cl.CMSSL_double_real]
    : [4, 4, 2, cl.CMSSL_double_real, cl.CMSSL_no_pivoting];
  return [...problem, 'unit1.npy', 'unit2', 'unit3'];
}

function kStep(name) {
  const [resid, src, src1, dst] = list(4).map(() => zeros([8]));
  const [vec, w] = [4, 3].map((count) => zeros([count, 8], 'float64', ['serial', 'news']));
  if (name.endsWith('_setup')) return [resid, vec, w, 4];
  const { setup } = cl[`${name}_setup`](resid, vec, w, 4);
  return [0, 'I', 'LM', 1, 0, resid, 4, vec, [1, 1, 9, 1, 0], src, src1, dst, list(12), w, list(99), 99, 0, setup];
}

const segments = () =>
  cm.array([1, 4, 2, 3, 2, 5, 3, 4], { shape: [2, 4], dtype: 'int32', layout: ['serial', 'news'] });
const stacked = (x) => cm.spread(x, 0, 2).copy({ layout: ['serial', 'news'] });
const sparseSetup = () => [
  true,
  all(),
  ints([1, 2, 3, 4]),
  ints([1, 2, 3, 4]),
  vector(),
  vector(),
  true,
  true,
  zeros([4], 'int32'),
  zeros([4], 'int32'),
  4,
  4,
  0,
  1,
];

function sparseProduct(name) {
  const args = sparseSetup();
  const { trace } = cl[/vecmat|^gen/.test(name) ? 'sparse_vecmat_setup' : 'sparse_matvec_setup'](...args);
  const dense = name.includes('gen_mat') ? matrix : vector;
  return [dense(), vector(), dense(), args[2], args[3], args[1], true, true, true, 1, trace];
}

const blockPointers = () =>
  ints([
    [1, 3],
    [2, 4],
  ]).copy({ layout: ['serial', 'news'] });
const blockSetup = () => [
  all(),
  all(),
  zeros([4], 'int32'),
  zeros([4], 'int32'),
  blockPointers(),
  blockPointers(),
  2,
  2,
  2,
  4,
  4,
  0,
  1,
];

function blockProduct(name) {
  const args = blockSetup();
  const { setup, trace, trace_mask } = cl.block_sparse_setup(...args);
  const dense = name.includes('gen_mat') ? matrix : vector;
  const A = cm.ones([2, 2, 2], { layout: ['serial', 'serial', 'news'] });
  return [dense(), A, dense(), args[4], args[5], cm.full(dense().shape, true), 2, 2, 2, 4, 4, setup, trace, trace_mask];
}

function gridProduct(name) {
  const isMatrix = name.includes('gen_mat');
  const axes = () => [...(isMatrix ? [cl.CMSSL_block_axis, cl.CMSSL_block_axis] : []), cl.CMSSL_grid_axis];
  const arrays = list(5).map(() =>
    isMatrix ? cm.ones([2, 2, 4], { layout: ['serial', 'serial', 'news'] }) : vector(),
  );
  return [cl.grid_sparse_setup(arrays[1], axes()).setup, ...list(isMatrix ? 1 : 3).map(axes), ...arrays];
}

function iterationInfo() {
  const info = list(cl.CMSSL_iter_info_size);
  return Object.assign(info, { [cl.CMSSL_iter_algorithm]: cl.CMSSL_cg, [cl.CMSSL_iter_maxiter]: 9 });
}

/** What a set-up routine returns for its own valid call. */
const made = (name) => cl[name](...argumentsOf(name));
const setupOf = (name) => made(name).setup;
const reals = (length, tolerance) => Object.assign(list(length), { [tolerance]: 1e-6 });

/** The first pattern that fits a routine's name gives its arguments. */
const CALLS = [
  [/get_safety/, () => []],
  [/set_safety/, () => [0]],

  [/^gbl.*norm/, () => [vector()]],
  [/^gbl.*noadd/, () => [vector(), vector()]],
  [/^gbl.*addto/, () => [vector(), vector(), 1]],
  [/^gbl/, () => [1, vector(), vector()]],
  [/inner_product/, (name) => [...product(name, vector, matrix(), matrix()), 1, 1]],
  [/outer_product/, (name) => [...product(name, matrix, vector(), vector()), ...PLANE, 1, 1]],
  [/^gen_(matrix_vector|vector_matrix)/, (name) => [...product(name, vector, matrix(), vector()), 1, ...PLANE, 1]],
  [/mult_ext/, () => [matrix(), matrix(), 4, 4, 4, 2, cl.CMSSL_double_real, external('').at(-3)]],
  [/^gen_matrix_mult/, (name) => [...product(name, matrix, matrix(), matrix()), ...PLANE]],
  [/2_norm/, () => [vector(), matrix(), 1]],
  [/gen_infinity_norm/, () => [zeros([1, 1]), matrix(), ...SQUARE]],
  [/gj_invert/, () => [matrix(), 4, cl.CMSSL_partial_pivoting]],
  [/gj_solve/, () => [matrix(), matrix(), 4, 2, cl.CMSSL_total_pivoting]],

  [/factor_ext/, external],
  [
    /solve_ext/,
    (name) => {
      made(name.replace('solve', 'factor'));
      return [matrix(), 2, ...external(name).toSpliced(-3, 1)];
    },
  ],
  [/(lu|qr)_factor/, (name) => FACTORING[name.slice(4, 6)]()],
  [/^save_gen/, (name) => [factored(name)[1], 'saved']],
  [
    /^restore_gen/,
    (name) => {
      const [A, setup] = factored(name);
      cl[name.replace('restore', 'save')](setup, 'saved');
      return [...FACTORING[name.slice(-2)]().with(0, A), 'saved'];
    },
  ],
  [/deallocate_gen_(lu|qr)/, (name) => [factored(name)[1]]],
  [/norm_inv/, (name) => [zeros([1, 1]), ...factored(name)]],
  [/_get_[lur]$/, (name) => [matrix(), ...factored(name)]],
  [/zero_rows/, (name) => [matrix(), ...factored(name), 2, 2]],
  [/extract_diag/, (name) => [vector(), ...factored(name)]],
  [/deposit_diag/, (name) => factored(name).toSpliced(1, 0, vector())],
  [/^gen_(lu|qr)/, (name) => [matrix(), ...factored(name), 2]],
  [/cyclic_perms/, () => [list(4), list(4), list(4), list(4), matrix(), ...SQUARE, 1]],
  [/from_fe/, () => [matrix(), ...SQUARE, 1, [2, 1, 4, 3]]],

  [/(tri|penta)diag_(factor|solve)/, banded],
  [/banded_factor/, unified],
  [
    /banded/,
    (name) => {
      const args = unified();
      cl.gen_banded_factor(...args);
      return name.startsWith('gen') ? [0, vector(), ...args.slice(1, 6)] : [args[5]];
    },
  ],

  [/^deallocate_(gather|scatter|vec_\w+)_setup/, (name) => [setupOf(name.replace('deallocate', 'sparse_util'))]],
  [/deallocate_iter/, () => [setupOf('gen_iter_solve_setup')]],
  [/deallocate_sparse/, (name) => [made(name.slice('deallocate_'.length)).trace, 1]],
  [/deallocate_block/, () => blockProduct('').slice(-2)],
  [/^deallocate(?!.*rng)/, (name) => [setupOf(name.slice('deallocate_'.length))]],

  [/sym_tred$/, () => [row(), row(), matrix(), 4, ...PLANE, 1]],
  [
    /sym_to_tridiag|tridiag_to_sym/,
    () => {
      const args = argumentsOf('sym_tred');
      return [matrix(), args[2], cl.sym_tred(...args).setup, 2];
    },
  ],
  [/tred_eigensystem/, () => [row(), matrix(), matrix(), 4, ...PLANE, 1, 1, 0, 0]],
  [/gen_eigensystem/, () => [row(), matrix(), cm.eye(4), matrix(), 4, ...PLANE, 1, 1, 0, 0]],
  [/jacobi/, () => [matrix(), ...PLANE, 20, 1e-14, row(), matrix(), 1]],
  [/eigenvalues/, () => [vector(), vector(), 1, 0]],
  [/eigenvectors/, () => [vector(), zeros([4]), 1, cm.sort(vector()), matrix(), 1, 0]],
  [/lanczos|arnoldi/, kStep],

  [/fft_setup/, () => [complex(), 'CTOC']],
  [/^fft$/, () => [complex(), 'CTOC', cl.CMSSL_f_xform, setupOf('fft_setup')]],
  [
    /fft_detailed/,
    () => [
      complex(),
      'CTOC',
      [cl.CMSSL_f_xform],
      [cl.CMSSL_normal],
      [cl.CMSSL_bit_reversed],
      [cl.CMSSL_noscale],
      setupOf('fft_setup'),
    ],
  ],
  [/complex_from_real/, () => [zeros([2], 'complex128'), vector(), 1]],
  [/real_from_complex/, () => [zeros([8]), complex(), 1]],

  [/iter_solve_setup/, () => [vector(), iterationInfo()]],
  [
    /iter_solve/,
    () => [
      cl.CMSSL_ido_start,
      ...list(4).map(vector),
      iterationInfo(),
      reals(cl.CMSSL_iter_finfo_size, cl.CMSSL_iter_tol),
      setupOf('gen_iter_solve_setup'),
    ],
  ],
  [/rkf_setup/, () => [vector(), list(cl.CMSSL_ode_info_size)]],
  [
    /rkf/,
    () => [
      cl.CMSSL_ido_start,
      0,
      1,
      ...list(3).map(vector),
      list(cl.CMSSL_ode_info_size),
      reals(cl.CMSSL_ode_finfo_size, cl.CMSSL_ode_tol),
      setupOf('ode_rkf_setup'),
    ],
  ],
  [
    /simplex/,
    () => [
      zeros([4]),
      cm.array([
        [1, 1, 1, 0],
        [1, 3, 0, 1],
      ]),
      cm.array([4, 9]),
      vector(),
      cm.full([4], 9),
      2,
      4,
      ...PLANE,
      0,
      0,
    ],
  ],

  [/histogram$/, () => [zeros([4], 'int32'), pointers(), 0, 2]],
  [/histogram_range/, () => [zeros([4], 'int32'), pointers(), 0, 4, 2]],
  [
    /^initialize/,
    (name) => {
      cl[name.replace('initialize', 'deallocate')]();
      return [...(name.includes('vp') ? [vector()] : []), 1993, 0, 0, 0];
    },
  ],
  [
    /rng/,
    (name) => {
      const kind = name.match(/(fast|vp)_rng/)[0];
      made(`initialize_${kind}`);
      if (name === kind) return [vector(), 6];
      if (name.startsWith('restore')) made(`save_${kind}_temps`);
      if (name.endsWith('temps')) return ['temps'];
      if (!name.startsWith('re')) return [];
      return [cl[`${kind}_state_field`]().state_field, cl[`${kind}_residue`]().residue, 1993, 0, 0, 0];
    },
  ],

  [/^sparse_(matvec|vecmat)_setup/, sparseSetup],
  [/block_sparse_setup/, blockSetup],
  [/grid_sparse_setup/, () => [vector(), [cl.CMSSL_grid_axis]]],
  [/block_sparse/, blockProduct],
  [/grid_sparse/, gridProduct],
  [/sparse.*mult/, sparseProduct],

  [/all_to_all_setup/, () => [vector(), 1]],
  [/all_to_all$/, () => [vector(), setupOf('all_to_all_setup')]],
  [/broadcast/, () => [matrix(), vector(), 1]],
  [/reduce/, () => [vector(), matrix(), 1, cl.CMSSL_reduce_add]],
  [/comm_set_option/, () => [cl.CMSSL_option_method, cl.CMSSL_method_default]],
  [/comm_setup/, () => [pointers(), mask(), vector(), 1, cl.CMSSL_method_default]],
  [/^comm/, () => [pointers(), pointers(), setupOf('comm_setup')]],
  [/vec_\w+_setup/, () => [pointers(), mask(), stacked(vector())]],
  [/(gather|scatter)_setup/, () => [pointers(), mask(), vector()]],
  [/^block_/, () => [matrix(), matrix(), ints([1, 3, 2, 1]), 2, 1]],
  [
    /gather|scatter/,
    (name) => [
      ...list(2).map(() => (name.includes('_vec') ? stacked(vector()) : vector())),
      setupOf(`${name.replace('_vector', '')}_setup`),
    ],
  ],
  [/transpose/, () => [matrix(), matrix(), ...PLANE]],
  [/vector_move$/, () => [matrix(), matrix(), 1, 2, [1, 2], [3, 1]]],
  [/move_utils/, () => [list(2), list(2), matrix()]],
  [/news/, () => [matrix(), [1]]],
  [/generate_dual/, () => [zeros([2, 4], 'int32'), segments(), 0]],
  [
    /partition_mesh/,
    () => [
      zeros([4], 'int32'),
      ints([
        [2, 1, 2, 3],
        [0, 3, 4, 0],
      ]),
    ],
  ],
  [/reorder_pointers/, () => [segments(), pointers()]],
  [/renumber_pointers/, () => [segments(), zeros([5], 'int32')]],
  [/looped/, () => [1, vector(), [cl.CMSSL_eoshift], [1], [1]]],
  [/pshift_setup/, () => [1, vector(), cl.CMSSL_eoshift, 1, 1]],
  [/pshift/, () => [1, setupOf('pshift_setup'), vector(), vector(), 9]],
];

function argumentsOf(name) {
  const [, make] = CALLS.find(([pattern]) => pattern.test(name));
  const typed = (arg) => (isArray(arg) && /_[ch][12]/.test(name) ? arg.astype('complex128').evaluate() : arg);
  return make(name)
    .map(typed)
    .map((arg) => (typeof arg === 'object' ? written(arg) : arg));
}

export const routines = (): Subject[] =>
  Object.keys(cl)
    .filter((name) => typeof cl[name] === 'function')
    .map((name) => ({ name, args: () => argumentsOf(name), call: (args) => cl[name](...args), isClassic: true }));
