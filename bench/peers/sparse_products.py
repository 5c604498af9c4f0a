"""Sparse products, in each of SciPy's formats that suits the matrix."""

import numpy as np
import scipy.sparse as sp

generator = np.random.default_rng(1)
PER_ROW, VECTORS = 10, 16


def products(x, *matrices):
    for a in matrices:
        yield lambda: a @ x


def laplacian(side):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sp.kronsum(sp.kronsum(line, line), line).tocsr()


def on_grid(side, _):
    a = laplacian(side)
    return products(generator.random(side**3), a, a.todia())


def wide(side, _):
    a = laplacian(side)
    return products(generator.random((side**3, VECTORS)), a, a.todia())


def scattered(n, _):
    places = generator.integers(0, n, (2, PER_ROW * n), dtype=np.int32)
    a = sp.coo_matrix((generator.random(PER_ROW * n), tuple(places)), (n, n))
    return products(generator.random(n), a.tocsr(), a.tocsc(), a.tocsr().tocoo())


def bricks(side, _):
    """SciPy has no overlapping blocks. It gets the assembled matrix, which has half the entries."""
    i, j, k, di, dj, dk, unknown = np.ix_(*map(np.arange, [side] * 3 + [2] * 3 + [3]))
    pointers = (3 * (((i + di) * (side + 1) + j + dj) * (side + 1) + k + dk) + unknown).reshape(-1, 24)
    rows, cols = (p.ravel() for p in np.broadcast_arrays(pointers[:, :, None], pointers[:, None, :]))
    a = sp.coo_matrix((generator.random(rows.size), (rows, cols))).tocsr()
    return products(generator.random(a.shape[1]), a, a.tobsr((3, 3)))


WORK = {
    "sparse": on_grid,
    "sparse-wide": wide,
    "sparse-scattered": scattered,
    "grid-sparse": on_grid,
    "grid-sparse-stored": on_grid,
    "block-sparse": bricks,
}
