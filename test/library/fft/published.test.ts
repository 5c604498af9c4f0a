import { readFileSync } from 'node:fs';
import * as cm from 'cmssl';
import { expect, it } from 'vitest';
import { referenceData } from '../../support/index.js';

const points = (pairs) => cm.complexFromReal(pairs).slice(...cm.array(pairs).shape.slice(1).fill(':'), 0);

/** The halved axis is the last of `axes`. */
function realRoundTrip(x, axes) {
  const spectrum = cm.rfft(x, { axes });
  const lengths = axes.map((axis) => cm.array(x).shape[axis]);
  return { spectrum, spectra: spectrum, roundTrip: cm.irfft(spectrum, { axes, lengths }) };
}

function harmonics({ x }) {
  const c = cm.rfft(x).div(8).evaluate();
  return { dc: c.slice(0).real(), nyquist: c.slice(8).real(), c: c.slice('1:8') };
}

const convolution =
  (options) =>
  ({ x, y }) => ({ z: cm.convolve(x, y, options) });

const EXAMPLES = {
  'sun-fft-real-batch': ({ sequences }) => realRoundTrip(sequences, [1]),
  'sun-fft-complex-batch': ({ sequences }) => {
    const spectra = cm.fft(points(sequences));
    return { spectra, roundTrip: cm.ifft(spectra) };
  },
  'sun-fft-real-2d': ({ x }) => realRoundTrip(x, [1, 0]),
  'sun-fft-real-3d': ({ x }) => realRoundTrip(x, [0, 2, 1]),
  'sun-dct1': ({ x }) => ({ X: cm.dct(x, { type: 1 }) }),
  'sun-dst1': ({ x }) => ({ X: cm.dst(x, { type: 1 }) }),
  'sun-quarter-wave-cosine-batch': ({ sequences }) => ({ X: cm.dct(sequences, { type: 3 }).div(4) }),
  'sun-quarter-wave-sine-batch': ({ sequences }) => ({ X: cm.dst(sequences, { type: 3 }).div(4) }),
  'sun-convolution-linear': convolution({}),
  'sun-convolution-circular': convolution({ mode: 'circular' }),
  'sun-convolution-2d-circular': convolution({ mode: 'circular', axes: [0, 1] }),
  'hp-real-fft-sine': harmonics,
  'hp-real-fft-mixed': harmonics,
  'hp-real-fft-inverse': ({ c }) => ({ x: cm.irfft(points([[0, 0], ...c]), { lengths: 16 }).mul(8) }),
};

it.for(Object.keys(EXAMPLES))('gives the published values of %s', (id, context) => {
  const all = JSON.parse(readFileSync(referenceData(context, 'published-examples.json'), 'utf8'));
  const { inputs, expected, tolerance } = all.find((example) => example.id === id);
  const results = EXAMPLES[id](inputs);
  for (const [name, values] of Object.entries(expected)) {
    const [got, want] = [results[name].toTypedArray(), [values].flat(Infinity)];
    expect(got.length).toBe(want.length);
    for (const [k, value] of want.entries()) {
      expect(Math.abs(got[k] - value), name).toBeLessThanOrEqual(tolerance.abs + tolerance.rel * Math.abs(value));
    }
  }
});
