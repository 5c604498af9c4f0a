"""A fixed number of steps of SciPy's Krylov solvers, on compressed rows and on diagonals."""

import numpy as np
import scipy.sparse.linalg as solvers
from sparse_products import laplacian

STEPS, RESTART = 50, 20


def gmres(a, b, rtol, maxiter):
    """Its limit counts whole cycles, so the last and shorter one is a call of its own."""
    x, _ = solvers.gmres(a, b, rtol=rtol, restart=RESTART, maxiter=maxiter // RESTART)
    return solvers.gmres(a, b, x, rtol=rtol, restart=maxiter % RESTART, maxiter=1)


def steps(solve):
    def ways(side, _):
        rows, b = laplacian(side), np.random.default_rng(1).random(side**3) - 0.5
        for a in (rows, rows.todia()):
            yield lambda: solve(a, b, rtol=0, maxiter=STEPS)

    return ways


WORK = {"cg": steps(solvers.cg), "cg-grid": steps(solvers.cg), "bicgstab": steps(solvers.bicgstab), "gmres": steps(gmres)}
