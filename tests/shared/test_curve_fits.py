"""What both curve fits guarantee: their statistics, their input, and no false convergence."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nonlin_py
import odrpack95_py
from legacyfit import FitResult, InputError

X = np.linspace(0, 4, 21)
NOISE = np.random.default_rng(1).normal(0, 0.05, X.size)
Y = 2 * np.exp(-X) + NOISE
LINE, DECAY, ONES = "a + b*x", "a*exp(b*x)", {"a": 1, "b": 1}


@pytest.fixture(params=["odrpack95", "nonlin"])
def fit(request):
    return partial(odrpack95_py.fit, sx=0) if request.param == "odrpack95" else nonlin_py.fit


def line(x, p):
    return p[0] + p[1] * x


def decay(x, p):
    return p[0] * np.exp(p[1] * x)


@pytest.mark.parametrize("model", [LINE, line])
def test_a_line_has_the_textbook_errors_intervals_and_band(fit, model):
    result, book = fit(model, X, Y, ONES), stats.linregress(X, Y)
    params, errors = np.array([[book.intercept, book.slope], [book.intercept_stderr, book.stderr]])
    t = stats.t.ppf(0.95, 19)
    assert result.params == pytest.approx(params, rel=1e-8)
    assert result.stderr == pytest.approx(errors, rel=1e-8)
    assert result.covariance[0, 1] == pytest.approx(-X.mean() * book.stderr**2, rel=1e-8)
    assert result.interval(0.9) == pytest.approx(np.c_[params - t * errors, params + t * errors])
    assert result.residuals == pytest.approx(Y - line(X, params))
    band = t * book.stderr * math.sqrt(X.var() + (7 - X.mean()) ** 2)
    assert result.band(7.0, 0.9)[1] - result.predict(7.0) == pytest.approx(band)


def test_absolute_sigma_takes_the_errors_at_their_word(fit):
    sy = 0.1 + X / 10
    result = fit(LINE, X, Y, ONES, sy=sy, absolute_sigma=True)
    design = np.c_[np.ones(21), X] / sy[:, None]
    assert result.covariance == pytest.approx(np.linalg.inv(design.T @ design))
    assert result.interval()[:, 1] - result.params == pytest.approx(1.959964 * result.stderr)


def test_a_fixed_parameter_has_no_error_and_costs_no_freedom(fit):
    result = fit(LINE, X, Y, ONES, fixed=["b"])
    assert result.params == pytest.approx([np.mean(Y - X), 1])
    assert result.stderr == pytest.approx([stats.sem(Y - X), 0])
    assert (result.dof, result.fixed.tolist(), result.at_bound.any()) == (20, [False, True], False)


@pytest.mark.parametrize("start", [0.0, 1e-12, 1e-200])
def test_a_function_is_differentiated_well_at_and_near_zero(fit, start):
    y = Y - stats.linregress(X, Y).intercept
    result = fit(line, X, y, [start, start])
    assert result.converged
    assert result.params[0] == pytest.approx(0, abs=1e-8)
    assert result.stderr[0] == pytest.approx(stats.linregress(X, y).intercept_stderr, rel=1e-7)


def test_a_function_is_differentiated_well_far_from_zero(fit):
    def peak(t, p):
        return p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2))

    y = peak(X, [1, 2, 1]) + NOISE
    near, far = (fit(peak, 60 * X + origin, y, [1, 100 + origin, 50]) for origin in (0, 1.7e9))
    assert far.converged
    assert far.params - [0, 1.7e9, 0] == pytest.approx(near.params, rel=1e-6)
    assert far.stderr == pytest.approx(near.stderr, rel=1e-6)


@pytest.mark.parametrize("model", ["a*b*x + c", lambda x, p: p[0] * p[1] * x + p[2]])
@pytest.mark.parametrize("start", [1, 0])
def test_undetermined_parameters_are_named_and_the_rest_keep_their_errors(fit, model, start):
    result, book = fit(model, X, Y, dict.fromkeys("abc", start)), stats.linregress(X, Y)
    assert result.converged
    assert "'a', 'b' undetermined" in result.message
    assert result.params[0] * result.params[1] == pytest.approx(book.slope)
    assert result.stderr == pytest.approx([math.inf, math.inf, book.intercept_stderr])
    assert np.array_equal(result.stderr, np.sqrt(np.diag(result.covariance)))


def test_without_degrees_of_freedom_the_errors_are_unknown(fit):
    result = fit(LINE, [1, 2], [3, 5], ONES)
    assert result.params == pytest.approx([1, 2])
    assert result.stderr.tolist() == [math.inf] * 2
    assert "no degrees of freedom" in result.message


def test_a_saddle_is_left(fit):
    x = X - 2
    y = np.exp(-4 * (x - 1) ** 2) + np.exp(-4 * (x + 1) ** 2)
    result = fit(lambda x, p: np.exp(-4 * (x - p[0]) ** 2), x, y, [0.0])
    assert result.converged
    assert abs(result.params[0]) == pytest.approx(1, abs=0.01)


def test_a_minimum_where_the_jacobian_is_singular_is_one(fit):
    """Jennrich and Sampson's problem, with the figures of Moré, Garbow and Hillstrom (1981)."""
    x = np.arange(1, 11)
    result = fit("exp(a*x) + exp(b*x)", x, 2 + 2 * x, {"a": 0.3, "b": 0.4})
    assert result.converged
    assert [result.sum_square, *result.params] == pytest.approx([124.362, 0.2578, 0.2578], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "x", "y", "start"),
    [
        (
            lambda x, p: p[0] * np.exp(-p[1] * x) + p[2],
            X,
            NOISE + (X == 0) - (X == 0.2),
            [1, 1, 0],
        ),
        (lambda x, p: p[0] * x / (p[1] ** 2 + x), X, X + X**2 / 9, [1, 1]),
        (lambda x, p: np.exp(p[0]) * x, X, -X, [1]),
        (lambda x, p: np.sqrt(p[0]) * x + p[1], X, Y, [1, 1]),
    ],
    ids=["plateau", "valley to infinity", "asymptote", "edge of the domain"],
)
def test_what_is_no_minimum_is_not_called_one(fit, model, x, y, start):
    result = fit(model, x, y, start)
    assert not result.converged
    assert result.message.startswith("not converged: ")


def test_a_spike_through_one_point_is_not_called_a_minimum(fit):
    x, y = X + 0.1, NOISE + (X == 0) - (X == 0.2)
    result = fit(lambda x, p: p[0] * np.exp(-p[1] * x) + p[2], x, y, [np.exp(100), 1000, 0])
    assert not result.converged


def test_a_peak_that_starts_far_outside_the_data_is_found(fit):
    def peak(x, p):
        return p[0] * np.exp(-((x - p[1]) ** 2)) + p[2]

    result = fit(peak, X + 5000, peak(X, [2, 1.3, 1]), [1, 0, 0])
    assert result.converged
    assert result.params == pytest.approx([2, 5001.3, 1])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [list, tuple, np.float32, np.int32, pd.Series, read_only, lambda a: np.repeat(a, 2)[::2]],
)
def test_any_kind_of_array_gives_the_same_bits(fit, form):
    x, y, sy = np.arange(21.0), np.round(1e5 * Y), np.arange(50_000.0, 50_021.0)
    expected = fit(LINE, x, y, ONES, sy=sy).params.tolist()
    assert fit(LINE, form(x), form(y), ONES, sy=form(sy)).params.tolist() == expected


def test_several_variables_in_every_form(fit):
    u, v = X, np.cos(X)
    expected = np.linalg.lstsq(np.c_[u, v], Y)[0]
    table = pd.DataFrame({"u": u, "v (m)": v, "rate": Y, "note": "text"})
    for model, x, y in [
        ("rate = a*u + b*`v (m)`", table, None),
        ("a*x1 + b*x2", np.c_[u, v], Y),
        (lambda x, p: x @ p, np.c_[u, v], Y),
        (lambda x, p: p @ x, (u, v), Y),
        (lambda x, p: p[0] * x["u"] + p[1] * x["v"], {"u": u, "v": v}, Y),
    ]:
        result = fit(model, x, y, ONES)
        assert result.params == pytest.approx(expected)
        assert result.predict(x) == pytest.approx(np.c_[u, v] @ expected)


def test_rows_with_nan_are_left_out_but_keep_their_place(fit):
    x, y, sy = X.copy(), Y.copy(), np.ones(21)
    x[3] = y[7] = sy[7] = np.nan
    result, book = fit(LINE, x, y, ONES, sy=sy), stats.linregress(*np.delete([X, Y], [3, 7], 1))
    assert (result.points, result.stderr[1]) == (19, pytest.approx(book.stderr))
    assert np.flatnonzero(np.isnan(result.residuals)).tolist() == [3, 7]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": Y[:5]}, "x has 21 values, but y has 5"),
        ({"x": [], "y": []}, "empty"),
        ({"x": [1], "y": [1]}, "too few points"),
        ({"y": np.where(X == 1, np.inf, Y)}, r"y\[5\] is infinite"),
        ({"y": Y * np.nan}, "no point is left"),
        ({"y": None}, "y is None"),
        ({"sy": -1}, "sy is -1"),
        ({"sy": 0}, "positive"),
        ({"sy": [1, 2]}, "shape"),
        ({"start": [1, 1]}, "start must map"),
        ({"start": {"a": 1, "b": math.nan}}, "finite"),
        ({"start": {**ONES, "c": 1}}, "'c', which the model does not use"),
        ({"fixed": ["c"]}, "fixed has 'c'"),
        ({"model": "a + b*log(x)"}, r"-inf at point 0 \(x = 0\)"),
        ({"model": "a*b = x"}, "must name the response"),
        ({"model": lambda x, p: x[:3]}, r"shape \(21,\), not \(3,\)"),
        ({"model": 3}, "model must be a formula"),
    ],
)
def test_bad_input_is_refused_with_its_cause(fit, change, cause):
    with pytest.raises(InputError, match=cause):
        fit(**{"model": LINE, "x": X, "y": Y, "start": ONES, **change})


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt])
def test_a_models_exception_comes_out_as_itself(fit, kind):
    calls = iter(range(20))

    def failing(x, p):
        if next(calls, None) is None:
            raise kind("mine")
        return decay(x, p)

    with pytest.raises(kind, match="mine"):
        fit(failing, X, Y, ONES)


def test_formula_function_and_numba_function_agree(fit):
    exact = fit(DECAY, X, Y, {"a": 1, "b": 0})
    for model in (decay, numba.njit(decay)):
        result = fit(model, X, Y, [1, 0])
        assert result.names == ("p0", "p1")
        assert [*result.params, *result.stderr] == pytest.approx([*exact.params, *exact.stderr])


def test_threads_and_nested_fits_give_the_bits_of_a_fit_alone(fit):
    def bits(model):
        return fit(model, X, Y, ONES).params.tobytes()

    def nesting(x, p):
        bits(DECAY)
        return decay(x, p)

    models = [DECAY, decay] * 20
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(bits, models)) == list(map(bits, models))
    assert bits(nesting) == bits(decay)


@pytest.mark.parametrize("model", [DECAY, lambda x, p: p[0] * np.exp(p[1] * x)])
def test_a_result_pickles_and_keeps_its_own_copy_of_the_data(fit, model):
    x = X.copy()
    result = fit(model, x, Y, ONES)
    x[:] = 0
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(copy, FitResult)
    assert copy.to_dict() == result.to_dict()
    assert copy.predict(2.0) == pytest.approx(decay(2.0, result.params))
    assert copy._fit.series[0].x.tolist() == X.tolist()


def test_the_dictionary_is_strict_json_and_the_table_is_readable(fit):
    result = fit(line, X, Y, {"a": 1, "b": 0, "unused": 1}, fixed="b")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["stderr"][1:] == [0, None]
    rows = [row.split() for row in str(result).splitlines()]
    assert rows[1][:3] == ["a", f"{Y.mean():.6g}", f"{stats.sem(Y):.4g}"]
    assert rows[2:4] == [["b", "0", "fixed"], ["unused", "1", "inf", "-inf", "inf", "undetermined"]]
    with pytest.raises(InputError, match="between 0 and 1"):
        result.interval(95)
