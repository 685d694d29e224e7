"""A named model reaches the minimum that SciPy finds from the truth, and needs no start."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import nonlin_py
from legacyfit import InputError
from legacyfit._models import NAMED_MODELS, read_named, starts_for_rows
from legacyfit._spec import CurveArguments

SHAPES = {
    "line": (lambda x, a, b: a + b * x, [1, 2]),
    "exponential": (lambda x, a, k, c: a * np.exp(-k * x) + c, [3, 0.6, 0.5]),
    "biexponential": (
        lambda x, a, k, b, m, c: a * np.exp(-k * x) + b * np.exp(-m * x) + c,
        [3, 3, 2, 0.35, 0.3],
    ),
    "power": (lambda x, a, b: a * x**b, [2, 1.6]),
    "gaussian": (lambda x, h, m, s, c: h * np.exp(-0.5 * ((x - m) / s) ** 2) + c, [-4, 6, 0.7, 5]),
    "lorentzian": (lambda x, h, m, g, c: h / (1 + ((x - m) / g) ** 2) + c, [4, 3, 0.5, 1]),
    "voigt": (
        lambda x, a, m, s, g, c: a * special.voigt_profile(x - m, s, g) + c,
        [8, 5, 0.5, 0.4, 1],
    ),
    "michaelis_menten": (lambda x, v, k: v * x / (k + x), [20, 1.5]),
    "logistic": (lambda x, a, m, k, c: a * special.expit(k * (x - m)) + c, [5, 4, -1.5, 1]),
    "hill": (lambda x, low, high, k, n: low + (high - low) / (1 + (k / x) ** n), [9, 1, 2, 2.5]),
    "sine": (lambda x, a, w, f, c: a * np.sin(w * x + f) + c, [2, 5.1, 1, 3]),
    "damped_sine": (
        lambda x, a, k, w, f, c: a * np.exp(-k * x) * np.sin(w * x + f) + c,
        [2, 0.3, 4.2, 1, 1],
    ),
}
TIED_TO_ZERO = {"power", "michaelis_menten", "hill"}
EVERY_MODEL = pytest.mark.parametrize("name", SHAPES)


X = np.linspace(0.05, 10, 60)


def spec_of(name, x, y, start=None, **options):
    return read_named(CurveArguments("nonlin", name, x, y, start, **options))


def noisy(name, x, true=None, noise=0.01, seed=1):
    shape, usual = SHAPES[name]
    y = shape(x, *(true or usual))
    return y + np.random.default_rng(seed).normal(0, noise * np.ptp(y), x.size)


def least(name, x, y, true=None, fixed=()):
    """SciPy's sum of squares from the true parameters, of which those at `fixed` stay."""
    shape, usual = SHAPES[name]
    true = np.array(true or usual, float)
    is_fixed = np.isin(np.arange(true.size), fixed)
    return (
        2 * optimize.least_squares(lambda p: shape(x, *np.where(is_fixed, true, p)) - y, true).cost
    )


@EVERY_MODEL
def test_exact_data_give_back_their_parameters_in_order(name):
    result = nonlin_py.fit(name, X, noisy(name, X, noise=0))
    assert result.params == pytest.approx(SHAPES[name][1], rel=1e-6)


@EVERY_MODEL
@pytest.mark.parametrize("origin", [0, -7, 60, 650, 1.7e9])
def test_the_minimum_is_found_in_any_units(name, origin):
    rng, (shape, true) = np.random.default_rng(abs(int(origin))), SHAPES[name]
    x, sy = rng.uniform(0.05, 10, 80), 0.01 * 10 ** rng.uniform(0, 1, 80)
    y = shape(x, *true) + rng.normal(0, sy)
    right = 2 * optimize.least_squares(lambda p: (shape(x, *p) - y) / sy, true).cost
    x_unit, y_unit = 10 ** rng.uniform(-30, 30, 2) * [1, rng.choice([-1, 1])]
    x, y, sy = (x + origin * (name not in TIED_TO_ZERO)) * x_unit, y * y_unit, sy * abs(y_unit)
    assert nonlin_py.fit(name, x, y, sy=sy).sum_square < right * 1.001


@pytest.mark.parametrize(
    ("name", "true"),
    [
        ("gaussian", [4, 6.123, 0.001, 5]),
        ("lorentzian", [4, 9.99, 0.002, 1]),
        ("logistic", [5, 3.21, 900, 1]),
        ("exponential", [3, 300, 0.5]),
        ("sine", [2, 9000.5, 1, 3]),
        ("damped_sine", [2, 40, 900, 1, 1]),
    ],
)
def test_fine_detail_survives_the_thinning_of_many_points(name, true):
    x = np.linspace(0, 10, 60_000)
    start = spec_of(name, x, noisy(name, x, true, 0.03)).parameters.start
    assert start == pytest.approx(true, rel=0.1)  # a start need only lie in the right valley


def test_a_peak_is_preferred_to_an_outlier_that_would_fit_better():
    y = noisy("gaussian", X, [1, 3, 0.6, 0])
    y[45] += 4
    assert nonlin_py.fit("gaussian", X, y)["center"] == pytest.approx(3, abs=0.1)


def test_a_step_among_few_points_is_not_taken_for_a_sharper_one():
    x = np.array([0.4576, 0.8635, 2.688, 3.1, 3.9, 4.4, 4.8, 5.2, 5.5, 5.8, 7.78, 8.5])
    true = [9, 1, 0.97, 4.54]
    assert spec_of("hill", x, noisy("hill", x, true, 0)).parameters.start == pytest.approx(
        true, 1e-3
    )


def test_a_zero_dose_is_fitted():
    x, true = np.repeat(np.r_[0, np.geomspace(1e-10, 1e-4, 7)], 3), [9, 1, 2e-8, 0.8]
    with np.errstate(divide="ignore"):
        y = noisy("hill", x, true, 0.001)
    assert nonlin_py.fit("hill", x, y).params == pytest.approx(true, rel=0.03)


@EVERY_MODEL
@pytest.mark.filterwarnings("ignore:invalid value")  # in SciPy's search
def test_the_start_suits_each_fixed_parameter(name):
    y, true = noisy(name, X), SHAPES[name][1]
    for k, parameter in enumerate(NAMED_MODELS[name].params):
        result = nonlin_py.fit(name, X, y, {parameter: true[k]}, fixed=[parameter])
        assert result.sum_square == pytest.approx(least(name, X, y, fixed=[k]), rel=1e-5)


@pytest.mark.parametrize("points", [200, 20_000])
@pytest.mark.parametrize(
    ("name", "wanted", "larger", "options"),
    [
        ("gaussian", [2, 7, 0.1, 1], [5, 3, 0.2, 0], {"bounds": {"center": (5, 9)}}),
        ("gaussian", [2, 7, 0.1, 1], [5, 3, 0.2, 0], {"start": {"center": 7.05}}),
        ("lorentzian", [2, 7, 0.1, 1], [-3, 3, 0.1, 0], {"bounds": {"height": (0, None)}}),
        ("voigt", [1, 7, 0.1, 0.1, 1], [2, 3, 0.1, 0.1, 0], {"bounds": {1: (5, None)}}),
        ("sine", [1, 17, 1, 0], [3, 4, 0, 0], {"bounds": {"omega": (10, 30)}}),
    ],
)
def test_the_feature_that_was_asked_for_is_found_beside_a_larger(
    name, wanted, larger, options, points
):
    x = np.linspace(0, 10, points)
    y = noisy(name, x, wanted) + SHAPES[name][0](x, *larger)
    result = nonlin_py.fit(name, x, y, **options)
    assert result.sum_square == pytest.approx(least(name, x, y, wanted), rel=1e-5)


def test_a_phase_is_found_within_its_bounds():
    true = [3, 1.3, 4.5, 0.5]
    bounds = {"phase": (0, 2 * np.pi), "amplitude": (0, None)}
    result = nonlin_py.fit("sine", X, noisy("sine", X, true), bounds=bounds)
    assert result.params == pytest.approx(true, rel=0.05)  # the data are noisy


def test_bounds_lead_to_a_frequency_that_is_sampled_too_slowly():
    true = [3, 50, 1, 0.5]
    result = nonlin_py.fit("sine", X, noisy("sine", X, true), bounds={"omega": (45, 55)})
    assert result.params == pytest.approx(true, rel=0.05)  # the data are noisy


def test_a_slope_turns_negative_to_suit_fixed_levels_but_not_to_evade_a_bound():
    y, levels = noisy("hill", X, [100, -4, 2, 2.5]), {"baseline": 0, "plateau": 100}
    assert nonlin_py.fit("hill", X, y, levels, fixed=list(levels))["hill_slope"] < -2
    bounded = nonlin_py.fit("hill", X, y, bounds={"plateau": (0, None)})
    assert bounded.params[:2] == pytest.approx([100, 0], abs=2)


@pytest.mark.parametrize("seed", range(5))
def test_near_replicates_do_not_lead_to_an_alias(seed):
    x = np.repeat(np.linspace(0.1, 10, 24), 3) + np.tile([0, 1e-4, 2e-4], 24)
    result = nonlin_py.fit("sine", x, noisy("sine", x, [3, 2.5, 1, 1], 0.02, seed))
    assert result["omega"] == pytest.approx(2.5, rel=0.01)


def test_clusters_show_a_frequency_above_their_own_rate():
    x = (np.arange(12.0)[:, None] + np.linspace(0, 0.2, 6)).ravel()
    result = nonlin_py.fit("sine", x, noisy("sine", x, [3, 21, 1, 1]))
    assert result["omega"] == pytest.approx(21, rel=0.01)


@pytest.mark.parametrize("heights", [[0, 2], [0, 0, 0, 2, 0], [0] * 30 + [1]])
@pytest.mark.parametrize("local", [["height"], ["height", "offset"]])
def test_blank_groups_do_not_decide_the_shared_parameters(heights, local):
    y = np.concatenate([SHAPES["gaussian"][0](X, height, 4.4, 0.2, 1) for height in heights])
    y += np.random.default_rng(1).normal(0, 0.1, y.size)
    group = np.repeat(range(len(heights)), X.size)
    result = nonlin_py.fit("gaussian", np.tile(X, len(heights)), y, group=group, local=local)
    assert result["center"] == pytest.approx(4.4, abs=0.1)


def test_groups_too_short_to_show_the_curve_show_it_together():
    y, group = noisy("sine", X), np.arange(X.size) % 20
    result = nonlin_py.fit("sine", X, y, group=group, local=["offset"])
    assert result["omega"] == pytest.approx(5.1, rel=0.01)


def test_a_parameter_may_stand_only_in_a_constraint():
    y = noisy("exponential", X)
    right, _ = optimize.curve_fit(lambda x, a, half, c: a * 0.5 ** (x / half) + c, X, y, [3, 1, 0])
    result = nonlin_py.fit("exponential", X, y, {"half": 1}, constraints="half = log(2)/rate")
    assert result["half"] == pytest.approx(right[1], rel=1e-6)


def test_a_parameter_may_stand_only_in_sy_or_a_prior_but_not_nowhere():
    y, start = noisy("exponential", X), {"cv": 0.1, "usual": 1}
    spec = spec_of("exponential", X, y, start, sy="cv*fit", priors={"rate - usual": (0, 1)})
    assert spec.parameters.names == ("amplitude", "rate", "offset", "cv", "usual")
    with pytest.raises(InputError, match=r"'rat'.* did you mean 'rate'"):
        spec_of("exponential", X, y, {"rat": 1})


@pytest.mark.parametrize("name", ["line", "exponential", "biexponential", "gaussian", "hill"])
@pytest.mark.parametrize("noise", ["poisson", "lognormal"])
def test_counts_and_logarithms_start_from_a_positive_curve(name, noise):
    for seed in range(5):
        y = np.random.default_rng(seed).poisson(300 * np.exp(-((X / 3) ** 2))) + 0.0
        y += 0.01 * (noise == "lognormal")
        spec = spec_of(name, X, y, noise=noise)
        for start in spec.parameters.start, *spec.other_starts:
            assert SHAPES[name][0](X, *start).min() > 0


def test_a_lognormal_start_follows_the_smallest_values_too():
    y = 1e4 * np.exp(-2 * X + np.random.default_rng(0).normal(0, 0.1, X.size)) + 1e-3
    start = spec_of("exponential", X, y, noise="lognormal").parameters.start
    assert start == pytest.approx([1e4, 2, 1e-3], rel=0.4)  # a start, over seven decades


@pytest.mark.parametrize(
    ("first", "options", "x"),
    [
        (100, {}, "x"),
        (101, {}, "(x - 101)"),
        (-2000.5, {}, "(x + 2000.5)"),
        (2000, {"start": {"rate": 0.1}, "fixed": ["rate"]}, "(x - 2000)"),
        (2000, {"bounds": {"amplitude": (0, None)}}, "(x - 2000)"),
        (2000, {"bounds": {"amplitude": (1, None)}}, "x"),
        (2000, {"start": {"amplitude": 1e9}, "fixed": ["amplitude"]}, "x"),
        (2000, {"constraints": "amplitude = 100*offset"}, "x"),
        (2000, {"priors": {"log(amplitude)": (0, 1)}}, "x"),
    ],
)
def test_the_origin_depends_on_x_and_on_what_is_said_of_the_amplitude(first, options, x):
    times = np.arange(11.0)
    for rate in 0.01, 0.1:
        y = noisy("exponential", times, [3, rate, 0.5], 1e-4)
        y[0] = np.nan if rate == 0.1 else y[0]
        formula = spec_of("exponential", times + first, y, **options).model.given
        assert formula == f"amplitude*exp(-rate*{x}) + offset"


def test_a_fixed_phase_belongs_to_zero_even_at_unix_times():
    x, omega = 1.7e9 + 3 + np.arange(0, 100, 0.5), 2 * np.pi / 10
    y = noisy("sine", x, [2, omega, 0, 0])
    result = nonlin_py.fit("sine", x, y, {"omega": omega, "phase": 0}, fixed=["omega", "phase"])
    assert result["amplitude"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("name", ["exponential", "biexponential"])
def test_noise_at_the_last_point_does_not_lead_out_of_range(name):
    y = noisy("exponential", X, [3 * (name == "biexponential"), 0.6, 0.5], 0)
    y += np.random.default_rng(0).normal(0, 0.1, X.size)
    y[-1] += 0.4
    assert nonlin_py.fit(name, X + 1, y).sum_square < least(name, X, y) * 1.01


def test_a_fast_decay_some_way_from_zero_is_fitted_while_its_amplitude_is_in_range():
    x = np.linspace(0, 10, 200)
    y = noisy("exponential", x, [3, 5, 0.5])
    # The data are noisy, and only the first tenth of them show the decay.
    assert nonlin_py.fit("exponential", x + 90, y)["rate"] == pytest.approx(5, rel=0.05)
    with pytest.raises(InputError, match="beyond the range of floating point; shift"):
        nonlin_py.fit("exponential", x + 90, noisy("exponential", x, [3, 15, 0.5]))


def test_an_amplitude_that_is_held_out_of_reach_is_refused():
    with pytest.raises(InputError, match="'amplitude' keeps the origin at x = 0"):
        nonlin_py.fit(
            "exponential",
            X + 1.7e9,
            noisy("exponential", X),
            bounds={"amplitude": (1, None), "rate": (0.1, 1)},
        )


@EVERY_MODEL
@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([2], [3]),
        ([1, 2, 3], [1, 5, 2]),
        ([2] * 20, range(20)),
        ([0] * 20, range(20)),
        ([1, 2] * 10, range(20)),
        (range(20), [0] * 20),
        (range(20), [7] * 20),
        ([1, 2, np.nan, 4, 5, 6], [1, np.nan, 3, 4, 5, 6]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_data_that_show_no_curve_still_get_a_start_with_a_value(name, x, y):
    spec = spec_of(name, x, y)
    assert np.isfinite(spec.model.values(np.nan_to_num(x, nan=1.0), spec.parameters.start)).all()


@EVERY_MODEL
@pytest.mark.parametrize("options", [{}, {"noise": "poisson"}, {"fixed": [0]}, {"sy": 0.1 + X}])
def test_many_series_get_starts_from_which_scipy_finds_the_minimum(name, options):
    true, x = SHAPES[name][1], X[::-1]
    rows = np.array([noisy(name, x, seed=seed) for seed in range(3)])
    if "noise" in options:
        rows = np.maximum(rows, 0)
    if "sy" in options:
        rows[1, 7] = np.nan
    start = {NAMED_MODELS[name].params[0]: true[0]} if "fixed" in options else None
    arguments = CurveArguments("nonlin", name, x, rows[0], start, **options)
    for y, found in zip(rows, starts_for_rows(arguments, rows, options.get("sy")), strict=True):
        kept = ~np.isnan(y)
        reached = least(name, x[kept], y[kept], found.tolist())
        assert reached == pytest.approx(least(name, x[kept], y[kept]), rel=1e-4)


@pytest.mark.parametrize("name", ["power", "hill"])
def test_a_negative_x_is_refused_where_the_model_has_no_value(name):
    with pytest.raises(InputError, match=f"{name}.*negative x, such as -1"):
        nonlin_py.fit(name, [-1, 1, 2, 3, 4], [1, 2, 3, 4, 5])


@pytest.mark.parametrize("typed", ["damped_sin", "Damped sine", "damped-sine"])
def test_a_mistyped_model_gets_a_suggestion(typed):
    with pytest.raises(InputError, match="did you mean 'damped_sine'"):
        nonlin_py.fit(typed, range(9), range(9))


def test_the_manual_has_every_formula():
    page = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text(encoding="utf-8")
    assert list(NAMED_MODELS) == list(SHAPES)
    for name, model in NAMED_MODELS.items():
        assert f"| `{name}` | `{model.formula}` |" in page
