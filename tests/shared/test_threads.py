"""First fits on several threads, and forks beside a fit, each in a fresh process."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

DATA = """
import itertools, os, signal, sys, threading, time
import numpy as np
import nonlin_py, odeparest_py
x = np.linspace(0.5, 5, 8)
y = 3 * np.exp(-0.6 * x) + np.sin(9 * x) / 50
start = {"a": 2, "k": 1}
"""


def passes(code, mode):
    command = [sys.executable, "-c", DATA + textwrap.dedent(code)]
    environment = os.environ | {"LEGACYFIT_MODE": mode}
    subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], check=True, timeout=300)


@pytest.mark.parametrize("time_slice", [1e-3, 1e-4, 1e-5])
def test_first_fits_on_threads_meet_no_half_imported_module(time_slice):
    code = f"""
        from concurrent.futures import ThreadPoolExecutor
        sys.setswitchinterval({time_slice})
        fits = [
            lambda: nonlin_py.fit("a*exp(-k*x)", x, y, start),
            lambda: odeparest_py.fit({{"s": "-k*s"}}, x, {{"s": y}}, start, initial={{"s": "a"}}),
        ]
        with ThreadPoolExecutor(2) as pool:
            assert all(pool.map(lambda fit: fit().converged, fits))
    """
    passes(code, "auto")


def test_routines_are_rewritten_on_threads_that_switch_within_the_garbage_collector():
    code = """
        import gc
        from concurrent.futures import ThreadPoolExecutor
        from legacyfit._lsq.factor import add_rows
        from legacyfit._runtime.interpreter import interpreted_form, source_lines
        lines = source_lines(add_rows.function)
        def rewrite(depth):
            return rewrite(depth - 1) if depth else interpreted_form(add_rows.function, lines)
        gc.callbacks.append(lambda *_: time.sleep(0.001))
        gc.set_threshold(50)
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(rewrite, range(12)))
    """
    passes(code, "interpreted")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize("mode", ["compiled", "interpreted"])
def test_a_child_forked_beside_a_fitting_thread_can_fit(mode):
    code = """
        fit = lambda n: nonlin_py.fit(f"a*exp(-k*x) + {n}e-9", x, y, start)
        fit(0)
        threading.Thread(target=lambda: [fit(n) for n in itertools.count(1)], daemon=True).start()
        for n in range(8):
            time.sleep(0.02)
            if not (child := os.fork()):
                signal.alarm(60)
                os._exit(not fit(-1 - n).converged)
            if os.waitpid(child, 0)[1]:
                os._exit(1)
        os._exit(0)
    """
    passes(code, mode)
