import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import * as cl from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, temporaryDirectory } from './support/index.js';

const examplesOf = (page) =>
  [...readFileSync(join(ROOT, 'docs', page), 'utf8').matchAll(/```js\n(.*?)```/gs)].map(([, code], k) => [
    page,
    k,
    code,
  ]);

// In an example, a comment after a statement gives its value, or what it throws.
test.each(readdirSync(join(ROOT, 'docs')).flatMap(examplesOf))('%s, example %d', (_page, _number, code) => {
  const checked = code
    .replace(/^(.*); \/\/ throws (.*)$/gm, 'expect(() => $1).toThrow("$2");')
    .replace(/^(.*); \/\/ (.*)$/gm, 'expect($1).toEqual($2);');
  process.chdir(temporaryDirectory());
  onTestFinished(() => process.chdir(ROOT));
  expect.hasAssertions();
  new Function('cm', 'cl', 'cluster', 'expect', checked)(cm, cl, cluster, expect);
});
