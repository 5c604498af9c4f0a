import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as cm from 'cmssl';
import * as cl from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import * as language from '#dist/kernels/language/index.js';
import { toDestination } from '#dist/runtime/api/array.js';
import { superstep } from '#dist/runtime/machine/superstep.js';
import { node, ROOT, temporaryDirectory } from './support/index.js';

const PAGES = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);

/** In an example, a comment after a statement gives its value, or what it throws. */
const VALUE = /^(.*); \/\/ (.*)$/gm;

/** A folder in which the package is installed. */
function project() {
  const cwd = temporaryDirectory();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/cmssl'));
  return cwd;
}

test.each(PAGES.flatMap((page) => blocksOf(page, 'js').map((code, k) => [page, k, code])))(
  '%s, example %d',
  (_page, _number, code) => {
    const checked = code
      .replace(/^(.*); \/\/ throws (.*)$/gm, 'expect(() => $1).toThrow("$2");')
      .replace(VALUE, 'expect($1).toEqual($2);');
    process.chdir(temporaryDirectory());
    onTestFinished(() => process.chdir(ROOT));
    expect.hasAssertions();
    new Function('cm', 'cl', 'cluster', 'expect', checked)(cm, cl, cluster, expect);
  },
);

test("the README's program prints what it says", () => {
  const [[code], cwd] = [blocksOf('README.md', 'js'), project()];
  writeFileSync(join(cwd, 'first.mjs'), code);
  const lines = [...code.matchAll(/^console\.log.*; \/\/ (.*)$/gm)].map(([, line]) => line);
  expect(node(['first.mjs'], { cwd }).stdout.trim().split('\n')).toEqual(lines);
});

test('the examples of cmssl/async hold, as one program', () => {
  const [blocks, cwd] = [blocksOf('docs/async.md', 'mjs'), project()];
  const job = blocks.find((code) => code.startsWith('// relax.mjs'));
  const steps = blocks.filter((code) => code !== job).join('\n');
  writeFileSync(join(cwd, 'relax.mjs'), job);
  writeFileSync(
    join(cwd, 'main.mjs'),
    `import assert from 'node:assert/strict';\n${steps.replace(VALUE, 'assert.deepEqual($1, $2);')}\nconsole.log('done');`,
  );
  expect(node(['main.mjs'], { cwd })).toMatchObject({ stdout: 'done\n', stderr: '' });
});

test('the kernel on the page on the architecture scales a matrix', () => {
  const a = cm.arange(6).astype('complex128').evaluate().reshape(2, 3);
  const names = { ...language, superstep, a: toDestination(a, 'a'), by: { re: 0, im: 2 } };
  const { code } = transformSync(blocksOf('docs/architecture.md', 'ts')[0], { loader: 'ts' });
  new Function(...Object.keys(names), code)(...Object.values(names));
  expect([...a.imag().toTypedArray()]).toEqual([0, 2, 4, 6, 8, 10]);
});

test.each(['README.md', ...PAGES])('the links of %s lead somewhere', (page) => {
  const prose = (path) => textOf(path).replace(/```.*?```/gs, '');
  const anchorsOf = (path) =>
    [...prose(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  const links = [...prose(page).matchAll(/\]\(((?!https?:)[^)#\s]*)(?:#([^)]+))?\)/g)];
  const broken = links.filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
