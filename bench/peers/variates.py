"""Random numbers and histograms. (A module called `random` would hide Python's own.)"""

import numpy as np

BINS, KEYS_PER_BIN = 100, 16


def drawing(method):
    def ways(n, _):
        out = np.empty(n)
        for bits in (np.random.SFC64, np.random.PCG64DXSM, np.random.PCG64):
            draw = getattr(np.random.Generator(bits(1)), method)
            yield lambda: draw(out=out)

    return ways


def histogram(n, _):
    """Given edges, NumPy sorts blocks of the values, which can be the faster way."""
    x, edges = np.random.default_rng(1).random(n), np.linspace(0, 1, BINS + 1)
    yield lambda: np.histogram(x, BINS, range=(0, 1))
    yield lambda: np.histogram(x, edges)


def bincount(n, _):
    """Keys of NumPy's own index type save it a conversion."""
    keys = np.random.default_rng(1).integers(0, -(-n // KEYS_PER_BIN), n, dtype=np.intp)
    yield lambda: np.bincount(keys)


WORK = {
    **dict.fromkeys(("uniform", "uniform-fast", "uniform-vp"), drawing("random")),
    "normal": drawing("standard_normal"),
    "histogram": histogram,
    "bincount": bincount,
}
