"""The elementary functions, by NumPy and, where it is installed, by JAX. Each writes into memory that it already has."""

from importlib.util import find_spec

import numpy as np

DOMAINS = {
    "exp expm1 sinh cosh tanh asinh cbrt": [(-10, 10)],
    "sin cos tan atan": [(-100, 100)],
    "log log2 log10 log1p acosh": [(1, 100)],
    "asin acos atanh": [(-1, 1)],
    "pow atan2 hypot mod": [(0, 100), (-10, 10)],
}
# NumPy has the short names only from version 2.
LONG_NAMES = {"pow": "power"} | {f"a{name}": f"arc{name}" for name in "sin cos tan sinh cosh tanh tan2".split()}

HAS_JAX = find_spec("jax") is not None
if HAS_JAX:
    import jax

    jax.config.update("jax_enable_x64", True)
    VERSION = f"NumPy {np.__version__}, JAX {jax.__version__}"


def by_jax(name, operands):
    """Each result is donated to the next call, which reuses its memory."""
    function = jax.jit(lambda _, *xs: getattr(jax.numpy, name)(*xs), donate_argnums=0, keep_unused=True)
    out, *inputs = map(jax.numpy.array, [operands[0], *operands])

    def run():
        nonlocal out
        out = function(out, *inputs).block_until_ready()

    return run


def work(name, intervals):
    def ways(n, _):
        uniform = np.random.default_rng(1).uniform
        operands, out = [uniform(low, high, n) for low, high in intervals], np.empty(n)
        yield lambda: getattr(np, name)(*operands, out=out)
        if HAS_JAX:
            yield by_jax(name, operands)

    return ways


WORK = {name: work(LONG_NAMES.get(name, name), spans) for names, spans in DOMAINS.items() for name in names.split()}
