/** The symbolic constants of chapter 10. Their names are reconstructed, after those of chapter 7. */

/** Requests. They lie between `CMSSL_ido_solve_min` and `CMSSL_ido_solve_max`, so the loop of chapter 7 serves. */
export const CMSSL_ido_rhs = 2;
export const CMSSL_ido_scale = 3;

/** Places in `info`. */
export const CMSSL_ode_scaling = 0;
export const CMSSL_ode_maxsteps = 1;
export const CMSSL_ode_steps = 2;
export const CMSSL_ode_rejected = 3;
export const CMSSL_ode_info_size = 4;

/** Places in `finfo`. */
export const CMSSL_ode_tol = 0;
export const CMSSL_ode_abs_tol = 1;
export const CMSSL_ode_h = 2;
export const CMSSL_ode_hmin = 3;
export const CMSSL_ode_hmax = 4;
export const CMSSL_ode_finfo_size = 5;
