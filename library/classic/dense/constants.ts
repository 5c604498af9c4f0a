/** The symbolic constants of chapters 3 and 5. The manual fixes the values of partial and total pivoting only. */

export const CMSSL_partial_pivoting = 0;
export const CMSSL_total_pivoting = 1;
export const CMSSL_no_pivoting = 2;
export const CMSSL_no_pivoting_scale = 3;
export const CMSSL_column_pivoting = 4;
export const CMSSL_column_pivoting_scale = 5;

export const CMSSL_single_real = 11;
export const CMSSL_double_real = 12;
export const CMSSL_single_complex = 13;
export const CMSSL_double_complex = 14;

export const CMSSL_qr_post_permute = 21;
export const CMSSL_qr_pre_permute = 22;
