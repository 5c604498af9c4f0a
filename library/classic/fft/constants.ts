/** The symbolic constants of chapter 9, with the values that programs of the time give them. */

export const CMSSL_cx_cx_xform = 'CTOC';
export const CMSSL_re_cx_xform = 'RTOC';
export const CMSSL_cx_re_xform = 'CTOR';

export const CMSSL_nop = 0;
export const CMSSL_f_xform = 1;
export const CMSSL_i_xform = 2;

export const CMSSL_normal = 0;
export const CMSSL_bit_reversed = 1;

export const CMSSL_noscale = 0;
export const CMSSL_scale_sqrt = 1;
export const CMSSL_scale_n = 2;
