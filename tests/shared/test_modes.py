"""When a kernel is interpreted, and when it goes over to compiled code."""

import functools
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import chloe_py
import nonlin_py
import odeparest_py
import odrpack95_py
from chloe_py import chloe, merson
from legacyfit import InputError, RefusePoint, fit_many
from legacyfit._runtime import modes, prices, runs
from legacyfit._runtime.cache import Entries
from legacyfit._runtime.evaluation import evaluate
from nonlin_py import nonlin
from odeparest_py import odeparest
from odrpack95_py import odr
from odrpack95_py._original.driver import minimise
from tests.shared.both_ways import bits_of, exactly

X = np.arange(1.0, 9.0)
Y = (2 * np.exp(-0.5 * X)).round(2)
SMALL_FITS = """
import sys
import numpy as np
import chloe_py, nonlin_py, odeparest_py, odrpack95_py
x = np.arange(1.0, 31)
y = np.exp(-0.1 * x).round(2)
model = lambda b, x: b[0] * np.exp(-b[1] * x)
fits = [
    odrpack95_py.odr(model, [1, 0.2], y, x).beta,
    nonlin_py.nonlin(model, [1, 0.2], y, x, method="marquardt").b,
    nonlin_py.fit("a*exp(-k*x)", x, y, {"a": 1, "k": 0.2}).params,
    odeparest_py.fit({"s": "-k*s"}, x, {"s": y}, {"k": 0.2}, initial={"s": 1}).params,
]
print(*(fit[-1].round(2) for fit in fits), "legacyfit._runtime.compiler" in sys.modules)
"""


def decay(b, x):
    return b[0] * np.exp(-b[1] * x)


@pytest.fixture
def auto():
    with modes.using_mode(modes.AUTO):
        yield


def pretend_cache(monkeypatch, warm):
    monkeypatch.setattr(Entries, "are_warm", lambda _entries: warm)


def set_price(monkeypatch, seconds):
    monkeypatch.setattr(prices, "of_kernel", lambda _kernel: seconds)
    monkeypatch.setattr(prices, "of_loading", lambda: seconds)


def compiled_names():
    return {kernel.__name__ for kernel in modes.compiled_kernels()}


@pytest.mark.parametrize(
    "setting",
    [{}, {"LEGACYFIT_MODE": "compiled", "NUMBA_DISABLE_JIT": "1"}],
    ids=["auto", "no jit"],
)
def test_small_fits_need_no_compiler(tmp_path, setting):
    caches = {"NUMBA_CACHE_DIR": str(tmp_path), "LEGACYFIT_CACHE_DIR": str(tmp_path)}
    environment = os.environ | caches | {"LEGACYFIT_MODE": ""} | setting
    command, root = [sys.executable, "-c", SMALL_FITS], Path(__file__).parents[2]
    printed = subprocess.check_output(command, env=environment, cwd=root, text=True)
    assert printed.split() == [*4 * ["0.1"], "False"]


def test_an_unknown_mode_is_named(monkeypatch):
    monkeypatch.setenv("LEGACYFIT_MODE", "fast")
    with modes.using_mode(None), pytest.raises(InputError, match=r"LEGACYFIT_MODE must .* 'fast'"):
        odr(decay, [1, 1], Y, X)


@pytest.mark.parametrize(
    ("points", "warm", "compiled"),
    [(2000, False, False), (100_000, True, True), (2_000_000, False, True)],
)
def test_a_large_problem_is_compiled_from_its_first_call(auto, monkeypatch, points, warm, compiled):
    pretend_cache(monkeypatch, warm)
    monkeypatch.setattr(modes, "charge", lambda _kernel, _seconds: None)
    x = np.linspace(0, 4, points)
    odr(decay, [1, 1], decay([2, 0.5], x), x, maxit=1)
    assert ("minimise" in compiled_names()) == compiled


def test_many_small_fits_end_up_compiled_and_other_solvers_do_not(auto, monkeypatch):
    set_price(monkeypatch, 0.1)
    merson(lambda x, y: -y, 0, 0.1, [1.0], 0.1)
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda _: odr(decay, [1, 1], Y, X).beta.tobytes(), range(1000)))
    assert len(set(results)) == 1
    merson(lambda x, y: -y, 0, 0.1, [1.0], 0.1)
    assert {"minimise"} <= compiled_names() <= {"prepare", "minimise"}


@pytest.mark.parametrize(("total", "done", "compiled"), [(13, 13, False), (1000, 2, True)])
def test_the_work_that_is_left_of_a_series_decides(auto, monkeypatch, total, done, compiled):
    """Each piece takes a second, and compiling twelve and a half."""
    set_price(monkeypatch, 12.5)
    monkeypatch.setattr(prices, "of_numba", lambda: 0.0)
    with modes.series(total) as report:
        for count in range(1, done + 1):
            modes.charge(evaluate, 1.0)
            report(count)
        assert modes.should_compile(evaluate) == compiled


def test_a_solver_costs_more_to_build_than_a_short_kernel_or_to_load(monkeypatch):
    pretend_cache(monkeypatch, warm=False)
    assert prices.of_kernel(minimise) > 5 * prices.of_kernel(evaluate) > 25 * prices.of_loading()


def test_fit_many_ends_up_compiled(auto, monkeypatch):
    pretend_cache(monkeypatch, warm=True)
    results = fit_many(nonlin_py.fit, lambda x, b: decay(b, x), 400 * [(X, Y)], [1, 1])
    assert compiled_names()
    np.testing.assert_allclose([result.params for result in results], 400 * [[2, 0.5]], rtol=0.01)


def test_the_time_of_a_slow_model_is_no_reason_to_compile(auto, monkeypatch):
    def slow(x, y):
        until = time.thread_time() + 0.1
        while time.thread_time() < until:
            pass
        return -y

    set_price(monkeypatch, 0.3)
    merson(slow, 0, 0.1, [1.0], 0.1)
    merson(lambda x, y: -y, 0, 0.1, [1.0], 0.1)
    assert not compiled_names()


def fussy(b, x):
    if b[1] < 0.4:
        raise RefusePoint
    return decay(b, x)


def de(x, v):
    return [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]]


def estimate_rate(f, fy, fp):
    return odeparest(f, fy, fp, lambda p: ([2], [2]), X, [1] * 8, Y, [0], [1], [2])


def estimates(fit, wrap, **options):
    result = fit(wrap(lambda x, b: decay(b, x)), X, Y, [10, 3], **options)
    return SimpleNamespace(params=result.params, stderr=result.stderr)


def rate_by(fit, wrap):
    result = fit(wrap(lambda t, y, p: -p * y), X[:3], {"s": Y[:3]}, [1], initial={"s": 2})
    return SimpleNamespace(params=result.params, stderr=result.stderr)


SOLVERS = {
    "odr": lambda wrap: odr(wrap(fussy), [1, 2], Y, X, iprint=2212),
    "nonlin": lambda wrap: nonlin(wrap(decay), [1, 1], Y, X, method="spiral"),
    "nonlin_py.fit": lambda wrap: estimates(nonlin_py.fit, wrap),
    "odrpack95_py.fit": lambda wrap: estimates(odrpack95_py.fit, wrap, sx=0.1, sy=0.01),
    "chloe_py.fit": lambda wrap: rate_by(chloe_py.fit, wrap),
    "odeparest_py.fit": lambda wrap: rate_by(odeparest_py.fit, wrap),
    "chloe": lambda wrap: chloe(wrap(de), 1, Y, X, 0, [2, 1]),
    "odeparest": lambda wrap: estimate_rate(
        wrap(lambda x, y, p: -p * y), wrap(lambda x, y, p: -p), wrap(lambda x, y, p: -y)
    ),
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_long_call_goes_over_to_compiled_code_and_repeats_no_call(monkeypatch, solver):
    def history(mode):
        calls, interpreted = [], []

        def wrap(model):
            @functools.wraps(model)
            def watched(*args):
                calls.append(exactly(args))
                interpreted.append(not compiled_names())
                if len(calls) == 16:
                    set_price(monkeypatch, 0.0)
                return model(*args)

            return watched

        with modes.using_mode(mode):
            return bits_of(SOLVERS[solver](wrap)), calls, interpreted

    pretend_cache(monkeypatch, warm=False)
    monkeypatch.setattr(runs, "_SECONDS_BETWEEN_POLLS", 0.0)
    *switched, interpreted = history(modes.AUTO)
    assert (interpreted[15], interpreted[-1]) == (True, False)
    assert switched == list(history(modes.COMPILED)[:2])


@pytest.mark.usefixtures("each_mode")
@pytest.mark.parametrize("setting", ["raise", "warn", "ignore"])
def test_a_model_sees_its_callers_floating_point_settings(setting):
    seen = set()

    def model(b, x):
        seen.add(np.geterr()["over"])
        return decay(b, x)

    with np.errstate(over=setting):
        odr(model, [1, 1], Y, X)
        nonlin(model, [2, 0.6], Y, X, method="gauss")
        assert np.geterr()["over"] == setting
    assert seen == {setting}


GAIN = 1.0


def in_place(b, x):
    x *= -b[1]
    b *= GAIN
    return b[0] * np.exp(x)


@pytest.mark.usefixtures("each_mode")
def test_a_numba_model_may_write_to_its_arguments_and_be_recompiled(monkeypatch):
    model = numba.njit(in_place)
    for gain in (1.0, 2.0):
        monkeypatch.setitem(globals(), "GAIN", gain)
        model.recompile()
        for solve in (
            lambda f: odr(f, [1, 1], Y, X).beta,
            lambda f: nonlin(f, [1, 0.6], Y, X, method="gauss").b,
        ):
            np.testing.assert_allclose(solve(model), [2 / gain, 0.5], rtol=0.01)


@pytest.mark.usefixtures("each_mode")
def test_numba_equations_may_write_to_their_arguments():
    def f(x, y, p):
        y *= -p[0]
        p[0] = 0.0
        return y

    def spoiling(x, v):
        slopes = np.array([-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]])
        v[:] = 0.0
        return slopes

    derivatives = (lambda x, y, p: -p), (lambda x, y, p: -y)
    plain, native = (estimate_rate(model, *derivatives) for model in (f, numba.njit(f)))
    assert bits_of(native) == bits_of(plain)
    plain, native = (chloe(model, 1, Y, X, 0, [2, 1]) for model in (de, numba.njit(spoiling)))
    assert bits_of(native) == bits_of(plain)
