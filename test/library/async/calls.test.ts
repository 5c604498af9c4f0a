import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import * as cm from 'cmssl';
import * as cma from 'cmssl/async';
import { describe, expect, test } from 'vitest';
import { failure, temporaryDirectory } from '../../support/index.js';
import { JOBS, job, reasonOf, refusal, resetWorker, underWay } from './support.js';

resetWorker();

const A = [
  [2, 1],
  [1, 3],
];

const bytesOf = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

describe('routines', () => {
  test('are all those of cmssl', () => {
    const isRoutine = (name) => /^[a-z]/.test(name);
    const expected = [...Object.keys(cm).filter(isRoutine), 'configureQueue', 'run'];
    expect(Object.keys(cma).filter(isRoutine).sort()).toEqual(expected.sort());
    expect(cma.CmsslError).toBe(cm.CmsslError);
  });

  test('take nested arrays, typed arrays, local arrays and handles', async () => {
    const local = cm.array(A);
    for (const a of [A, A.map((row) => Float64Array.from(row)), local, local.add(0), await cma.array(A)]) {
      const x = await cma.solve(a, Buffer.from([3, 4]));
      expect([x.shape, x.dtype, await x.toArray()]).toEqual([[2], 'float64', [1, 1]]);
    }
    expect(await cma.sum([{ re: 1, im: 2 }, 3])).toEqual({ re: 4, im: 2 });
  });

  test.each(['bool', 'float32', 'complex128'])('carry local %s arrays of any shape and stride', async (dtype) => {
    cm.configure({ backend: 'wasm' });
    const x = cm.random([3, 40_001], { seed: 1, dtype, layout: ['serial', 'news'] });
    for (const part of [x, x.transpose(), x.slice(1, 5), x.slice('0:0'), x.slice(':', '::-2')]) {
      const there = await cma.array(part);
      expect([there.shape, there.dtype]).toEqual([part.shape, dtype]);
      expect(bytesOf(await there.toTypedArray()).equals(bytesOf(part.toTypedArray()))).toBe(true);
    }
    expect((await job('echo', [x])).layout).toEqual(x.layout);
  });

  test('read small arguments at once, and leave large ones intact', async () => {
    const [large, small] = [new Float64Array(300_000).fill(1), [0]];
    const sums = [1, 2, 3].map((k) => cma.sum(small.fill(k)));
    expect(await Promise.all(sums)).toEqual([1, 2, 3]);
    expect([await cma.sum(large), await cma.sum(large.subarray(5, 20_005)), large.length]).toEqual([3e5, 2e4, 3e5]);
  });

  test('refuse a large argument that is changed before it has been read', async () => {
    const [typed, array] = [new Float64Array(40_000), cm.zeros([40_000])];
    const rows = Array.from({ length: 20_000 }, () => [0, 0]);
    const earlier = cma.sum([1]);
    const calls = [typed, array, rows].map((x) => refusal('STALE', cma.sum(x)));
    typed.fill(1);
    array.slice(12_345).assign(1);
    for (const row of rows) row.fill(1);
    await Promise.all([earlier, ...calls]);
  });

  test('copy large data over several turns of the event loop', async () => {
    const data = new Float64Array(2 ** 23);
    setImmediate(() => structuredClone(data, { transfer: [data.buffer] }));
    expect((await refusal('ARGUMENT', cma.sum(data))).message).toContain('detached');
    const rows = Array.from({ length: 30_000 }, (_, i) => [i, 1 / (i + 1), 0.5]);
    expect(JSON.stringify(await (await cma.array(rows)).toArray())).toBe(JSON.stringify(rows));
  });

  test('refuse what cannot cross', async () => {
    const circular = [];
    circular.push(circular);
    const cases = [
      [cma.forall([3], () => {}), /^forall: argument 2 must be free of functions.*run\(\) it as a job/],
      [cma.solveIterative({ matvec() {} }, [1]), /the function matvec/],
      [cma.sum(cma.ones([1])), /awaited/],
      [cma.writeFactors('unused', cm.lu(A)), /make set-up objects with cmssl\/async/],
      [cma.sum(circular), /circular/],
      [cma.sum(Symbol('x')), /Symbol\(x\)/],
      [cma.matmul(A, A, { out: cm.zeros([2, 2]) }), /out must be .* where a handle is needed/],
      [cma.scatter(cm.zeros([2]), [0], [1]), /where a handle is needed/],
    ].map(async ([call, message]) => expect((await refusal('ARGUMENT', call)).message).toMatch(message));
    await Promise.all(cases);
    await refusal('OPTION', cma.sum(A, { signal: true }));
    await refusal('OPTION', cma.sum(A, { axes: 0, signal: undefined }));
  });

  test('fail with the error that cmssl gives, on the stack of the caller', async () => {
    const stack = [A, [A[0], A[0]]];
    const local = failure('SINGULAR', () => cm.solve(stack, A));
    async function theCaller() {
      await cma.solve(stack, A);
    }
    const error = await refusal('SINGULAR', theCaller());
    expect([{ ...error }, error.message]).toEqual([{ ...local }, local.message]);
    expect(error.stack).toContain('theCaller');
  });

  test('follow the settings of the worker, which are its own', async () => {
    await Promise.all([cma.configure({ pes: 7 }), cma.setSafety('on')]);
    expect([(await cma.zeros([70])).grid, await cma.getSafety(), cm.getSafety()]).toEqual([[7], 1, 0]);
    expect(await refusal('NON_FINITE', cma.solve(A, [1, Number.NaN]))).toMatchObject({ argument: 'b', element: [1] });
    await refusal('CONFIG', cma.configure({ pes: 0 }));
  });

  test('read and write files by URL', async () => {
    const url = pathToFileURL(join(temporaryDirectory(), 'a.npy'));
    await cma.writeMatrix(url, cm.array(A));
    expect(await (await cma.readMatrix(url)).toArray()).toEqual(A);
  });
});

describe('handles', () => {
  test('of expressions go stale as those do, and a destination comes back as itself', async () => {
    const x = await cma.array([1, 2, 3]);
    const twice = await x.mul(2);
    expect(await x.assign(twice)).toBe(x);
    expect(await (await x.slice('1:')).toArray()).toEqual([4, 6]);
    await refusal('STALE', twice.toArray());
    for (const misuse of [() => x[0], () => Array.from(x), () => x + 1, () => JSON.stringify(x)]) {
      expect(misuse).toThrow(cma.CmsslError);
    }
    expect(x).not.toEqual(await cma.array([0, 0, 0]));
    expect([await (await twice.live()).toArray(), await x.toString()]).toEqual([[4, 8, 12], '[2. 4. 6.]']);
    expect(await cma.matvec(await cma.eye(3), [7, 8, 9], { out: x })).toBe(x);
    expect([`${x}`, x.asTypedArray]).toEqual(['[Handle of CMArray]', undefined]);
    expect(inspect(x)).toMatch(/Handle of CMArray.*shape: \[ 3 \]/s);
  });

  test('of set-up objects have their methods and properties', async () => {
    const lu = await cma.lu(A);
    expect([lu.kind, await lu.status.get(), lu.factors]).toEqual(['lu', 0, undefined]);
    expect(await (await lu.solve([3, 4])).toArray()).toEqual([1, 1]);
    const s = await cma.sparse({ shape: [2, 2], rows: [0, 1], cols: [0, 1], values: [2, 4] });
    expect([s.shape, s.nnz, s.dtype]).toEqual([[2, 2], 2, 'float64']);
    const { x, converged } = await cma.solveIterative(s, [2, 4], { method: 'cg' });
    expect([converged, await x.get(1)]).toEqual([true, expect.closeTo(1)]);
    const trace = await cma.trace([1, 0], { size: 2 });
    expect(await (await trace.get([5, 6])).toArray()).toEqual([6, 5]);
  });

  test('of generators allow reverse communication', async () => {
    const requests = await cma.iterativeRequests([3, 4], { method: 'cg' });
    let step = await requests.next();
    for (; !step.done; step = await requests.next()) await cma.matvec(A, step.value.x, { out: step.value.out });
    expect(await step.value.x.toArray()).toEqual([expect.closeTo(1), expect.closeTo(1)]);
  });

  test('are disposed of in their turn, once or twice, even when the queue is full', async () => {
    const x = await cma.ones([4]);
    const view = await x.slice('1:');
    cma.configureQueue({ limit: 1 });
    expect(await Promise.all([cma.sum(x), x.dispose(), x[Symbol.asyncDispose]()])).toEqual([4, undefined, undefined]);
    await refusal('DISPOSED', x.toArray());
    await refusal('DISPOSED', cma.sum(view));
  });
});

describe('jobs', () => {
  test('share the machine of the handles', async () => {
    const { x, ...rest } = await cma.run(fileURLToPath(JOBS), [await cma.array(A), cm.array([3, 4])]);
    expect([await cma.sum(x), rest]).toEqual([2, { norm: 0, areArrays: true }]);
  });

  test('take and give structured data', async () => {
    const value = [new Map([[1n, new Set([-0, null])]]), new Date(5), /a/g, { a: [undefined, 'b'] }, new Int8Array(2)];
    expect(await job('echo', [value])).toEqual(value);
    expect(await job('echo', [{ signal: 1 }])).toEqual({ signal: 1 });
    expect([(await job('cached')).length, (await job('cached')).length]).toEqual([100_000, 100_000]);
  });

  test('can leave objects of their own, whose numbers stay up to date', async () => {
    const counter = await job('counter');
    await counter.add(2);
    expect(counter.count).toBe(2);
  });

  test('fail with what they threw', async () => {
    const thrown = (kind) => reasonOf(job('fail', [kind]));
    const type = await thrown('type');
    expect([type.constructor, type.stack]).toEqual([TypeError, expect.stringContaining('jobs.mjs')]);
    const custom = await thrown('custom');
    expect([custom.constructor, custom.cause.constructor]).toEqual([RangeError, URIError]);
    expect(custom).toMatchObject({ name: 'Custom', message: 'too far', code: 7 });
    expect(await thrown('awkward')).toMatchObject({ name: 'SyntaxError', message: 'awkward', code: 'E' });
    expect(await thrown('dom')).toMatchObject({ name: 'InvalidCharacterError', code: 5 });
    expect(await refusal('SHAPE', job('fail', ['library']))).toMatchObject({ routine: 'zeros', argument: 'shape' });
    expect([await thrown(42), await thrown(undefined)]).toEqual([42, undefined]);
    expect((await thrown('function')).message).toContain('cannot leave the worker');
  });

  test('are refused if they are not well named', async () => {
    expect((await reasonOf(cma.run('no-such-job.mjs'))).code).toBe('ERR_MODULE_NOT_FOUND');
    for (const args of [[() => {}], [JOBS, 1], [JOBS, [], { export: 'none' }]])
      await refusal('ARGUMENT', cma.run(...args));
    for (const options of [null, { name: 'a' }, { export: 1 }]) await refusal('OPTION', cma.run(JOBS, [], options));
  });
});

describe('the queue', () => {
  test('keeps its order, and refuses calls past its limit', async () => {
    const x = await cma.zeros([]);
    cma.configureQueue({ limit: 4 });
    const calls = [job('sleep', [5]), x.assign(1), cma.sum(new Float64Array(1e6)), x.get()];
    expect(cma.configureQueue().pending).toBe(4);
    expect((await refusal('QUEUE_FULL', x.assign(2))).message).toMatch(/^assign: the queue is full, with 4 calls/);
    expect([(await Promise.all(calls))[3], await x.get()]).toEqual([1, 1]);
    for (const bad of [null, { limit: 0 }, { graceMs: 0.5 }, { size: 1 }])
      failure('CONFIG', () => cma.configureQueue(bad));
  });

  test('drops cancelled calls at once, and never runs them', async () => {
    const [x, controller] = [await cma.zeros([]), new AbortController()];
    const cancel = await underWay('supersteps', 8);
    const reasons = Array.from({ length: 20 }, () => reasonOf(x.assign(1, { signal: controller.signal })));
    controller.abort('enough');
    expect(cma.configureQueue().pending).toBe(1);
    expect(new Set(await Promise.all(reasons))).toEqual(new Set(['enough']));
    expect(await reasonOf(x.toArray({ signal: controller.signal }))).toBe('enough');
    await cancel();
    expect(await x.get()).toBe(0);
  });

  test.each([
    ['supersteps', 1],
    ['supersteps', 2],
    ['oneLongStep', 1],
    ['oneLongStep', 2],
  ])('stops %s on %d threads, and keeps the arrays', async (name, threads) => {
    await cma.configure({ threads });
    const x = await cma.ones([200_000]);
    await (await underWay(name, 200_000))();
    expect(await cma.sum(x)).toBe(200_000);
  });

  test.each(['spin', 'hang'])('replaces a worker that will %s, with its settings', async (name) => {
    cma.configureQueue({ graceMs: 20 });
    await Promise.all([cma.configure({ pes: 3 }), cma.setSafety(1)]);
    const x = await cma.ones([3]);
    const cancel = await underWay(name);
    const [needy, free] = [refusal('WORKER_LOST', cma.sum(x)), cma.ones([30])];
    await cancel();
    expect((await needy).message).toMatch(/^sum: a handle has gone with its worker, which was replaced/);
    expect([(await free).grid, await cma.getSafety(), await x.dispose()]).toEqual([[3], 1, undefined]);
  });

  test('outlives a job that exits', async () => {
    const [exit, next] = [refusal('WORKER_LOST', job('exit', [3])), cma.sum([1, 2])];
    expect([(await exit).message, await next]).toEqual(['run: the worker exited with code 3', 3]);
  });
});
