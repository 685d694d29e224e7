"""Fresh processes with empty caches, and what compiled code costs."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.race import duration, median_times, show

BASELINE = "import scipy.optimize"
PORTS = ["odrpack95_py", "nonlin_py", "chloe_py", "odeparest_py"]

_DATA = (
    "import numpy as np; x = np.linspace(0.1, 4, 30); y = (2 * np.exp(-0.7 * x)).round(2);"
    "f = lambda b, x: b[0] * np.exp(-b[1] * x);"
)
_ODR = "import odrpack95_py; odrpack95_py.odr(f, [1, 1], y, x)"
CALLS = {
    "scipy_odr": "from odrpack95_py import scipy_odr as odr;"
    "odr.ODR(odr.Data(x, y), odr.Model(f), beta0=[1, 1]).run()",
    "odr": _ODR,
    "nonlin": "import nonlin_py; nonlin_py.nonlin(f, [1, 1], y, x, method='marquardt')",
    "chloe": "import chloe_py; chloe_py.chloe("
    "lambda x, v: [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]], 1, y, x, 0, [1, 1])",
    "odeparest": "import odeparest_py; odeparest_py.odeparest("
    "lambda x, y, p: -p * y, lambda x, y, p: -p, lambda x, y, p: -y,"
    "lambda p: ([2], [2]), x, [1] * 30, y, [0], [1], [2])",
}
README_COMMAND = [
    *("-m", "odrpack95_py", "fit", str(Path(__file__).parents[1] / "examples/fit/growth.csv")),
    *("--model", "rate = a*exp(b*time)", "--start", "a=1,b=0.1"),
    *("--sx", "time_error", "--sy", "rate_error"),
]
SMALL_ODE = (
    "import odeparest_py; odeparest_py.fit({'s': '-k*s', 'p': 'k*s'}, [1, 2, 4, 8, 16],"
    "{'p': [0.41, 0.70, 1.10, 1.46, 1.59]}, {'k': 1, 's0': 1}, initial={'s': 's0', 'p': 0})"
)
# Our job in `first_use`, SciPy's, and the most that the ratio of their times may be.
JOBS = {
    "1,000 small fits in a loop": ("small_in_a_loop", "small_by_scipy", 3),
    "1,000 small fits by fit_many": ("small_at_once", "small_by_scipy", 3),
    "12 dosed subjects": ("dosed", "dosed_by_scipy", 6),
    "30,000 points with errors in x": ("orthogonal", "orthogonal_by_scipy", 8),
}


def speed() -> None:
    for name, call in CALLS.items():
        _race(f"{name}, 30 points, empty caches", partial(_run_cold, "-c", _DATA + call), 1.5)
    _race("the README's command, empty caches", partial(_run_cold, *README_COMMAND), 3)
    _race("a small ODE fit, empty caches", partial(_run_cold, "-c", SMALL_ODE), 6)


def first_use() -> None:
    for title, (*jobs, most) in JOBS.items():
        tasks = {job: partial(_run_cold, "-m", "benchmarks.first_use", job) for job in jobs}
        answers = [np.array(task().split(), float) for task in tasks.values()]
        np.testing.assert_allclose(*answers, rtol=1e-4)
        ours, peer = median_times(tasks, rounds=3).values()
        details = f"ours {duration(ours)}, SciPy {duration(peer)}, with empty caches"
        show(title, ours / peer, details, most=most)


def compiling() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for port in PORTS:
            with tempfile.TemporaryDirectory() as own:
                started = time.perf_counter()
                _run(cache if port == PORTS[0] else own, "auto", "-m", port, "compile")
                show(f"{port} compile", time.perf_counter() - started, "", most=60, unit="s")
        loading = partial(_run, cache, "compiled", "-c", _DATA + _ODR)
        _race("odr, 30 points, compiled code from the cache", loading, 2.5)


def _race(title: str, task: partial[str], most: float) -> None:
    tasks = {"ours": task, "bare": partial(_run_cold, "-c", BASELINE)}
    ours, bare = median_times(tasks, rounds=5).values()
    show(title, ours / bare, f"ours {duration(ours)}, {BASELINE} {duration(bare)}", most=most)


def _run_cold(*arguments: str) -> str:
    with tempfile.TemporaryDirectory() as cache:
        return _run(cache, "auto", *arguments)


def _run(cache: str, mode: str, *arguments: str) -> str:
    settings = {"NUMBA_CACHE_DIR": cache, "LEGACYFIT_CACHE_DIR": cache, "LEGACYFIT_MODE": mode}
    environment = os.environ | settings
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *arguments]
    return subprocess.check_output(
        command, env=environment, cwd=Path(__file__).parents[1], text=True
    )
