"""The faithful port. The paper's own figures are held by the harness."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from legacyfit import InputError
from nonlin_py import nonlin
from nonlin_py._kernels.spiral import spiral_reach
from nonlin_py._paper import examples

METHODS = ["gauss", "marquardt", "spiral"]
X = np.arange(1.0, 9.0)
Y = np.array([2.4, 1.5, 0.9, 0.52, 0.33, 0.2, 0.11, 0.08])
COW = examples.cow_growth()
COW_START = (900, 836, 0.05)
NITROBENZENE_START = (190.50742, 14719.6413, 0.05386, 1.01018, 0.00471, 0.23189)


def decay(b, x):
    return b[0] * np.exp(-b[1] * x)


def birth_weight(b):
    return b[0] - b[1] - 64


def lines_of(result):
    return [" ".join(line.split()) for line in result.report.splitlines()]


@pytest.mark.parametrize("method", METHODS)
def test_a_linear_model_gives_the_closed_form(method):
    design = np.column_stack([np.ones(8), X])
    result = nonlin(lambda b, x: x @ b, [1, 1], Y, design, method=method)
    assert result.b == pytest.approx(np.linalg.lstsq(design, Y)[0], rel=1e-7)
    assert result.inverse == pytest.approx(np.linalg.inv(design.T @ design), rel=1e-9)


@given(seed=st.integers(0, 10_000), method=st.sampled_from(METHODS))
def test_the_sum_of_squares_never_rises_and_belongs_to_its_parameters(seed, method):
    start = np.random.default_rng(seed).uniform(-2, 5, 2)
    with np.errstate(all="ignore"):
        result = nonlin(decay, start, Y, X, method=method)
        sums = [np.sum((Y - decay(b, X)) ** 2) for b in [start, *(i.b for i in result.history)]]
    assert [i.ss for i in result.history] == pytest.approx(sums[1:], rel=1e-12)
    assert np.all(np.diff(sums) <= 1e-12 * sums[0])
    assert (result.ss, result.iterations) == (result.history[-1].ss, len(result.history))


def test_the_listed_step_biases_the_answer_and_a_small_one_does_not():
    bard = examples.bard()
    best = least_squares(lambda b: bard.func(b, bard.x) - bard.y, [800, 960], xtol=1e-15).x
    assert best[0] - bard.run((750, 1200), "marquardt").b[0] == pytest.approx(1.21, abs=0.01)
    assert bard.run((750, 1200), "gauss", absolute_step=1e-4).b == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["gauss", "spiral"])
def test_a_constraint_gives_the_minimum_of_the_reduced_model(method):
    result = COW._replace(lgrang=birth_weight).run(COW_START, method)

    def misfit(c):
        return COW.func(np.array([c[0], c[0] - 64, c[1]]), COW.x) - COW.y

    best = least_squares(misfit, [900, 0.05])
    assert result.b == pytest.approx([best.x[0], best.x[0] - 64, best.x[1]], rel=2e-5)
    assert result.ss == pytest.approx(2 * best.cost, rel=1e-8)


def test_the_constraints_are_recorded_and_printed_before_their_iteration():
    design = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    result = nonlin(
        lambda b, x: x @ b, [8, 9], [1, 2, 3], design, method=1, lgrang=lambda b: b[0] - b[1]
    )
    first = result.history[0]
    augmented = np.array([[2, 1, 1], [1, 2, -1], [1, -1, 0]])
    assert first.augmented == pytest.approx(augmented)
    assert first.multipliers == pytest.approx(np.linalg.solve(augmented, [-21, -21, 1])[2:])
    assert (
        "\n\nAUGMENTED MATRIX =\n\n"
        "  0.20000D 01  0.10000D 01  0.10000D 01\n"
        "  0.10000D 01  0.20000D 01 -0.10000D 01\n"
        "  0.10000D 01 -0.10000D 01  0.00000D 00\n\n"
        "VALUE OF CONSTRAINT NO.  1 = -0.10000D 01\n\n"
        "LAMBDA =\n-0.50000D 00\n\n"
        "                  ITERATION NO.  1\n"
    ) in result.report


def test_marquardt_ignores_constraints_and_says_so():
    with pytest.warns(UserWarning, match="ignores constraints"):
        result = COW._replace(lgrang=birth_weight).run(COW_START, "marquardt")
    assert np.array_equal(result.b, COW.run(COW_START, "marquardt").b)


def test_only_a_lower_sum_is_accepted_so_a_constraint_may_stay_unmet():
    result = COW._replace(lgrang=birth_weight).run((800.12, 768.58, 0.05594), "gauss")
    assert result.b[0] - result.b[1] == pytest.approx(31.5, abs=0.1)


def test_the_four_endings():
    nitrobenzene = examples.nitrobenzene()
    runs = {
        "converged": COW.run(COW_START, "marquardt"),
        "max_iterations": COW.run(COW_START, "marquardt", niter=2),
        "no_taylor_step": nonlin(decay, [4, 0.5], decay([4, 0.5], X), X, method="gauss"),
        "no_descent_step": nitrobenzene.run(NITROBENZENE_START, "spiral", spiral_passes=1),
    }
    assert [run.status for run in runs.values()] == list(runs)
    texts = [
        "ESTIMATION PROCEDURE TERMINATED DUE TO APPARENT CONVERGENCE TO THE LISTED PARAMETER",
        "\nPROCEDURE DOESN'T CONVERGE AFTER  2 ITERATIONS.\n",
        "PROGRAM TERMINATED. NO SUCCESSFUL CORRECTION VECTOR FOUND ALONG TAYLOR-SERIES PATH. POSS",
        "FOUND ALONG PATH OF STEEPEST DESCENT.\nPOSSIBLE CONVERGENCE POINT HAS BEEN REACHED.\n",
    ]
    for run, text in zip(runs.values(), texts, strict=True):
        assert [other for other in texts if other in run.report] == [text]
        assert "INVERSE OF SS & CROSS PRODUCTS MATRIX" in run.report


def test_spiral_as_listed_gets_past_the_papers_failure():
    result = examples.nitrobenzene().run(NITROBENZENE_START, "spiral")
    assert result.ss == pytest.approx(209_844_880, rel=1e-6)


def test_rounding_decides_the_last_iterations_of_gauss():
    """This is the cause given for four known differences. The paper has 9."""
    orders = [np.random.default_rng(seed).permutation(66) for seed in range(20)]
    runs = [COW.reordered(order).run(COW_START, "gauss") for order in orders]
    counts = [run.iterations for run in runs]
    assert min(counts) < 9 <= max(counts)
    assert {f"{run.b[0]:.4f}" for run in runs} == {"800.1185"}


@given(share=st.floats(0.05, 0.95), gamma=st.floats(0.1, 1.5))
def test_a_point_of_the_spiral_obeys_the_polar_equation_of_section_2_4(share, gamma):
    cos_beta = np.cos(gamma / 2)
    chord = share * np.exp(1j * gamma) + 1 - share
    point = spiral_reach(share, gamma, np.cos(gamma), cos_beta) * chord
    phi = np.angle(chord)
    radius = 1 - phi * cos_beta - (1 - gamma * cos_beta) * (phi / gamma) ** 2
    assert point == pytest.approx(radius * np.exp(1j * phi))


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_parameter_stops_the_run_unless_the_step_is_absolute(method):
    result = nonlin(decay, [3, 0], Y, X, method=method)
    assert (result.status, result.iterations) == ("zero_divide", 0)
    assert "PARAMETER 2 IS ZERO" in result.report
    assert np.isnan(result.inverse).all()
    best = least_squares(lambda b: decay(b, X) - Y, [3, 0]).x
    repaired = nonlin(decay, [3, 0], Y, X, method=method, absolute_step=1e-7)
    assert repaired.b == pytest.approx(best, rel=1e-5)


def test_a_parameter_without_effect_stops_marquardt():
    result = nonlin(decay, [3, 1, 7], Y, X, method="marquardt")
    assert (result.status, result.message[:25]) == ("zero_divide", "parameter 3 has no effect")


def test_the_originals_endless_loops_end():
    overflowing = examples.nitrobenzene().run((195, 14700, 0.0551, 1.011, 1, 0.05), "spiral")
    calls = iter(range(10**6))
    drifting = nonlin(lambda b, x: decay(b, x) + next(calls), [4, 0.5], Y, X, method="marquardt")
    assert overflowing.status == drifting.status == "endless_search"


@pytest.mark.parametrize("method", METHODS)
def test_overflow_is_never_convergence(method):
    assert nonlin(lambda b, x: 1e60 + b * x, [1], Y, X, method=method).status != "converged"
    edge = nonlin(lambda b, x: x * (b[0] if b[0] <= 1 else np.nan), [1], Y, X, method=method)
    assert (edge.status, edge.message) == ("overflow", "a derivative is not finite")


def test_a_long_run_is_the_continuation_of_a_short_one():
    def decay_of_size(b, x):
        return x * np.exp(-b)

    short, long = (nonlin(decay_of_size, [1], [0], [1e30], method=2, niter=n) for n in (256, 300))
    assert (short.iterations, long.iterations, long.status) == (256, 300, "max_iterations")
    assert np.array_equal(long.history[255].b, short.b)
    assert "ITERATION NO.300" in long.report
    generous, plain = (nonlin(decay, [3, 1], Y, X, method=2, niter=n) for n in (10**9, 50))
    assert np.array_equal(generous.inverse, plain.inverse)


def test_no_iterations_leave_the_start():
    result = nonlin(decay, [3, 1], Y, X, method=1, niter=0)
    assert (result.status, result.history, result.b.tolist()) == ("max_iterations", [], [3, 1])
    assert result.ss == pytest.approx(np.sum((Y - decay([3, 1], X)) ** 2))


def test_the_originals_array_limits_are_lifted():
    design = np.random.default_rng(1).normal(size=(500, 20))
    truth = np.arange(1.0, 21)
    result = nonlin(lambda b, x: x @ b, np.ones(20), design @ truth, design, method="marquardt")
    assert result.b == pytest.approx(truth)
    assert "19.00000 20.00000" in lines_of(result)


def test_every_kind_of_model_and_array_gives_the_same_bits():
    def rational(b, x):
        return b[0] / (1 + b[1] * x * x)

    y = Y.astype(np.float32)
    y.flags.writeable = False
    expected = nonlin(rational, [3.0, 1.0], y.astype(float), X, method="spiral")
    for func, x in [
        (numba.njit(rational), list(range(1, 9))),
        (lambda b, x: list(rational(b, x)), pd.Series(X)),
        (rational, np.repeat(X, 2)[::2, None]),
    ]:
        result = nonlin(func, (3, 1), y, x, method=3)
        assert result.report == expected.report
    assert pickle.loads(pickle.dumps(expected)).report == expected.report


def test_a_model_cannot_change_the_arguments():
    def vandal(b, x):
        values = decay(b, x)
        b[:] = x[:] = 0
        return values

    start, x = np.array([3.0, 1.0]), X.copy()
    result = nonlin(vandal, start, Y, x, method=2)
    assert result.report == nonlin(decay, [3, 1], Y, X, method=2).report
    assert (start.tolist(), x.tolist()) == ([3, 1], X.tolist())


def test_fits_in_threads_and_inside_a_model_give_the_bits_that_they_give_alone():
    def report(method, func=decay):
        return nonlin(func, [3, 1], Y, X, method=method).report

    def nesting(b, x):
        nonlin(decay, [2, 2], Y, X, method=3)
        return decay(b, x)

    alone = [report(method) for method in METHODS]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(report, METHODS * 8)) == alone * 8
    assert [report(method, nesting) for method in METHODS] == alone


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt()])
def test_an_exception_comes_out_as_itself(error):
    def failing(b, x=None):
        if b[0] != 3:
            raise error
        return b[0] - 4 if x is None else decay(b, x)

    for func, lgrang in [(failing, None), (decay, failing)]:
        with pytest.raises(type(error)) as caught:
            nonlin(func, [3, 1], Y, X, method=1, lgrang=lgrang)
        assert caught.value is error


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"b": []}, "b is empty"),
        ({"b": [1, np.nan]}, r"b\[1\] is nan"),
        ({"b": [[1, 2], [3, 4]]}, "b must be a vector"),
        ({"y": [*Y[:-1], np.inf]}, r"y\[7\] is inf"),
        ({"y": Y[:1], "x": X[:1]}, "y has too few observations"),
        ({"x": X[1:]}, "x must have a row for each of the 8"),
        ({"x": np.ones((8, 0))}, "x must have a row"),
        ({"x": [np.nan, *X[1:]]}, r"x\[0\] is nan"),
        ({"method": 4}, "method must be"),
        ({"niter": -1}, "niter must be at least 0"),
        ({"absolute_step": 0}, "absolute_step must be positive"),
        ({"spiral_passes": 0}, "spiral_passes must be at least 1"),
        ({"func": None}, "func must be a function"),
        ({"func": lambda b, x: x[1:]}, r"func must return an array of shape \(8,\)"),
        ({"func": lambda b, x: np.where(x == 3, np.nan, x)}, "func is nan for observation 3"),
        ({"lgrang": 3}, "lgrang must be a function"),
        ({"lgrang": lambda b: [1, 2, 3]}, "lgrang sets 3 constraints"),
        ({"lgrang": lambda b: np.nan}, r"lgrang\(b\)\[0\] is nan"),
        ({"lgrang": lambda b: b, "nconst": 1}, "lgrang must return"),
        ({"nconst": 1}, "there is no lgrang"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    arguments = {"func": decay, "b": [3, 1], "y": Y, "x": X, "method": "gauss"} | change
    with pytest.raises(InputError, match=message):
        nonlin(**arguments)
