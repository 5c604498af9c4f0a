import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HAS_NATIVE, node, ROOT, temporaryDirectory } from '../../support/index.js';

const PRELUDE = `import * as cma from 'cmssl/async';
  const job = (name, args = [], signal) => cma.run('test/library/async/jobs.mjs', args, { export: name, signal });`;

function script(source, flags = [], env = {}) {
  const settings = { env: { CMSSL_BACKEND: 'wasm', CMSSL_THREADS: '1', ...env } };
  const run = node([...flags, '--input-type=module', '-e', PRELUDE + source], settings);
  expect(run.status, run.stderr).toBe(0);
  return run;
}

test('the calling thread loads little, and the process lasts exactly as long as its calls', () => {
  const { stdout } = script(
    `import { Session } from 'node:inspector';
    const session = new Session();
    let loaded = 0;
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => { if (params.url.includes('/dist/cmssl')) loaded += params.length; });
    session.post('Debugger.enable');
    session.disconnect();
    console.log(loaded > 0 && loaded < 100_000, cma.CmsslError === (await import('cmssl')).CmsslError);
    job('sleep', [50]).then(() => job('print', [3]));`,
    ['--import', 'data:text/javascript,console.log("preloaded")'],
  );
  expect(stdout).toBe('preloaded\ntrue true\n0\n1\n2\n');
});

test('late errors and a full heap end neither the process nor the queue', () => {
  const { stdout, stderr } = script(
    `const x = await cma.ones([3]);
    const report = (error) => console.log(error.code ?? error.name, error.cause?.code);
    await job('throwLater', [false]).catch(report);
    console.log(await job('throwLater', [true]), await job('sleep', [20]), await cma.sum(x));
    await job('hoard').catch(report);
    console.log(await cma.sum([1, 2]));`,
    ['--max-old-space-size=64'],
    { FORCE_COLOR: '0' },
  );
  expect(stdout).toBe('TypeError undefined\nover undefined 3\nWORKER_LOST ERR_WORKER_OUT_OF_MEMORY\n3\n');
  expect(stderr).toMatch(/threw after it had ended.*late.*unhandled/s);
});

test('handles that are dropped are reclaimed', () => {
  const { stdout } = script(`
    for (let k = 0; k < 500; k++) await cma.empty([2 ** 20]);
    console.log(JSON.stringify((await cma.machine()).memory));`);
  expect(JSON.parse(stdout).reservedBytes).toBeLessThan(1.5e9); // Of 4.2 GB that were made.
});

test.runIf(HAS_NATIVE && process.platform === 'linux')('a worker that is ended leaves no thread or arena', () => {
  const { stdout } = script(
    `import { readFileSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    const status = (key) => Number(new RegExp(key + ':\\\\s*(\\\\d+)').exec(readFileSync('/proc/self/status', 'utf8'))[1]);
    const [threads, gigabytes] = [() => status('Threads'), () => status('VmSize') / 2 ** 20];
    const before = [threads(), gigabytes()];
    const [flag, controller] = [new Int32Array(new SharedArrayBuffer(4)), new AbortController()];
    cma.configureQueue({ graceMs: 0 });
    job('stubborn', [flag], controller.signal).catch(() => {});
    while (flag[0] === 0) await setTimeout(5);
    controller.abort();
    while (threads() > before[0] || gigabytes() > before[1] + 4) await setTimeout(5);
    console.log('gone');`,
    [],
    { CMSSL_BACKEND: 'native', CMSSL_THREADS: '2' },
  );
  expect(stdout).toBe('gone\n');
});

test('the example of a server checks itself, and ends', () => {
  const { status, stdout, stderr } = node(['dist/examples/server.js'], { env: { CMSSL_BACKEND: 'wasm' } });
  expect(status, stderr).toBe(0);
  expect(stdout.match(/resident factors is right/g)).toHaveLength(2);
});

test('the types follow those of cmssl', () => {
  const file = join(temporaryDirectory(), 'main.mts');
  writeFileSync(
    file,
    `import * as cm from '${ROOT}dist/index.js';
    import * as cma from '${ROOT}dist/async.js';
    declare const signal: AbortSignal;
    const options: cma.Argument<cm.SolveOptions> = { onFailure: 'nan' };
    const a = await cma.eye(3);
    await cma.solve(a, a, { ...options, signal });
    await using x = await cma.solve(a, [1, 2, 3], { onFailure: 'nan', signal });
    const data: Float64Array = await x.toTypedArray({ signal });
    const scalars: number[] = [await cma.sum(x), await cma.norm(cm.ones([2])), await x.get(0), x.shape[0]];
    const sums: cma.RemoteArray<'float64'> = await cma.sum(await a.mul(2), { axis: 0 });
    const lu = await cma.lu(a);
    const solved: cma.RemoteArray<'float64'> = await lu.solve(data, { out: x, signal });
    const status: cma.RemoteArray<'int32'> = lu.status;
    await cma.writeFactors('a', lu, { signal });
    const s = await cma.sparse({ shape: [1, 1], rows: [0], cols: [0], values: [1] });
    const converged: boolean = (await cma.solveIterative(s, await s.matvec([1]), { method: 'cg' })).converged;
    const { values, vectors } = await cma.eigh(a);
    const parts: Float64Array[] = [await values.toTypedArray(), await (await cma.svd(vectors)).s.toTypedArray()];
    const single = await cma.zeros([3], { dtype: 'float32' });
    const any: cma.RemoteArray[] = [x, single, await cma.solve(a, single), await single.slice('1:', { signal })];
    const job: { x: cma.RemoteArray<'int32'> } = await cma.run<{ x: cm.CMArray<'int32'> }>('job.js', [x]);
    type Unusable<T> = { [K in keyof T]: [T[K]] extends [never] ? K : never }[keyof T];
    const none: never[] = [] as Unusable<typeof cma>[];
    const pes: number = (await cma.machine({ signal })).pes;
    // @ts-expect-error
    const double: Float64Array = await single.toTypedArray();
    // @ts-expect-error
    const real: number = await cma.sum([{ re: 1, im: 1 }]);
    // @ts-expect-error
    const read: cma.RemoteArray<'float64'> = await cma.readMatrix('a.npy');
    // @ts-expect-error
    await cma.solve(a, x, { onFailure: 'ignore' });
    // @ts-expect-error
    await cma.solve(a, x, { unknown: true });
    // @ts-expect-error
    await cma.solve(a, x, { out: cm.zeros([3]) });
    // @ts-expect-error
    await cma.scope(() => {});
    // @ts-expect-error
    cm.sum(x);`,
  );
  const flags = ['--noEmit', '--skipLibCheck', '--strict', '--module', 'nodenext', '--target', 'es2022', file];
  expect(node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd: join(file, '..') }).stdout).toBe('');
});
