"""A robust loss with the other error models, beside SciPy's fit of the data without outliers."""

import numpy as np
import pytest
from scipy import optimize

import nonlin_py
import odeparest_py

X = np.linspace(0, 10, 100)
MODEL = "a*exp(-k*x)"
DRAWS = np.random.default_rng(0).standard_normal((2, X.size))
OUTLIERS = [7, 60]
IS_CLEAN = ~np.isin(np.arange(X.size), OUTLIERS)
each_loss = pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])


def decay(p, x=X):
    return p[0] * np.exp(-p[1] * x)


def spoilt(y):
    return np.where(IS_CLEAN, y, 30 * y)


def assert_near_clean_fit(result, rows, start):
    """The `rows` are in standard deviations."""
    right = optimize.least_squares(rows, start, x_scale=start)
    errors = np.sqrt(np.diag(np.linalg.inv(right.jac.T @ right.jac)))
    assert result.converged, result.message
    assert (result.params - right.x) / errors == pytest.approx(0, abs=1)
    # A robust fit is less efficient than one of the clean points, and measures its own scale.
    assert result.stderr == pytest.approx(errors, rel=0.2)
    assert np.ptp(result.interval(method="profile"), axis=1) == pytest.approx(4 * errors, rel=0.2)


@each_loss
@pytest.mark.parametrize("loss_scale", [None, 1.5])
@pytest.mark.parametrize("unit", [1, 1e-15])
def test_outliers_do_not_weaken_the_data_beside_a_prior(loss, loss_scale, unit):
    y = decay([100, 0.3]) + DRAWS[0]
    options = {"loss": loss, "loss_scale": loss_scale and loss_scale * unit}
    start = {"a": 80 * unit, "k": 0.2}
    result = nonlin_py.fit(
        MODEL, X, unit * spoilt(y), start, priors={"k": (0.31, 0.004)}, **options
    )

    def rows(p):
        return np.append((decay(p) / unit - y)[IS_CLEAN], (p[1] - 0.31) / 0.004)

    assert_near_clean_fit(result, rows, [100 * unit, 0.3])


@each_loss
@pytest.mark.parametrize("absolute_sigma", [False, True])
def test_a_new_measurement_has_the_error_of_the_formula(loss, absolute_sigma):
    y = spoilt(decay([100, 0.3]) * (1 + 0.03 * DRAWS[0]))
    options = {"sy": "0.03*fit", "absolute_sigma": absolute_sigma, "loss": loss}
    result = nonlin_py.fit(MODEL, X, y, {"a": 80, "k": 0.2}, **options)
    lower, upper = result.band(X, kind="prediction")
    # The scale is measured from one sample, and the band also holds the curve's own error.
    assert (upper - lower) / 4 == pytest.approx(0.03 * decay([100, 0.3]), rel=0.2)


@each_loss
def test_an_absolute_formula_is_not_scaled_by_the_residuals(loss):
    y = decay([100, 0.3]) * (1 + 0.001 * DRAWS[0])
    options = {"sy": "0.03*fit", "absolute_sigma": True, "loss": loss}
    result = nonlin_py.fit(MODEL, X, y, {"a": 80, "k": 0.2}, **options)
    assert_near_clean_fit(result, lambda p: (decay(p) / y - 1) / 0.03, [100, 0.3])


@each_loss
@pytest.mark.parametrize(
    "options",
    [{"sy": {"a": "estimate", "b": 1e-4}, "absolute_sigma": True}, {"noise": {"a": "lognormal"}}],
    ids=["one is known", "one is lognormal"],
)
def test_quantities_with_errors_of_different_kinds(loss, options):
    is_lognormal = "noise" in options
    sy = 0.02 * decay([1e6, 0.3]) if is_lognormal else 1e4
    a = decay([1e6, 0.3]) + sy * DRAWS[0]
    b = decay([0.01, 0.2]) + 1e-4 * DRAWS[1]
    result = odeparest_py.fit(
        {"a": "-k*a", "b": "-q*b"}, X, {"a": spoilt(a), "b": b}, {"k": 0.2, "q": 0.1},
        initial={"a": 1e6, "b": 0.01}, loss=loss, **options,
    )  # fmt: skip

    def rows(p):
        return np.append(
            ((decay([1e6, p[0]]) - a) / sy)[IS_CLEAN], (decay([0.01, p[1]]) - b) / 1e-4
        )

    assert_near_clean_fit(result, rows, [0.3, 0.2])


@each_loss
def test_an_exact_series_does_not_shrink_the_errors_of_another(loss):
    a = decay([100, 0.3]) + DRAWS[0]
    y = {"a": spoilt(a), "b": decay([1, 0.2])}
    result = odeparest_py.fit(
        {"a": "-k*a", "b": "-0.2*b"}, X, y, {"k": 0.2},
        initial={"a": 100, "b": 1}, loss=loss,
    )  # fmt: skip
    assert_near_clean_fit(result, lambda p: (decay([100, p[0]]) - a)[IS_CLEAN], [0.3])
