/**
 * Calls everything public with one argument changed. CMSSL_ODD_RUNS and CMSSL_ODD_SEED make for a longer search; a
 * failure prints the routine, the safety level and the change.
 */

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as cm from 'cmssl';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { ROOT } from '../../support/index.js';
import { functions, methods, methodsOf, OBJECTS } from './calls.js';
import { routines } from './classic-calls.js';
import { check, mutationsOf, plain } from './trial.js';

const RUNS = Number(process.env.CMSSL_ODD_RUNS ?? 1500);
const SEED = Number(process.env.CMSSL_ODD_SEED ?? 1993);

const settle = () => cm.configure({ backend: 'wasm', pes: 2, threads: 1 });

beforeAll(() => process.chdir(mkdtempSync(join(tmpdir(), 'cmssl-'))));
beforeEach(settle);
afterAll(() => {
  const directory = process.cwd();
  process.chdir(ROOT);
  rmSync(directory, { recursive: true });
});

test('the table has every function of cmssl', () => {
  const names = new Set(functions().map(({ name }) => name.split(',')[0]));
  expect([...names, 'CMArray', 'CmsslError'].sort()).toEqual(Object.keys(cm).sort());
});

test('the table has every kind of object that a function returns', () => {
  const kindOf = (value) => methodsOf(Object(value)).join();
  const known = [1, [], {}, ...Object.values(OBJECTS).map((make) => make())].map(kindOf);
  for (const { name, args, call } of functions()) {
    const result = call(args());
    if (!result?.next) expect(known, name).toContain(kindOf(result));
  }
});

describe.each(Object.entries({ functions, methods, 'classic routines': routines }))('%s', (_, table) => {
  let subjects = [];
  beforeAll(() => {
    settle();
    subjects = table();
  });

  test('take their valid calls', () => {
    for (const subject of subjects) {
      const { error, result } = plain(subject);
      expect([subject.name, error?.message, result?.ier ?? 0]).toEqual([subject.name, undefined, 0]);
    }
  });

  test('give an answer or a CmsslError for odd ones', { timeout: 100 * RUNS }, () => {
    const trials = subjects.flatMap((subject) =>
      mutationsOf(subject).map((mutation) => ({
        subject,
        mutation,
        [fc.toStringMethod]: () => `${subject.name} ${mutation.name}`,
      })),
    );
    // Changes that keep the values are few, and are the ones whose answers are known.
    const from = (list) => fc.noBias(fc.nat(list.length - 1)).map((k) => list[k]);
    const trial = fc.oneof(
      { arbitrary: from(trials), weight: 9 },
      { arbitrary: from(trials.filter(({ mutation }) => mutation.keepsValues)), weight: 1 },
    );
    const property = fc.property(trial, fc.constantFrom(0, 1, 9), ({ subject, mutation }, level) => {
      settle();
      cm.setSafety(0);
      check(subject, level, mutation);
    });
    fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
  });
});
