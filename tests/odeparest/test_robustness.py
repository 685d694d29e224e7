"""Interrupts, threads, memory and faulty models, for all three entry points."""

import gc
import math
import os
import pickle
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from legacyfit import InputError
from odeparest_py import fit, multistep, odeparest

TIMES = np.arange(1.0, 7)
VALUES = np.exp(-0.5 * TIMES).round(2)


def decay(t, y, p):
    return (-p[0] * y[0],)


compiled_decay = numba.njit(decay)


@numba.njit
def by_state(t, y, p):
    return (-p[0],)


@numba.njit
def by_rate(t, y, p):
    return (-y[0],)


@numba.njit
def slow_decay(t, y, p):
    """A forced decay, which takes a millisecond or so a call beyond t = 10."""
    total = 0.0
    for i in range(100_000 if t > 10 else 0):
        total += math.sin(i)
    return (-p[0] * y[0] + math.sin(t) + 0 * total,)


def run_odeparest(f, times=TIMES, meshp=100):
    data = times, [1] * 6, VALUES, [0], [1], [2]
    return odeparest(f, by_state, by_rate, lambda p: (1, 1), *data, meshp=meshp).par


def run_multistep(f, times=TIMES, meshp=100):
    return multistep(f, by_state, [1], times, [1], fp=by_rate, meshp=meshp).dydp


def run_fit(f, times=TIMES, meshp=None):
    return fit(f, times, {"y": VALUES}, [1], initial={"y": 1}).params


ENTRIES = pytest.mark.parametrize("run", [run_odeparest, run_multistep, run_fit])


@ENTRIES
def test_ctrl_c_ends_a_long_run_of_compiled_code(run):
    before = run(slow_decay)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        run(slow_decay, 1e4 * TIMES, 10**6)
    assert np.array_equal(run(slow_decay), before)


@ENTRIES
def test_threads_and_runs_inside_a_model_give_the_same_bits(run):
    inner = []

    def nesting(t, y, p):
        if t > 3 and not inner:
            inner.append(run(compiled_decay))
        return decay(t, y, p)

    alone = run(decay)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(run, [nesting, decay, *[compiled_decay] * 6]))
    assert [np.array_equal(result, alone) for result in results + inner] == [True] * 9


@ENTRIES
@pytest.mark.parametrize("prepare", [lambda f: f, numba.njit], ids=["python", "numba"])
def test_an_exception_on_the_way_comes_out_as_itself(run, prepare):
    def failing(t, y, p):
        if t > 3:
            raise LookupError("no table beyond 3")
        return (-p[0] * y[0],)

    with pytest.raises(LookupError, match="no table beyond 3"):
        run(prepare(failing))


@ENTRIES
@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda t, y, p: [1, 2], r"shape \(1,\), not \(2,\)"),
        (lambda t, y, p: -y if t < 3 else [], r"shape \(1,\), not \(0,\)"),
        (lambda t, y, p: None, "not None"),
        (lambda t, y, p: 1j * y, "real numbers"),
        (lambda t, y, p: math.nan, "finite"),
    ],
)
def test_a_faulty_result_of_the_model_is_named(run, f, cause):
    with pytest.raises(InputError, match=cause):
        run(f)


@ENTRIES
def test_repeated_runs_keep_no_memory(run):
    def held_after(runs):
        for _ in range(runs):
            run(compiled_decay)
        gc.collect()
        sys._clear_type_cache()  # it keeps up to 4096 names that Numba's dispatcher looked up
        return tracemalloc.get_traced_memory()[0]

    run(compiled_decay)
    tracemalloc.start()
    try:
        before = held_after(20)
        assert held_after(100) - before < 4000  # one array left by each run would be 10,000 bytes
    finally:
        tracemalloc.stop()


def test_results_pickle():
    solution = multistep(decay, by_state, [1], TIMES, [1])
    assert np.array_equal(pickle.loads(pickle.dumps(solution)).y, solution.y)
    result = fit(decay, TIMES, {"y": VALUES}, [1], initial={"y": 1})
    assert pickle.loads(pickle.dumps(result)).predict(2.5) == result.predict(2.5)
