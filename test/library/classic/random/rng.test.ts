import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { Source } from '#dist/library/classic/random/source.js';
import { temporaryDirectory } from '../../../support/index.js';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 4 }));

const integers = (shape) => cm.zeros(shape, { dtype: 'int32' });
const scratchPath = (name) => join(temporaryDirectory(), name);
const names = { ...cl };
const SHAPE = [4, 3];

describe.each([
  ['fast', 'vp', [], { streams: 4, tableLag: 607 }],
  ['vp', 'fast', [SHAPE], { streams: 12, tableLag: 55 }],
])('%s', (method, other, template, defaults) => {
  const name = `${method}_rng`;
  const initialize = (...parameters) => names[`initialize_${name}`](...template.map(integers), ...parameters);
  const [draw, reinitialize, deallocate] = [names[name], names[`reinitialize_${name}`], names[`deallocate_${name}`]];
  const [save, restore] = [names[`save_${name}_temps`], names[`restore_${name}_temps`]];
  const [stateField, residue] = [names[`${name}_state_field`], names[`${name}_residue`]];
  const next = (limit = 0, dtype = 'int32') => {
    const A = cm.zeros(SHAPE, { dtype });
    expect(draw(A, limit)).toEqual({ ier: 0 });
    return A.toArray();
  };

  test('the first draw of a program starts a generator', () => {
    const [source, A] = [new Source(method, defaults.tableLag), cm.zeros(SHAPE)];
    expect(() => source.residue()).toThrow(expect.objectContaining({ ier: -2 }));
    source.draw(A, 1);
    expect(A.toArray()).toEqual(
      cm
        .generator({ method, seed: 0, ...defaults })
        .random(SHAPE)
        .toArray(),
    );
    expect(source.initialize([1, 0, 0, 0], 12)).toEqual({ ier: -1 });
  });

  test('a deallocated generator is refused, until the next is initialized', () => {
    initialize(1, 0, 0, 0);
    expect(deallocate()).toEqual({ ier: 0 });
    for (const call of [
      () => draw(cm.zeros(SHAPE), 1),
      () => save(scratchPath('never')),
      stateField,
      residue,
      deallocate,
    ]) {
      refuses(-2, call);
    }
    expect(initialize(1, 0, 0, 0)).toEqual({ ier: 0 });
    expect(cm.withSafety(1, () => initialize(1, 0, 0, 0))).toEqual({ ier: -1 });
  });

  test('each stream follows the recurrence of its lags and width', () => {
    initialize(3, 17, 5, 20);
    const draws = Array.from({ length: 40 }, () => next(2 ** 20));
    const stream = draws.flatMap((rows) => (method === 'fast' ? rows[2] : rows[2][1]));
    expect(new Set(stream).size).toBe(stream.length);
    expect(stream.slice(17)).toEqual(stream.slice(17).map((_, n) => (stream[n] + stream[n + 12]) % 2 ** 20));
  });

  test('draws keep below their limit, fill sections, and outlive the scope that began them', () => {
    cm.scope(() => void initialize(5, 0, 0, 0));
    const g = cm.generator({ method, seed: 5, ...defaults });
    expect(next(6)).toEqual(g.integers(SHAPE, { high: 6 }).toArray());
    for (const [limit, dtype] of [
      [0, 'float64'],
      [1, 'float32'],
      [2.5, 'float64'],
      [2.5, 'float32'],
    ]) {
      expect(next(limit, dtype)).toEqual(
        g
          .random(SHAPE, { dtype })
          .mul(limit || 1)
          .toArray(),
      );
    }
    const A = cm.full([4, 6], -1);
    draw(A.slice(':', '::2'), 1);
    expect(A.toArray()).toEqual(
      g
        .random(SHAPE)
        .toArray()
        .map((row) => row.flatMap((x) => [x, -1])),
    );
  });

  test('a file resumes the stream, on another number of PEs', () => {
    const unit = scratchPath(`${name}.cmssl`);
    initialize(7, 31, 0, 0);
    next();
    expect(save(unit)).toEqual({ ier: 0, iostat: statSync(unit).size });
    const expected = next(1, 'float64');
    deallocate();
    cm.configure({ pes: 8 });
    expect(restore(unit)).toEqual({ ier: 0, iostat: statSync(unit).size });
    expect(next(1, 'float64')).toEqual(expected);
  });

  test('a state field and a residue resume it after an alternate stream', () => {
    // A quarter of these integers are rejected and drawn again, which takes the seed and the residue.
    const limit = 3 * 2 ** 29;
    initialize(7, 17, 5, 32);
    next();
    const [{ state_field }, place] = [stateField(), residue()];
    expect([state_field.shape, place.residue]).toEqual([[defaults.streams, 17, 2], 12 / defaults.streams]);
    const expected = [next(limit), next(limit)];
    initialize(8, 0, 0, 0);
    expect(next(limit)).not.toEqual(expected[0]);
    for (const _ of [1, 2]) {
      expect(reinitialize(state_field, place.residue, 7, 17, 5, 32)).toEqual({ ier: 0 });
      expect([next(limit), next(limit)]).toEqual(expected);
    }
  });

  test('a refused call costs the stream nothing', () => {
    initialize(9, 17, 0, 8);
    const expected = next();
    initialize(9, 17, 0, 8);
    const { state_field } = stateField();
    for (const parameters of [
      [0.5, 0, 0, 0],
      [1, 1, 0, 0],
      [1, 17, 17, 0],
      [1, 16, 4, 0],
      [1, 18, 0, 0],
      [1, 0, 0, 65],
      [1],
    ]) {
      refuses(-4, () => initialize(...parameters));
    }
    for (const A of [[1, 2], cm.zeros(SHAPE, { dtype: 'complex64' })]) refuses(-3, () => draw(A, 0));
    for (const limit of [-1, 0.5, 257]) refuses(-4, () => draw(integers(SHAPE), limit));
    for (const limit of [-1, Number.NaN, 1e39, '1'])
      refuses(-4, () => draw(cm.zeros(SHAPE, { dtype: 'float32' }), limit));
    refuses(-4, () => reinitialize(state_field, -1, 9, 17, 0, 8));
    for (const field of [
      integers(state_field.shape),
      state_field.slice(0),
      state_field.slice(':0'),
      cm.ones(state_field.shape),
    ]) {
      refuses(-3, () => reinitialize(field, 0, 9, 17, 0, 8));
    }
    refuses(-3, () => reinitialize(state_field, 0, 9, 31, 0, 8));
    refuses(-3, () => reinitialize(state_field, 0, 9, 17, 0, 4));

    const [foreign, damaged] = ['foreign', 'damaged'].map(scratchPath);
    cm.writeGenerator(foreign, cm.generator({ method: other, tableLag: 17, streams: 12 }));
    writeFileSync(damaged, 'CMSSL');
    for (const unit of [foreign, damaged, scratchPath('missing'), 10]) refuses(-200, () => restore(unit));
    refuses(-200, () => save(`${damaged}/inside`));
    expect(restore(damaged).iostat).toBe(-1);
    expect(next()).toEqual(expected);
  });
});

test('VP gives the same values on any partition, to arrays of the size that it was set up for', () => {
  const [first, second] = [1, 8].map((pes) => {
    cm.configure({ pes });
    const A = cm.zeros([5, 7]);
    cl.initialize_vp_rng(A, 1, 0, 0, 0);
    cl.vp_rng(A, 1);
    return A.toArray();
  });
  expect(first).toEqual(second);
  expect(new Set(first.flat()).size).toBe(35);
  refuses(-3, () => cl.vp_rng(cm.zeros([5, 6]), 1));
  refuses(-3, () => cl.initialize_vp_rng(cm.zeros([0]), 1, 0, 0, 0));
});

covers('random/rng');
