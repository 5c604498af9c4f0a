/** The algorithms of the banded solvers, with the values that the manual gives them. */

export const CMSSL_substr_cr = 1;
export const CMSSL_substr_pge = 2;
export const CMSSL_pipeline_ge = 3;
export const CMSSL_substr_bcr = 4;
export const CMSSL_substr_transp = 5;
export const CMSSL_pge_piv = 9;
export const CMSSL_pge_piv_val = 10;
