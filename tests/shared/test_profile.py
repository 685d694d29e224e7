"""Profile intervals, against closed forms and against refits by SciPy."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import chloe_py
import nonlin_py
import odeparest_py
import odrpack95_py
from legacyfit import _progress

X = np.linspace(0.5, 5, 10)
NOISE = np.random.default_rng(0).normal(0, 1, (2, 10))
Y = 3 * np.exp(-0.6 * X) + 0.2 * NOISE[0]
DECAY, START = "a*exp(-k*x)", {"a": 2, "k": 1}
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


def profile(result, level=0.95):
    return result.interval(level, method="profile")


def least(residuals, start, **options):
    return 2 * optimize.least_squares(residuals, start, **TIGHT, **options).cost


def threshold(result):
    return result.sum_square * (1 + stats.f.ppf(0.95, 1, result.dof) / result.dof)


def test_a_linear_model_has_its_linear_intervals():
    for absolute in False, True:
        result = nonlin_py.fit("a + b*x", X, Y, {"a": 0, "b": 1}, sy=0.3, absolute_sigma=absolute)
        assert profile(result, 0.8) == pytest.approx(result.interval(0.8), rel=1e-4)


def test_the_interval_does_not_depend_on_how_a_parameter_is_written():
    rate = profile(nonlin_py.fit(DECAY, X, Y, START))[1]
    life = profile(nonlin_py.fit(lambda x, p: p[0] * np.exp(-1e9 * x / p[1]), X, Y, [2, 1e9]))[1]
    assert life == pytest.approx(1e9 / rate[::-1], rel=1e-4)
    for k in rate:
        assert least(lambda a, k=k: a * np.exp(-k * X) - Y, [3]) == pytest.approx(
            threshold(nonlin_py.fit(DECAY, X, Y, START)), rel=1e-4
        )


@pytest.mark.parametrize("bound", [np.inf, 1e4])
def test_an_end_that_is_never_reached_is_the_bound(bound):
    """A straight line fits nearly as well, and is the limit of large v and k."""
    y = 20 * X / (30 + X) + 0.1 * NOISE[1]
    result = nonlin_py.fit("v*x/(k + x)", X, y, {"v": 9, "k": 9}, bounds={"k": (0, bound)})
    assert least(lambda slope: slope * X - y, [1]) < threshold(result)
    (_, v), (low, high) = profile(result)
    assert high == bound and (v == np.inf) == (bound == np.inf)
    assert least(lambda v: v * X / (low + X) - y, [9]) == pytest.approx(threshold(result), rel=1e-4)


def test_a_plateau_is_not_followed_until_the_model_overflows():
    """Any fast decay fits the first point alone, and `a` then grows as exp(k/2)."""
    result = nonlin_py.fit(DECAY, X, 3 * np.exp(-2.5 * X) + 0.2 * NOISE[1], START)
    assert np.sum((3 * np.exp(-2.5 * X) + 0.2 * NOISE[1])[1:] ** 2) < threshold(result)
    assert profile(result)[1, 1] == np.inf


def test_a_wide_interval_does_not_step_over_the_ridge_near_zero():
    y = 3 * X / (9 + X) + 0.25 * np.cos(5 * X)
    result = nonlin_py.fit("v*x/(k + x)", X, y, {"v": 3, "k": 2})
    low = profile(result)[1, 0]
    assert result.interval()[1, 0] < -2 * result["k"] and low > -0.5
    assert least(lambda v: v * X / (low + X) - y, [1]) == pytest.approx(threshold(result), rel=1e-4)


def test_an_interval_ends_where_the_model_does():
    result = nonlin_py.fit("a + sqrt(b)*x", X, 1 + 0.02 * X + 0.1 * NOISE[0], {"a": 1, "b": 1e-3})
    assert result.interval()[1, 0] < 0 <= profile(result)[1, 0] < 1e-6 * result["b"]


def test_fixed_and_undetermined_parameters():
    result = nonlin_py.fit("a*b*exp(-k*x) + c", X, Y, START | {"b": 1, "c": 0}, fixed=["c"])
    a, k, _, c = profile(result)
    assert a[1] == np.inf and a[0] <= 0 and c.tolist() == [0, 0]
    assert k == pytest.approx(profile(nonlin_py.fit(DECAY, X, Y, START))[1], rel=1e-4)


def test_the_refits_keep_to_the_constraints_and_bounds():
    start, bounds = START | {"life": 1}, {"a": (0, 3.3)}
    result = nonlin_py.fit(DECAY, X, Y, start, constraints=["k*life = 1"], bounds=bounds)
    a, rate, life = profile(result)
    assert a[1] == 3.3 and life == pytest.approx(1 / rate[::-1], rel=1e-4)
    for k in rate:
        total = least(lambda a, k=k: a * np.exp(-k * X) - Y, [3], bounds=(0, 3.3))
        assert total == pytest.approx(threshold(result), rel=1e-4)


def test_the_refits_move_the_points_of_an_orthogonal_fit():
    result = odrpack95_py.fit(DECAY, X, Y, START, sx=0.2, sy=0.1)
    for k in profile(result)[1]:

        def residuals(z, k=k):
            return np.r_[z[1:] / 0.2, (z[0] * np.exp(-k * (X + z[1:])) - Y) / 0.1]

        assert least(residuals, np.r_[3, 0 * X]) == pytest.approx(threshold(result), rel=1e-4)


@pytest.mark.parametrize("fit", [chloe_py.fit, odeparest_py.fit])
@pytest.mark.parametrize("sy", [1, "estimate"])
def test_an_ode_has_the_profile_of_its_solution(fit, sy):
    result = fit({"s": "-k*s"}, X, {"s": Y}, START, initial={"s": "a"}, sy=sy)
    right = profile(nonlin_py.fit(DECAY, X, Y, START))
    assert profile(pickle.loads(pickle.dumps(result))) == pytest.approx(right, rel=1e-3)


def test_a_lower_minimum_is_reported():
    """Two peaks of nearly one height lie close together, and the fit starts on the lesser."""
    x = np.linspace(0, 10, 41)
    y = (
        np.exp(-((x - 4) ** 2) * 2)
        + 1.15 * np.exp(-((x - 6) ** 2) * 2)
        + 0.9 * (-1) ** np.arange(41)
    )
    result = nonlin_py.fit("h*exp(-2*(x - m)^2)", x, y, {"h": 1, "m": 4})
    best = least(lambda p: p[0] * np.exp(-2 * (x - p[1]) ** 2) - y, [1, 6])
    assert result.converged and result.sum_square > best + 0.5
    with pytest.warns(UserWarning, match=rf"lower minimum, .* {best:.7g}; fit again from h=.*, m="):
        profile(result)


@pytest.mark.filterwarnings("error")
def test_rounding_error_is_no_lower_minimum():
    x = np.linspace(1, 5, 12)
    result = nonlin_py.fit(DECAY, x, 3 * np.exp(-0.6 * x), START)
    assert profile(result) == pytest.approx(np.array([[3, 3], [0.6, 0.6]]), rel=1e-12)


def test_errors_whose_squares_overflow():
    result = nonlin_py.fit(DECAY, X, 1e160 * Y, {"a": 2e160, "k": 1}, sy=1e159)
    right = profile(nonlin_py.fit(DECAY, X, Y, START))
    assert profile(result) == pytest.approx(right * [[1e160], [1]], rel=1e-5)


def test_progress_is_shown_on_a_terminal(monkeypatch, capsys):
    result = nonlin_py.fit(DECAY, X, Y, START)
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "from the profile" in result.summary(profile=True)
    assert "profile of a, 1 of 2" in capsys.readouterr().err


@pytest.mark.parametrize(("origin", "width"), [(2459000.5, 0.02), (1.7e12, 5), (1e6, 1e-3)])
def test_a_parameter_far_from_zero_has_the_profile_that_it_has_near_zero(origin, width):
    def dip(x, h, c, s):
        return 1 + h * np.exp(-0.5 * ((x - c) / s) ** 2)

    x = origin + width * np.linspace(-4, 4, 81)
    u = (x - origin) / width
    y = np.random.default_rng(4).normal(dip(u, -0.5, 0, 1), 0.005)
    error = np.sqrt(optimize.curve_fit(dip, u, y, [-0.5, 0.01, 1])[1][1, 1]) * width
    result = nonlin_py.fit(dip, x, y, [-0.4, origin + 0.2 * width, width])
    # The profile is a parabola, but the ends lie only some hundred roundings from the estimate.
    assert np.ptp(profile(result)[1]) == pytest.approx(2 * stats.t.ppf(0.975, 78) * error, rel=0.01)


@pytest.mark.parametrize(
    "y",
    [[1.0, 1.1, 18.0, 19.8, 26.3, 35.1, 44.5, 49.1], [7.3, 3.9, 4.5, 8.9, 14.4, 17.5, 20.0, 31.9]],
    ids=["far crossing", "ridge near zero"],
)
def test_an_end_is_infinite_only_if_the_profile_never_crosses(y):
    x, y = np.array([1, 2, 4, 6, 8, 12, 16, 20.0]), np.array(y)

    def total(k):
        shape = x / (k + x)
        return y @ y - (shape @ y) ** 2 / (shape @ shape)

    result = nonlin_py.fit("v*x/(k + x)", x, y, {"v": 100, "k": 20})
    limit = total(result["k"]) * (1 + stats.t.ppf(0.975, 6) ** 2 / 6)
    ends = [
        optimize.brentq(lambda k: total(k) - limit, result["k"], far)
        if total(far) > limit
        else np.inf
        for far in (0.01, 1e12)
    ]
    assert profile(result)[1] == pytest.approx(ends, rel=1e-3)
