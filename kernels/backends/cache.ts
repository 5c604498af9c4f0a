/** The per-user directory of compiled kernels. What it holds gets executed, so it must be the user's alone. */

import { randomUUID } from 'node:crypto';
import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { messageOf } from '../../safety/errors.js';
import { digestOf } from '../digest.js';

function home(): string {
  try {
    return homedir() || '/';
  } catch {
    return '/'; // A container's user may have neither HOME nor an account.
  }
}

let chosen: string | undefined;

/** It is chosen once, so that it does not move with the working directory. */
export function cacheDirectory(): string {
  const { CMSSL_CACHE_DIR, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const usual = join(home(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  chosen ??= resolve(CMSSL_CACHE_DIR || join(XDG_CACHE_HOME || LOCALAPPDATA || usual, 'cmssl'));
  return chosen;
}

/** Node's own recursive `mkdir` never returns where a file system, such as /proc, answers that a parent is missing. */
function makeDirectory(path: string): void {
  if (existsSync(path) || path === dirname(path)) return;
  makeDirectory(dirname(path));
  try {
    mkdirSync(path, 0o700);
  } catch (error) {
    if (!existsSync(path)) throw error; // Otherwise another process was first.
  }
}

const DIGEST_BYTES = 32;

/** Why others might have chosen what a file or a directory holds, if they might. */
function exposureOf({ uid, mode }: Stats): string | undefined {
  if (!process.geteuid) return undefined;
  if (uid !== process.geteuid()) return 'it belongs to another user';
  return mode & 0o022 ? 'other users can write to it' : undefined;
}

/**
 * Each object ends in the hash of what comes before, because loading a truncated one would kill the process. Anyone
 * can work out that hash, and the directory may once have been open to others, so the file must be private too.
 */
function isIntact(path: string): boolean {
  try {
    const status = lstatSync(path);
    if (!status.isFile() || exposureOf(status)) return false;
    const file = readFileSync(path);
    return digestOf(file.subarray(0, -DIGEST_BYTES)).equals(file.subarray(-DIGEST_BYTES));
  } catch {
    return false;
  }
}

const DRAFT = /^[\da-f-]{36}\.tmp$/;
/** No build takes this long, so a draft of this age is that of a process that was killed. */
const STALE_MS = 3_600_000;

function removeStaleDrafts(directory: string): void {
  for (const name of readdirSync(directory).filter((each) => DRAFT.test(each))) {
    const path = join(directory, name);
    const status = lstatSync(path, { throwIfNoEntry: false });
    if (status?.isFile() && Date.now() - status.mtimeMs > STALE_MS) rmSync(path, { force: true });
  }
}

export class Cache {
  readonly #directory: string;
  #isSwept = false;

  /** Throws if the directory cannot be made, written or trusted. */
  constructor(directory: string) {
    this.#directory = directory;
    this.#prepare();
  }

  /** The path of the object for `key`. If there is none, `make` writes it, and it appears in one atomic step. */
  obtain(key: string, make: (path: string) => void): string {
    this.#prepare(); // It may have been cleared away, or made anew by someone else.
    const path = join(this.#directory, `${digestOf(key).toString('hex', 0, 16)}.so`);
    if (isIntact(path)) return path;
    if (!this.#isSwept) removeStaleDrafts(this.#directory);
    this.#isSwept = true;
    const draft = join(this.#directory, `${randomUUID()}.tmp`);
    try {
      make(draft);
      writeFileSync(draft, digestOf(readFileSync(draft)), { flag: 'a' });
      chmodSync(draft, 0o700);
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
    return path;
  }

  #prepare(): void {
    try {
      makeDirectory(this.#directory);
      const status = statSync(this.#directory);
      if (!status.isDirectory()) throw new Error('it is not a directory');
      const exposure = exposureOf(status);
      if (exposure) throw new Error(exposure);
      accessSync(this.#directory, constants.W_OK);
    } catch (cause) {
      throw new Error(`the cache ${this.#directory} is unusable: ${messageOf(cause)}`, { cause });
    }
  }
}
