/** CMSSL_ODD_RUNS and CMSSL_ODD_SEED make for a longer search. A failure prints the routine, the change and the level. */

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll } from 'vitest';
import { ROOT } from '../../support/index.js';
import { mutationsOf, type Subject } from './trial.js';

export const RUNS = Number(process.env.CMSSL_ODD_RUNS ?? 1500);
export const SEED = Number(process.env.CMSSL_ODD_SEED ?? 1993);

/** Calls with odd names make files. */
export function inTemporaryDirectory() {
  beforeAll(() => process.chdir(mkdtempSync(join(tmpdir(), 'cmssl-'))));
  afterAll(() => {
    const directory = process.cwd();
    process.chdir(ROOT);
    rmSync(directory, { recursive: true });
  });
}

/** A subject, with one change to its call. */
export function anyTrial(subjects: Subject[]) {
  const trials = subjects.flatMap((subject) =>
    mutationsOf(subject).map((mutation) => ({
      subject,
      mutation,
      [fc.toStringMethod]: () => `${subject.name} ${mutation.name}`,
    })),
  );
  // Changes that keep the values are few, and are the ones whose answers are known.
  const from = (list) => fc.noBias(fc.nat(list.length - 1)).map((k) => list[k]);
  return fc.oneof(
    { arbitrary: from(trials), weight: 9 },
    { arbitrary: from(trials.filter(({ mutation }) => mutation.keepsValues)), weight: 1 },
  );
}
