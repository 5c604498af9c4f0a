/**
 * Fuzzes the file readers: `node test/fuzz/fuzz.mjs [seed] [files for each target] [target…]`, after a build.
 *
 * Each file must give a result or be refused by a `CmsslError`, within caps on time and memory.
 * A worker does the reading, so that this thread can stop it. The report is JSON, and says where the files
 * that failed are kept.
 */

import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import * as cm from 'cmssl';
import { chance } from './mutate.mjs';
import { TARGETS } from './targets.mjs';

const CAPS = { cpuSeconds: 3, heapMiB: 256, processBytes: 2 ** 30 };
const MOST_FINDS = 10;
const [NUMBER, ACCEPTED] = [0, 1];

function work({ name, seed, count, path, progress }) {
  const { make, read } = TARGETS[name];
  process.constrainedMemory = () => CAPS.processBytes / 2;
  cm.configure({ threads: 1, backend: 'checked' }); // It sees every address outside an array.
  for (; progress[NUMBER] < count; Atomics.add(progress, NUMBER, 1)) {
    const random = chance(seed, progress[NUMBER]);
    rmSync(path, { force: true }); // Some file systems flush a file that is truncated and written again.
    writeFileSync(path, make(random));
    try {
      cm.scope(() => void read(random, path));
      progress[ACCEPTED]++;
    } catch (error) {
      if (!(error instanceof cm.CmsslError && ['FORMAT', 'LIMIT'].includes(error.code))) throw error;
    }
  }
}

/** Runs a worker from the file that is next, and gives what stopped it short, if anything did. */
async function watch(job) {
  const worker = new Worker(new URL(import.meta.url), {
    workerData: job,
    resourceLimits: { maxOldGenerationSizeMb: CAPS.heapMiB },
  });
  let [number, since, timer] = [-1, undefined, undefined];
  const fault = await new Promise((resolve) => {
    worker.on('error', (error) => resolve(error.stack)).on('exit', () => resolve(undefined));
    timer = setInterval(() => {
      if (number !== job.progress[NUMBER]) [number, since] = [job.progress[NUMBER], process.cpuUsage()];
      const { user, system } = process.cpuUsage(since);
      if (user + system > CAPS.cpuSeconds * 1e6) resolve('it takes too long');
      if (process.memoryUsage.rss() > CAPS.processBytes) resolve('it takes too much memory');
    }, 50);
  });
  clearInterval(timer);
  return [fault, worker];
}

async function main([seed = 1, count = 1000, ...names]) {
  const directory = mkdtempSync(join(tmpdir(), 'cmssl-fuzz-'));
  const [path, accepted, finds] = [join(directory, 'current'), {}, []];
  for (const name of names.length > 0 ? names : Object.keys(TARGETS)) {
    const progress = new Int32Array(new SharedArrayBuffer(8));
    for (; progress[NUMBER] < count && finds.length < MOST_FINDS; progress[NUMBER]++) {
      const [fault, worker] = await watch({ name, seed: Number(seed), count: Number(count), path, progress });
      if (!fault) break;
      const file = join(directory, `${name}-${progress[NUMBER]}`);
      copyFileSync(path, file);
      finds.push({ file, fault });
      await worker.terminate();
    }
    accepted[name] = progress[ACCEPTED];
  }
  if (finds.length === 0) rmSync(directory, { recursive: true });
  console.log(JSON.stringify({ accepted, finds }, undefined, 2));
  process.exitCode = Number(finds.length > 0);
}

if (isMainThread) await main(process.argv.slice(2));
else work(workerData);
