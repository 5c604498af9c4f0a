import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as classic from 'cmssl/classic';
import { expect, test } from 'vitest';
import { ROOT, reference } from '../../support/index.ts';
import { routinesIn } from './support.ts';

const read = (...path) => readFileSync(join(...path), 'utf8');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, word]) => word);

const entries = Object.entries(classic);
const routines = entries.flatMap(([name, value]) => (typeof value === 'function' ? [name] : [])).sort();
const constants = Object.keys(classic).filter((name) => !routines.includes(name));
const page = read(ROOT, 'docs/classic.md');

test('there are 226 routines, which go by their own names, and constants besides', () => {
  expect(routines).toHaveLength(226);
  expect(entries.filter(([name, value]) => routines.includes(name) && value.name !== name)).toEqual([]);
  expect(constants.filter((name) => !name.startsWith('CMSSL_'))).toEqual([]);
});

test('the routines are those of the manual, and each is documented under its chapter', (context) => {
  const rows = read(reference(context, 'cmssl-routines.tsv'))
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => row.split('\t'));
  expect(routines).toEqual(rows.map(([, name]) => name).sort());
  const sections = page.split(/^## /m);
  const sectionOf = (chapter) => sections.find((text) => text.startsWith(`Chapter ${chapter}:`));
  expect(rows.filter(([chapter, name]) => !sectionOf(chapter).includes(`\`${name}`))).toEqual([]);
});

test('the constants include all that Volume I names, in whatever case', (context) => {
  const manual = read(reference(context, 'manuals/cmssl-3.1-volume-1.txt')).toLowerCase();
  const known = Object.keys(classic).map((name) => name.toLowerCase());
  const slips = 'algorithm residual pre_permute post_permute qmrbcgstab2';
  const misread = 'no_ iter_llter pge_plv pge_plv_val qmrblcgstab qmrblcgstab2 qmrial';
  const absent = new Set(found(manual, /cmssl_(\w+)/g).filter((name) => !known.includes(`cmssl_${name}`)));
  expect(absent).toEqual(new Set(`safety ${slips} ${misread}`.split(' ')));
});

test('the tables of calls have every routine, and no other', () => {
  const tables = found(page, /^\| (?:Call|Names|Fast|Set-up)\b.*\n((?:\|.*\n)+)/gm).join('');
  const names = new Set(found(tables, /`(\w+)[(`]/g));
  expect(routines.filter((name) => !names.has(name))).toEqual([]);
  expect(found(tables, /^\| `(\w+)/gm).filter((name) => !routines.includes(name))).toEqual([]);
});

test('the page has every constant', () => {
  const words = new Set(found(page, /\b(?:CMSSL_)?(\w+)/g));
  expect(constants.filter((name) => !words.has(name.replace('CMSSL_', '')))).toEqual([]);
});

test('for every routine, a file of tests vouches that it runs it', async () => {
  const files = readdirSync(import.meta.dirname, { recursive: true }).filter((file) => file.endsWith('.test.ts'));
  const lists = files.flatMap((file) => found(read(import.meta.dirname, file), /^covers\(([^)]*)\)/gm));
  expect((await routinesIn(found(lists.join(), /'(.*?)'/g))).sort()).toEqual(routines);
});
