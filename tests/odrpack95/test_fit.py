"""`fit` with errors in x, against closed forms and against SciPy on the whole problem."""

import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, least_squares

from legacyfit import InputError, _progress
from odrpack95_py import fit

GROWTH, CIRCLE = "a*exp(b*x)", "(x - a)^2 + (y - b)^2 = r^2"
PAPER_X, PAPER_Y = np.array([0.982, 1.998, 4.978, 6.01]), np.array([2.7, 7.4, 148.0, 403.0])


def line(x, p):
    return p[0] + p[1] * x


def growth(x, p):
    return p[0] * np.exp(p[1] * x)


def whole_problem(residuals, start, count, bounds=(-np.inf, np.inf)):
    """Solve for the `count` parameters, which come first, and the foot points together."""
    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    best = least_squares(residuals, start, "3-point", bounds, x_scale="jac", **tolerances)
    variance = 2 * best.cost / (best.fun.size - best.x.size)
    errors = np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    return best.x[:count], errors[:count], 2 * best.cost


def assert_matches(result, params, errors, sum_square):
    assert result.converged
    assert (result.params - params) / errors == pytest.approx(0, abs=1e-4)
    assert result.stderr / errors == pytest.approx(1, abs=1e-4)
    assert result.sum_square == pytest.approx(sum_square, rel=1e-6)


def york(x, y, sx, sy):
    """The best line, from the one equation that its slope must meet."""
    centre = x.mean()
    x = x - centre

    def given_slope(b):
        w = 1 / (sy**2 + (b * sx) ** 2)
        a = np.average(y - b * x, weights=w)
        misfit = y - a - b * x
        return a, w, misfit, x + b * sx**2 * w * misfit

    guess = x @ y / (x @ x)
    b = guess * brentq(lambda k: np.prod(given_slope(k * guess)[1:], axis=0).sum(), 0.6, 1.6)
    a, w, misfit, foot_points = given_slope(b)
    middle, sum_square = np.average(foot_points, weights=w), w @ misfit**2
    spread = w @ (foot_points - middle) ** 2
    variances = np.array([1 / w.sum() + (middle + centre) ** 2 / spread, 1 / spread])
    return [a - b * centre, b], np.sqrt(variances * sum_square / (x.size - 2)), sum_square


AWKWARD = {
    "plain": {},
    "some exact x": {"sx": [0, 1, 1]},
    "some exact y": {"sy": [0, 1, 1]},
    "every y exact": {"sy": [0]},
    "Unix times": {"x_unit": 60, "origin": 1.7e9},
    "tiny units": {"x_unit": 1e14, "y_unit": 1e-19},
    "vast units": {"x_unit": 1e-12, "y_unit": 1e21},
    "a tiny start": {"start": 1e-100},
    "a start of zero": {"start": 0},
}


@pytest.mark.parametrize("model", ["a + b*x", line])
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_lines_match_yorks_solution(model, kind):
    case, random = AWKWARD[kind], np.random.default_rng(3)
    sx, sy = (random.uniform(0.1, 0.3, 12) * np.resize(case.get(s, 1), 12) for s in ("sx", "sy"))
    x, y = random.normal(np.arange(12), sx), random.normal(2 + 1.5 * np.arange(12), sy)
    x, sx = x * case.get("x_unit", 1) + case.get("origin", 0), sx * case.get("x_unit", 1)
    y, sy = y * case.get("y_unit", 1), sy * case.get("y_unit", 1)
    result = fit(model, x, y, dict.fromkeys("ab", case.get("start", 1)), sx=sx, sy=sy)
    assert_matches(result, *york(x, y, sx, sy))


@pytest.mark.parametrize("model", [GROWTH, growth])
def test_the_papers_example_ends_at_its_true_minimum(model):
    def residuals(z):
        return np.r_[growth(z[1:], [z[0], 0.9]) - PAPER_Y, z[1:] - PAPER_X]

    [a], _, sum_square = whole_problem(residuals, np.r_[1.5, PAPER_X], 1)
    result = fit(model, PAPER_X, PAPER_Y, {"a": 2, "b": 0.5}, bounds={"a": (0, 10), "b": (0, 0.9)})
    assert (result.converged, result.at_bound.tolist()) == (True, [False, True])
    assert [*result.params, result.sum_square] == pytest.approx([a, 0.9, sum_square], rel=1e-7)
    assert result.sum_square < 0.267368608 / 1.39  # the printed one
    assert result.interval()[1, 1] == 0.9


@given(st.integers(0, 2**32), st.sampled_from([0, 1]))
def test_any_box_gives_its_minimum_and_is_never_left(seed, sx):
    random, n = np.random.default_rng(seed), 9
    x = random.normal(np.linspace(0, 3, n), 0.03)
    y = random.normal(growth(np.linspace(0, 3, n), [2, 0.6]), 0.03)
    lower, upper = np.sort(random.uniform([1.5, 0.4], [2.5, 0.8], (2, 2)), axis=0)

    def watched(x, p):
        assert np.all((lower <= p) & (p <= upper))
        return growth(x, p)

    def residuals(z):
        return np.r_[growth(x + sx * z[2:], z) - y, z[2:]]

    start = np.where(random.random(2) < 0.5, lower, upper)
    result = fit(watched, x, y, start, sx=sx, sy=1, bounds=dict(enumerate(np.c_[lower, upper])))
    box = np.r_[lower, [-np.inf] * n], np.r_[upper, [np.inf] * n]
    best = whole_problem(residuals, np.r_[(lower + upper) / 2, np.zeros(n)], 2, box)[2]
    assert result.converged
    assert result.sum_square == pytest.approx(best, rel=1e-7)


def test_equal_bounds_fix_a_parameter():
    result = fit(GROWTH, PAPER_X, PAPER_Y, {"a": 2, "b": 0.5}, sx=0, bounds={"b": (1, 1)})
    shape = np.exp(PAPER_X)
    assert result.params == pytest.approx([shape @ PAPER_Y / (shape @ shape), 1])
    assert (result.stderr[1], result.fixed[1]) == (0, True)


def test_a_bound_where_the_slope_is_infinite():
    result = fit(
        "sqrt(a)*x + b", PAPER_X, -PAPER_Y, {"a": 1, "b": 0}, sx=0, bounds={"a": (0, None)}
    )
    assert result.converged
    assert result.params == pytest.approx([0, -PAPER_Y.mean()])


@pytest.mark.parametrize("model", ["a*u^2 + b*u*v", lambda x, p: x["u"] * (p @ [x["u"], x["v"]])])
def test_several_variables_each_with_its_errors(model):
    random = np.random.default_rng(4)
    u, v = random.uniform(1, 3, (2, 12))
    y = random.normal(u**2 + 2 * u * v, 0.3)

    def residuals(z):
        near_u, near_v = u + 0.05 * z[2:14], v + 0.1 * z[14:]
        return np.r_[(z[0] * near_u**2 + z[1] * near_u * near_v - y) / 0.2, z[2:]]

    result = fit(model, {"u": u, "v": v}, y, {"a": 0, "b": 0}, sx={"u": 0.05, "v": 0.1}, sy=0.2)
    assert_matches(result, *whole_problem(residuals, np.r_[1, 2, np.zeros(24)], 2))


@pytest.mark.parametrize("arc", [2.0, 6.0])
def test_a_circle_in_every_form_from_far_away(arc):
    random, angles = np.random.default_rng(5), np.linspace(0, arc, 14)
    sx, sy = random.uniform(0.02, 0.1, (2, 14))
    x, y = random.normal(30 + 2 * np.cos(angles), sx), random.normal(-7 + 2 * np.sin(angles), sy)

    def residuals(z):
        a, b, r, angles = *z[:3], z[3:]
        return np.r_[(a + r * np.cos(angles) - x) / sx, (b + r * np.sin(angles) - y) / sy]

    def circle(points, p):
        return np.sum((points - p[:2]) ** 2, axis=1) - p[2] ** 2

    expected = whole_problem(residuals, np.r_[30, -7, 2, angles], 3)
    start = {"a": 0, "b": 0, "r": 1}
    for result in (
        fit(CIRCLE, x, y, start, sx=sx, sy=sy),
        fit(CIRCLE, {"x": x, "y": y}, None, start, sx={"x": sx, "y": sy}),
        fit(circle, np.c_[x, y], None, start, sx=np.c_[sx, sy]),
    ):
        assert_matches(result, *expected)
        assert result.residuals @ result.residuals == pytest.approx(result.sum_square)


def test_an_exact_y_that_the_starting_curve_never_reaches():
    x = np.linspace(0.3, 3, 8)
    y = 3 * x / (1 + x)
    result = fit("a*x/(b + x)", x, y, {"a": 1, "b": 0.1}, sy=0)
    assert result.converged
    assert result.params == pytest.approx([3, 1])


def test_foot_points_on_a_curve_with_a_vertical_end_are_the_nearest_points():
    random = np.random.default_rng(6)
    x = np.r_[0, 0.05, 2.0, np.linspace(0.5, 4, 9)]
    y = np.r_[0.8, 1.5, 1.6, random.normal(2 * np.sqrt(x[3:]) + 1, 0.05)]
    sx, sy = np.r_[0.1, 0.1, 0.9, [0.05] * 9], np.r_[0.1, 0.1, 0.003, [0.05] * 9]
    result = fit("a*sqrt(x) + b", x, y, {"a": 1, "b": 0}, sx=sx, sy=sy)
    roots, (a, b) = np.linspace(0, 2.2, 400_001)[:, None], result.params
    nearest = (((roots**2 - x) / sx) ** 2 + ((a * roots + b - y) / sy) ** 2).min(axis=0)
    assert result.converged
    assert result.sum_square == pytest.approx(nearest.sum(), rel=1e-5)


def test_intervals_cover_the_truth_95_times_in_100():
    random, x, truth = np.random.default_rng(7), np.linspace(0, 3, 10), np.array([2, 0.6])
    covered = []
    for _ in range(2000):
        data = random.normal(x, 0.02), random.normal(growth(x, truth), 0.06)
        lower, upper = fit(GROWTH, *data, {"a": 1, "b": 1}, sx=1, sy=3).interval().T
        covered.append((lower < truth) & (truth < upper))
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.015)  # three standard errors


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sx": [0, 1, 1, 1], "sy": [0, 1, 1, 1]}, "both 0 at point 0"),
        ({"sx": [1, np.nan, 1, 1]}, r"sx\[1\] is nan"),
        ({"y": PAPER_Y * 1e200, "sx": 1, "sy": 1e200}, "out of range"),
        ({"sx": {"t": 1}}, "sx has 't'"),
        ({"bounds": {"a": (3, 4)}}, "outside its bounds"),
        ({"bounds": {"a": (4, 0)}}, "leave it no value"),
        ({"bounds": [(0, 3), (0, 3)]}, "bounds must map"),
        ({"model": lambda x, p: np.log(-x)}, "the model is nan at point 0"),
        ({"model": lambda x, p: x[:, 0] ** 2 + 1, "x": np.ones((4, 2)), "y": None}, "on to the"),
        ({"model": line, "x": np.ones((4, 2)), "y": None, "sy": 0.1}, "sy means nothing"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        fit(**{"model": GROWTH, "x": PAPER_X, "y": PAPER_Y, "start": {"a": 2, "b": 1}, **change})


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_progress_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    fit(growth, PAPER_X, PAPER_Y, [2, 0.5])
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    fit(growth, PAPER_X, PAPER_Y, [2, 0.5])
    shown = stream.getvalue()
    assert (
        ("iteration 1, sum of squares" in shown and shown.endswith(" \r"))
        if terminal
        else not shown
    )
