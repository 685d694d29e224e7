"""A fresh process that imports a port and does one small fit, with the cache empty and warm."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from benchmarks.race import duration, median_times, show

BASELINE = "import numba, scipy.linalg"
DATA = "import numpy as np; x = np.arange(1.0, 7); y = np.exp(-0.5 * x).round(2)"
CURVE = "lambda b, x: b[0] * np.exp(-b[1] * x), [1, 1], y, x"
CURVE_FIT = "fit('a*exp(-k*x)', x, y, {'a': 1, 'k': 1})"
ODE_FIT = "fit({'s': '-k*s'}, x, {'s': y}, {'k': 1}, initial={'s': 1})"
CALLS = [
    f"odrpack95_py.odr({CURVE})",
    f"nonlin_py.nonlin({CURVE}, method='marquardt')",
    "chloe_py.chloe(lambda x, v: [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]], 1, y, x, 0, [1, 1])",
    "odeparest_py.odeparest(lambda x, y, p: -p * y, lambda x, y, p: -p, lambda x, y, p: -y,"
    " lambda p: ([1], [1]), x, [1] * 6, y, [0], [1], [2])",
    f"odrpack95_py.{CURVE_FIT}",
    f"nonlin_py.{CURVE_FIT}",
    f"chloe_py.{ODE_FIT}",
    f"odeparest_py.{ODE_FIT}",
]


def speed() -> None:
    for call in CALLS:
        name = call.partition("(")[0]
        program = f"import {name.partition('.')[0]}; {DATA}; {call}"
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            _run(program, cache)
            show(f"{name}, first call ever", time.perf_counter() - started, "", most=30, unit="s")
            tasks = {"ours": partial(_run, program, cache), "bare": partial(_run, BASELINE, cache)}
            ours, bare = median_times(tasks, rounds=5).values()
        details = f"ours {duration(ours)}, {BASELINE} {duration(bare)}"
        show(f"{name}, warm start", ours / bare, details, most=2.5)


def _run(program: str, cache: str) -> None:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "LEGACYFIT_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
