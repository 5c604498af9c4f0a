"""Linear programs by the HiGHS inside SciPy, with each of its methods.

Only the solver's run is timed, on a model that it already holds: `scipy.optimize.linprog` adds about a millisecond.
"""

import os

import numpy as np
import scipy.sparse as sp
from scipy.optimize._highspy import _core as highs

DUAL, PRIMAL = ({"solver": "simplex", "simplex_strategy": strategy} for strategy in (1, 4))
INTERIOR = {"solver": "ipm"}
PRIME = 67_108_859


def way(load, options):
    solver = highs._Highs()
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    load(solver)

    def run():
        solver.run()
        assert solver.getModelStatus() in (highs.HighsModelStatus.kOptimal, highs.HighsModelStatus.kInfeasible)

    run.reset = solver.clearSolver
    return run


def netlib(number, _):
    directory = os.environ["CMSSL_LP_DIR"]
    name = sorted(name for name in os.listdir(directory) if name.endswith(".mps"))[number - 1]
    for method in (DUAL, PRIMAL):
        for presolve in ("on", "off"):
            yield way(lambda solver: solver.readModel(os.path.join(directory, name)), {**method, "presolve": presolve})


def scattered(first, count):
    base = np.arange(first, first + count, dtype=np.int64) * 48_271 % PRIME
    return 2 * (base * base % PRIME * base % PRIME) / PRIME - 1


def dense(m, _):
    n = 2 * m
    a = scattered(n + 1, m * n).reshape(m, n)
    b, columns = a @ np.full(n, 0.5), sp.csc_array(a)
    lp = highs.HighsLp()
    lp.num_row_, lp.num_col_ = lp.a_matrix_.num_row_, lp.a_matrix_.num_col_ = m, n
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = scattered(1, n), np.zeros(n), np.full(n, 10.0)
    lp.row_lower_, lp.row_upper_ = b, b + np.arange(m) % 2
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data
    for method in (DUAL, INTERIOR):
        yield way(lambda solver: solver.passModel(lp), {**method, "presolve": "off"})


WORK = {"linprog": dense, "netlib": netlib}
