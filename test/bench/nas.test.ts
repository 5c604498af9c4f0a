import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { inClass } from '#dist/cli/bench.js';
import { CG, cg, tripletsOf } from '../../bench/nas/cg.ts';
import { EP, ep } from '../../bench/nas/ep.ts';
import { FT, ft } from '../../bench/nas/ft.ts';
import { draws, drawsAt, SEED } from '../../bench/nas/generator.ts';
import { IS } from '../../bench/nas/is.ts';
import { MG } from '../../bench/nas/mg.ts';
import { cmssl, complaint, json } from '../cli/support.ts';
import { goParallel } from '../support/index.ts';

/** The module, with only the names that a program says it needs. */
const only = (...names) => Object.fromEntries(Object.entries(cm).filter(([name]) => names.includes(name)));

/** The generator, step by step in exact integers. */
function stream(seed, count) {
  let x = BigInt(seed);
  return Array.from({ length: count }, () => {
    x = (x * 5n ** 13n) % 2n ** 46n;
    return Number(x) / 2 ** 46;
  });
}

test.each(['wasm', 'checked'])('each element jumps to its own draws, on %s', (backend) => {
  goParallel({ backend, pes: 7 });
  expect(
    draws([2], SEED)
      .mul(2 ** 46)
      .toArray(),
  ).toEqual([55909509111989, 61155031930969]);
  for (const [shape, seed] of [
    [[70], 2 ** 46 - 1],
    [[3, 5, 19], SEED],
  ]) {
    const columns = cm.forall(shape, (indices, tools) => {
      const draw = drawsAt(indices, tools, { shape, seed, each: 3 });
      return [draw(), draw(), draw()];
    });
    const dealt = cm.concatenate(
      columns.map((column) => column.reshape(-1, 1)),
      { axis: 1 },
    );
    expect([...dealt.toTypedArray()]).toEqual(stream(seed, dealt.size));
  }
});

describe('class S meets its published values, and a near miss does not', () => {
  const check = (program, result, ...misses) => {
    const verdicts = [result, ...misses].map((each) => program.verify(each, program.classes.S));
    expect(verdicts).toEqual([true, ...misses.map(() => false)]);
  };

  test('EP', () => {
    const result = ep(only('forall', 'sum'), EP.classes.S.pairs);
    const { sumX, counts } = result;
    expect(counts).toEqual([6140517, 5865300, 1100361, 68546, 1648, 17, 0, 0, 0, 0]);
    const misses = [{ sumX: sumX * (1 + 2e-8) }, { sumY: Number.NaN }, { counts: counts.with(9, 1) }];
    check(EP, result, ...misses.map((miss) => ({ ...result, ...miss })));
  });

  test('CG', () => {
    cm.configure({ backend: 'wasm' });
    const a = cm.sparse(tripletsOf(CG.classes.S));
    expect(a.nnz).toBe(78148);
    const result = cg(only('ones', 'sum', 'zeros'), a, CG.classes.S.shift);
    expect(result.residual).toBeLessThan(1e-13);
    check(CG, result, { zeta: result.zeta * (1 + 2e-10) });
  });

  test('MG', () => {
    goParallel({ backend: 'wasm', pes: 3 });
    const norm = MG.prepare(MG.classes.S)();
    check(MG, norm, norm * (1 + 2e-8), Number.NaN);
  });

  test('FT', () => {
    goParallel({ backend: 'wasm', pes: 7 });
    const checksums = ft(only('fft', 'forall', 'ifft', 'sum'), FT.classes.S.shape);
    check(FT, checksums, checksums.with(5, { ...checksums[5], im: checksums[5].im + 2e-9 }));
  });

  test('IS, on a second run too', () => {
    goParallel({ backend: 'wasm', pes: 64 });
    const run = IS.prepare(IS.classes.S);
    const first = run().samples;
    const result = run();
    expect(result.samples).toEqual(first);
    const samples = first.with(3, first[3].with(4, first[3][4] + 1));
    const below = cm.scatter(result.below.copy(), [1000], 1, { op: 'add' });
    check(IS, result, { ...result, samples }, { ...result, below });
  });
});

describe('cmssl bench', () => {
  const env = { CMSSL_BACKEND: 'wasm' };

  test('gives the class and the rate, and leaves other benchmarks alone', () => {
    const { results } = json(['bench', 'nas-is', 'assign:9', '--class', 'W', '-t', '1'], { env });
    expect(results).toMatchObject([
      { name: 'nas-is', class: 'W', size: 2 ** 20, verified: true },
      { name: 'assign', size: 9 },
    ]);
    expect(results[0].mops * results[0].seconds).toBeCloseTo((10 * 2 ** 20) / 1e6);
  });

  test('takes class S unless told', () => {
    expect(cmssl(['bench', 'nas-is', '-t', '1'], { env }).stdout).toMatch(
      /NAS IS, class S .* verified, \d.* Mop\/s\n$/,
    );
  });

  test('runs all five for a class with no names', () => {
    const labels = inClass([], 'A').map(({ benchmark, size }) => benchmark.describe(size));
    expect(labels).toEqual(['EP', 'CG', 'MG', 'FT', 'IS'].map((name) => `NAS ${name}, class A`));
  });

  test.each([
    ['--class B', /S, W, A/],
    ['matmul --class S', /only for nas-ep, nas-cg, nas-mg, nas-ft, nas-is/],
    ['nas-ep:20', /nas-ep takes no size: use --class/],
  ])('refuses %s', (line, message) => {
    expect(complaint(2, ['bench', ...line.split(' ')])).toMatch(message);
  });
});
