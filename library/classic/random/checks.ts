/** The check that chapters 12 and 13 share. */

import { fault, named } from '../dense/checks.js';

export function checkNumbers(ier: number, name: string, value: unknown): void {
  const { dtype } = named(ier, name, value).array;
  if (dtype !== 'int32' && dtype !== 'float32' && dtype !== 'float64') {
    throw fault(ier, 'DTYPE', name, 'integer or real', dtype);
  }
}
