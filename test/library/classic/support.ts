import { join } from 'node:path';
import * as cm from 'cmssl';
import * as classic from 'cmssl/classic';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/index.ts';

const succeeded = new Set<string>();

const noting =
  (name, routine) =>
  (...args) => {
    const result = routine(...args);
    if (!result?.ier) succeeded.add(name);
    return result;
  };

/** `cmssl/classic`, in an object that may be indexed. It notes each routine that has run without an error. */
export const cl = Object.fromEntries(
  Object.entries(classic).map(([name, value]) => [name, typeof value === 'function' ? noting(name, value) : value]),
);

/** The routines of some modules, whose paths start from library/classic. */
export async function routinesIn(paths) {
  const modules = await Promise.all(paths.map((path) => import(join(ROOT, 'dist/library/classic', `${path}.js`))));
  return modules.flatMap(Object.keys);
}

/** Ends a file of tests that has run every routine of these modules. */
export function covers(...paths) {
  test('the tests above run every routine', async () => {
    expect((await routinesIn(paths)).filter((name) => !succeeded.has(name))).toEqual([]);
  });
}

/** A usage error comes back as `ier` with safety off, and is thrown with it on. `call` must be repeatable. */
export function refuses(ier, call) {
  expect(cm.withSafety(0, call).ier).toBe(ier);
  expect(() => cm.withSafety(1, call)).toThrow(expect.objectContaining({ name: 'CmsslError', ier }));
}
