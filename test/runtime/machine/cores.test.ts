import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { cpuQuota, usableCores } from '#dist/runtime/machine/cores.js';
import { tuning } from '#dist/runtime/tuning.js';
import { goParallel, program, temporaryDirectory } from '../../support/index.js';
import { scripted } from '../../support/threads.js';

const second = (own, top = '/') => ({
  'proc/self/cgroup': `0::${own}\n`,
  'proc/self/mountinfo': `21 1 8:1 / / rw - ext4 /dev/sda rw\n30 21 0:26 ${top} /cg rw shared:4 - cgroup2 cgroup2 rw\n`,
});

/** Version 1 beside version 2, which then has no say in the CPU. */
const first = (own, top = '/') => ({
  'proc/self/cgroup': `5:cpuset:/other\n4:cpu,cpuacct:${own}\n0::/\n`,
  'proc/self/mountinfo': [
    '31 30 0:27 / /set rw - cgroup cgroup rw,cpuset',
    `32 30 0:28 ${top} /cg rw - cgroup cgroup rw,cpu,cpuacct`,
    '33 30 0:29 / /unified rw - cgroup2 cgroup2 rw\n',
  ].join('\n'),
});

const cfs = (group, quota) => ({
  [`${group}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${group}/cpu.cfs_period_us`]: '50000\n',
});

test.each([
  ['no control groups', Infinity, {}],
  ['version 2 without a quota', Infinity, { ...second('/'), 'cg/cpu.max': 'max 100000\n' }],
  ['a container on version 2', 1.5, { ...second('/'), 'cg/cpu.max': '150000 100000\n' }],
  ['a tighter group above', 2, { ...second('/a/b'), 'cg/a/cpu.max': '200 100\n', 'cg/a/b/cpu.max': '300 100\n' }],
  ['a group outside the mount', 4, { ...second('/x', '/a'), 'cg/cpu.max': '400 100\n', 'x/cpu.max': '1 100\n' }],
  ['rubbish', Infinity, { ...second('/'), 'cg/cpu.max': '5 0 x' }],
  ['version 1 without a quota', Infinity, { ...first('/'), ...cfs('cg', -1), ...cfs('set', 1) }],
  ['a service on version 1', 0.5, { ...first('/a'), ...cfs('cg', -1), ...cfs('cg/a', 25_000) }],
  ['a container on version 1', 3, { ...first('/docker/1f', '/docker/1f'), ...cfs('cg', 150_000) }],
])('%s gives a quota of %d', (_, quota, files) => {
  const root = temporaryDirectory();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  expect(cpuQuota(root)).toBe(quota);
});

test.runIf(process.platform === 'linux')('a quota on a large host decides the threads, and ends their spinning', () => {
  const source = `
    import fs from 'node:fs';
    import os from 'node:os';
    import { syncBuiltinESMExports } from 'node:module';
    import { crewOf } from './dist/runtime/machine/crew.js';
    import { Worker } from 'node:worker_threads';
    const [files, read] = [${JSON.stringify({ ...second('/'), 'cg/cpu.max': '250000 100000' })}, fs.readFileSync];
    fs.readFileSync = (path, ...rest) => files[String(path).slice(1)] ?? read(path, ...rest);
    os.availableParallelism = () => 96;
    syncBuiltinESMExports();
    const spins = [];
    Worker.prototype.postMessage = (message) => spins.push(message.argumentList[0].value.waiting.spinMs > 0);
    for (const threads of [2, 3]) crewOf(threads);
    const { pes, threads } = cm.machine();
    console.log(JSON.stringify({ pes, threads, spins }));`;
  const env = { CMSSL_THREADS: '', CMSSL_PES: '' };
  expect(program(source, { env, from: './dist/index.js' })).toEqual({ pes: 32, threads: 3, spins: [true, false] });
});

test('threads beyond the cores take part only in large steps', () => {
  const cores = Math.ceil(usableCores());
  const { parallelWork, crowdedShares } = tuning;
  goParallel({ pes: 256, threads: cores + 1 });
  tuning.parallelWork = parallelWork;
  const enough = (cores + 1) * crowdedShares * parallelWork;
  const step = scripted(
    `if (globalThis.round !== words[2]) Atomics.add(words, 0, 1);
    globalThis.round = words[2];
    Atomics.wait(words, 1, 0, 2);`,
  );
  expect(step(8 * cores + 40, { work: enough - 1 })[0]).toBeLessThanOrEqual(cores);
  expect(scripted(`meet(0, ${cores + 1});`)(cores + 1, { work: enough })[0]).toBe(cm.machine().threads);
});
