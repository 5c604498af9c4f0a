import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory } from '../../support/index.js';

export const REAL_COMPILER = process.env.CC || 'cc';

/** A shell script to name as the compiler. Its path has a space in it. */
export function mockCompiler(text) {
  const path = join(temporaryDirectory(), 'my cc');
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

/** A process that has ended stays listed, in state Z, until its parent asks after it. */
function isRunning(pid) {
  if (process.platform !== 'linux') return /^[^Z]/.test(String(spawnSync('ps', ['-o', 'state=', '-p', pid]).stdout));
  try {
    return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return false;
  }
}

/** It writes half an object, and then waits for a child. Both ignore every signal that they can. */
export function hangingCompiler() {
  const log = join(temporaryDirectory(), 'pids');
  const path = mockCompiler(`
    case "$*" in *-dM*) exit 0;; esac
    trap '' INT TERM HUP
    while [ $# -gt 0 ]; do [ "$1" = -o ] && echo half > "$2"; shift; done
    sleep 100 &
    echo $$ $! > '${log}.new'; mv '${log}.new' '${log}'
    wait`);
  return {
    path,
    hasStarted: () => existsSync(log),
    hasEnded: () => !readFileSync(log, 'utf8').trim().split(' ').some(isRunning),
  };
}
