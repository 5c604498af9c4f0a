/** Chapter 7: the symbolic constants. The manual fixes none of their values. */

export const CMSSL_cg = 101;
export const CMSSL_cgs = 102;
export const CMSSL_bcg = 103;
export const CMSSL_bicgstab = 104;
export const CMSSL_bicgstab2 = 105;
export const CMSSL_gmres = 106;
export const CMSSL_qmrcgs = 107;
export const CMSSL_qmrlal = 108;
export const CMSSL_qmr2 = 109;
export const CMSSL_qmrs = 110;
export const CMSSL_qmrbicgstab = 111;
export const CMSSL_qmrbicgstab2 = 112;
export const CMSSL_qcgs = 113;

// Places in `info`. A bad entry is reported as the negative of its place, so place 0 is not used.
export const CMSSL_iter_algorithm = 1;
export const CMSSL_iter_init = 2;
export const CMSSL_iter_random_start = 3;
export const CMSSL_iter_maxiter = 4;
export const CMSSL_iter_precond = 5;
export const CMSSL_iter_kspace = 6;
export const CMSSL_iter_omega = 7;
export const CMSSL_iter_residual = 8;
export const CMSSL_iter_output_x = 9;
export const CMSSL_iter_kspace_used = 10;
export const CMSSL_iter_iter = 11;
export const CMSSL_iter_info_size = 12;

export const CMSSL_iter_tol = 0;
export const CMSSL_iter_anorm = 1;
export const CMSSL_iter_finfo_size = 2;

export const CMSSL_ido_breakdown = -2;
export const CMSSL_ido_error = -1;
export const CMSSL_ido_end = 0;
export const CMSSL_ido_solve_min = 1;
export const CMSSL_ido_start = 1;
export const CMSSL_ido_Ay = 2;
export const CMSSL_ido_ATy = 3;
export const CMSSL_ido_solve_M = 4;
export const CMSSL_ido_solve_MT = 5;
export const CMSSL_ido_solve_M1 = 6;
export const CMSSL_ido_solve_M2T = 7;
export const CMSSL_ido_solve_M2 = 8;
export const CMSSL_ido_solve_max = 8;
