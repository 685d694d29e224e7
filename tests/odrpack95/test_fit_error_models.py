"""Errors in x beside lognormal errors of y, or beside an sy that depends on the fit."""

import numpy as np
import pytest
from scipy import optimize, stats

import legacyfit
from odrpack95_py import fit

T = np.linspace(0, 6, 30)
SX = 0.08
START = {"a": 30, "k": 0.4, "c": 1}
TIGHT = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


EITHER_FORM = pytest.mark.parametrize("model", ["a*exp(-k*x) + c", decay])


def sample(seed, spread, t=T):
    random, curve = np.random.default_rng(seed), decay(t, 40, 0.6, 2)
    return random.normal(t, SX), random.normal(curve, spread(curve))


@EITHER_FORM
def test_lognormal_errors_match_the_whole_problem(model):
    x, y = sample(0, lambda curve: 0.05 * curve)

    def residuals(z):
        return np.r_[z[3:] / SX, np.log(decay(x + z[3:], *z[:3]) / y) / 0.05]

    best = optimize.least_squares(residuals, np.r_[40, 0.6, 2, 0 * x], "3-point", **TIGHT)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))[:3] * 2 * best.cost / 27)
    result = fit(model, x, y, START, sx=SX, sy=0.05, noise="lognormal")
    assert result.params == pytest.approx(best.x[:3], rel=1e-6)
    assert result.stderr == pytest.approx(errors, rel=1e-4)
    assert result.delta == pytest.approx(best.x[3:], abs=1e-6)
    assert result.predict(1.0) == pytest.approx(decay(1.0, *best.x[:3]), rel=1e-6)
    assert result.residuals == pytest.approx(np.log(y / result.predict(x)))


def test_a_start_that_has_no_logarithm_is_refused():
    with pytest.raises(legacyfit.InputError, match="lognormal noise needs it to be positive"):
        fit(decay, *sample(0, np.sqrt), START | {"c": -20}, sx=SX, sy=0.1, noise="lognormal")


@EITHER_FORM
@pytest.mark.parametrize("options", [{}, {"correlation": 0.6}, {"noise": "lognormal"}])
def test_a_formula_that_is_constant_gives_the_least_distances(model, options):
    x, y = sample(1, lambda _: 0.3)
    right = fit(model, x, y, START, sx=SX, sy=0.3, **options)
    result = fit(model, x, y, START, sx=SX, sy="0.3 + 0*fit", **options)
    assert result.converged
    assert (result.params - right.params) / right.stderr == pytest.approx(0, abs=2e-3)
    assert result.stderr == pytest.approx(right.stderr, rel=2e-3)
    assert result.delta == pytest.approx(right.delta, abs=1e-3)
    assert result.residuals == pytest.approx(right.residuals, abs=1e-2)


def test_the_error_of_y_about_a_line_is_that_of_the_likelihood_at_its_slope():
    random = np.random.default_rng(2)
    x, y = random.normal(T, 0.2), random.normal(1 + 2 * T, 0.5)
    result = fit("a + b*x", x, y, {"a": 0, "b": 1, "s": 1}, sx=0.2, sy="s")
    a, b, s = result.params
    assert np.hypot(s, 0.2 * b) == pytest.approx(np.sqrt(np.mean((y - a - b * x) ** 2)), rel=1e-4)
    assert [a, b] == pytest.approx(
        fit("a + b*x", x, y, {"a": 0, "b": 1}, sx=0.2, sy=s).params, 1e-3
    )
    density = stats.norm.logpdf(y, a + b * x, np.hypot(s, 0.2 * b)).sum()
    assert result.log_likelihood == pytest.approx(density, rel=1e-5)


def test_intervals_cover_with_a_proportional_error_that_is_estimated():
    covered, shares = [], []
    for seed in range(100):
        x, y = sample(seed, lambda curve: 0.1 * curve, np.linspace(0, 6, 60))
        result = fit("a*exp(-k*x) + c", x, y, START | {"cv": 0.3}, sx=SX, sy="cv*fit")
        assert result.converged
        lower, upper = result.interval()[:3].T
        covered.append((lower < [40, 0.6, 2]) & (upper > [40, 0.6, 2]))
        shares.append(result["cv"])
    # At its maximum likelihood a variance is low by the curve's three parameters.
    assert np.mean(shares) == pytest.approx(0.1 * np.sqrt(57 / 60), rel=0.04)
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.06)


def test_a_saved_fit_has_its_profile_and_its_band(tmp_path):
    x, y = sample(3, lambda curve: 0.1 * curve)
    result = fit("exponential", x, y, {"cv": 0.3}, sx=SX, sy="cv*fit")
    result.save(tmp_path / "fit.json")
    loaded = legacyfit.load(tmp_path / "fit.json")
    # Only a check of size: a profile is not a parabola, and the band holds the curve's error too.
    assert np.diff(loaded.interval(method="profile")) == pytest.approx(
        np.diff(result.interval()), rel=0.2
    )
    lower, upper = loaded.band(1.0, kind="prediction")
    value, slope = result.predict(1.0), result["rate"] * (result.predict(1.0) - result["offset"])
    assert upper - lower == pytest.approx(
        4.2 * np.hypot(result["cv"] * value, SX * slope), rel=0.15
    )
