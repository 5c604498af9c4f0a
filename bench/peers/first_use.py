"""A whole Python process that calls eight of NumPy's routines once each."""

import subprocess
import sys

SCRIPT = """
import numpy as np
generator = np.random.default_rng(1)
a, b = generator.random(({n}, {n})), generator.random({n})
gram = a.T @ a
np.linalg.solve(a, b), np.linalg.lstsq(a, b, rcond=None)
np.linalg.eigh(gram), np.linalg.svd(a), np.linalg.eig(a)
np.fft.fft(b), np.sort(b)
"""


def first_script(n, _):
    yield lambda: subprocess.run([sys.executable, "-c", SCRIPT.format(n=n)], check=True)


WORK = {"first-script": first_script}
