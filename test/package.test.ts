import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { node, ROOT, temporaryDirectory } from './support/index.ts';
import { ALL_THREADS } from './support/threads.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** A project that holds what `npm pack` would ship, and the runtime dependencies alone. It needs no network. */
function installed() {
  const cwd = temporaryDirectory();
  // Packing runs `prepare`, which would rebuild under the other tests, so the files are taken from the manifest.
  for (const entry of ['package.json', ...manifest.files]) {
    cpSync(join(ROOT, entry), join(cwd, 'node_modules/cmssl', entry), { recursive: true });
  }
  for (const name of Object.keys(manifest.dependencies)) {
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name), 'junction');
  }
  return cwd;
}

test('the package runs elsewhere, on all threads, and so does its command', () => {
  const cwd = installed();
  const source = `import * as cm from 'cmssl'; ${ALL_THREADS} console.log(\`\${allThreads()} \${cm.solve([[4]], [2])}\`);`;
  expect(node(['--input-type=module', '-e', source], { cwd, env: { CMSSL_THREADS: '2' } }).stdout).toBe('2 [0.5]\n');
  const info = execFileSync(join(cwd, 'node_modules/cmssl', manifest.bin.cmssl), ['info', '--json'], { cwd });
  expect(JSON.parse(info).version).toBe(manifest.version);
});

test('its types check a strict program, and follow the element type', () => {
  const cwd = installed();
  const source = `import * as cm from 'cmssl';
    import * as cluster from 'cmssl/cluster';
    export * as cma from 'cmssl/async';
    const a = cm.eye(3, { dtype: 'float32' });
    export const x: Float32Array = cm.solve(a, cm.ones([3], { dtype: 'float32' })).toTypedArray();
    export const y: cm.CMArray<'float64'> = cm.lu(a).solve([1, 2, 3]);
    export const z: cm.CMArray<'complex64'> = cm.matmul(a, a, { add: cm.ones([3], { dtype: 'complex64' }) });
    const counts = cm.bincount([1], { out: cm.zeros([2]) });
    export const totals: cm.CMArray<'float64'> = counts;
    export const save = () => cm.writeFactors('a', cm.qr(a));
    export const r = () => cm.readFactors('a', { kind: 'qr' }).r();
    const stack = cluster.random([4, 3, 3]);
    export const cut: cluster.DistributedArray[] = [
      cluster.solve(a, stack, { out: stack }),
      cluster.lu(a).solve(stack),
      cluster.qr(stack).r(),
      cluster.svd(stack).u,
      cluster.eigh(stack).vectors,
      cluster.norm(stack, { axis: 1 }),
      cluster.fft(stack.add(1)),
      cluster.concatenate([stack, stack], { axis: 1 }),
    ];
    export const own: cm.CMArray<'float32'> = cluster.inv(a);
    // @ts-expect-error
    cluster.solve(stack, stack, { onFailure: 'ignore' });
    // @ts-expect-error
    cm.solve(a, a, { onFailure: 'ignore' });`;
  writeFileSync(join(cwd, 'main.mts'), source);
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'main.mts'];
  expect(node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }).stdout).toBe('');
});

test('the tour runs with no C compiler, conserves heat, and solves its systems', () => {
  const { stdout } = node(['dist/examples/tour.js'], { env: { CC: 'no-such-compiler' } });
  expect(stdout).toContain('WebAssembly kernels');
  expect(stdout).toContain('is now 40000.000000');
  expect(Number(/residual.* is (.*)/.exec(stdout)[1])).toBeLessThan(1e-13);
});
