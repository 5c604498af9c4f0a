import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { cmssl, complaint, files, json } from './support.ts';

const MPS =
  'NAME diet\nROWS\n N cost\n G iron\nCOLUMNS\n beans cost 3 iron 2\n rice cost 2 iron 1\nRHS\n b iron 5\nENDATA\n';

const project = () => ({
  ...files({ 'diet.mps': MPS, 'whole.mps': MPS.replace('ENDATA', 'BOUNDS\n BV b rice\nENDATA') }),
  env: { CMSSL_BACKEND: 'wasm' },
});

test('it prints the optimum and the variables that are not zero, and writes x', () => {
  const place = project();
  expect(cmssl(['lp', 'diet.mps', '-o', 'x.npy'], place).stdout).toMatch(/7\.5 \(minimised\)\n {2}beans {2}2\.5\n$/);
  expect(cm.readMatrix(join(place.cwd, 'x.npy')).toArray()).toEqual([2.5, 0]);
  expect(json(['lp', 'diet.mps'], place)).toMatchObject({ rowNames: ['iron'], duals: [1.5], reducedCosts: [0, 0.5] });
});

test('with no optimum it says why, and writes nothing', () => {
  const place = project();
  const run = cmssl(['lp', 'diet.mps', '--maximize', '-o', 'x.npy', '--json'], place);
  expect([run.status, JSON.parse(run.stdout).status]).toEqual([1, 'unbounded']);
  expect(readdirSync(place.cwd)).not.toContain('x.npy');
  expect(complaint(1, ['lp', 'whole.mps'], place)).toMatch(/line 11: bound type BV/);
});

test('a large entry does not hide that a problem is infeasible', () => {
  const columns = ' x cost -1 b 4\n y cost 2 a 4\n y b 3 c 3e12\n';
  const text = `NAME\nROWS\n N cost\n L a\n L b\n L c\nCOLUMNS\n${columns}RHS\n r a 1 b 3\n r c -4\nENDATA\n`;
  const run = cmssl(['lp', 'a.mps', '--json'], { ...files({ 'a.mps': text }), env: project().env });
  expect([run.status, JSON.parse(run.stdout).status]).toEqual([1, 'infeasible']);
});

test('the benchmark takes its problems from CMSSL_LP_DIR', () => {
  const { cwd, env } = project();
  const { results } = json(['bench', 'netlib:1', '--threads', '1'], { env: { ...env, CMSSL_LP_DIR: cwd } });
  expect(results).toMatchObject([{ work: 'linprog, diet.mps', verified: true }]);
});
