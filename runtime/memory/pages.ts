/** Advice to Linux on the arena's pages. It is only advice: elsewhere, or without the bridge to native code, none is given. */

import { ffi, nativeAddress } from '../../kernels/backends/ffi.js';
import { alignUp } from '../../kernels/language/ir.js';

const [MADV_DONTNEED, MADV_HUGEPAGE] = [4, 14];
/** A multiple of every system's page size. */
const PAGE = 2 ** 16;

let madvise: ((address: number, bytes: number, advice: number) => number) | undefined;

/** It concerns only the pages that lie wholly between the two offsets. */
function advise(buffer: ArrayBufferLike, from: number, to: number, advice: number): void {
  if (process.platform !== 'linux' || to - from < 2 * PAGE) return;
  try {
    madvise ??= ffi().load(null).func('madvise', 'int', ['int64_t', 'int64_t', 'int']);
    const origin = nativeAddress(buffer);
    const [start, end] = [alignUp(origin + from, PAGE), Math.floor((origin + to) / PAGE) * PAGE];
    madvise(start, end - start, advice);
  } catch {
    // The pages stay as they are.
  }
}

/** Pages of 2 MiB halve the cost of first touches, and spare the TLB. */
export function adviseHugePages(buffer: ArrayBufferLike): void {
  advise(buffer, 0, buffer.byteLength, MADV_HUGEPAGE);
}

/** Gives pages back to the system. What they held is lost. */
export function discardPages(buffer: ArrayBufferLike, from: number, to: number): void {
  advise(buffer, from, to, MADV_DONTNEED);
}
