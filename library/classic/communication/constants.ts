/** The symbolic constants of chapter 14. Their names and values are reconstructed. */

export const CMSSL_cshift = 1401;
export const CMSSL_eoshift = 1402;

export const CMSSL_reduce_add = 1411;
export const CMSSL_reduce_max = 1412;
export const CMSSL_reduce_min = 1413;

export const CMSSL_method_default = 1420;
export const CMSSL_method_direct = 1421;
export const CMSSL_method_sorted = 1422;
export const CMSSL_method_partitioned = 1423;

export const CMSSL_option_method = 1431;
