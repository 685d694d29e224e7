"""From the starts that people type, a fit reaches the minimum that SciPy finds from the truth."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize, special

from nonlin_py import fit

GRID = np.array([axis.ravel() for axis in np.meshgrid(np.arange(15.0), np.arange(15.0))])
ALONG, ACROSS = "((x1-u)*cos(t) + (x2-v)*sin(t))", "((x2-v)*cos(t) - (x1-u)*sin(t))"


class Kind(NamedTuple):
    formula: str
    function: object
    draw: object  # gives x, the true parameters, and the noise
    start: dict
    bounds: dict | None = None
    only_formula: bool = False  # a function does not show where its kinks and poles are


def decades(random, low, high):
    return 10 ** random.uniform(low, high)


def spot(x, c, h, u, v, a, b, t):
    along = (x[0] - u) * np.cos(t) + (x[1] - v) * np.sin(t)
    across = (x[1] - v) * np.cos(t) - (x[0] - u) * np.sin(t)
    return c + h * np.exp(-((along / a) ** 2) / 2 - (across / b) ** 2 / 2)


def draw_saturation(random):
    v, k = decades(random, -1, 3), decades(random, -1.5, 2)
    return k * np.array([0.15, 0.3, 0.6, 1, 1.7, 2.5, 3.3, 5, 7]), (v, k), 0.02 * v


def draw_spot(random):
    return GRID, (1, 10, *random.uniform([6, 6, 2.2, 1, -1.5], [8, 8, 3.5, 2, 1.5])), 0.1


def draw_decay(random):
    a, k = decades(random, -3, 5), decades(random, -3, 2)
    return np.linspace(0, 4 / k, 30), (a, k, a * random.uniform(-0.5, 0.5)), 0.02 * a


def draw_logistic(random):
    a, width = decades(random, 0, 3), decades(random, 0, 2)
    truth = a, random.uniform(8, 16) / width, width * random.uniform(0.3, 0.7)
    return np.linspace(0, width, 30), truth, 0.02 * a


def draw_power(random):
    a, b = decades(random, -2, 3), random.choice([-1, 1]) * random.uniform(0.4, 2)
    return np.linspace(1, 20, 25), (a, b, a * random.uniform(-1, 1)), 0.005 * a * abs(20**b - 1)


def draw_hyperbola(random):
    a = decades(random, -1, 3)
    truth = a, random.uniform(-2, 1.5), a * random.uniform(-0.3, 0.3)
    return np.linspace(2, 12, 25), truth, 0.003 * a


def draw_inhibition(random):
    v, k = decades(random, 0, 3), decades(random, -1, 1.5)
    return k * np.geomspace(0.1, 60, 16), (v, k, k * random.uniform(4, 20)), 0.01 * v


def draw_hill(random):
    v, k = decades(random, 0, 3), decades(random, -2, 2)
    return k * np.geomspace(0.05, 20, 14), (v, k, random.uniform(0.7, 3)), 0.02 * v


def draw_rise(random):
    a, tau = decades(random, -2, 4), decades(random, -2, 3)
    return np.linspace(0.2, 4, 15) * tau, (a, tau), 0.02 * a


def ones(names):
    return dict.fromkeys(names, 1)


KINDS = {
    "saturation": Kind("v*x/(k + x)", lambda x, v, k: v * x / (k + x), draw_saturation, ones("vk")),
    "rotated spot": Kind(
        f"c + h*exp(-({ALONG}/a)^2/2 - ({ACROSS}/b)^2/2)",
        spot,
        draw_spot,
        {"c": 0, "h": 9, "u": 7, "v": 7, "a": 2, "b": 2, "t": 0},
    ),
    "decay": Kind(
        "a*exp(-k*x) + c", lambda x, a, k, c: a * np.exp(-k * x) + c, draw_decay, ones("akc")
    ),
    "logistic": Kind(
        "a/(1 + exp(-k*(x - m)))",
        lambda x, a, k, m: a / (1 + np.exp(-k * (x - m))),
        draw_logistic,
        ones("akm"),
    ),
    "power": Kind("a*x^b + c", lambda x, a, b, c: a * x**b + c, draw_power, ones("abc")),
    "hyperbola": Kind(
        "a/(x - b) + c", lambda x, a, b, c: a / (x - b) + c, draw_hyperbola, ones("abc")
    ),
    "inhibition": Kind(
        "v*x/(k + x + x^2/i)",
        lambda x, v, k, i: v * x / (k + x + x * x / i),
        draw_inhibition,
        ones("vki"),
    ),
    "dose and response": Kind(
        "v*x^n/(k^n + x^n)", lambda x, v, k, n: v * x**n / (k**n + x**n), draw_hill, ones("vkn")
    ),
    "rise": Kind(
        "a*(1 - exp(-x/t))", lambda x, a, t: a * (1 - np.exp(-x / t)), draw_rise, ones("at")
    ),
    "sine with a positive amplitude": Kind(
        "a*sin(2.3*x + f)",
        lambda x, a, f: a * np.sin(2.3 * x + f),
        lambda random: (np.linspace(0, 20, 100), random.uniform([1, 0], [3, 6.3]), 0.1),
        {"a": 1, "f": 0.4},
        {"a": (0, np.inf)},
    ),
    "width of zero": Kind(
        "a*voigt(x - m, s, g)",
        lambda x, a, m, s, g: a * special.voigt_profile(x - m, s, g),
        lambda random: (np.linspace(-5, 5, 81), (5, 0, *random.permutation([1e-4, 0.5])), 0.03),
        {"a": 4, "m": 0.1, "s": 0.3, "g": 0.3},
        {"s": (0, np.inf), "g": (0, np.inf)},
    ),
    "square of zero": Kind(
        "a + b^2*x",
        lambda x, a, b: a + b * b * x,
        lambda random: (np.linspace(0, 5, 20), (1, 0.01), 0.1),
        ones("ab"),
    ),
    "lag": Kind(
        "0 if x < l else a*(1 - exp(-k*(x - l)))",
        lambda x, a, lag, k: np.where(x < lag, 0, a * (1 - np.exp(-k * (x - lag)))),
        lambda random: (np.linspace(0, 10, 21), (3, random.uniform(1.9, 2.1), 0.6), 0.1),
        {"a": 3.2, "l": 1.8, "k": 0.7},
        only_formula=True,
    ),
    "two lines": Kind(
        "max(a + b*x, c + d*x)",
        lambda x, a, b, c, d: np.maximum(a + b * x, c + d * x),
        lambda random: (np.linspace(0, 10, 21), (1, 0.3, -4, 1.5), 0.4),
        {"a": 1, "b": 0.1, "c": -3, "d": 1},
        only_formula=True,
    ),
}


def least_sum(function, x, y, truth, **options):
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    best = optimize.least_squares(
        lambda p: function(x, *p) - y, truth, x_scale="jac", **tight, **options
    )
    return 2 * best.cost


def misses(kind, model, seeds):
    limits = np.transpose([(kind.bounds or {}).get(name, (-np.inf, np.inf)) for name in kind.start])
    for seed in seeds:
        random = np.random.default_rng(seed)
        x, truth, noise = kind.draw(random)
        y = random.normal(kind.function(x, *truth), noise)
        result = fit(model, x, y, kind.start, bounds=kind.bounds)
        least = least_sum(kind.function, x, y, truth, bounds=limits)
        if not (result.converged and result.sum_square < 1.00001 * least):
            yield seed, result.message


@pytest.mark.parametrize("name", KINDS)
def test_a_formula_reaches_the_minimum(name):
    assert list(misses(KINDS[name], KINDS[name].formula, range(100))) == []


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if not kind.only_formula])
def test_a_function_reaches_the_minimum(name):
    kind = KINDS[name]
    assert list(misses(kind, lambda x, p: kind.function(x, *p), range(100, 115))) == []


def test_a_parameter_without_effect_at_the_start_is_not_flung():
    kind, random = KINDS["rotated spot"], np.random.default_rng(0)
    y = random.normal(spot(GRID, 1, 10, 7.2, 6.6, 3, 1.5, 0.5), 0.1)
    assert abs(fit(kind.formula, GRID, y, kind.start)["t"]) < np.pi


def test_a_product_of_zeros_is_left():
    x = np.linspace(0, 4, 21)
    y = 2 * x + 0.1 * np.cos(9 * x)
    a, b, c, d = fit("a*b*c*x + d", x, y, dict.fromkeys("abcd", 0)).params
    assert [a * b * c, d] == pytest.approx(np.polyfit(x, y, 1))


@pytest.mark.parametrize("model", ["a + b*(x > k)", lambda x, a, b, k: a + b * (x > k)])
def test_a_jump_finds_its_gap_between_the_points(model):
    x = np.linspace(0.5, 10, 20)
    y = np.random.default_rng(0).normal(1 + 2 * (x > 6.2), 0.01)
    result = fit(model, x, y, {"a": 1, "b": 1, "k": 3})
    assert result.sum_square == pytest.approx(12 * y[:12].var() + 8 * y[12:].var())
    assert 6 <= result["k"] < 6.5


def test_a_robust_fit_is_led_by_the_plain_one():
    for seed in range(10):
        random, x = np.random.default_rng(seed), np.geomspace(0.5, 200, 14)
        y = random.normal(80 * 0.05 * x / (1 + 0.05 * x), 0.5)
        for loss in ("huber", "cauchy"):
            result = fit("q*b*x/(1 + b*x)", x, y, ones("qb"), sy=0.5, loss=loss, loss_scale=1)
            least = least_sum(
                lambda x, q, b: q * b * x / (1 + b * x) / 0.5, x, y / 0.5, [80, 0.05], loss=loss
            )
            assert (result.converged, result.sum_square) == (True, pytest.approx(least))


@pytest.mark.parametrize("seed", [50, 139])
def test_a_cauchy_fit_is_not_left_on_a_few_points(seed):
    random, x = np.random.default_rng(seed), np.linspace(0, 4, 40)
    y = random.normal(100 * np.exp(-0.6 * x))
    y[random.integers(0, 40, 5)] += 20
    start = {"a": random.choice([1, 10, 100]), "k": random.choice([0.1, 1, 5])}
    least = least_sum(lambda x, a, k: a * np.exp(-k * x), x, y, [100, 0.6], loss="cauchy")
    result = fit("a*exp(-k*x)", x, y, start, loss="cauchy", loss_scale=1)
    assert result.sum_square == pytest.approx(least)


@pytest.mark.parametrize("seed", range(7))
def test_a_good_fit_with_a_pole_among_the_data_earns_further_searches(seed):
    def ratio(x, *p):
        return np.polyval(p[3::-1], x) / (1 + x * np.polyval(p[:3:-1], x))

    random, x = np.random.default_rng(seed), np.linspace(-3, 2, 37)
    truth = np.array([1288, 1491, 583, 75, 0.97, 0.4, 0.05])  # near those of NIST's Thurber
    y = random.normal(ratio(x, *truth), 14)
    start = dict(zip("abcdefg", truth * np.exp(random.normal(0, 0.5, 7)), strict=True))
    result = fit("(a + b*x + c*x^2 + d*x^3)/(1 + e*x + f*x^2 + g*x^3)", x, y, start)
    assert result.sum_square < 1.00001 * least_sum(ratio, x, y, truth)


def test_a_start_selects_one_of_two_peaks():
    x = np.linspace(0, 20, 200)
    y = np.exp(-((x - 5) ** 2)) + 4 * np.exp(-((x - 14) ** 2))
    result = fit("h*exp(-((x - m)/w)^2)", x, y, {"h": 1, "m": 5.5, "w": 1})
    assert result.converged
    assert result.params == pytest.approx([1, 5, 1])


def test_noise_alone_sets_off_no_further_search():
    x = np.linspace(0, 5, 200)
    y = np.random.default_rng(0).normal(3 * np.exp(-0.6 * x), 1.0)
    assert fit("a*exp(-k*x)", x, y, {"a": 2, "k": 1}).iterations < 12


def test_further_starts_fill_the_bounds_and_are_the_same_each_time():
    x = np.linspace(0, 10, 80)
    y = np.random.default_rng(0).normal(2 * np.sin(4.3 * x), 0.2)
    arguments = "a*sin(w*x)", x, y, {"a": 1, "w": 1}
    bounds = {"a": (0, 5), "w": (0.5, 6)}
    first, second = (fit(*arguments, bounds=bounds, starts=60) for _ in range(2))
    assert first.sum_square == pytest.approx(
        least_sum(lambda x, a, w: a * np.sin(w * x), x, y, [2, 4.3])
    )
    assert first.params.tolist() == second.params.tolist()
    assert fit(*arguments, bounds=bounds).sum_square > 10 * first.sum_square


@pytest.mark.parametrize("count", [1, 20])
def test_a_function_is_called_at_most_four_times_as_often_as_by_curve_fit(count):
    random, x, calls = np.random.default_rng(1), np.linspace(0, 5 * count, 100 * count), []

    def peaks(x, *p):
        calls.append(1)
        return np.exp(-0.5 * ((x[:, None] - p[1::3]) / p[2::3]) ** 2) @ p[::3]

    start = np.c_[np.full(count, 2.0), 5 * np.arange(count) + 2.5, np.full(count, 0.7)].ravel()
    y = random.normal(peaks(x, *(start + random.uniform(-0.2, 0.2, start.size))), 0.05)
    theirs, their_calls = optimize.curve_fit(peaks, x, y, start)[0], len(calls) - 1
    calls.clear()
    assert fit(peaks, x, y, start).params == pytest.approx(theirs, rel=1e-5)
    assert len(calls) <= 4 * their_calls
