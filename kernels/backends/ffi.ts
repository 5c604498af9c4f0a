/** The bridge to native code. It is loaded on first need, since it may be missing. */

import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

let koffi: typeof Koffi | undefined;

export function ffi(): typeof Koffi {
  if (!import.meta.url) throw new Error('cmssl is bundled as CommonJS; mark it as external');
  koffi ??= createRequire(import.meta.url)('koffi') as typeof Koffi;
  return koffi;
}

/** Where a buffer lies in the process's address space. Shared buffers never move. */
export function nativeAddress(buffer: ArrayBufferLike): number {
  return Number(ffi().address(new Uint8Array(buffer, 0, 1)));
}
