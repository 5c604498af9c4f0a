"""Lorenz systems stacked into one for solve_ivp, at the loosest tolerance that brings 99% of them within a bound."""

import numpy as np
from scipy.integrate import solve_ivp

SIGMA, RHO, BETA, END = 10, 28, 8 / 3, 5
TOLERANCES = 10 ** (-3 - np.arange(41) / 4)


def slopes(_, state):
    """Each component is contiguous, and there are no temporaries. The result must be new: the solver keeps it."""
    x, y, z = state.reshape(3, -1)
    dx, dy, dz = out = np.empty((3, x.size))
    np.multiply(x, y, out=dz)
    dz -= np.multiply(z, BETA, out=dx)
    np.subtract(RHO, z, out=dy)
    dy *= x
    dy -= y
    np.subtract(y, x, out=dx)
    dx *= SIGMA
    return out.ravel()


def lorenz(bound):
    def ways(count, _):
        start = (20 * (np.outer(np.sqrt([2, 3, 5]), np.arange(1, count + 1)) % 1) - 10).ravel()

        def integrate(method, tolerance):
            return solve_ivp(slopes, (0, END), start, method, t_eval=[END], rtol=tolerance, atol=tolerance).y.reshape(3, -1)

        exact = integrate("DOP853", 3e-14)
        for method in ("RK45", "DOP853"):
            errors = ((each, abs(integrate(method, each) - exact).max(axis=0)) for each in TOLERANCES)
            tolerance = next(each for each, error in errors if np.mean(error <= bound) >= 0.99)
            yield lambda: integrate(method, tolerance)

    return ways


WORK = {"lorenz": lorenz(1e-3), "lorenz-fine": lorenz(1e-6), "lorenz-rkf": lorenz(1e-3)}
