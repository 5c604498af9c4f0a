/** Whether this process can run generated machine code, and for which instruction set. */

import { messageOf, misuse, show } from '../../../safety/errors.js';
import { compileProgram } from '../../compiler/compile.js';
import { INSTRUCTION_SET_NAMES, type InstructionSet } from '../../compiler/instruction-set.js';
import { supportedSets } from './cpu.js';
import { nativeEntry } from './entry.js';
import { mapCode } from './pages.js';
import { passesSelfTest } from './self-test.js';

export interface NativeHost {
  readonly set: InstructionSet;
  /** The address of the function through which all threads enter kernels. */
  readonly trampoline: number;
}

function preferredSet(): string | undefined {
  const text = process.env.CMSSL_INSTRUCTION_SET?.trim().toLowerCase();
  if (!text || INSTRUCTION_SET_NAMES.some((name) => name === text)) return text;
  throw misuse('CONFIG', 'CMSSL_INSTRUCTION_SET', `one of ${INSTRUCTION_SET_NAMES.join(', ')}`, show(text));
}

function findHost(preferred: string | undefined): NativeHost {
  const sets = supportedSets();
  const set = sets.find(({ name }) => name === preferred) ?? sets[0];
  if (!set) throw new Error('the CPU has neither AVX2 with FMA, nor NEON');
  const trampoline = mapCode(set.trampoline(process.platform)).address;
  const passes = passesSelfTest(set.target, (program, task, workspace) => {
    const pages = mapCode(compileProgram(program, set));
    nativeEntry(trampoline, pages.address)(0, task, workspace);
    pages.free();
  });
  if (!passes) throw new Error(`the code for ${set.name} failed its self-test`);
  return { set, trampoline };
}

let host: NativeHost | string | undefined;

/** The host, or the reason why native code cannot run. That is found out once. */
export function nativeHost(): NativeHost | string {
  if (host !== undefined) return host;
  const preferred = preferredSet();
  try {
    host = findHost(preferred);
  } catch (error) {
    host = messageOf(error).split('\n')[0];
  }
  return host;
}

/** Stops using native code, once some could not be built. */
export function abandonNative(reason: string): void {
  host = reason;
}

export function requireHost(): NativeHost {
  const found = nativeHost();
  if (typeof found === 'string') throw new Error(found);
  return found;
}
