import * as cm from 'cmssl';
import { expect } from 'vitest';

/** A usage error comes back as `ier` with safety off, and is thrown with it on. `call` must be repeatable. */
export function refuses(ier, call) {
  expect(cm.withSafety(0, call).ier).toBe(ier);
  expect(() => cm.withSafety(1, call)).toThrow(expect.objectContaining({ name: 'CmsslError', ier }));
}
