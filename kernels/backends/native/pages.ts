/** Executable memory. Pages are writable while the code is copied in, and only then executable: never both. */

import { ffi } from '../ffi.js';

export interface CodePages {
  readonly address: number;
  free(): void;
}

/** The calls by which a system gives out pages. Addresses are numbers, and those that can fail say whether they worked. */
interface System {
  /** Writable pages. The address is not positive if there are none. */
  allocate(bytes: number): number;
  copy(address: number, code: Uint8Array, bytes: number): void;
  makeExecutable(address: number, bytes: number): boolean;
  free(address: number, bytes: number): void;
}

function posix(): System {
  const [READ, WRITE, EXECUTE, PRIVATE] = [1, 2, 4, 2];
  const ANONYMOUS = process.platform === 'linux' || process.platform === 'android' ? 0x20 : 0x1000;
  const libc = ffi().load(null);
  const mmap = libc.func('mmap', 'intptr_t', ['intptr_t', 'size_t', 'int', 'int', 'int', 'int64_t']);
  const mprotect = libc.func('mprotect', 'int', ['intptr_t', 'size_t', 'int']);
  // The instruction cache of AArch64 does not see stores. One of these takes a length, and the other an end.
  const isApple = process.platform === 'darwin';
  const flush =
    process.arch === 'arm64' &&
    libc.func(isApple ? 'sys_icache_invalidate' : '__clear_cache', 'void', ['intptr_t', 'intptr_t']);
  return {
    allocate: (bytes) => mmap(0, bytes, READ | WRITE, PRIVATE | ANONYMOUS, -1, 0),
    copy: libc.func('memcpy', 'intptr_t', ['intptr_t', 'const void *', 'size_t']),
    makeExecutable(address, bytes) {
      if (flush) flush(address, isApple ? bytes : address + bytes);
      return mprotect(address, bytes, READ | EXECUTE) === 0;
    },
    free: libc.func('munmap', 'int', ['intptr_t', 'size_t']),
  };
}

function windows(): System {
  const [COMMIT_AND_RESERVE, RELEASE, READ_WRITE, EXECUTE_READ, THIS_PROCESS] = [0x3000, 0x8000, 0x04, 0x20, -1];
  const kernel32 = ffi().load('kernel32.dll');
  const allocate = kernel32.func('VirtualAlloc', 'intptr_t', ['intptr_t', 'size_t', 'uint32_t', 'uint32_t']);
  const protect = kernel32.func('VirtualProtect', 'int', ['intptr_t', 'size_t', 'uint32_t', 'void *']);
  const flush = kernel32.func('FlushInstructionCache', 'int', ['intptr_t', 'intptr_t', 'size_t']);
  const free = kernel32.func('VirtualFree', 'int', ['intptr_t', 'size_t', 'uint32_t']);
  return {
    allocate: (bytes) => allocate(0, bytes, COMMIT_AND_RESERVE, READ_WRITE),
    copy: kernel32.func('RtlMoveMemory', 'void', ['intptr_t', 'const void *', 'size_t']),
    makeExecutable: (address, bytes) =>
      protect(address, bytes, EXECUTE_READ, new Uint32Array(1)) !== 0 && flush(THIS_PROCESS, address, bytes) !== 0,
    free: (address) => free(address, 0, RELEASE),
  };
}

let system: System | undefined;

/** The bridge can call an address only on a thread that has loaded some library, which this does. */
function thisSystem(): System {
  system ??= process.platform === 'win32' ? windows() : posix();
  return system;
}

/** Throws if the system refuses. */
export function mapCode(code: Uint8Array): CodePages {
  const { allocate, copy, makeExecutable, free } = thisSystem();
  const address = allocate(code.length);
  if (address <= 0) throw new Error('the system has no memory for code');
  copy(address, code, code.length);
  if (!makeExecutable(address, code.length)) {
    free(address, code.length);
    throw new Error('the system refuses to make memory executable');
  }
  return { address, free: () => free(address, code.length) };
}

/** The code at an address, as a function of so many integers, for this thread. */
export function functionAt(address: number, integers: number): (...args: number[]) => void {
  thisSystem();
  return ffi().decode(BigInt(address), ffi().proto('void', new Array(integers).fill('int64_t')));
}
