"""Times NumPy and SciPy: numpy_peer.py MODULE NAME SIZE INSTANCES.

The module's WORK[NAME](size, instance_shape) yields the ways to do the work. The best time is printed, as JSON.
A way that destroys its input has a `reset`, which is called before each run and is not timed.
A module that drives another library has its `VERSION`.
"""

import importlib
import json
import sys
import time

import numpy as np

WARM_SECONDS, TIMED_SECONDS, LEAST_RUNS = 0.4, 0.6, 3


def seconds_of(run):
    if hasattr(run, "reset"):
        run.reset()
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def best_seconds(run):
    spent = 0
    while spent < WARM_SECONDS:
        spent += seconds_of(run)
    times, spent = [], 0
    while len(times) < LEAST_RUNS or spent < TIMED_SECONDS:
        times.append(seconds_of(run))
        spent += times[-1]
    return min(times)


sys.dont_write_bytecode = True
module, name, size, instances = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
peer = importlib.import_module(module)
ways = peer.WORK[name](size, (instances,) if instances > 1 else ())
versions = [f"{name} {sys.modules[name.lower()].__version__}" for name in ("NumPy", "SciPy") if name.lower() in sys.modules]
print(json.dumps({"version": getattr(peer, "VERSION", ", ".join(versions)), "seconds": min(map(best_seconds, ways))}))
