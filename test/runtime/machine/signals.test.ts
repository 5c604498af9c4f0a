import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, ROOT, temporaryDirectory } from '../../support/index.js';
import { ALL_THREADS } from '../../support/threads.js';

const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });

/** Starts a program as a shell starts a job: in a process group of its own, to all of which Ctrl-C goes. */
function job(source, env = {}) {
  const args = ['--input-type=module', '-e', `import * as cm from 'cmssl'; import fs from 'node:fs'; ${source}`];
  const settings = { CMSSL_THREADS: '2', CMSSL_BACKEND: 'auto', ...env };
  const child = spawn(process.execPath, args, { cwd: ROOT, detached: true, env: { ...process.env, ...settings } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let printed = '';
  child.stdout.on('data', (text) => (printed += text));
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, printed }));
  return { child, ended, pressCtrlC: () => process.kill(-child.pid, 'SIGINT'), printed: () => printed };
}

describe.skipIf(process.platform === 'win32')('Ctrl-C', () => {
  test('ends a call that is running on all threads', async () => {
    const { ended, pressCtrlC, printed } = job(
      `${ALL_THREADS} allThreads();
      fs.writeSync(1, 'working');
      cm.onEachPe({ x: cm.zeros([64]) }, () => { for (;;); });`,
      { CMSSL_BACKEND: 'wasm' },
    );
    await until(printed);
    await new Promise((resolve) => setTimeout(resolve, 100));
    pressCtrlC();
    expect(await ended).toEqual({ status: null, signal: 'SIGINT', printed: 'working' });
  });

  test("waits for the call under a handler of the program's", async () => {
    const { ended } = job(
      `const timer = setTimeout(() => {}, 60_000);
      process.on('SIGINT', () => { console.log('handled'); clearTimeout(timer); });
      process.kill(process.pid, 'SIGINT');
      console.log(cm.sum(cm.ones([2 ** 21])));`,
    );
    expect(await ended).toEqual({ status: 0, signal: null, printed: '2097152\nhandled\n' });
  });

  test('in the middle of writing leaves the old file, and no other that can be read', async () => {
    const directory = temporaryDirectory();
    const path = join(directory, 'a.csv');
    writeFileSync(path, '1,2\n');
    const { ended } = job(
      `import { syncBuiltinESMExports } from 'node:module';
      const { writeSync } = fs;
      fs.writeSync = (...args) => { writeSync(...args); process.kill(process.pid, 'SIGINT'); for (;;); };
      syncBuiltinESMExports();
      cm.writeMatrix(${JSON.stringify(path)}, cm.ones([50_000, 2]));`,
      { CMSSL_BACKEND: 'wasm' },
    );
    expect((await ended).signal).toBe('SIGINT');
    expect(readFileSync(path, 'utf8')).toBe('1,2\n');
    const [draft] = readdirSync(directory).sort();
    expect(readFileSync(join(directory, draft), 'utf8')).toMatch(/1,1\n$/);
    expect(failure('FORMAT', () => cm.readMatrix(join(directory, draft))).message).toContain('binary');
  });
});
