"""The original routine. The harness holds it to the six reference runs."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from chloe_py import chloe
from chloe_py._paper import PROBLEMS
from legacyfit import InputError

X = np.arange(1.0, 9.0)
DECAY = {"n2": 1, "a": 2 * np.exp(-0.3 * X), "x": X, "xa": 0, "c": [1.8, 0.25]}


def decay(x, v):
    y, d_y, k, d_k = v
    return np.array([-k * y, -k * d_y - d_k * y])


def scipy_solution(run, c):
    """The two variables at the run's points, by DOP853."""

    def slopes(x, y):
        return run.de(x, [*y, 0, 0, *c[2:], *np.zeros(len(c) - 2)])[:2]

    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-14, "dense_output": True}
    left, right = (solve_ivp(slopes, (run.xa, end), c[:2], **options).sol for end in ends(run))
    return np.transpose([left(x) if x < run.xa else right(x) for x in run.x])


def ends(run):
    return min(run.x[0], run.xa - 1), max(run.x[-1], run.xa + 1)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "singular"])
def test_the_optimum_and_its_errors_are_scipys(name):
    run = PROBLEMS[name]
    ours = run.iterate()[-1]
    theirs = least_squares(
        lambda ratio: (scipy_solution(run, ratio * run.c)[: len(run.a)] - run.a).ravel(),
        np.ones(len(run.c)),
        jac="3-point",
        diff_step=1e-4,
        gtol=None,
    )
    jacobian = theirs.jac / run.c
    spread = np.linalg.norm(np.linalg.pinv(jacobian), axis=1)
    assert ours.ic == 0
    assert np.all(abs(ours.c - theirs.x * run.c) < 0.01 * ours.rms[0] * spread)
    assert np.sqrt(np.diag(ours.ei)) == pytest.approx(spread, rel=1e-3)
    assert ours.y == pytest.approx(scipy_solution(run, ours.c), rel=1e-4)


@pytest.mark.parametrize("xa", [0, 3, 3.5, 3 + 4e-16, 8, 10])
def test_the_outputs_belong_to_the_constants_passed_in(xa):
    result = chloe(decay, **DECAY | {"xa": xa}, q=1e-9)
    shape = np.exp(-0.25 * (X - xa))
    assert result.ic == 1
    assert result.y[0] == pytest.approx(1.8 * shape, rel=1e-7)
    assert result.r[0] == pytest.approx(DECAY["a"] - 1.8 * shape, abs=1e-6)
    assert result.u[:, 0] == pytest.approx(np.array([shape, -1.8 * (X - xa) * shape]), rel=1e-7)
    assert result.rms[0] == pytest.approx(np.linalg.norm(result.r) / math.sqrt(8 - 2))


def test_a_constant_that_is_zero_needs_the_test_of_section_x():
    def calls(**options):
        c = [0.3, 0.5, 0.8]
        for count in range(1, 21):
            result = chloe(spring, 2, np.sin(X) / 3, X, 0, c, q=1e-8, **options)
            if result.ic == 0:
                return count, result.c
            c = result.c
        return None, c

    def spring(x, v):
        y, speed, d_y, d_speed, k, d_k = v
        return speed, -k * y, d_speed, -k * d_y - d_k * y

    count, c = calls(dmax=1e-3)
    assert c == pytest.approx([0, 1 / 3, 1], abs=1e-5)
    assert count < (calls()[0] or math.inf)
    assert calls(dmax=[1e-3, 1e-3, 1e-3], eps=0)[0] == count


def test_a_singular_matrix_returns_the_constants_as_they_came():
    result = PROBLEMS["singular"].iterate()[-1]
    assert (result.ic, result.singular, result.failure) == (2, True, "")
    assert result.c.tolist() == PROBLEMS["singular"].c
    assert result.report.startswith(" SINGULAR MATRIX\n IC = 2")


def test_a_determinant_that_underflows_is_taken_for_zero():
    result = chloe(lambda x, v: [0, 1e-90 * (v[4] * x + v[5] * x * x)], 1, X, X, 0, [1, 1, 1])
    assert (result.ic, result.singular, result.c.tolist()) == (2, False, [1, 1, 1])
    assert "UNDERFLOWS" in result.report


@pytest.mark.parametrize(
    ("de", "cause"),
    [
        (lambda x, v: [math.nan if x > 2.5 else 0, 1], "not finite at x = 2.5"),
        (lambda x, v: [1e200, 1e200 * v[3]], "overflow"),
    ],
)
def test_nan_is_not_convergence(de, cause):
    result = chloe(de, **DECAY)
    assert (result.ic, result.c.tolist()) == (2, DECAY["c"])
    assert cause in result.failure
    assert cause.upper() in result.report


def test_any_kind_of_array_and_function_gives_the_same_bits():
    c = np.array(DECAY["c"])
    expected = chloe(decay, **DECAY | {"c": c})
    strided = np.repeat(DECAY["a"], 2)[None, ::2]
    strided.flags.writeable = False
    result = chloe(njit(decay), 1.0, strided, range(1, 9), np.float32(0), c)
    assert result.report == expected.report
    assert c.tolist() == DECAY["c"]


def test_threads_and_nested_calls_do_not_disturb_each_other():
    run = PROBLEMS["lotka_volterra"]

    def with_inner_call(x, v):
        if x == 3:
            chloe(decay, **DECAY)
        return run.de(x, v)

    runs = [run, replace(run, de=with_inner_call)] * 2
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda each: each.printout(), runs)) == {run.printout()}


def test_an_exception_in_de_comes_out_as_itself():
    with pytest.raises(ZeroDivisionError):
        chloe(lambda x, v: 1 // 0, **DECAY)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": X[::-1]}, r"x must be strictly ascending, but x\[1\] = 7"),
        ({"x": [1, 2, 2, 4, 5, 6, 7, 8]}, r"x\[2\] = 2"),
        ({"x": [1, 2], "a": [1, 2]}, "x has too few points"),
        ({"x": [], "a": []}, "x is empty"),
        ({"a": np.ones((8, 1))}, "a must have a row for each"),
        ({"a": np.ones((2, 8))}, "a has 2 measured variables"),
        ({"a": [math.nan] * 8}, r"a\[0\] is nan"),
        ({"n2": 3}, "c must start with the n2 = 3"),
        ({"n2": 0}, "n2 must be at least 1"),
        ({"xa": math.nan}, "xa must be finite"),
        ({"eps": -1}, "eps must not be negative"),
        ({"dmax": [1, 1, 1]}, "dmax must hold 2 values"),
        ({"dmax": [1, -1]}, "dmax must not be negative"),
        ({"de": lambda x, v: v}, r"de must return an array of shape \(2,\)"),
        ({"de": "v"}, "de must be a function"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        chloe(**{"de": decay} | DECAY | change)
