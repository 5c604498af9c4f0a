import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';

/** Pulses of unit area over |u| < ½, as functions of a number and of a value. */
const PULSES = {
  square: [(u) => Number(Math.abs(u) < 0.5), (u) => u.abs().lt(0.5).astype('float64')],
  smooth: [
    (u) => (15 / 8) * Math.max(0, 1 - 4 * u * u) ** 2,
    (u) =>
      u
        .square()
        .mul(4)
        .rsub(1)
        .maximum(0)
        .square()
        .mul(15 / 8),
  ],
};
const SPANS = [
  [0, 15],
  [1003, 1000],
];

/** Places for a pulse just over 1/40 of the span, which lies wholly within it. */
function pulsesIn([t0, t1], count) {
  const centres = Array.from({ length: count }, (_, k) => t0 + (t1 - t0) * (0.02 + 0.96 * ((k * Math.SQRT2) % 1)));
  return { width: (t1 - t0) / 39.9, centres };
}

describe.each(['rkf45', 'pd87'])('by default, %s sees a pulse of 1/40 of the span', (method) => {
  test.each(Object.keys(PULSES))('%s, in one system', (name) => {
    for (const span of SPANS) {
      const { width, centres } = pulsesIn(span, 4);
      for (const centre of centres) {
        const { status, y } = cm.solveOde((t) => [PULSES[name][0]((t - centre) / width) / width], span, [1], {
          method,
        });
        expect([status, y.get(0)]).toEqual(['success', expect.closeTo(2, 2)]);
      }
    }
  });

  test.each([
    ['square', 'float64', 1e-2],
    ['smooth', 'float64', 1e-2],
    ['square', 'float32', 0.1],
  ])('%s, in an ensemble of %s', (name, dtype, bound) => {
    cm.configure({ backend: 'wasm' });
    for (const span of SPANS) {
      const { width, centres } = pulsesIn(span, 1000);
      const fn = (t, _, { centre }) => [PULSES[name][1](t.sub(centre).div(width)).div(width)];
      const options = { method, parameters: { centre: centres } };
      const { status, y } = cm.solveOdeEnsemble(fn, span, cm.zeros([1], { dtype }), options);
      expect(cm.any(status.ne(0))).toBe(false);
      expect(cm.max(y.sub(1).abs())).toBeLessThan(bound);
    }
  });
});

test('maxStep and minStep take the place of the default bound', () => {
  const steps = (options) => cm.solveOde(() => [0], [0, 1], [1], { firstStep: 1, ...options }).steps;
  expect([{}, { method: 'pd87' }, { maxStep: Infinity }, { minStep: 0.25 }].map(steps)).toEqual([22, 14, 1, 4]);
});
