"""The work of fft.py, by the system's FFTW: measured plans, threads, and a result that is already allocated."""

import ctypes
import ctypes.util

import numpy as np
from fft import RANKS, THREADS, signal

FORWARD, MEASURE = -1, 0


def library(name):
    path = ctypes.util.find_library(name)
    if path is None:
        raise ImportError(f"lib{name} is not installed")
    return ctypes.CDLL(path, ctypes.RTLD_GLOBAL)


fftw, threads = library("fftw3"), library("fftw3_threads")
fftw.fftw_plan_many_dft.restype = ctypes.c_void_p
threads.fftw_init_threads()
threads.fftw_plan_with_nthreads(THREADS)
VERSION = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(fftw, "fftw_version"))).decode()


def aligned(shape):
    room = np.zeros(np.prod(shape) + 4, np.complex128)
    return room[-room.ctypes.data % 64 // 16 :][: np.prod(shape)].reshape(shape)


def transform(rank):
    def ways(n, instances):
        shape = (*instances, *[n] * rank)
        x, y = aligned(shape), aligned(shape)
        source, result = ((ctypes.c_void_p(a.ctypes.data), None, 1, n**rank) for a in (x, y))
        extents = (ctypes.c_int * rank)(*[n] * rank)
        plan = fftw.fftw_plan_many_dft(rank, extents, x.size // n**rank, *source, *result, FORWARD, MEASURE)
        x[...] = signal(shape)  # Planning writes over the arrays.
        yield lambda: fftw.fftw_execute(ctypes.c_void_p(plan))
        assert np.allclose(y, np.fft.fftn(x, axes=range(-rank, 0)))

    return ways


WORK = {name: transform(rank) for name, rank in RANKS.items()}
