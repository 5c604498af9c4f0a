/** Odd arguments on their way to the worker of `cmssl/async`, and what becomes of them there. */

import * as cm from 'cmssl';
import * as library from 'cmssl/async';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { functions } from './calls.js';
import { anyTrial, inTemporaryDirectory, RUNS, SEED } from './search.js';
import { checkRefusal } from './trial.js';
import { ODD } from './values.js';

const cma = { ...library };

inTemporaryDirectory();

const OWN = [
  { name: 'run', args: () => ['data:text/javascript,export default (x) => x', [1], { signal: undefined }] },
  { name: 'configureQueue', args: () => [{ limit: 8 }] },
];

test('a list that is too long to cross is refused before it is walked', async () => {
  const holes = ODD['endless holes'];
  await expect(cma.sum(holes())).rejects.toMatchObject({ code: 'LIMIT' });
  await expect(cma.run('absent.mjs', holes())).rejects.toMatchObject({ code: 'ARGUMENT' });
});

test('every function gives an answer or a CmsslError for odd arguments', { timeout: 100 * RUNS }, async () => {
  cm.configure({ backend: 'wasm', threads: 1 });
  const subjects = [...functions().filter(({ name }) => name.split(',')[0] in cma), ...OWN];
  const property = fc.asyncProperty(
    anyTrial(subjects),
    fc.constantFrom(0, 1, 9),
    async ({ subject, mutation }, level) => {
      await cma.configure({ backend: 'wasm', pes: 2, threads: 1 });
      await cma.setSafety(level);
      const args = subject.args();
      mutation.apply(args);
      try {
        await cma[subject.name.split(',')[0]](...args);
      } catch (error) {
        checkRefusal(error);
      }
      expect(await cma.sum([1, 2, 3])).toBe(6);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: Math.ceil(RUNS / 3), endOnFailure: true });
});
