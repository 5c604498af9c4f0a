/** Runs a command such that neither it nor any process that it starts outlasts the wait for it. */

import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const SHELL = '/bin/sh';

/**
 * The shell leads a process group of its own. Its watcher reads from a socket on which nothing is ever sent, and which
 * closes when the caller times out or dies. The group then has a second to remove its temporary files.
 */
const TETHER = `
command -v "$1" >/dev/null || exit 127
{ read -r _ <&3; trap '' TERM; kill -s TERM -- -$$; sleep 1; kill -s KILL -- -$$; } >/dev/null 2>&1 &
"$@" 3<&-
status=$?
kill $!; wait 2>/dev/null
exit $status`;

/** A shell's exit status for a command that does not exist. */
export const NOT_FOUND = 127;

/** Ctrl-C at a terminal does not reach the command, so a program that handles the signal loses nothing by it. */
export function runTethered(command: readonly string[], input: string, timeout: number): SpawnSyncReturns<string> {
  const options = { input, timeout, encoding: 'utf8', killSignal: 'SIGKILL' } as const;
  if (!existsSync(SHELL)) return spawnSync(command[0], command.slice(1), options);
  const apart = { ...options, detached: true, stdio: Array<'pipe'>(4).fill('pipe') };
  return spawnSync(SHELL, ['-c', TETHER, 'sh', ...command], apart);
}
