/** A valid call of every function of `cmssl`, and of every method of what they return. */

import { writeFileSync } from 'node:fs';
import * as library from 'cmssl';
import type { Subject } from './trial.js';
import { ints, mask, matrix, order, out, vector, written } from './values.js';

const cm = { ...library };
const each = (names, args) => Object.fromEntries(names.split(' ').map((name) => [name, args]));
const sparse = () => cm.sparse(matrix());
const diagonals = (count) => Array.from({ length: count }, (_, k) => cm.full([4], 2 * k + 1 === count ? 5 : 1));
const band = () =>
  cm.array([
    [0, 1, 1, 1],
    [5, 6, 7, 8],
    [1, 1, 1, 0],
  ]);
const elements = () =>
  ints([
    [0, 1, 2],
    [1, 2, 3],
    [2, 3, 4],
    [3, 4, 5],
  ]);
const toVector = () => ({ out: out([4]) });
const toMatrix = () => ({ out: out([4, 4]) });
const inPlane = () => ({ axes: [0, 1] });
const ode = () => ({ tEval: cm.array([0.05]), atol: cm.full([4], 1e-6) });

/** Files lie in the working directory, as do those that a call with an odd name makes. */
function file(name, write) {
  write(name);
  return name;
}

const stored = () => file('a.npy', (path) => cm.writeMatrix(path, matrix()));
const MPS = 'NAME\nROWS\n N c\n L r\nCOLUMNS\n x c -1 r 1\nRHS\n b r 2\nENDATA\n';

const FUNCTIONS = {
  ...each('getSafety machine', () => []),
  configure: () => [{ backend: 'wasm' }],
  setSafety: () => [0],
  withSafety: () => [0, () => 1],
  scope: () => [() => 1],
  profile: () => [() => 1],

  array: () => [vector(), { shape: [2, 2], layout: ['news', { weight: 2 }] }],
  ...each('zeros ones empty', () => [[2, 2], { layout: [{ pes: 1 }, 'serial'] }]),
  full: () => [[4], vector(), {}],
  eye: () => [4, {}],
  arange: () => [0, 4, 1, {}],
  linspace: () => [0, 1, 4, {}],
  where: () => [mask(), vector(), vector()],
  ...each('sum prod max min mean argmax argmin', () => [matrix(), { axis: 1, where: mask() }]),
  ...each('any all count', () => [mask(), { axis: [0] }]),
  ...each('scan sort argsort rank', () => [vector(), { segments: mask(), where: mask() }]),
  pack: () => [vector(), mask(), {}],
  unpack: () => [vector(), mask(), vector(), {}],
  forall: () => [[4], ([i]) => i, { where: mask() }],
  onEachPe: () => [{ x: vector() }, () => 1, { data: 1 }],

  allToAllRotate: () => [[written(vector())], {}],
  allToAllBroadcast: () => [vector(), { ...toMatrix(), ...inPlane() }],
  allToAllReduce: () => [matrix(), { ...toVector(), ...inPlane() }],
  concatenate: () => [[vector(), vector()], { out: out([8]) }],
  polyshift: () => [[4], [{ axis: 0, shift: 1, boundary: vector() }]],
  spread: () => [vector(), 0, 4, toMatrix()],
  stencil: () => [vector(), cm.array([1, -2, 1]), { ...toVector(), add: vector(), axes: [0] }],
  transpose: () => [matrix(), { ...toMatrix(), ...inPlane() }],
  ...each('gather permute', () => [vector(), order(), toVector()]),
  scatter: () => [written(vector()), order(), vector(), { op: 'add', where: mask() }],
  trace: () => [order(), { size: 4, where: mask() }],
  blockCyclic: () => [4, { block: 1, pes: 2 }],
  moveVector: () => [written(matrix()), [1], matrix(), [2], {}],

  matmul: () => [matrix(), matrix(), { ...toMatrix(), add: matrix() }],
  matvec: () => [matrix(), vector(), toVector()],
  vecmat: () => [vector(), matrix(), toVector()],
  vecdot: () => [matrix(), matrix(), toVector()],
  outer: () => [vector(), vector(), toMatrix()],
  ...each('solve solveGaussJordan lstsq', () => [matrix(), vector(), toVector()]),
  solveTriangular: () => [cm.eye(4), vector(), toVector()],
  ...each('inv invGaussJordan', () => [matrix(), toMatrix()]),
  ...each('norm lu cholesky ldl qr det slogdet svd pinv cond eig tridiagonalize', () => [matrix(), inPlane()]),
  eigh: () => [matrix(), { b: cm.eye(4), subsetByIndex: [0, 1] }],
  eighTridiagonal: () => [vector(), cm.ones([3]), { basis: cm.eye(4) }],

  solveTridiagonal: () => [...diagonals(3), vector(), toVector()],
  solvePentadiagonal: () => [...diagonals(5), vector(), toVector()],
  luTridiagonal: () => [...diagonals(3), {}],
  luPentadiagonal: () => [...diagonals(5), {}],
  solveBanded: () => [[1, 1], band(), vector(), toVector()],
  luBanded: () => [[1, 1], band(), {}],

  sparse: () => [{ shape: [4, 4], rows: order(), cols: order(), values: vector() }],
  'sparse, from rows': () => [{ shape: [4, 4], indptr: ints([0, 1, 2, 3, 4]), cols: order(), values: vector() }],
  'sparse, from diagonals': () => [{ shape: [4, 4], offsets: [0, 1], diagonals: [vector(), 1] }],
  blockSparse: () => [
    {
      shape: [4, 4],
      rows: ints([
        [0, 1],
        [2, 3],
      ]),
      cols: ints([
        [0, 1],
        [2, 3],
      ]),
      values: cm.ones([2, 2, 2]),
    },
  ],
  gridSparse: () => [{ grid: [4], coefficients: diagonals(3) }],
  factorSparse: () => [sparse(), { ordering: order() }],
  'solve, sparse': () => [sparse(), vector(), toVector()],
  preconditioner: () => [matrix(), 'ilu'],
  solveIterative: () => [matrix(), vector(), { ...toVector(), x0: vector(), preconditioner: 'jacobi' }],
  'solveIterative, by a function': () => [(x) => x, vector(), { method: 'cg', preconditioner: (x) => x }],
  iterativeRequests: () => [vector(), toVector()],
  ...each('eigsh eigs', () => [matrix(), { k: 1, v0: vector(), b: cm.eye(4), sigma: 1 }]),
  svds: () => [matrix(), { k: 1, v0: vector() }],
  ...each('eigshRequests eigsRequests', () => [[4], { k: 1, v0: vector() }]),
  inverseIteration: () => [matrix(), 9, {}],

  dualGraph: () => [elements(), {}],
  partitionMesh: () => [elements(), { parts: 2 }],
  partitionGraph: () => [sparse(), { parts: 2 }],
  renumberPointers: () => [elements(), {}],

  ...each('fft ifft', () => [vector(), { out: out([4], 'complex128') }]),
  fftDetailed: () => [vector(), { directions: ['forward'] }],
  ...each('rfft irfft', () => [vector(), { axes: [0], lengths: [4] }]),
  ...each('dct idct dst idst', () => [vector(), toVector()]),
  ...each('convolve correlate', () => [vector(), cm.ones([3]), { mode: 'same', ...toVector() }]),
  ...each('fftshift ifftshift complexFromReal', () => [vector(), {}]),
  realFromComplex: () => [cm.fft(vector()), {}],
  ...each('fftfreq rfftfreq', () => [4, 1]),
  nextFastLength: () => [7],
  planFft: () => [[4], {}],

  random: () => [[4], { seed: 1 }],
  generator: () => [{ seed: 1 }],
  'generator, lagged': () => [{ seed: 1, method: 'fast' }],
  histogram: () => [vector(), { bins: 4, range: [-2, 4], weights: vector(), ...toVector() }],
  'histogram, by edges': () => [vector(), { bins: cm.array([0, 1, 5]) }],
  bincount: () => [order(), { weights: vector(), where: mask() }],
  solveOde: () => [(_, y) => y.neg(), [0, 0.1], vector(), { ...ode(), stepLimit: 20 }],
  odeRequests: () => [[0, 0.1], vector(), ode()],
  solveOdeEnsemble: () => [(_, y) => y, [0, 0.1], vector(), { parameters: { rate: vector() }, stepLimit: 20 }],
  linprog: () => [{ c: vector(), A_ub: matrix(), b_ub: cm.ones([4]), bounds: [0, 1] }, {}],

  writeMatrix: () => ['out.mtx', matrix(), {}],
  ...each('readMatrix readSparse', () => [file('a.csv', (path) => writeFileSync(path, '1,2\n3,4\n')), {}]),
  readMps: () => [file('a.mps', (path) => writeFileSync(path, MPS)), {}],
  writeFactors: () => ['out.lu', cm.lu(matrix())],
  readFactors: () => [file('a.lu', (path) => cm.writeFactors(path, cm.lu(matrix()))), {}],
  writeGenerator: () => ['out.rng', cm.generator({ seed: 1 })],
  readGenerator: () => [file('a.rng', (path) => cm.writeGenerator(path, cm.generator({ seed: 1 })))],
  describeExternal: () => [stored()],
  ...each('luExternal qrExternal', () => [stored(), {}]),
  matmulExternal: () => [stored(), matrix(), toMatrix()],
};

export const OBJECTS = {
  array: () => written(matrix()),
  expression: () => matrix().add(1),
  ...Object.fromEntries(
    ['lu', 'cholesky', 'ldl', 'qr', 'tridiagonalize'].map((name) => [name, () => cm[name](matrix())]),
  ),
  luTridiagonal: () => cm.luTridiagonal(...diagonals(3)),
  luBanded: () => cm.luBanded([1, 1], band()),
  luExternal: () => cm.luExternal(stored()),
  sparse,
  blockSparse: () => cm.blockSparse(...FUNCTIONS.blockSparse()),
  gridSparse: () => cm.gridSparse(...FUNCTIONS.gridSparse()),
  factorSparse: () => cm.factorSparse(sparse()),
  preconditioner: () => cm.preconditioner(matrix(), 'ic'),
  trace: () => cm.trace(order(), { size: 4 }),
  polyshift: () => cm.polyshift([4], [{ axis: 0, shift: 1 }]),
  planFft: () => cm.planFft([4]),
  generator: () => cm.generator({ seed: 1, method: 'fast' }),
  profile: () => cm.profile(() => 1),
};

/** The arguments of methods, by name or by object and name. The rest have none. */
const METHODS = {
  ...each('add sub rsub mul div rdiv floorDiv mod pow minimum maximum atan2 hypot eq ne lt le gt ge', () => [vector()]),
  ...each('and or xor', () => [mask()]),
  astype: () => ['float32'],
  cshift: () => [1, 0],
  eoshift: () => [1, 0, vector()],
  ...each('get owner', () => [1, 2]),
  subgrid: () => [0],
  slice: () => ['1:', 2],
  transpose: () => [[1, 0]],
  reshape: () => [[2, -1]],
  ...each('array.diagonal sparse.diagonal blockSparse.diagonal gridSparse.diagonal jump', () => [1]),
  assign: () => [vector(), { where: mask() }],
  ...each('copy inverseNorm qr.q qr.r qr.cond', () => [{}]),
  ...each('solve solveR applyQ applyP toTridiagonal fromTridiagonal matvec vecmat trace.get', () => [
    vector(),
    toVector(),
  ]),
  ...each('matmul rmatmul', () => [matrix(), toMatrix()]),
  setDiagonal: () => [vector()],
  refactor: () => [sparse()],
  'sparse.update': () => [cm.ones([12])],
  'blockSparse.update': () => [cm.ones([2, 2, 2])],
  'gridSparse.update': () => [diagonals(3)],
  send: () => [written(vector()), vector(), { op: 'add' }],
  apply: () => [vector(), { out: [out([4])] }],
  ...each('forward inverse', () => [cm.fft(vector()), { out: out([4], 'complex128') }]),
  ...each('random normal', () => [[4], {}]),
  integers: () => [[4], { high: 6 }],
  toHtml: () => ['title'],
  toString: () => [],
};

/** The names of all that can be called on an object. */
export function methodsOf(object) {
  if (object === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).filter(
    ([, { value }]) => typeof value === 'function',
  );
  return [...new Set([...own.map(([name]) => name), ...methodsOf(Object.getPrototypeOf(object))])].filter(
    (name) => name !== 'constructor',
  );
}

export const functions = (): Subject[] =>
  Object.entries(FUNCTIONS).map(([name, args]) => ({ name, args, call: (given) => cm[name.split(',')[0]](...given) }));

/** The object is the first of the arguments, and is changed as they are. */
export const methods = (): Subject[] =>
  Object.entries(OBJECTS).flatMap(([kind, make]) => {
    const sample = make();
    const own = methodsOf(sample)
      .filter((name) => kind !== 'expression' || Object.hasOwn(Object.getPrototypeOf(sample), name))
      .filter((name) => name !== 'toJSON' || !('identity' in sample));
    return own.map((name) => {
      const receiver = ['and', 'or', 'xor', 'not'].includes(name) ? mask : make;
      return {
        name: `${kind}.${name}`,
        args: () => [written(receiver()), ...((METHODS[`${kind}.${name}`] ?? METHODS[name])?.() ?? [])],
        call: ([object, ...args]) => sample[name].apply(object, args),
      };
    });
  });
