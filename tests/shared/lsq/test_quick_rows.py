"""The quick forms of the rows give what the general ones, or plain linear algebra, give."""

import numpy as np
import pytest

import nonlin_py
from legacyfit._lsq.robust import robust_scatter


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


@pytest.mark.parametrize("noise", ["poisson", "lognormal"])
@pytest.mark.parametrize(("points", "height"), [(12, 1e4), (40, 8.0), (1300, 30.0)])
def test_a_formula_in_one_kernel_agrees_with_a_function(noise, points, height):
    random = np.random.default_rng(points)
    x = random.uniform(0, 5, points)
    truth = decay(x, height, 0.7, 0.05 * height)
    y = random.poisson(truth) if noise == "poisson" else truth * random.lognormal(0, 0.2, points)
    start = {"a": 2 * height, "k": 1, "c": 0.1 * height}
    options = {"noise": noise, "group": np.arange(points) % 2, "local": "a"}
    formula = nonlin_py.fit("a*exp(-k*x) + c", x, y, start, **options)
    function = nonlin_py.fit(decay, x, y, start, **options)
    assert formula.converged and function.converged
    for name in "params", "stderr", "sum_square", "log_likelihood", "aic", "dof":
        assert getattr(formula, name) == pytest.approx(getattr(function, name), rel=1e-4), name
    assert formula.residuals == pytest.approx(
        function.residuals, abs=1e-4 * function.residuals.std()
    )


@pytest.mark.parametrize("points", [2, 3, 70, 71])
def test_a_covariance_matrix_of_any_size(points):
    random = np.random.default_rng(points)
    root = random.normal(size=(points, points + 2))
    cov_y = root @ root.T
    x, y = random.normal(size=(2, points))
    result = nonlin_py.fit("a*x", x, y, {"a": 1}, cov_y=cov_y, absolute_sigma=True)
    weighted = np.linalg.solve(cov_y, x)
    assert result["a"] == pytest.approx(weighted @ y / (weighted @ x))
    residuals = y - result["a"] * x
    cost = np.linalg.slogdet(2 * np.pi * cov_y)[1] + residuals @ np.linalg.solve(cov_y, residuals)
    assert result.log_likelihood == pytest.approx(-0.5 * cost)
    cov_y[0, -1] *= 1.01
    with pytest.raises(ValueError, match="symmetric"):
        nonlin_py.fit("a*x", x, y, {"a": 1}, cov_y=cov_y)


@pytest.mark.parametrize("fitted", [0, 1, 2, 9])
@pytest.mark.parametrize("points", [1, 2, 7, 8])
def test_the_robust_scatter_is_a_median(points, fitted):
    residuals = np.random.default_rng(points).normal(size=points)
    sizes = np.sort(np.abs(residuals))[min(fitted, points - 1) :]
    assert robust_scatter(residuals, fitted) == pytest.approx(np.median(sizes) / 0.6745)
