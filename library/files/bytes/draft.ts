/** A file in the making. A reader of its path finds the old content or the new, never a part. */

import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { checkRegularFile, withFileErrors } from './paths.js';

/** A file that is open. Errors call it by its path. */
export interface OpenFile {
  readonly path: string;
  readonly descriptor: number;
}

/** A file that is there already keeps its permissions, and a symbolic link to it stays a link. */
export class Draft implements OpenFile {
  readonly path: string;
  /** For reading and writing. */
  readonly descriptor: number;
  /** Its name until it is committed. */
  readonly temporary: string;
  readonly #target: string;

  private constructor(path: string) {
    const old = fs.statSync(path, { throwIfNoEntry: false });
    if (old) {
      checkRegularFile(old, 'write', path);
      fs.accessSync(path, fs.constants.W_OK); // Renaming would replace even a read-only file.
    }
    this.path = path;
    this.#target = old ? fs.realpathSync(path) : path;
    this.temporary = join(dirname(this.#target), `.cmssl-${randomUUID()}.tmp`);
    this.descriptor = fs.openSync(this.temporary, 'wx+', old?.mode);
    try {
      if (old) fs.fchmodSync(this.descriptor, old.mode);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  static open(path: string): Draft {
    return withFileErrors('write', path, () => new Draft(path));
  }

  /** Puts the file on the disk, and in its place. It stays open. */
  commit(): void {
    withFileErrors('write', this.path, () => {
      fs.fsyncSync(this.descriptor);
      fs.renameSync(this.temporary, this.#target);
    });
  }

  /** Takes away the name of a file that was not committed. It then lasts only for as long as it is open. */
  forget(): void {
    fs.rmSync(this.temporary, { force: true });
  }

  close(): void {
    this.forget();
    fs.closeSync(this.descriptor);
  }
}

/** Replaces the file with what `write` writes, if that ends well. */
export function withDraft(path: string, write: (draft: Draft) => void): void {
  const draft = Draft.open(path);
  try {
    withFileErrors('write', path, () => write(draft));
    draft.commit();
  } finally {
    draft.close();
  }
}
