import * as cm from 'cmssl';
import { describe, expect, it } from 'vitest';
import { memoryUsage } from '#dist/runtime/memory/storage.js';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, failure, goParallel } from '../../support/index.js';
import { seeded } from '../../support/kernels.js';
import { byMatrix, dft, expectClose, PATHS, signal, takePath } from './support.js';

/** Checks all four transforms along one axis against their sums. */
function checkAlong(x, axis) {
  const [n, label, axes] = [x.shape[axis], `${x.dtype} [${x.shape}] along ${axis}`, axis];
  expectClose(cm.fft(x, { axes }), dft(x, axis), `fft ${label}`);
  expectClose(cm.ifft(x, { axes }), dft(x, axis, { sign: 1, scale: 1 / n }), `ifft ${label}`);
  const real = x.real().evaluate();
  const half = cm.rfft(real, { axes });
  expectClose(half, dft(real, axis, { rows: (n >> 1) + 1 }), `rfft ${label}`);
  expectClose(cm.irfft(half, { axes, lengths: n }), real, `irfft ${label}`);
}

describe('fft, ifft, rfft and irfft', () => {
  it.each(PATHS)('match their sums at every kind of length, on %s lines', (path) => {
    takePath(path);
    const lengths = [...Array.from({ length: 18 }, (_, k) => k + 1), 22, 49, 64, 127, 131, 143, 210, 262, 512];
    for (const n of lengths) checkAlong(signal([3, n]), 1);
  });

  it.each(BACKENDS)('take lines that lie along, across and scattered, on %s', (backend) => {
    cm.configure({ backend });
    tuning.fftAheadBytes = 0;
    for (const dtype of ['complex64', 'complex128']) {
      const [x, y] = [signal([35, 2, 88], dtype), signal([2, 42, 37], dtype)];
      for (const [view, axis] of [
        [x, 2],
        [y, 1],
        [x.slice('::-2', ':', '::3'), 2],
      ]) {
        expectClose(cm.fft(view, { axes: axis }), dft(view, axis), `${dtype} [${view.shape}]`);
      }
      const real = cm.random([42, 37], { seed: 2, dtype: dtype === 'complex64' ? 'float32' : 'float64' });
      expectClose(cm.rfft(real, { axes: 0 }), dft(real, 0, { rows: 22 }));
      expectClose(cm.irfft(cm.rfft(real, { axes: 0 }), { axes: 0 }), real);
    }
  });

  it.each(PATHS)('stay inside their arrays and read nothing unset, on %s lines', (path) => {
    takePath(path);
    cm.setSafety(9);
    for (const n of [1, 22, 45, 262]) checkAlong(signal([n, 2]), 0);
  });

  it('take any axes of any section, in place or into another', () => {
    const random = seeded(1);
    for (let trial = 0; trial < 40; trial++) {
      tuning.fftPoints = random.pick([8, 4096]);
      const shape = Array.from({ length: 1 + random.below(4) }, () => random.pick([1, 2, 3, 5, 12]));
      function section() {
        const order = random.shuffled([...shape.keys()]);
        const steps = shape.map(() => random.pick([1, 1, -1, 2]));
        const whole = signal(
          order.map((axis) => shape[axis] * Math.abs(steps[axis])),
          'complex128',
          trial,
        );
        return whole.transpose(shape.map((_, axis) => order.indexOf(axis))).slice(...steps.map((step) => `::${step}`));
      }
      const [x, out] = [section(), section()];
      const axes = random.shuffled([...shape.keys()]).slice(0, 1 + random.below(shape.length));
      const want = axes.reduce((y, axis) => dft(y, axis), x);
      expect(cm.fft(x, { axes, out })).toBe(out);
      expectClose(out, want, `trial ${trial}`);
      expect(cm.fft(x, { axes, overwrite: true })).toBe(x);
      expectClose(x, want, `trial ${trial} in place`);
    }
  });

  it.each([3, 31, 70])('take %i lines, which decides where they are split, with a few more woven in', (lines) => {
    tuning.fftPoints = 8;
    for (const n of [6, 30, 36]) {
      for (const x of [signal([lines, n]), signal([2 * lines, n, 3])]) expectClose(cm.fft(x, { axes: 1 }), dft(x, 1));
    }
  });

  it('walk more instance axes than the kernel does', () => {
    const x = signal([3, 3, 3, 3, 3, 3, 4]).slice(...new Array(6).fill(':2'));
    expectClose(cm.fft(x), dft(x, 6));
  });

  it.each([1, 2, 3, 7, 64])('give the same bits on %i PEs', (pes) => {
    tuning.fftPoints = 16;
    const x = signal([5, 360]);
    const alone = cm.fft(x, { axes: [0, 1] }).toTypedArray();
    goParallel({ pes });
    expect(cm.fft(x, { axes: [0, 1] }).toTypedArray()).toEqual(alone);
  });

  it.each(PATHS)('cut or pad to lengths, and halve the last of the axes, on %s lines', (path) => {
    takePath(path);
    const x = signal([9, 2, 14], 'float64');
    expectClose(cm.fft(x, { axes: [0, 2], lengths: [20, 5] }), dft(dft(x, 0, { n: 20 }), 2, { n: 5 }));
    const half = cm.rfft(x, { axes: [2, 0], lengths: [14, 24] });
    expectClose(half, dft(dft(x, 0, { n: 24, rows: 13 }), 2));
    expectClose(cm.irfft(half, { axes: [2, 0] }).slice(':9'), x);
    // The imaginary parts at both ends count for nothing.
    const y = signal([13]);
    const sum = dft(y.mul([1, ...new Array(11).fill(2), 1]), 0, { sign: 1, n: 24, scale: 1 / 24 });
    expectClose(cm.irfft(y), sum.real());
  });

  it('scale as norm says', () => {
    const x = signal([6, 10]);
    for (const [norm, forward] of Object.entries({ backward: 1, ortho: 1 / Math.sqrt(60), forward: 1 / 60 })) {
      const y = cm.fft(x, { axes: [0, 1], norm });
      expectClose(y, dft(dft(x, 0), 1, { scale: forward }));
      expectClose(cm.ifft(y, { axes: [0, 1], norm }), x);
    }
  });

  it('take lists, integers and empty stacks', () => {
    expect([...cm.fft([1, 2, 3, 4]).toTypedArray()]).toEqual([10, 0, -2, 2, -2, 0, -2, -2]);
    expect(cm.rfft(cm.ones([4], { dtype: 'int32' })).dtype).toBe('complex128');
    expect(cm.irfft(cm.ones([3], { dtype: 'float32' })).dtype).toBe('float32');
    expect(cm.rfft(cm.zeros([0, 8])).shape).toEqual([0, 5]);
    expect([...cm.fft(cm.zeros([0]), { lengths: 2 }).toTypedArray()]).toEqual([0, 0, 0, 0]);
  });

  it('keep a NaN to its own instance', () => {
    for (const n of [8, 9, 131]) {
      const x = signal([4, n], 'float64');
      const clean = cm.rfft(x).slice('1:').toTypedArray();
      x.slice(0, '2:3').assign(Number.NaN);
      expect(cm.rfft(x).slice('1:').toTypedArray()).toEqual(clean);
      failure('NON_FINITE', () => cm.withSafety(1, () => cm.rfft(x)));
    }
  });

  it('copy an input that out overlaps, unless safety refuses it', () => {
    const x = signal([17]);
    const [from, out] = [x.slice('1:'), x.slice(':-1')];
    const want = dft(from, 0);
    failure('OVERLAP', () => cm.withSafety(1, () => cm.fft(from, { out })));
    expectClose(cm.fft(from, { out }), want);
  });

  it('refuse misuse', () => {
    const x = signal([4, 6]);
    failure('SHAPE', () => cm.fft(1));
    failure('SHAPE', () => cm.fft([]));
    failure('SHAPE', () => cm.irfft([1]));
    failure('SHAPE', () => cm.fft(x, { out: signal([6, 4]) }));
    failure('DTYPE', () => cm.fft(x, { out: cm.zeros([4, 6]) }));
    failure('DTYPE', () => cm.rfft(x));
    for (const axes of [2, [0, -2], [], null]) failure('AXIS', () => cm.fft(x, { axes }));
    for (const options of [
      { axis: 0 },
      { lengths: 0 },
      { lengths: [2, 2] },
      { norm: 1 },
      { out: x, overwrite: true },
    ]) {
      failure('OPTION', () => cm.fft(x, options));
    }
    failure('ARGUMENT', () => cm.fft(x.mul(2), { overwrite: true }));
    failure('OUT_OF_MEMORY', () => cm.fft(x, { lengths: 2 ** 44 }));
    x.dispose();
    failure('DISPOSED', () => cm.fft(x));
  });

  it.each([2 ** 18, 3 ** 10, 65_537])('err by less than ε·log₂ n at length %i', (n) => {
    cm.configure({ backend: 'wasm' });
    // The transform of a spike is a wave, whose phases can be reduced exactly.
    const x = cm.zeros([n], { dtype: 'complex128' });
    x.slice('12345:12346').assign(1);
    const y = cm.fft(x).toTypedArray();
    let worst = 0;
    for (let k = 0; k < n; k++) {
      const angle = -2 * Math.PI * (((k * 12345) % n) / n);
      worst = Math.max(worst, Math.hypot(y[2 * k] - Math.cos(angle), y[2 * k + 1] - Math.sin(angle)));
    }
    expect(worst).toBeLessThan(2 ** -52 * Math.log2(n));
  });

  it('keep their tables within a bound', () => {
    tuning.fftCacheBytes = 2 ** 16;
    const transform = (n) => cm.scope(() => void cm.fft(cm.zeros([n])));
    transform(400);
    const before = memoryUsage().liveBytes;
    for (let n = 300; n < 330; n++) transform(n);
    expect(memoryUsage().liveBytes - before).toBeLessThan(2 ** 20);
  });

  it('tell the profiler their flops, and the transposition of an axis that is cut', () => {
    cm.configure({ pes: 4 });
    const x = cm.zeros([64, 32], { dtype: 'complex128', layout: ['news', 'serial'] });
    const [local, cut] = [1, 0].map((axes) => cm.profile(() => cm.fft(x, { axes })));
    expect(local.total).toMatchObject({ flops: 5 * 2048 * 5, router: { messages: 0 } });
    // Three quarters of the elements leave their PE, and come back.
    expect(cut.total).toMatchObject({ flops: 5 * 2048 * 6, router: { messages: 12, bytes: 2 * 0.75 * 2048 * 16 } });
  });
});

describe('planFft', () => {
  it.each(['complex128', 'float32'])('gives what the routines give, for %s', (dtype) => {
    const [x, options] = [signal([131, 3, 7], dtype), { axes: [0, 2], norm: 'ortho' }];
    const plan = cm.scope(() => cm.planFft(x.shape, { dtype, ...options }));
    const y = plan.forward(x);
    expect([plan.shape, plan.spectrumShape]).toEqual([x.shape, y.shape]);
    expect(y.toTypedArray()).toEqual((dtype === 'float32' ? cm.rfft : cm.fft)(x, options).toTypedArray());
    expectClose(plan.inverse(y, { overwrite: true }), x);
  });

  it('refuses other shapes and types, and use after dispose', () => {
    const before = memoryUsage().liveBytes;
    const plan = cm.planFft(8, { dtype: 'float64' });
    cm.scope(() => {
      failure('SHAPE', () => plan.forward(cm.zeros([9])));
      failure('DTYPE', () => plan.forward(cm.zeros([8], { dtype: 'complex128' })));
    });
    plan.dispose();
    expect(memoryUsage().liveBytes).toBeLessThanOrEqual(before);
    failure('DISPOSED', () => plan.forward(cm.zeros([8])));
    failure('SHAPE', () => cm.planFft([0]));
    failure('OUT_OF_MEMORY', () => cm.planFft(2 ** 45));
  });
});

describe('fftDetailed', () => {
  const reversed = (x, axis) => {
    const bits = Math.log2(x.shape[axis]);
    const flip = (k) => Number.parseInt([...k.toString(2).padStart(bits, '0')].reverse().join(''), 2);
    return byMatrix(x, axis, x.shape[axis], (k, j) => [Number(j === flip(k)), 0]);
  };

  it.each(PATHS)('sets direction, scale and orders for each axis, on %s lines', (path) => {
    takePath(path);
    const x = signal([32, 3, 128]);
    const got = cm.fftDetailed(x, {
      directions: ['inverse', 'none', 'forward'],
      scales: ['n', 'n', 'sqrt'],
      inputOrders: ['bit-reversed', 'normal', 'normal'],
      outputOrders: ['normal', 'normal', 'bit-reversed'],
    });
    const first = dft(reversed(x, 0), 0, { sign: 1, scale: 1 / 32 });
    expectClose(got, reversed(dft(first, 2, { scale: 128 ** -0.5 }), 2));

    const want = reversed(x, 2).toTypedArray();
    cm.fftDetailed(x, { directions: 'none', outputOrders: ['normal', 'normal', 'bit-reversed'], overwrite: true });
    expect(x.toTypedArray()).toEqual(want);
    expect(cm.fftDetailed(x, { directions: 'none' }).toTypedArray()).toEqual(want);
  });

  it.each(PATHS)('packs a real transform into half the points, on %s lines', (path) => {
    takePath(path);
    for (const m of [1, 12, 131]) {
      const x = signal([2 * m, 3], 'float64');
      const z = cm.complexFromReal(x, { axis: 0 });
      const want = dft(x, 0, { rows: m + 1 });
      want.slice(0).assign(want.slice(0).add(want.slice(m).mul({ re: 0, im: 1 })));
      expectClose(cm.fftDetailed(z, { realAxis: 0, overwrite: true }), dft(want.slice(':-1'), 1));
      cm.fftDetailed(z, { realAxis: 0, directions: 'inverse', scales: 'n', overwrite: true });
      expectClose(cm.realFromComplex(z, { axis: 0 }), x);
    }
  });

  it('refuses misuse', () => {
    const x = signal([4, 6]);
    failure('SHAPE', () => cm.fftDetailed(x, { outputOrders: 'bit-reversed' }));
    failure('OPTION', () => cm.fftDetailed(x, { directions: ['forward'] }));
    failure('OPTION', () => cm.fftDetailed(x, { scales: 'half' }));
    failure('OPTION', () => cm.fftDetailed(x, { directions: 'none', realAxis: 0 }));
  });
});

describe('the companions', () => {
  it('list frequencies as NumPy does', () => {
    expect(cm.fftfreq(4, 0.5).toArray()).toEqual([0, 0.5, -1, -0.5]);
    expect(cm.fftfreq(5).toArray()).toEqual([0, 0.2, 0.4, -0.4, -0.2]);
    expect(cm.rfftfreq(4).toArray()).toEqual([0, 0.25, 0.5]);
    failure('ARGUMENT', () => cm.fftfreq(0));
    failure('ARGUMENT', () => cm.rfftfreq(4, 0));
  });

  it('centre frequency 0, and move it back', () => {
    const x = cm.arange(6).reshape(2, 3);
    expect(cm.fftshift(x).toArray().flat()).toEqual([5, 3, 4, 2, 0, 1]);
    expect(cm.ifftshift(x, { axes: 1 }).toArray().flat()).toEqual([1, 2, 0, 4, 5, 3]);
    expect(cm.fftshift([]).shape).toEqual([0]);
  });

  it('find the next fast length', () => {
    expect([1, 7, 11, 13, 1025, 93_059].map((n) => cm.nextFastLength(n))).toEqual([1, 8, 12, 15, 1080, 93_312]);
  });

  it('pair real numbers, and part them', () => {
    const z = cm.complexFromReal([1, 2, 3, 4]);
    expect([z.get(0), z.get(1)]).toEqual([
      { re: 1, im: 2 },
      { re: 3, im: 4 },
    ]);
    const out = cm.zeros([4]).slice('::-1');
    expect(cm.realFromComplex(z, { out }).toArray()).toEqual([1, 2, 3, 4]);
    failure('SHAPE', () => cm.complexFromReal([1, 2, 3]));
    failure('DTYPE', () => cm.complexFromReal(z));
    failure('DTYPE', () => cm.realFromComplex([1, 2]));
  });
});
