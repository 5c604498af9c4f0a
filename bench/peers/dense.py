"""Products, solves and factorisations."""

import numpy as np

try:
    import scipy.linalg
except ImportError:
    scipy = None

random = np.random.default_rng(1).random


def matmul(n, stack):
    a, b, out = (random((*stack, n, n)) for _ in range(3))
    yield lambda: np.matmul(a, b, out=out)


def matvec(n, stack):
    a, x, out = random((n, n)), random(n), random(n)
    yield lambda: np.matmul(a, x, out=out)


def solve(n, stack):
    a, b = random((*stack, n, n)), random((*stack, n, 1))
    yield lambda: np.linalg.solve(a, b)
    if scipy and not stack:
        by_columns = np.asfortranarray(a)
        yield lambda: scipy.linalg.lapack.dgesv(by_columns, b)


def matmul_complex(n, stack):
    a, b, out = (random((n, n)) + 1j * random((n, n)) for _ in range(3))
    yield lambda: np.matmul(a, b, out=out)


def inv(n, stack):
    a = random((*stack, n, n))
    yield lambda: np.linalg.inv(a)
    if scipy:
        yield lambda: scipy.linalg.inv(a, check_finite=False)


def symmetric(n, stack, shift):
    half = random((*stack, n, n)) - 0.5
    return half + half.swapaxes(-1, -2) + shift * n * np.eye(n)


def cholesky(n, stack):
    a = symmetric(n, stack, 1)
    yield lambda: np.linalg.cholesky(a)
    for lower in (0, 1) if scipy and not stack else ():
        yield lambda lower=lower: scipy.linalg.lapack.dpotrf(a.T, lower=lower, clean=0)


def ldl(n, stack):
    a = symmetric(n, stack, 0)
    for lower in (0, 1):
        yield lambda lower=lower: scipy.linalg.lapack.dsytrf(a.T, lower=lower, lwork=64 * n)


WORK = {"matmul": matmul, "solve": solve, "inv": inv, "cholesky": cholesky}
WORK |= {f"{name}-stack": ways for name, ways in WORK.items()} | {"matmul-complex": matmul_complex, "ldl": ldl}
WORK |= {"matvec": matvec, "gauss-jordan": inv}
