import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { referenceData } from '../support/index.ts';
import { cmssl, complaint, files, json } from './support.ts';

const system = () => files({ 'a.csv': '2,1\n1,3\n', 'b.txt': '4\n7\n', 'row.txt': '4 7\n', 'two.csv': '4,2\n7,1\n' });

test('prints the size, time, rate and backward error', () => {
  const { stdout, status } = cmssl(['solve', 'a.csv'], system());
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^size +2 × 2, float64, b = A·1\nmethod +LU\ntime .*s .*\nrate .* Gflop\/s\nbackward error +0\.0e\+0\ncondition +3\.2e\+0 .*\n$/,
  );
});

test.each([
  [[], [1, 1]],
  [['b.txt'], [1, 2]],
  [['row.txt'], [1, 2]],
  [['two.csv'], [1, 1, 2, 0]],
])('writes the solution for b in %j', (b, x) => {
  const place = system();
  expect(json(['solve', 'a.csv', ...b, '--out', 'x.npy'], place)).toMatchObject({
    rows: 2,
    rightHandSides: x.length / 2,
  });
  expect([...cm.readMatrix(join(place.cwd, 'x.npy')).toTypedArray()]).toEqual(x);
});

test.each([
  ['1,0\n1,1\n1,2\n', '0\n0\n6\n', [], [-1, 3], { rank: 2, residual: expect.closeTo(Math.sqrt(6)) }],
  ['3,4\n', '25\n', [], [3, 4], { rank: 1 }],
  ['1,1\n1,1\n', '1\n3\n', ['--least-squares'], [1, 1], { rank: 1 }],
  ['2,1\n1,3\n', '4\n7\n', ['--refine'], [1, 2], { method: 'LU, refined' }],
])('fits %j to %j', (a, b, flags, x, report) => {
  const place = files({ 'a.csv': a, 'b.csv': b });
  const result = json(['solve', 'a.csv', 'b.csv', '-o', 'x.npy', ...flags], place);
  expect(result).toMatchObject(report);
  expect(result.backwardError).toBeLessThan(1e-15);
  expect([...cm.readMatrix(join(place.cwd, 'x.npy')).toTypedArray()]).toEqual(
    x.map((value) => expect.closeTo(value, 12)),
  );
});

test.each([60, 90])('--memory solves with %i rows by panels, as in memory', (rows) => {
  const place = files({});
  cm.writeMatrix(join(place.cwd, 'a.npy'), cm.random([rows, 60], { seed: 1 }));
  const [inside, outside] = [[], ['--memory', '40K']].map((flags) =>
    json(['solve', 'a.npy', '-o', 'x.npy', ...flags], place),
  );
  expect(outside.method).toContain('external');
  expect(outside.backwardError).toBeLessThan(1e-14);
  expect(Math.abs(Math.log2(outside.condition / inside.condition))).toBeLessThan(2);
  expect(cm.max(cm.readMatrix(join(place.cwd, 'x.npy')).sub(1).abs())).toBeLessThan(1e-10);
});

test('says in one line what is wrong with the input, and writes nothing', () => {
  const place = files({
    'a.csv': '1,0\n0,1\n',
    'singular.csv': '1,2,3\n4,5,6\n7,8,9\n',
    'nan.csv': '1,2\n3,nan\n',
    'cut.mtx': '%%MatrixMarket matrix array real general\n2 2\n1\n2\n',
  });
  const fails = (...args) => complaint(1, ['solve', ...args, '-o', 'x.csv'], place);
  expect(fails('singular.csv')).toContain('singular.csv is singular');
  expect(fails('a.csv', '--memory', '1M')).toContain('.npy');
  expect(fails('nan.csv')).toContain('NaN');
  expect(fails('cut.mtx')).toMatch(/line \d/);
  expect(fails('a.csv', 'singular.csv')).toContain('must have 2 rows');
  expect(fails('\u001b[2J\n.csv')).not.toContain('\u001b');
  expect(readdirSync(place.cwd)).not.toContain('x.csv');
});

test('--method cholesky checks what it needs', () => {
  const place = files({ 'a.csv': '2,1\n1,3\n', 'b.csv': '2,0\n1,3\n' });
  expect(json(['solve', 'a.csv', '--method', 'cholesky'], place).method).toBe('Cholesky');
  expect(complaint(1, ['solve', 'b.csv', '--method', 'cholesky'], place)).toContain('symmetric');
});

describe('a sparse file', () => {
  function chain(n, diagonals, shape = [n, n]) {
    const place = { ...files({}), env: { CMSSL_BACKEND: 'wasm' } };
    cm.writeMatrix(join(place.cwd, 'a.mtx'), cm.sparse({ shape, offsets: [-1, 0, 1], diagonals }));
    return place;
  }

  test('stays sparse, even where the dense matrix would take 20 GB', () => {
    const report = json(['solve', 'a.mtx'], chain(50_000, [-1, 4, -1]));
    expect(report).toMatchObject({ method: expect.stringContaining('sparse Cholesky'), condition: expect.closeTo(3) });
    expect(report.backwardError).toBeLessThan(1e-15);
  });

  test.each([[[30, 20]], [[20, 30]]])('of shape %j gets the shortest best fit', (shape) => {
    const place = chain(0, [-1, { re: 3, im: 1 }, 2], shape);
    const b = cm.random([shape[0], 2], { seed: 1 });
    cm.writeMatrix(join(place.cwd, 'b.npy'), b);
    expect(json(['solve', 'a.mtx', 'b.npy', '-o', 'x.npy'], place).method).toContain('augmented');
    const { x } = cm.lstsq(cm.readMatrix(join(place.cwd, 'a.mtx')), b);
    expect(cm.norm(cm.readMatrix(join(place.cwd, 'x.npy')).sub(x))).toBeLessThan(1e-13);
  });

  test('is iterated on as the flags say, and its convergence is drawn', () => {
    const place = chain(200, [-1, 3, -1]);
    const { stdout } = cmssl(['solve', 'a.mtx', '--method', 'bicgstab', '--preconditioner', 'jacobi'], place);
    expect(stdout).toMatch(/bicgstab, with Jacobi\niterations +\d+, converged.*1e0┤.*1e-8┤.*iteration/s);
    const report = json(['solve', 'a.mtx', '--tolerance', '1e-13'], place);
    expect(report).toMatchObject({ method: 'cg, with incomplete Cholesky', iterations: 1 });
    expect(complaint(1, ['solve', 'a.mtx', '--method', 'lu', '--preconditioner', 'ilu'], place)).toContain('iterative');
  });

  test('on which an iteration is slow is solved without a limit being given', () => {
    expect(json(['solve', 'a.mtx', '--method', 'gmres'], chain(200, [-1, 2, -1])).status).toBe('converged');
  });

  test('on which an iteration fails gets its report, but no solution', () => {
    const place = chain(200, [-1, 2, -1]);
    const run = cmssl(['solve', 'a.mtx', '--method', 'cg', '--max-iterations', '5', '-o', 'x.npy', '--json'], place);
    expect([run.status, JSON.parse(run.stdout).status, readdirSync(place.cwd)]).toEqual([
      1,
      'iteration-limit',
      ['a.mtx'],
    ]);
  });

  test('of the reference set is solved, or called singular', (context) => {
    const path = (name) => referenceData(context, `matrices/${name}.mtx`);
    const report = json(['solve', path('west0479')], { env: { CMSSL_BACKEND: 'wasm' } });
    expect(report.backwardError).toBeLessThan(1e-13);
    const dense = cm.readMatrix(path('west0479'));
    expect(report.condition / (cm.norm(dense, { ord: Infinity }) * cm.lu(dense).inverseNorm().get())).toBeCloseTo(1);
    expect(complaint(1, ['solve', path('Ragusa16')])).toContain('Ragusa16.mtx is singular');
  });
});
