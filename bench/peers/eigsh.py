"""The largest eigenpairs of the 7-point Laplacian and of a dense matrix by ARPACK, in SciPy's fastest format and with its best basis."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

COUNT, BASIS = 10, 30

# The loosest that keeps its residuals under the 1e-12 that the benchmark asks for.
TOLERANCE = 8e-14


def largest(side, _):
    x, y, z = (sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) for n in (side, side + 2, side + 4))
    a = sp.kronsum(sp.kronsum(z, y), x).todia()
    yield lambda: eigsh(a, COUNT, which="LA", ncv=BASIS, tol=TOLERANCE)


def dense(n, _):
    half = np.random.default_rng(1).random((n, n))
    a = half + half.T - 1
    yield lambda: eigsh(a, COUNT, which="LA", ncv=BASIS, tol=TOLERANCE)


WORK = {"eigsh": largest, "eigsh-dense": dense}
