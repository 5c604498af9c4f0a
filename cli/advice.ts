/** Puts the library's errors in the terms of the command line. */

import { CmsslError } from 'cmssl';
import { flagOf, type Prefix } from './file-options.js';

/** Advice that only a program could follow, and what the user of a command can do. */
const REWORDINGS = [
  [' (or give option format)', ''],
  ['write nan for a missing value', 'fill in what is missing'],
  ['or use solve', 'or give --method lu and no option of iterative methods'],
];

/** "option skipRows: 1" becomes "--skip-rows 1". */
function renameOptions(message: string, rename: (name: string) => string | undefined): string {
  return message.replace(/\boption ([a-z]\w*):?/g, (words, name: string) => rename(name) ?? words);
}

/** Runs work in whose errors the options stand for other flags than those of the same name. */
export function withFlags<R>(work: () => R, prefix: Prefix, flags: Readonly<Record<string, string>> = {}): R {
  try {
    return work();
  } catch (error) {
    if (error instanceof CmsslError) {
      error.message = renameOptions(error.message, (name) => flags[name] ?? flagOf(name, prefix));
    }
    throw error;
  }
}

/** The message of an error, for a command that has these flags. */
export function messageFor({ message, routine }: CmsslError, flags: readonly (string | undefined)[]): string {
  const text = REWORDINGS.reduce((old, [words, better]) => old.replace(words, better), message);
  const rename = (name: string): string | undefined => flags.find((flag) => flag === flagOf(name));
  return renameOptions(routine ? text.slice(routine.length + 2) : text, rename);
}
