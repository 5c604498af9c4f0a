/**
 * Refuses JavaScript's own tests on values. To `if`, `?:`, `!`, `&&` and `||` every object is true, and `===` compares
 * objects by identity. No object can notice either, so they are looked for in the function's text.
 */

import { BoundedCache, KEPT_KERNELS } from '../../../kernels/bounded-cache.js';
import { CmsslError } from '../../../safety/errors.js';
import { textOf } from './functions.js';
import type { Kind } from './kinds.js';
import { Reader, type Refuse } from './reader.js';

/** A program's function, and what it is called with. */
export interface Program {
  readonly fn: object;
  args(): Kind[];
}

const LONGEST_QUOTE = 80;

const EXPLANATIONS = {
  random: 'It is called once, for all the elements: read an array from random, or draw one number outside fn',
  truth:
    "JavaScript's if, ?:, !, && and || take every value for true: use when, where, not, and and or. " +
    'To see whether there is a value at all, use ?? or !== undefined',
  identity: "JavaScript's === and !== compare the objects that stand for values, and not their numbers: use eq and ne",
};

const refuse: Refuse = (use, text) => {
  const line = text.replace(/\s+/g, ' ');
  const quote = line.length > LONGEST_QUOTE ? `${line.slice(0, LONGEST_QUOTE)}…` : line;
  throw new CmsslError(
    'ARGUMENT',
    `fn ${use === 'random' ? 'calls' : 'tests a value in'} \`${quote}\`. ${EXPLANATIONS[use]}`,
    { argument: 'fn' },
  );
};

/** By the key of a body, the texts of the functions that have passed with it. So a loop in time reads its function once. */
const passed = new BoundedCache<string, Set<string>>(KEPT_KERNELS);

export function checkSource({ fn, args }: Program, key: string): void {
  const [text, texts] = [textOf(fn), passed.obtain(key, () => new Set())];
  if (texts.has(text)) return;
  new Reader(refuse).read(fn, args());
  texts.add(text);
}
