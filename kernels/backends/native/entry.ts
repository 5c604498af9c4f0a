/** Calls into machine code. This is all that the PE threads need of the native back end. */

import type { Entry } from '../load.js';
import { functionAt } from './pages.js';

let caller: ((code: number, argumentBlock: number, task: number, workspace: number) => void) | undefined;

/** Runs one task of the kernel at an address. All addresses are the process's own. */
export function nativeEntry(trampoline: number, code: number): Entry {
  caller ??= functionAt(trampoline, 4);
  const call = caller;
  return (argumentBlock, task, workspace) => call(code, argumentBlock, task, workspace);
}
