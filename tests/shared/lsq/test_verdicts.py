"""Seeded draws of fits whose verdict is hard, in units over several decades, beside SciPy."""

import numpy as np
import pytest
from scipy import optimize, special

from legacyfit import InputError
from nonlin_py import fit

TIGHT = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14) | {"x_scale": "jac"}
SEEDS = range(8)

both_forms = pytest.mark.parametrize("as_function", [False, True], ids=["formula", "function"])


def unit(random, decades=3):
    return 10 ** random.uniform(-decades, decades)


def assert_agrees(result, curve, x, y, truth, within):
    """`within` is in standard errors, for the estimates, and relative for the errors."""
    right, covariance = optimize.curve_fit(curve, x, y, truth)
    errors = np.sqrt(np.diag(covariance))
    assert result.converged, result.message
    assert (result.params - right) / errors == pytest.approx(0, abs=within)
    assert result.stderr == pytest.approx(errors, rel=within)


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_a_minimum_on_a_bound_in_a_narrow_valley_has_converged(seed, as_function):
    random, x = np.random.default_rng(seed), np.linspace(0.2, 4, 20)
    size, most = unit(random), 10 ** random.uniform(2, 3.5)
    y = size * random.normal(x + 0.02 * x**2, 0.02)
    model = (lambda x, v, k: v * x / (k + x)) if as_function else "v*x/(k + x)"
    result = fit(model, x, y, {"v": 10 * size, "k": 5}, bounds={"k": (0, most)})
    shape = x / (most + x)
    assert result.converged, result.message
    assert result.params == pytest.approx([shape @ y / (shape @ shape), most])


def test_a_maximum_on_a_bound_is_left():
    x = np.linspace(0, 4, 21)
    y = 1 + 2 * x + 0.1 * np.cos(9 * x)
    result = fit("a + b^2*x", x, y, {"a": 1, "b": 0}, bounds={"b": (0, None)})
    assert [result["b"] ** 2, result["a"]] == pytest.approx(np.polyfit(x, y, 1))


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_that_cancels_is_fitted_through_its_noise(seed, as_function):
    """Debye's function of a coil. Its rounding error is up to a tenth of the data's."""

    def coil(q, level, radius):
        return level * special.hyp1f1(1, 3, -((q * radius) ** 2))

    def debye(q, level, radius):
        u = (q * radius) ** 2
        return level * 2 * (np.exp(-u) + u - 1) / u**2

    random = np.random.default_rng(seed)
    size, radius = unit(random), random.uniform(10, 30)
    q = np.geomspace(1.6e-3, 4, 70) / radius
    y = random.normal(coil(q, 8 * size, radius), 0.02 * size)
    model = debye if as_function else "level*2*(exp(-(x*radius)^2) + (x*radius)^2 - 1)/(x*radius)^4"
    result = fit(model, q, y, {"level": 5 * size, "radius": 0.65 * radius})
    assert_agrees(result, coil, q, y, [8 * size, radius], 0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_function_in_single_precision_is_fitted(seed):
    random, x = np.random.default_rng(seed), np.linspace(0, 5, 40)
    size = unit(random)
    truth = np.array([3 * size, 0.7, size])
    y = random.normal(decay(x, *truth), 0.03 * size)
    result = fit(lambda x, *p: decay(x, *p).astype(np.float32), x, y, truth * [0.7, 1.4, 0.5])
    assert_agrees(result, decay, x, y, truth, 0.02)


RUNAWAYS = {
    "a*exp(-x/b)": (lambda x, a, b: a * np.exp(-x / b), lambda u: 10 + 0.05 * u),
    "a*x/(b + x)": (lambda x, a, b: a * x / (b + x), lambda u: u + 0.03 * u**2),
    "a*(1 - exp(-x/b))": (lambda x, a, b: a * (1 - np.exp(-x / b)), lambda u: u + 0.03 * u**2),
}


@both_forms
@pytest.mark.parametrize("formula", RUNAWAYS)
def test_a_parameter_that_runs_to_infinity_has_not_converged(formula, as_function):
    """The data bend the other way than any finite b allows."""
    function, shape = RUNAWAYS[formula]
    for seed in range(25):
        random, u = np.random.default_rng(seed), np.arange(1.0, 13)
        height, width = unit(random), unit(random, 2)
        y = height * random.normal(shape(u), 0.03)
        start = {"a": 10 * height, "b": 3 * width}
        result = fit(
            function if as_function else formula, u * width, y, start, bounds={1: (0, None)}
        )
        assert not result.converged, (seed, result)


@pytest.mark.parametrize("model", ["logistic", "hill"])
def test_a_sigmoid_that_has_become_a_step_has_not_converged(model):
    x = np.arange(1.0, 25.0)
    for seed in range(20):
        y = np.random.default_rng(seed).normal(1.0 + (x > 12), 0.04)
        step = sum(side.var() * side.size for side in np.split(y, 2))
        result = fit(model, x, y)
        # A finite minimum lies below the step, which is the limit.
        assert result.converged <= (result.sum_square < step * (1 - 1e-9)), seed


def test_a_crawl_along_an_endless_valley_has_not_converged():
    def peak(x, a, b, c, d):
        return a * np.exp(-((np.log(x / b) / c) ** 2)) + d

    x = np.linspace(0.2, 10, 20)
    for seed in range(40):
        y = np.random.default_rng(seed).normal(1 + 0.3 * x, 0.1)
        result = fit(peak, x, y, [4, 3, 0.6, 1])
        if result.converged:
            on = optimize.least_squares(lambda p, y=y: peak(x, *p) - y, result.params, **TIGHT)
            assert 2 * on.cost == pytest.approx(result.sum_square, rel=1e-6), seed


def test_an_exact_fit_at_infinity_has_not_converged():
    x = np.linspace(0.5, 10, 20)
    assert "without end as 'k' grows" in fit("1 + 2*exp(-k*x)", x, 1 + 0 * x, {"k": 1}).message


def least_with_spread(x, y):
    """Fit m/(1 + k*a*x)^(1/a) in a form for which a = 0, the exponential, is an ordinary point."""

    def residuals(p):
        return p[0] * np.exp(-np.log1p(x * p[1] * p[2]) / p[2]) - y

    return optimize.least_squares(residuals, [100, 0.04, 0.1], bounds=(1e-12, np.inf), **TIGHT)


@both_forms
def test_rounding_is_not_fitted_where_a_model_tends_to_a_simpler_one(as_function):
    def spread_of_rates(x, m, alpha, beta):
        return m / (1 + x / beta) ** alpha

    x = np.array([0, 1, 3, 7, 14, 28, 42, 63, 90, 120.0])
    model = spread_of_rates if as_function else "m/(1 + x/beta)^alpha"
    positive = {"alpha": (0, None), "beta": (0, None)}
    for seed in range(30):
        y = np.random.default_rng(seed).normal(100 * np.exp(-0.04 * x), 3)
        best = least_with_spread(x, y)
        result = fit(model, x, y, {"m": 100, "alpha": 1, "beta": 10}, bounds=positive)
        assert result.sum_square == pytest.approx(2 * best.cost, rel=1e-3), seed
        assert result.converged == (best.x[2] > 1e-5), (seed, result.message)


@both_forms
def test_rounding_is_not_fitted_where_an_order_of_reaction_tends_to_one(as_function):
    def reaction(x, m, a, k):
        return m * (1 + k * a * x) ** (-1 / a)

    model = reaction if as_function else "m*(1 + k*a*x)^(-1/a)"
    x = np.array([0, 1, 3, 7, 14, 28, 42, 63, 90, 120.0])
    bounds, right = {"a": (0, None), "k": (0, None)}, 0
    for seed in range(100):
        y = np.random.default_rng(seed).normal(100 * np.exp(-0.04 * x), 3)
        result = fit(model, x, y, {"m": 100, "a": 1, "k": 0.1}, bounds=bounds)
        right += result.sum_square == pytest.approx(2 * least_with_spread(x, y).cost, rel=1e-3)
    assert right >= 98


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize(
    ("origin", "span", "degree"),
    [(1.7e9, 3600, 2), (2000, 25, 4), (2459000, 100, 3), (2000, 10, 5)],
)
def test_a_polynomial_in_dates_is_right_or_has_not_converged(origin, span, degree, start):
    x = origin + np.linspace(0, span, 60)
    u = (x - x.mean()) / span
    y = np.random.default_rng(0).normal(20 + np.polyval([3] * degree + [0], u), 0.01)
    result = fit(lambda x, *p: np.polyval(p[::-1], x), x, y, np.full(degree + 1, start))
    least = np.polyfit(u, y, degree, full=True)[1][0]
    assert not result.converged or result.sum_square == pytest.approx(least, rel=0.01)


@both_forms
@pytest.mark.parametrize("tiny", [1e-6, 1e-8, 1e-11, 1e-15])
def test_a_point_is_pinned_by_a_tiny_sy(tiny, as_function):
    x = np.linspace(0, 10, 16)
    y = np.random.default_rng(0).normal(decay(x, 80, 0.4, 20), 2)
    y[0] = 100
    right, covariance = optimize.curve_fit(  # the same curve with the point eliminated
        lambda x, a, k: 100 + a * np.expm1(-k * x), x[1:], y[1:], [80, 0.4], xtol=1e-13, ftol=1e-13
    )
    model = decay if as_function else "a*exp(-k*x) + c"
    result = fit(model, x, y, {"a": 70, "k": 0.3, "c": 30}, sy=np.r_[tiny, np.ones(15)])
    assert result.converged
    assert result.params[:2] == pytest.approx(right, rel=1e-6)
    assert result.stderr[:2] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_a_pinned_intercept_has_the_error_of_its_point():
    x, sy = np.arange(6.0), np.array([1e-9, 1, 1, 1, 1, 1])
    result = fit(
        "a + b*x", x, 1 + 2 * x + np.sin(9 * x), {"a": 0, "b": 1}, sy=sy, absolute_sigma=True
    )
    assert result.stderr == pytest.approx([1e-9, 1 / np.sqrt(x @ x)], rel=1e-6)


def test_pinned_points_that_conflict_keep_their_weights():
    x, y = np.array([0, 0, 1, 2, 3.0]), np.array([1, 2, 3.1, 4.9, 7])
    sy = np.array([1e-7, 2e-7, 1, 1, 1])
    result = fit("a + b*x + c*x^2", x, y, dict.fromkeys("abc", 1), sy=sy)
    assert result["a"] == pytest.approx((1 + 2 / 4) / (1 + 1 / 4))
    assert result.sum_square == pytest.approx((0.2 / 1e-7) ** 2 + (0.8 / 2e-7) ** 2)


@pytest.mark.parametrize("start", [1, 4e-13])
def test_a_square_at_zero_has_the_error_that_a_long_step_shows(start):
    x = np.linspace(0.5, 10, 20)
    y = x - 0.2 + np.sin(9 * x) / 3
    result = fit("a*x + b^2", x, y, {"a": 1, "b": start})

    def least(b):
        return np.sum((y - b * b) ** 2) - (x @ (y - b * b)) ** 2 / (x @ x)

    error = optimize.brentq(lambda b: least(b) - least(0) * (1 + 1 / 18), 0, 10)
    assert result.message == "converged"
    # The step is found only to a factor 1.5 in the rise, which is not quite a parabola.
    assert result.stderr[1] == pytest.approx(error, rel=0.1)


def test_a_peak_is_not_left_as_a_dip_beside_it():
    def peak(x, a, m, s, b):
        return a * np.exp(-0.5 * ((x - m) / s) ** 2) + b

    x, found = np.arange(100.0), 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        truth = [100, random.uniform(42, 58), random.uniform(9.5, 15.5), 10]
        y = random.normal(peak(x, *truth), 25)
        least = np.sum((peak(x, *optimize.curve_fit(peak, x, y, truth)[0]) - y) ** 2)
        result = fit("a*exp(-0.5*((x - m)/s)^2) + b", x, y, {"a": 1, "m": 30, "s": 5, "b": 1})
        found += result.sum_square < 1.001 * least
    assert found >= 48  # the start lies two widths off; the dip is a true minimum too


def test_a_function_on_pure_noise_is_not_searched_for_long():
    x, calls = np.arange(20.0), []

    def peak(x, a, m, s, b):
        calls.append(1)
        return a * np.exp(-0.5 * ((x - m) / s) ** 2) + b

    noise = np.random.default_rng(0).normal(size=(20, 20))
    for y in noise:
        optimize.leastsq(lambda p, y=y: peak(x, *p) - y, [1, 10, 3, 0], full_output=True)
    theirs = len(calls)
    for y in noise:
        fit(peak, x, y, [1, 10, 3, 0])
    assert len(calls) - theirs < 10 * theirs


def test_data_whose_squares_overflow_are_refused():
    x = np.linspace(0, 2, 16)
    with pytest.raises(InputError, match="overflows"):
        fit("a*exp(b*x) + c", x, 1e170 * (np.exp(x) + np.sin(9 * x)), {"a": 2, "b": 1, "c": 0.5})
