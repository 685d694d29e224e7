"""The starts of the named models are as good as the minimum that SciPy finds from the truth."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import nonlin_py
from legacyfit import InputError
from legacyfit._formula import compile_formulas, parse
from legacyfit._models import NAMED_MODELS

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


def curve(model, x, start, *parts):
    code = compile_formulas((parse(model.formula),), ("x",), model.params)
    return code.evaluate(x, list(start.values()), *parts)


def first_start(name, x, y, weights=None):
    return list(NAMED_MODELS[name].starts(x, y, weights)[0].values())


def noisy(name, x, true=None, noise=0.01):
    shape, usual = SHAPES[name]
    y = shape(x, *(true or usual))
    return y + np.random.default_rng(1).normal(0, noise * np.ptp(y), x.size)


@EVERY_MODEL
def test_exact_data_give_back_their_parameters_in_order(name):
    x = np.linspace(0.05, 10, 60)
    assert first_start(name, x, noisy(name, x, noise=0)) == pytest.approx(SHAPES[name][1], rel=1e-5)


@EVERY_MODEL
@pytest.mark.parametrize("origin", [0, -7, 650, 1.7e9])
def test_the_start_is_the_minimum_in_any_units(name, origin):
    rng, (shape, true) = np.random.default_rng(abs(int(origin))), SHAPES[name]
    x, sy = rng.uniform(0.05, 10, 80), 0.01 * 10 ** rng.uniform(0, 1, 80)
    y = shape(x, *true) + rng.normal(0, sy)
    least = 2 * optimize.least_squares(lambda p: (shape(x, *p) - y) / sy, true).cost
    x_unit, y_unit = 10 ** rng.uniform(-30, 30, 2) * [1, rng.choice([-1, 1])]
    x, y, sy = (x + origin * (name not in TIED_TO_ZERO)) * x_unit, y * y_unit, sy * abs(y_unit)
    model = NAMED_MODELS[name].for_data(x, y, 1 / sy)
    residuals = (curve(model, x, model.starts(x, y, 1 / sy)[0]) - y) / sy
    assert np.sum(residuals**2) < least * 1.001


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
    assert first_start(name, x, noisy(name, x, true, 0.03)) == pytest.approx(true, rel=0.1)


def test_a_peak_is_preferred_to_an_outlier_that_would_fit_better():
    x = np.linspace(0, 10, 60)
    y = noisy("gaussian", x, [1, 3, 0.6, 0])
    y[45] += 4
    for start in NAMED_MODELS["gaussian"].starts(x, y):
        assert start["center"] == pytest.approx(3, abs=0.1)


def test_a_step_among_few_points_is_not_taken_for_a_sharper_one():
    x = np.array([0.4576, 0.8635, 2.688, 3.1, 3.9, 4.4, 4.8, 5.2, 5.5, 5.8, 7.78, 8.5])
    true = [9, 1, 0.97, 4.54]
    assert first_start("hill", x, noisy("hill", x, true, 0)) == pytest.approx(true, rel=1e-4)


def test_a_zero_dose_has_a_value_and_derivatives():
    x, model = np.repeat(np.r_[0, np.geomspace(1e-10, 1e-4, 7)], 3), NAMED_MODELS["hill"]
    with np.errstate(divide="ignore"):
        start = model.starts(x, noisy("hill", x, [9, 1, 2e-8, 0.8], 0.001))[0]
    assert list(start.values()) == pytest.approx([9, 1, 2e-8, 0.8], rel=0.03)
    assert curve(model, [0.0], start, "f", "fx", "fp")[:, 0].tolist() == pytest.approx(
        [start["baseline"], 0, 1, 0, 0, 0]
    )


def test_x_is_shifted_only_where_zero_is_out_of_reach():
    model, x = NAMED_MODELS["exponential"], np.arange(11.0)
    y = noisy("exponential", x)
    assert model.for_data(x + 100, y) is model
    assert model.for_data(x + 1.7e9, y).formula == "amplitude*exp(-rate*(x - 1700000000)) + offset"
    assert model.for_data(x - 2000.5, y).formula == "amplitude*exp(-rate*(x + 2000.5)) + offset"


@EVERY_MODEL
@pytest.mark.parametrize(
    ("x", "y", "weights"),
    [
        ([2], [3], None),
        ([1, 2, 3], [1, 5, 2], [np.inf, 1, 0]),
        ([2] * 20, range(20), None),
        ([0] * 20, range(20), None),
        ([1, 2] * 10, range(20), None),
        (range(20), [0] * 20, None),
        (range(20), [7] * 20, 0.1),
        ([1, 2, np.nan, 4, 5, 6], [1, np.nan, 3, 4, 5, 6], None),
    ],
)
@pytest.mark.filterwarnings("error")
def test_data_that_show_no_curve_still_get_a_start_with_a_value(name, x, y, weights):
    model = NAMED_MODELS[name].for_data(x, y, weights)
    start = model.starts(x, y, weights)[0]
    assert np.isfinite(curve(model, np.nan_to_num(x, nan=1), start)).all()


@pytest.mark.parametrize("name", ["power", "hill"])
def test_a_negative_x_is_refused_where_the_model_has_no_value(name):
    with pytest.raises(InputError, match=f"{name}.*negative x, such as -1"):
        NAMED_MODELS[name].starts([-1, 1, 2, 3, 4], [1, 2, 3, 4, 5])


@pytest.mark.parametrize("typed", ["damped_sin", "Damped sine", "damped-sine"])
def test_a_mistyped_model_gets_a_suggestion(typed):
    with pytest.raises(InputError, match="did you mean 'damped_sine'"):
        nonlin_py.fit(typed, range(9), range(9))


def test_the_manual_has_every_formula():
    page = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text(encoding="utf-8")
    assert list(NAMED_MODELS) == list(SHAPES)
    for name, model in NAMED_MODELS.items():
        assert f"| `{name}` | `{model.formula}` |" in page
