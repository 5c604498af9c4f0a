import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { parseComplex } from '#dist/cli/arguments.js';
import { cmssl, complaint, files, json } from './support.ts';

const N = 3000;
const near = (values) => values.map((value) => expect.closeTo(value, 9));
const exact = (k) => 2 - 2 * Math.cos((k * Math.PI) / (N + 1));

function project() {
  const texts = { 'pair.csv': '2,1\n1,2\n', 'turn.csv': '0,-1,0\n1,0,0\n0,0,5\n', 'wide.csv': '1,2\n' };
  const place = { ...files(texts), env: { CMSSL_BACKEND: 'wasm' } };
  cm.writeMatrix(
    join(place.cwd, 'line.mtx'),
    cm.sparse({ shape: [N, N], offsets: [-1, 0, 1], diagonals: [-1, 2, -1] }),
  );
  return place;
}

test('a dense matrix gets all its eigenvalues, by the solver that suits it', () => {
  const place = project();
  expect(cmssl(['eig', 'pair.csv', '-o', 'w.csv', '--vectors', 'v.npy'], place).stdout).toMatch(
    /symmetric\n.*\n {2}1\n {2}3\n$/s,
  );
  expect(cm.readMatrix(join(place.cwd, 'v.npy')).abs().evaluate().toArray()).toEqual(
    [0, 1].map(() => near([0.5 ** 0.5, 0.5 ** 0.5])),
  );
  expect(cmssl(['eig', 'turn.csv'], place).stdout).toContain('  0 + 1i\n  0 - 1i\n');
});

test('--k, --which and --sigma choose', () => {
  const place = project();
  expect(json(['eig', 'line.mtx', '--k', '2', '--which', 'SM'], place).values).toEqual(near([exact(1), exact(2)]));
  const inside = json(['eig', 'line.mtx', '--k', '1', '--sigma', String(exact(1000) + 1e-5)], place);
  expect([inside.values, inside.residual < 1e-12]).toEqual([near([exact(1000)]), true]);
  const { values } = json(['eig', 'turn.csv', '--k', '1', '--sigma', '0.1-0.9i'], place);
  expect(values).toEqual([{ re: expect.closeTo(0), im: expect.closeTo(-1) }]);
});

test('a search that ends early says so, and writes nothing', () => {
  const place = project();
  const run = cmssl(['eig', 'line.mtx', '--max-iterations', '2', '-o', 'w.csv', '--json'], place);
  expect([run.status, JSON.parse(run.stdout).status]).toEqual([1, 'iteration-limit']);
  expect(readdirSync(place.cwd)).not.toContain('w.csv');
  expect(complaint(1, ['eig', 'wide.csv'], place)).toContain('1 × 2');
});

test('complex numbers are read as people write them', () => {
  const forms = {
    2: [2, 0],
    '-1e-3': [-1e-3, 0],
    '2i': [0, 2],
    '-2.5j': [0, -2.5],
    '1e+2-3e-1i': [100, -0.3],
    '1e-2i': [0, 0.01],
  };
  for (const [text, [re, im]] of Object.entries(forms)) expect(parseComplex(text), text).toEqual({ re, im });
  for (const text of ['', 'i', '1+', '1+2i3', 'NaN', '1++2i']) expect(() => parseComplex(text), text).toThrow('number');
});
