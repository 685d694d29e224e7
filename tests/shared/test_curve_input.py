"""What the curve fits take as model and data. Input is never changed in silence."""

import functools
import math
import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nonlin_py
import odrpack95_py
from legacyfit import InputError

X = np.linspace(0, 5, 20)
Y = 1 + 2 * X + 0.1 * np.cos(9 * X)
BEST = np.polyfit(X, Y, 1)[::-1]
ONES = {"a": 1, "b": 1}
TIGHT = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)


@pytest.fixture(params=["odrpack95", "nonlin"])
def fit(request):
    return (
        functools.partial(odrpack95_py.fit, sx=0) if request.param == "odrpack95" else nonlin_py.fit
    )


def line(x, a, b):
    return a + b * x


def vector_line(x, params, offset=0.0):
    return params[0] + params[1] * x + offset


@pytest.mark.parametrize(
    ("model", "start", "names"),
    [
        (line, ONES, "ab"),
        (line, [0, 0], "ab"),
        (line, None, "ab"),
        (line, {"u": 1, "v": 1}, "uv"),
        (numba.njit(line), ONES, "ab"),
        (lambda x, b, a, c=0.0: a + b * x + c, ONES, "ab"),
        (lambda x, a, b=1.0: a + b * x, ONES, "ab"),
        (lambda x, *p: p[0] + p[1] * x, ONES, "ab"),
        (lambda x, *arguments: vector_line(x, *arguments), ONES, "ab"),
        (vector_line, ONES, "ab"),
        (vector_line, {"params": 1, "offset": 1}, ["params", "offset"]),
        (lambda x, a, b=1.0: a + b * x, [1, 1], ["p0", "p1"]),
    ],
)
def test_a_function_may_take_its_parameters_in_any_usual_way(fit, model, start, names):
    result = fit(model, X, Y, start)
    assert result.names == tuple(names)
    assert result.params == pytest.approx(BEST)
    assert pickle.loads(pickle.dumps(result)).predict(2.0) == pytest.approx(line(2, *BEST))


@pytest.mark.parametrize("group", [None, [0] * 30 + [1] * 30])
def test_a_function_gets_the_rows_whose_y_is_missing(fit, group):
    def running_total(x, p):
        return np.cumsum(p[0] * np.exp(-x / p[1]))

    x = np.tile(np.arange(30) * 0.2, 2)
    parts = [x] if group is None else np.split(x, 2)

    def whole(p):
        return np.concatenate([running_total(part, p) for part in parts])

    y = np.random.default_rng(1).normal(whole([10, 2]), 0.5)
    y[12:18] = y[40] = np.nan
    best = optimize.least_squares(lambda p: (whole(p) - y)[np.isfinite(y)], [8, 1.5], **TIGHT)
    result = fit(running_total, x, y, [8, 1.5], group=group)
    assert (result.points, result.params) == (53, pytest.approx(best.x))


def test_a_function_that_fails_where_y_is_missing_gets_the_other_rows(fit):
    y = np.where(X > 0, Y, np.nan)
    result = fit(lambda x, p: [p[0] + p[1] * math.log(one) for one in x], X, y, ONES)
    assert result.params == pytest.approx(np.polyfit(np.log(X[1:]), Y[1:], 1)[::-1])


def test_without_a_start_a_function_begins_within_its_bounds(fit):
    assert fit(line, X, Y, bounds={"b": (1.5, 9)}).params == pytest.approx(BEST)


def test_a_mask_holds_in_every_form_of_x(fit):
    hidden = np.ma.masked_equal(np.where(np.arange(20) == 4, -9999, np.cos(X)), -9999)
    y, table = 2 * X + 3 * np.cos(X), np.ma.column_stack([X, hidden])
    records = np.ma.array(np.zeros(20, [("x1", float), ("x2", float)]))
    records["x1"], records["x2"] = X, hidden
    for x in [(X, hidden), [X, hidden], table, list(table), {"x1": X, "x2": hidden}, records]:
        result = fit("a*x1 + b*x2", x, y, ONES)
        assert (result.points, result.params) == (19, pytest.approx([2, 3]))


@pytest.mark.parametrize("sx", [0, 1e-9])
def test_a_column_that_is_not_read_drops_no_row(sx):
    gaps = np.where(X < 2, np.nan, 40.0)
    frame = pd.DataFrame({"t": X, "humidity": gaps, "note": "text"})
    for model, x in [
        (lambda x, p: p[0] + p[1] * x["t"], frame),
        (lambda x, p: p[0] + p[1] * x[:, 0], np.c_[X, gaps]),
        ("a + b*x1", (X, gaps)),
    ]:
        result = odrpack95_py.fit(model, x, Y, ONES, sx=sx, sy=1)
        assert (result.points, result.params) == (20, pytest.approx(BEST))


@pytest.mark.parametrize("term", [lambda h: h, lambda h: h > 30, np.nan_to_num])
def test_a_column_that_is_read_drops_its_rows(fit, term):
    table = {"t": X, "h": np.where(X < 2, np.nan, 20 + 5 * X)}
    assert fit(lambda x, p: p[0] * x["t"] + p[1] * term(x["h"]), table, Y, [1, 0]).points == 12


def test_arguments_may_name_columns(fit):
    sy, labels = 0.1 + X / 10, ["hot", "cold"] * 10
    frame = pd.DataFrame({"t": X, "rate": Y, "error": sy, "run": labels})
    expected = fit("a + b*x", X, Y, ONES, sy=sy, group=labels, local=["a"])
    for model in ("a + b*t", lambda x, p: p[0] + p[1] * x["t"], "line"):
        start, local = (None, "intercept") if model == "line" else (ONES, "a")
        result = fit(model, frame, "rate", start, sy="error", group="run", local=[local])
        assert result.params == pytest.approx(expected.params)
        assert "sy from error" in str(result)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_row_without_a_label_is_left_out(fit):
    result = fit("a + b*x", X, Y, ONES, group=[None, np.nan, *[1.0] * 18], local=["a"])
    assert result.names == ("a[1]", "b")
    assert result.params == pytest.approx(np.polyfit(X[2:], Y[2:], 1)[::-1])


def test_a_named_model_obeys_a_partial_start_bounds_and_groups(fit):
    def peak(x, height, center, sigma):
        return height * np.exp(-0.5 * ((x - center) / sigma) ** 2)

    x = np.linspace(640, 660, 60)
    y = np.random.default_rng(0).normal(np.r_[peak(x, 5, 645, 1.2), peak(x, -3, 655, 1.2)], 0.05)
    result = fit(
        "gaussian", np.r_[x, x], y, {"offset": 0}, fixed=["offset"], bounds={"sigma": (1.3, 9)},
        group=[0] * 60 + [1] * 60, local=["height", "center"],
    )  # fmt: skip
    best = optimize.least_squares(
        lambda p: np.r_[peak(x, *p[::2], 1.3), peak(x, *p[1::2], 1.3)] - y,
        [5, -3, 645, 655],
        **TIGHT,
    )
    assert result.params == pytest.approx([*best.x, 1.3, 0])


@pytest.mark.parametrize("model", ["a + b*x", vector_line])
def test_the_covariance_of_y_gives_generalised_least_squares(model):
    cov_y = 0.6 ** np.abs(np.subtract.outer(X, X)) * np.outer(1 + X, 1 + X)
    labels, y = np.arange(20) % 2, np.where(np.arange(20) == 3, np.nan, Y)
    kept = np.isfinite(y)
    design, weights = np.c_[1 - labels, labels, X][kept], np.linalg.inv(cov_y[kept][:, kept])
    covariance = np.linalg.inv(design.T @ weights @ design)
    result = nonlin_py.fit(
        model, X, y, ONES, cov_y=cov_y, group=labels, local="a", absolute_sigma=True
    )
    assert result.params == pytest.approx(covariance @ design.T @ weights @ y[kept])
    assert result.covariance == pytest.approx(covariance)


def test_sy_without_sx_leaves_x_exact():
    assert odrpack95_py.fit("a + b*x", X, Y, ONES, sy=1).params == pytest.approx(BEST)


def test_sx_without_sy_is_refused_unless_it_is_zero():
    with pytest.raises(InputError, match="sx is given but sy is not"):
        odrpack95_py.fit("a + b*x", X, Y, ONES, sx=0.1)
    assert odrpack95_py.fit("a + b*x", X, Y, ONES, sx=0 * X).params == pytest.approx(BEST)


def test_without_any_errors_the_distances_are_perpendicular():
    result = odrpack95_py.fit("a + b*x", X, Y, ONES)
    axis = np.linalg.svd(np.c_[stats.zscore(X) * X.std(), Y - Y.mean()])[2][0]
    assert result["b"] == pytest.approx(axis[1] / axis[0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": lambda x, p: p["a"] + p["b"] * x}, r"'a' is params\[0\]"),
        ({"model": lambda x, p: p[0] + p.b * x}, r"'b' is params\[1\]"),
        ({"model": lambda x, a, b, c: a}, "no value for the model's argument 'c'"),
        ({"model": lambda x, a, c: a}, "start has 'b', but the model takes a, c"),
        ({"model": line, "start": [1, 2, 3]}, "start has 3 values"),
        ({"model": vector_line, "start": None}, "start is needed"),
        ({"model": lambda x, p: x["time"], "x": {"t": X}}, r"reads x\['time'\]"),
        ({"model": "gausian", "start": None}, "did you mean 'gaussian'"),
        ({"model": "line", "start": {"slop": 1}}, "did you mean 'slope'"),
        ({"model": "line", "start": None, "fixed": ["slope"]}, "start must give its value"),
        ({"start": None}, "start must map"),
        ({"x": np.arange(20).astype("datetime64[D]")}, "count dates and times from the first"),
        ({"x": pd.date_range("2020", periods=20, tz="UTC")}, "count dates and times"),
        ({"y": np.c_[Y, Y]}, "fit_many"),
        ({"sy": "error"}, "sy is not a column's name"),
        ({"x": {"x": X, "error": X}, "sy": "eror"}, "did you mean 'error'"),
        ({"local": ["a"]}, "local needs group"),
        ({"group": [1, 2]}, "a label for each of 20 rows"),
        ({"group": [1, "1"] * 10, "local": "a"}, r"both be named 'a\[1\]'"),
        ({"group": X > 0, "y": np.where(X > 0, Y, np.nan)}, "no point is left in the group False"),
        ({"loss": "hubber"}, "did you mean 'huber'"),
        ({"loss": "huber", "loss_scale": 0}, "loss_scale must be positive"),
        ({"starts": -1}, "starts must be at least 0"),
    ],
)
def test_a_mistake_gets_a_hint(fit, change, cause):
    with pytest.raises(InputError, match=cause):
        fit(**{"model": "a + b*x", "x": X, "y": Y, "start": ONES} | change)


@pytest.mark.parametrize(
    ("port", "options", "cause"),
    [
        (nonlin_py, {"cov_y": np.eye(20), "sy": 2}, "only one of them"),
        (nonlin_py, {"cov_y": np.ones(20)}, "standard deviations go in sy"),
        (nonlin_py, {"cov_y": np.tri(20)}, "symmetric"),
        (nonlin_py, {"cov_y": 2 - np.eye(20)}, "positive definite"),
        (odrpack95_py, {"correlation": 1}, "strictly between -1 and 1"),
        (odrpack95_py, {"correlation": 0.5, "sx": 0}, "needs errors in x"),
        (
            odrpack95_py,
            {"correlation": 0.5, "x": (X, X), "model": "a*x1 + b*x2"},
            "one x and one y",
        ),
    ],
)
def test_errors_that_cannot_be_are_refused(port, options, cause):
    with pytest.raises(InputError, match=cause):
        port.fit(**{"model": "a + b*x", "x": X, "y": Y, "start": ONES} | options)


def decorated(function):
    def wrapper(*arguments, **keywords):
        return function(*arguments, **keywords)

    return wrapper


@pytest.mark.parametrize(
    "model",
    [
        np.vectorize(lambda x, a, b: a + b * float(x)),
        decorated(lambda x, a, b: a + b * x),
        decorated(lambda x, p: p[0] + p[1] * x),
        functools.partial(lambda x, a, c, b: a + b * x + c, c=0),
        lambda x, *, b, a: a + b * x,
        lambda x, a, *slopes: a + sum(slopes) * x,
        lambda x, **p: p["a"] + p["b"] * x,
        lambda x, p, *, unused=1: p[0] + p[1] * x,
    ],
)
def test_a_wrapped_function_is_called_as_it_needs(fit, model):
    assert fit(model, X, Y, ONES).params == pytest.approx(BEST)


def test_a_function_may_name_only_its_first_parameters(fit):
    result = fit(lambda x, a, b, *more: np.polyval([*more, b, a], x), X, Y, [1, 1, 1])
    assert result.params == pytest.approx(np.polyfit(X, Y, 2)[::-1], abs=1e-6)


def test_a_function_is_not_handed_a_parameter_of_the_constraints_alone(fit):
    start = {"root": -1} | ONES
    result = fit(lambda x, a, b: a + b * x, X, Y, start, constraints="a + b*root")
    assert result.params == pytest.approx([-BEST[0] / BEST[1], *BEST])


def test_a_function_that_names_its_parameters_needs_no_start(fit):
    for model in np.vectorize(lambda x, a, b: a + b * float(x)), lambda x, a=0, b=2: a + b * x:
        result = fit(model, X, Y)
        assert (result.names, result.params) == (("a", "b"), pytest.approx(BEST))


@pytest.mark.parametrize("model", [lambda x, p: p[0] * x, lambda x, b: [b * v for v in x]])
def test_a_single_parameter_comes_as_the_function_needs_it(fit, model):
    assert fit(model, X, Y, [1]).params == pytest.approx([X @ Y / (X @ X)])


@pytest.mark.parametrize("model", [lambda x, p: np.polyval(p[::-1], x), lambda x, a, b: a + b * x])
def test_a_function_is_not_handed_the_parameters_of_sy(fit, model):
    result = fit(model, X, Y, {"a": 1, "s": 1, "b": 1}, sy="s")
    spread = np.std(Y - BEST[0] - BEST[1] * X)
    assert result.params == pytest.approx([BEST[0], spread, BEST[1]], rel=1e-5)


def test_a_repeated_fit_checks_and_copies_its_own_data(fit):
    y = Y.copy()
    first = fit("a + b*x", X, y, ONES)
    y[:10] = np.nan
    assert fit("a + b*x", X, y, ONES).points == 10
    assert first.r_squared == pytest.approx(stats.linregress(X, Y).rvalue ** 2)
    with pytest.raises(InputError, match="squares underflow"):
        fit("a + b*x", X, Y * 1e-170, ONES)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"noise": "gauss"}, "noise must be one of"),
        ({"noise": "poisson", "y": Y - Y[3]}, r"at point 0, but noise='poisson' needs counts"),
        ({"noise": "lognormal", "y": Y - Y[0]}, "y is 0 at point 0, .* needs positive values"),
        ({"noise": "poisson", "sy": 1}, "noise='poisson' cannot be combined with sy"),
        ({"noise": "poisson", "sx": 0.1}, "noise='poisson' cannot be combined with sx"),
        ({"sy": "estimate", "absolute_sigma": True}, "cannot be combined with absolute_sigma"),
        ({"sy": "s*fit"}, r"in sy, 's', .* is not a parameter"),
        ({"priors": {"a": (1, 0)}}, "needs a positive sd"),
        ({"priors": {"c": (1, 1)}}, "'c', .* is not a parameter"),
        ({"priors": ["a"]}, "priors must map"),
    ],
)
def test_an_error_model_without_meaning_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        odrpack95_py.fit(**{"model": "a + b*x", "x": X, "y": Y, "start": ONES, **change})


@pytest.mark.parametrize("origin", [lambda x: x[0], lambda x: x[-1], np.mean])
def test_a_function_that_joins_its_points_cannot_have_errors_in_x(origin):
    def model(x, a, b):
        return a + b * (x - origin(x))

    with pytest.raises(InputError, match="depends on the x of others"):
        odrpack95_py.fit(model, X, Y, sx=0.1, sy=0.1)
    assert odrpack95_py.fit(model, X, Y, sy=0.1)["b"] == pytest.approx(BEST[1])


def test_proportional_errors_may_have_a_robust_loss(fit):
    y = (5 + 9 * X) * np.random.default_rng(0).normal(1, 0.01, X.size)
    y[3] *= 2
    result = fit("a + b*x", X, y, ONES, sy="fit", loss="cauchy")
    assert result.converged and result.params == pytest.approx([5, 9], rel=0.02)
    with pytest.raises(InputError, match="a parameter of sy cannot be combined with loss"):
        fit("a + b*x", X, y, ONES | {"s": 1}, sy="s*fit", loss="cauchy")
