"""Fourier transforms, by scipy.fft with as many workers as there are threads."""

import os

import numpy as np
import scipy.fft

RANKS = {"fft": 1, "fft-batch": 1, "fft-3d": 3}
THREADS = int(os.environ.get("OMP_NUM_THREADS", os.cpu_count()))


def signal(shape):
    return np.random.default_rng(1).random((*shape, 2)).view(np.complex128)[..., 0]


def transform(rank):
    def ways(n, instances):
        x = signal((*instances, *[n] * rank))
        axes = range(-rank, 0)
        yield lambda: scipy.fft.fftn(x, axes=axes, workers=THREADS)

        # In place, which spares it the fresh pages of a result.
        y = np.empty_like(x)

        def overwrite():
            scipy.fft.fftn(y, axes=axes, workers=THREADS, overwrite_x=True)

        overwrite.reset = lambda: np.copyto(y, x)
        yield overwrite

    return ways


WORK = {name: transform(rank) for name, rank in RANKS.items()}
