import * as cm from 'cmssl';
import { describe, expect, it } from 'vitest';
import { failure } from '../../../support/index.ts';
import { dft, expectClose, signal } from '../../fft/support.ts';
import { refusesEach } from '../communication/support.ts';
import { cl, covers, refuses } from '../support.ts';

const { CMSSL_nop: NOP, CMSSL_f_xform: FORWARD, CMSSL_i_xform: INVERSE } = cl;
const { CMSSL_normal: NORMAL, CMSSL_bit_reversed: REVERSED } = cl;
const { CMSSL_noscale: UNSCALED, CMSSL_scale_sqrt: BY_ROOT, CMSSL_scale_n: BY_N } = cl;

describe('fft', () => {
  it.each(['complex64', 'complex128'])('transforms every axis of a section of %s, and scales the inverse', (dtype) => {
    const whole = signal([5, 7], dtype);
    const [A, before] = [whole.slice(':4', '1:'), cm.array(whole)];
    const { setup, ier } = cl.fft_setup(cm.zeros([4, 6], { dtype }), cl.CMSSL_cx_cx_xform);
    expect(ier).toBe(0);
    expect(cl.fft(A, 'CTOC', FORWARD, setup)).toEqual({ ier: 0 });
    expectClose(A, dft(dft(before.slice(':4', '1:'), 0), 1));
    cl.fft(A, 'CTOC', INVERSE, setup);
    expectClose(whole, before);
  });
});

describe('fft_detailed', () => {
  it('takes a direction, two orders and a scale for each axis', () => {
    const A = signal([8, 3, 4]);
    const unscrambled = cm.permute(A, [0, 4, 2, 6, 1, 5, 3, 7], { axis: 0 });
    const want = dft(dft(unscrambled, 0, { sign: 1, scale: 1 / 8 }), 2, { scale: 1 / 2 });
    const { setup } = cl.fft_setup(A, 'CTOC');
    const [ops, scales] = [Int32Array.of(INVERSE, NOP, FORWARD), [BY_N, BY_N, BY_ROOT]];
    cl.fft_detailed(A, 'CTOC', ops, [REVERSED, NORMAL, NORMAL], [NORMAL, NORMAL, REVERSED], scales, setup);
    expectClose(A, cm.permute(want, [0, 2, 1, 3], { axis: 2 }));
  });

  it('reverses bits without a transform', () => {
    const A = cm.array(cm.arange(4).astype('complex128'));
    cl.fft_detailed(A, 'CTOC', [NOP], [NORMAL], [REVERSED], [UNSCALED], cl.fft_setup(A, 'CTOC').setup);
    expect(A.real().toArray()).toEqual([0, 2, 1, 3]);
  });

  it('packs real data along the first axis that it transforms, and undoes that', () => {
    const [R, back] = [signal([2, 12, 5], 'float64'), cm.zeros([2, 12, 5])];
    const C = cm.zeros([2, 6, 5], { dtype: 'complex128' });
    const { setup } = cl.fft_setup(C, cl.CMSSL_re_cx_xform);
    const orders = [NORMAL, NORMAL, NORMAL];
    cl.complex_from_real(C, R, 2);
    cl.fft_detailed(C, 'RTOC', [NOP, FORWARD, FORWARD], orders, orders, [UNSCALED, UNSCALED, UNSCALED], setup);
    const want = dft(dft(R, 1, { rows: 7 }), 2);
    want.slice(':', 0).assign(want.slice(':', 0).add(want.slice(':', 6).mul({ re: 0, im: 1 })));
    expectClose(C, want.slice(':', ':6'));
    cl.fft_detailed(C, cl.CMSSL_cx_re_xform, [NOP, INVERSE, INVERSE], orders, orders, [BY_N, BY_N, BY_N], setup);
    cl.real_from_complex(back, C, 2);
    expectClose(back, R);
  });
});

describe('the conversions', () => {
  it('pair neighbours along an axis', () => {
    const R = cm.array([1, 2, 3, 4], { dtype: 'float32' }).reshape(2, 2);
    const C = cm.zeros([1, 2], { dtype: 'complex64' });
    expect(cl.complex_from_real(C, R, 1)).toEqual({ ier: 0 });
    expect([...C.toTypedArray()]).toEqual([1, 3, 2, 4]);
    const row = cm.zeros([1, 4], { dtype: 'float32' });
    expect(cl.real_from_complex(row, C, 2)).toEqual({ ier: 0 });
    expect(row.toArray()).toEqual([[1, 3, 2, 4]]);
  });
});

describe('usage errors', () => {
  const faultsOfA = () => [
    [-1, 0, [1, 2]],
    [-2, 0, signal([6, 4])],
    [-9, 0, signal([4, 6], 'complex64')],
  ];

  it('of fft_setup', () => {
    refusesEach(
      cl.fft_setup,
      [signal([4]), 'CTOR'],
      [
        [-1, 0, null],
        [-2, 0, cm.zeros([], { dtype: 'complex128' })],
        [-2, 0, cm.zeros([0], { dtype: 'complex128' })],
        [-9, 0, cm.zeros([4])],
        [-20, 1, 'RTOR'],
      ],
    );
  });

  it('of fft', () => {
    const A = signal([4, 6]);
    refusesEach(
      cl.fft,
      [A, 'CTOC', FORWARD, cl.fft_setup(A, 'CTOC').setup],
      [...faultsOfA(), [-20, 1, 'RTOC'], [-20, 2, NOP], [-20, 3, cl.fft_setup(A, 'RTOC').setup], [-100, 3, {}]],
    );
  });

  it('of fft_detailed', () => {
    const [A, plain] = [signal([4, 6]), [0, 0]];
    refusesEach(
      cl.fft_detailed,
      [A, 'RTOC', [FORWARD, NOP], plain, plain, plain, cl.fft_setup(A, 'RTOC').setup],
      [
        ...faultsOfA(),
        [-20, 1, 'CTOC'],
        [-20, 2, [FORWARD, INVERSE]],
        [-20, 2, [NOP, NOP]],
        [-90, 2, [FORWARD]],
        [-20, 3, [2, NORMAL]],
        [-2, 4, [NORMAL, REVERSED]],
        [-20, 5, [UNSCALED, 3]],
        [-90, 5, undefined],
        [-100, 6, 1],
      ],
    );
  });

  it('of the conversions', () => {
    const [C, R] = [signal([2, 3]), signal([4, 3], 'float64')];
    const faults = (c, r) => [
      [-1, c, 0],
      [-1, r, [1]],
      [-9, c, cm.zeros([2, 3])],
      [-9, r, cm.zeros([4, 3], { dtype: 'float32' })],
      [-2, 2, 2],
      [-30, 2, 0],
    ];
    refusesEach(cl.complex_from_real, [C, R, 1], faults(0, 1));
    refusesEach(cl.real_from_complex, [R, C, 1], faults(1, 0));
  });

  it('of a set-up that is deallocated', () => {
    const A = signal([4]);
    const { setup } = cl.fft_setup(A, 'CTOC');
    expect(cl.deallocate_fft_setup(setup)).toEqual({ ier: 0 });
    refuses(-100, () => cl.fft(A, 'CTOC', FORWARD, setup));
    failure('DISPOSED', () => cl.deallocate_fft_setup(setup));
  });
});

covers('fft/conversions', 'fft/transforms');
