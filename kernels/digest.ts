/** The hash by which cached kernels, stored files and collective calls are told apart. */

import { createHash } from 'node:crypto';

export function digestOf(data: string | Uint8Array): Buffer {
  return createHash('sha256').update(data).digest();
}
