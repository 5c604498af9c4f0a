/** Starts the library's own threads. */

import { Worker } from 'node:worker_threads';

/** Runs a module, named by its path in the package. Where that cannot be, the front end has to work alone. */
export function startThread(module: string): Worker | undefined {
  try {
    // An application's bundle lacks the threads' files, and one of the same name beside it would be somebody else's.
    const [, root] = /^(.*\/)(?:cmssl(?:-[\w-]+)?|runtime\/machine\/thread)\.js$/.exec(import.meta.url) ?? [];
    if (!root) return undefined;
    // The program's own flags (--input-type, --import, --inspect) mean nothing to these threads, and some break them.
    const { NODE_OPTIONS: _, ...env } = process.env;
    return new Worker(new URL(module, root), { execArgv: [], env });
  } catch {
    return undefined; // Bundled as CommonJS, or forbidden to start threads.
  }
}
