/** Calls everything public with one argument changed. */

import * as cm from 'cmssl';
import fc from 'fast-check';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { functions, methods, methodsOf, OBJECTS } from './calls.js';
import { routines } from './classic-calls.js';
import { clusterCalls } from './cluster-calls.js';
import { forallCalls } from './forall-calls.js';
import { anyTrial, inTemporaryDirectory, RUNS, SEED } from './search.js';
import { check, plain } from './trial.js';

const settle = () => cm.configure({ backend: 'wasm', pes: 2, threads: 1 });

inTemporaryDirectory();
beforeEach(settle);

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

const TABLES = {
  functions,
  methods,
  'classic routines': routines,
  'cluster calls': clusterCalls,
  'calls within forall': forallCalls,
};

describe.each(Object.entries(TABLES))('%s', (_, table) => {
  let subjects = [];
  beforeAll(() => {
    settle();
    subjects = table();
  });

  test('take their valid calls', () => {
    for (const subject of subjects) {
      const { error, result } = plain(subject);
      if (subject.isDistributed && error) continue;
      expect([subject.name, error?.message, result?.ier ?? 0]).toEqual([subject.name, undefined, 0]);
    }
  });

  test('give an answer or a CmsslError for odd ones', { timeout: 100 * RUNS }, () => {
    const property = fc.property(anyTrial(subjects), fc.constantFrom(0, 1, 9), ({ subject, mutation }, level) => {
      settle();
      cm.setSafety(0);
      check(subject, level, mutation);
    });
    fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
  });
});
