/** The options that say how to read a file. */

import type { ReadSparseOptions } from 'cmssl';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseBytes } from './arguments.js';

/** Delimiters that are awkward to type have names. */
const DELIMITER_NAMES: Readonly<Record<string, string>> = { tab: '\t', '\\t': '\t', space: ' ' };
const DELIMITERS = [',', ';', '|', '\t', ' '];

function parseDelimiter(text: string): string {
  const delimiter = DELIMITER_NAMES[text] ?? text;
  if (!DELIMITERS.includes(delimiter)) throw new InvalidArgumentError("It must be ',', ';', '|', tab or space.");
  return delimiter;
}

function parseWhole(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function wholeBytes(bytes: number): number {
  return Math.min(Math.ceil(bytes), Number.MAX_SAFE_INTEGER);
}

export function encodingOption(flag = '--encoding'): Option {
  return new Option(`${flag} <name>`, 'that of a text file (default: utf-8)').choices(['utf-8', 'utf-16le', 'latin1']);
}

const OPTIONS: Readonly<Record<keyof ReadSparseOptions, (flag: string) => Option>> = {
  skipRows: (flag) =>
    new Option(`${flag} <count>`, 'the lines to pass over at the top of a table').argParser(parseWhole),
  skipColumns: (flag) => new Option(`${flag} <count>`, 'the columns to pass over on its left').argParser(parseWhole),
  delimiter: (flag) => new Option(`${flag} <mark>`, "',', ';', '|', tab or space").argParser(parseDelimiter),
  decimal: (flag) => new Option(`${flag} <mark>`, 'the decimal mark').choices(['.', ',']),
  encoding: encodingOption,
  maxBytes: (flag) =>
    new Option(`${flag} <size>`, 'the most that the matrix may take (default: 2G)').argParser((text) =>
      wholeBytes(parseBytes(text)),
    ),
};

/** The flags of the right-hand sides' file start with `--b-`. */
export type Prefix = '' | 'b-';

export function flagOf(name: string, prefix: Prefix = ''): string {
  return `--${prefix}${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function addFileOptions(command: Command, prefix: Prefix = ''): void {
  for (const [name, make] of Object.entries(OPTIONS))
    command.addOption(make(flagOf(name, prefix)).hideHelp(prefix !== ''));
}

/** The options for the reader, out of all those of a command. */
export function fileOptionsOf(given: object, prefix: Prefix = ''): ReadSparseOptions {
  const keyOf = (name: string): string => new Option(flagOf(name, prefix)).attributeName();
  return Object.fromEntries(Object.keys(OPTIONS).map((name) => [name, Reflect.get(given, keyOf(name))]));
}
