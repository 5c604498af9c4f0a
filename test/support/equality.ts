import { expect } from 'vitest';

const isList = (x) => Array.isArray(x) || (ArrayBuffer.isView(x) && 'length' in x);

function isSame(a, b) {
  if (!isList(a) || !isList(b)) return Object.is(a, b);
  if (a.constructor !== b.constructor || a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!isSame(a[i], b[i])) return false;
  return true;
}

// Vitest is slow to compare long lists of numbers. Those that are not plainly the same are still left to it.
expect.addEqualityTesters([(a, b) => (isList(a) && isSame(a, b)) || undefined]);
