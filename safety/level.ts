/** The safety level (CMSSL manual, section 2.3). */

import { checkSynchronous } from './arguments.js';
import { type AnyFunction, attribute, misuse, show } from './errors.js';

/** 0 checks arguments; 1 also looks for NaN, infinity and overlaps; 9 also checks every address in kernels. */
export type SafetyLevel = 0 | 1 | 9;
export type SafetySetting = SafetyLevel | '0' | '1' | '9' | 'off' | 'on' | 'full';

const SPELLINGS = new Map<string, SafetyLevel>([
  ['0', 0],
  ['off', 0],
  ['1', 1],
  ['on', 1],
  ['9', 9],
  ['full', 9],
]);

let current: SafetyLevel | undefined;

function parse(setting: unknown, source: string, routine: string, entry: AnyFunction): SafetyLevel {
  const spelling = typeof setting === 'string' || typeof setting === 'number' ? String(setting) : '';
  const level = SPELLINGS.get(spelling.trim().toLowerCase());
  if (level !== undefined) return level;
  throw attribute(misuse('CONFIG', source, 'one of 0, off, 1, on, 9 and full', show(setting)), routine, entry);
}

/** The level in force: the last one set, or else that of `CMSSL_SAFETY`, or else 0. */
export function getSafety(): SafetyLevel {
  current ??= parse(process.env.CMSSL_SAFETY || 0, 'CMSSL_SAFETY', 'getSafety', getSafety);
  return current;
}

/** Sets the level for all later calls. */
export function setSafety(level: SafetySetting): void {
  current = parse(level, 'level', 'setSafety', setSafety);
}

/** Runs a synchronous function at the given level, and restores the level however it ends. */
export function withSafety<R>(level: SafetySetting, body: () => R): R {
  checkSynchronous(body, 'withSafety', withSafety);
  const before = current;
  current = parse(level, 'level', 'withSafety', withSafety);
  try {
    return body();
  } finally {
    current = before;
  }
}
