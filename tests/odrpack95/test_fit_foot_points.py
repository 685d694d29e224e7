"""With errors in x, each point gets its nearest foot point, and the fit its minimum."""

import numpy as np
import pytest
from scipy import optimize

from legacyfit._curve.kinks import has_kink
from odrpack95_py import fit

SHIFTS = np.linspace(-8, 8, 8001)[:, None]  # in standard deviations of x
TIGHT = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)

# The formula, the function, x, the truth, sx, sy and the start.
CURVES = {
    "dome": (
        "a*sqrt(max(r^2 - x^2, 0))", lambda x, a, r: a * np.sqrt(np.maximum(r * r - x * x, 0)),
        np.linspace(-4, 4, 25), (1, 3.1), 0.05, 0.08, {"a": 1.06, "r": 3.06},
    ),
    "vee": (
        "a + b*abs(x - k)", lambda x, a, b, k: a + b * abs(x - k),
        np.linspace(-4, 4, 41), (1, 2, 0.3), 0.2, 0.1, {"a": 0, "b": 1, "k": 0},
    ),
    "threshold": (
        "a*sqrt(max(x - k, 0))", lambda x, a, k: a * np.sqrt(np.maximum(x - k, 0)),
        np.linspace(0, 6, 31), (2, 2.1), 0.1, 0.1, {"a": 1, "k": 1.5},
    ),
    "jump": (
        "a + b*(x > k) + c*x", lambda x, a, b, k, c: a + b * (x > k) + c * x,
        np.linspace(0, 6, 31), (1, 2, 2.9, 0.3), 0.2, 0.1, {"a": 0, "b": 1, "k": 3, "c": 0},
    ),
    "sine": (
        "a*sin(w*x)", lambda x, a, w: a * np.sin(w * x),
        np.linspace(0, 10, 40), (2, 2), 0.15, 0.1, {"a": 1.5, "w": 1.95},
    ),
}  # fmt: skip


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize("name", CURVES)
def test_the_distances_are_those_to_the_nearest_points_of_a_fine_grid(name, as_function):
    formula, function, t, truth, sx, sy, start = CURVES[name]
    for seed in range(4 if as_function else 20):
        random = np.random.default_rng(seed)
        x, y = random.normal(t, sx), random.normal(function(t, *truth), sy)
        result = fit(function if as_function else formula, x, y, start, sx=sx, sy=sy)
        on_grid = [
            (SHIFTS**2 + ((function(x + sx * SHIFTS, *params) - y) / sy) ** 2).min(axis=0).sum()
            for params in (result.params, truth)
        ]
        at_foot_points = (result.delta / sx) ** 2 + (
            (result.predict(x + result.delta) - y) / sy
        ) ** 2
        assert result.converged, (seed, result.message)
        assert result.sum_square <= min(on_grid) * (1 + 1e-9), seed
        if name != "jump":  # there the last, tiny step may take a foot point over the edge
            assert result.sum_square == pytest.approx(at_foot_points.sum(), rel=1e-4)


def distances_from_two_rays(params, x, y, sx, sy):
    a, b, c, k = params
    offsets, squares = np.array([(x - k) / sx, (y - a - b * k) / sy]), []
    for side, slope in (-1, b), (1, b + c):
        ray = side * np.array([1, slope * sx / sy]) / np.hypot(1, slope * sx / sy)
        squares.append(((offsets - np.outer(ray, np.maximum(ray @ offsets, 0))) ** 2).sum(axis=0))
    return np.minimum(*squares).sum()


@pytest.mark.parametrize("as_function", [False, True])
def test_a_broken_stick_reaches_its_minimum_in_a_bounded_number_of_calls(as_function):
    t, truth, calls = np.linspace(0, 10, 200), (1, 0.3, 1.2, 4.3), []

    def stick(x, a, b, c, k):
        calls.append(1)
        return a + b * x + c * np.maximum(x - k, 0)

    for seed in range(12, 16) if as_function else range(30):
        random = np.random.default_rng(seed)
        x, y = random.normal(t, 0.2), random.normal(stick(t, *truth), 0.3)
        model = stick if as_function else "a + b*x + c*max(x - k, 0)"
        calls.clear()
        result = fit(model, x, y, {"a": 1, "b": 0.2, "c": 1, "k": 5}, sx=0.2, sy=0.3)
        data, options = (x, y, 0.2, 0.3), {"xatol": 1e-6, "fatol": 1e-8}
        best = optimize.minimize(
            distances_from_two_rays, truth, data, "Nelder-Mead", options=options
        )
        assert result.converged
        assert result.sum_square == pytest.approx(distances_from_two_rays(result.params, *data))
        assert result.sum_square < best.fun + 1e-5, seed
        assert len(calls) < 50_000


@pytest.mark.parametrize("seed", range(4))
def test_a_crease_with_errors_in_two_variables(seed):
    random = np.random.default_rng(seed)
    u, v = random.uniform(0, 5, (2, 60))
    z = random.normal(1 + 3 * np.maximum(u + 0.7 * v - 4, 0), 0.1)
    u, v = random.normal([u, v], 0.2)

    def from_two_rays(p):  # across the crease the surface is a broken stick
        a, c, b, k = p
        return distances_from_two_rays([a, 0, c, k], u + b * v, z, 0.2 * np.hypot(1, b), 0.1)

    start = {"a": 1, "c": 2.5, "b": 0.8, "k": 4.2}
    result = fit("a + c*max(x1 + b*x2 - k, 0)", (u, v), z, start, sx=0.2, sy=0.1)
    assert result.converged
    assert result.sum_square == pytest.approx(from_two_rays(result.params))
    assert (
        result.sum_square
        < optimize.minimize(from_two_rays, result.params, method="Nelder-Mead").fun + 1e-6
    )


def test_a_line_with_very_unequal_errors_gets_the_lowest_of_its_minima():
    slopes = np.tan(np.linspace(-1.5707, 1.5707, 4001))[:, None]
    for seed in range(300):
        random = np.random.default_rng(seed)
        sx, sy = 10 ** random.uniform(-2, 0, (2, 8))
        t = random.uniform(0, 1.5, 8)
        x, y = random.normal(t, sx), random.normal(1 + 2 * t, sy)
        weights = 1 / (sy**2 + slopes**2 * sx**2)  # York's sum, with the intercept profiled out
        left = y - slopes * x - np.average(y - slopes * x, axis=1, weights=weights)[:, None]
        result = fit("a + b*x", x, y, {"a": 1, "b": 1}, sx=sx, sy=sy)
        assert result.converged
        assert result.sum_square < (weights * left**2).sum(axis=1).min() * (1 + 1e-9), seed


@pytest.mark.parametrize("seed", range(4))
def test_a_circle_that_opens_into_a_line_is_not_taken_for_a_symmetry(seed):
    random = np.random.default_rng(seed)
    angles = random.uniform(0, 3, 20)
    x, y = random.normal([100 + 5 * np.cos(angles), -40 + 5 * np.sin(angles)], 0.03)
    result = fit("sqrt((x - a)^2 + (y - b)^2) = r", x, y, {"a": 0, "b": 0, "r": 1})
    best = optimize.least_squares(lambda p: np.hypot(x - p[0], y - p[1]) - p[2], [100, -40, 5])
    assert result.converged == (result.sum_square < 2.00001 * best.cost)


@pytest.mark.parametrize("seed", range(5))
def test_a_plane_in_general_form_converges_with_its_scale_undetermined(seed):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(2, 30)) * 10 ** random.uniform(-1, 2)
    points = np.c_[x, y, random.normal(1 + 2 * x - y, 0.05)]
    result = fit("a*x1 + b*x2 + c*x3 + d = 0", points, None, dict.fromkeys("abcd", 1))
    assert result.converged
    assert result.sum_square == pytest.approx(
        np.linalg.svdvals(points - points.mean(axis=0))[-1] ** 2
    )
    assert "undetermined" in result.message


@pytest.mark.parametrize(
    "model", ["a*exp(-k*x)", "y - a*exp(-k*x) = 0", lambda x, a, k: a * np.exp(-k * x)]
)
def test_correlated_errors_match_the_whole_problem(model):
    random, t = np.random.default_rng(0), np.linspace(0, 5, 14)
    sx, sy, rho = random.uniform([0.05, 0.1, -0.9], [0.2, 0.3, 0.9], (14, 3)).T
    x, y = random.normal(t, sx), random.normal(3 * np.exp(-0.6 * t), sy)

    def whitened(z):
        u, v = z[2:] / sx, (z[0] * np.exp(-z[1] * (x + z[2:])) - y) / sy
        return np.r_[u, (v - rho * u) / np.sqrt(1 - rho**2)]

    best = optimize.least_squares(whitened, np.r_[3, 0.6, 0 * x], "3-point", **TIGHT)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))[:2] * 2 * best.cost / 12)
    result = fit(model, x, y, {"a": 2, "k": 1}, sx=sx, sy=sy, correlation=rho)
    assert [*result.params, result.sum_square] == pytest.approx([*best.x[:2], 2 * best.cost])
    assert result.stderr == pytest.approx(errors, rel=1e-4)
    assert result.delta.reshape(14, -1)[:, 0] == pytest.approx(best.x[2:], abs=1e-5)


def test_many_points_in_groups_match_each_groups_own_fit():
    random, t = np.random.default_rng(3), np.linspace(0, 2, 1300)  # more than two blocks each
    x, y = random.normal([t, t], 0.02), random.normal(np.outer([2, 3], np.exp(0.8 * t)), 0.05)
    result = fit(
        "a*exp(b*x)", x.T.ravel(), y.T.ravel(), {"a": 1, "b": 1}, sx=0.02, sy=0.05,
        group=[0, 1] * 1300, local=["a", "b"],
    )  # fmt: skip
    for g in range(2):
        (a, b), fitted_x = result.params[g::2], x[g] + result.delta[g::2]
        misfit, slope = (a * np.exp(b * fitted_x) - y[g]) / 0.05**2, a * b * np.exp(b * fitted_x)
        assert result.delta[g::2] / 0.02**2 == pytest.approx(
            -misfit * slope, abs=1e-2
        )  # of up to 200
        assert np.array([slope, fitted_x * slope]) @ misfit == pytest.approx(
            [0, 0], abs=1.0
        )  # of 1e4


@pytest.mark.parametrize("name", CURVES)
def test_a_function_shows_whether_it_has_a_kink(name):
    _, function, t, truth, *_ = CURVES[name]
    found = has_kink(lambda offsets: function(t + offsets, *truth), np.full(t.size, 0.3))
    assert found == (name != "sine")


def test_a_smooth_function_with_sharp_crests_is_fitted_in_few_calls():
    random, t, calls = np.random.default_rng(0), np.linspace(0, 10, 100), []

    def wave(x, a, w):
        calls.append(1)
        return a * np.sin(w * x)

    x, y = random.normal(t, 0.1), random.normal(2 * np.sin(1.7 * t), 0.05)
    assert fit(wave, x, y, {"a": 2.1, "w": 1.72}, sx=0.1, sy=0.05).converged
    assert len(calls) < 3000


def test_a_point_under_a_crest_is_tried_on_both_flanks():
    random, t = np.random.default_rng(9), np.linspace(0, 10, 20)
    x, y = random.normal(t, 0.2), random.normal(2 * np.sin(t), 0.03)

    def on_grid(p):
        return (
            (SHIFTS**2 + ((p[0] * np.sin(p[1] * (x + 0.2 * SHIFTS)) - y) / 0.03) ** 2).min(0).sum()
        )

    options = {"xatol": 1e-4, "fatol": 1e-3}
    least = min(
        optimize.minimize(on_grid, [2, w], method="Nelder-Mead", options=options).fun
        for w in (0.98, 1, 1.02)
    )
    assert fit("a*sin(w*x)", x, y, {"a": 2, "w": 1}, sx=0.2, sy=0.03).sum_square < least + 1e-3
