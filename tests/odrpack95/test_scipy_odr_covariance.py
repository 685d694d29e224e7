"""Standard errors by finite differences where a coefficient is zero, or nearly."""

import itertools

import numpy as np
import pytest

from odrpack95_py import scipy_odr as odr

X = np.linspace(-2, 2, 12)
EXPLICIT = ("polynomial", "wave", "two responses", "constant")


def model_of(kind):
    """Return a model, and parameters of which the first is zero."""
    return {
        "polynomial": (lambda b, x: b[0] + b[1] * x + b[2] * x**2, [0, 0.5, 0.3]),
        "wave": (lambda b, x: b[1] * np.sin(b[2] * x + b[0]) + b[3], [0, 2, 1.1, 3]),
        "two responses": (
            lambda b, x: np.array([b[1] * np.exp(b[0] * x) + x, b[2] * x + b[0] * x**2]),
            [0, 2, -1],
        ),
        "constant": (lambda b, x: 100 + x + b[0] * x**3, [0]),
        "circle": (lambda b, x: (x[0] - b[0]) ** 2 + (x[1] - b[1]) ** 2 - b[2] ** 2, [0, 1, 2]),
    }[kind]


class Problem:
    """Data whose best parameters are known, with the covariance from exact derivatives.

    The residuals are made orthogonal to the Jacobian, which comes from complex steps.
    """

    def __init__(self, kind, orthogonal, seed, small=0.0, unit=1.0):
        random, (model, truth) = np.random.default_rng(seed), model_of(kind)
        self.implicit, self.truth = kind == "circle", np.array(truth, float)
        self.truth[0] = small
        self.fcn = lambda b, x: (1 if self.implicit else unit) * model(b / unit, x)
        self.truth *= unit
        self.fit_type = 1 if self.implicit else 0 if orthogonal else 2
        x = X + random.uniform(-0.1, 0.1, X.size)
        if self.implicit:
            x = np.array([small + 2 * np.cos(x), 1 + 2 * np.sin(x)])
        values = np.atleast_2d(self.fcn(self.truth, x))
        self.sx = random.uniform(0.01, 0.03, np.atleast_2d(x).shape)
        self.sy = unit * random.uniform(0.01, 0.03, values.shape)
        by_beta = [self.slope(self.truth + 1e-30j * e, x) for e in np.eye(len(truth))]
        steps = np.eye(2)[:, :, None] if self.implicit else [1]
        by_x = np.array([self.slope(self.truth, x + 1e-30j * e) for e in steps])
        variance_x, variance_y = self.sx**2 * (self.fit_type != 2), self.sy**2 * (not self.implicit)
        # The covariance of the residuals, point by point, as one matrix.
        by_point = np.einsum("jan,jn,jbn->abn", by_x, variance_x, by_x)
        spread = np.block([[np.diag(each) for each in row] for row in by_point])
        spread += np.diag(variance_y.ravel())
        jacobian = np.array([each.ravel() for each in by_beta]).T
        self.covariance = np.linalg.inv(jacobian.T @ np.linalg.solve(spread, jacobian))
        multipliers = random.normal(size=values.size) / np.sqrt(np.diag(spread))
        weighted = np.linalg.solve(spread, jacobian)
        multipliers -= weighted @ self.covariance @ jacobian.T @ multipliers
        self.sum_square = multipliers @ spread @ multipliers
        multipliers = multipliers.reshape(values.shape)
        self.x = x - (variance_x * np.einsum("jan,an->jn", by_x, multipliers)).reshape(x.shape)
        self.y = (values + variance_y * multipliers).squeeze()

    def slope(self, beta, x):
        return np.atleast_2d(self.fcn(beta, x)).imag * 1e30

    def solve(self, start, deriv=0, module=odr, **options):
        y = {"y": 1} if self.implicit else {"y": self.y, "sy": self.sy.squeeze()}
        data = module.RealData(self.x, sx=self.sx.squeeze(), **y)
        job = module.ODR(data, module.Model(self.fcn, implicit=self.implicit), start, **options)
        job.set_job(fit_type=self.fit_type, deriv=deriv)
        return job.run()

    def check(self, output):
        deviations = np.sqrt(np.diag(self.covariance))
        scaled = (output.cov_beta - self.covariance) / np.outer(deviations, deviations)
        assert output.info in (1, 2, 3)
        assert np.abs(scaled).max() < 2e-3
        variance = self.sum_square / (X.size - len(self.truth))
        np.testing.assert_allclose(output.sd_beta, deviations * variance**0.5, rtol=2e-3)


@pytest.mark.parametrize("deriv", [0, 1], ids=["forward", "central"])
@pytest.mark.parametrize(
    ("kind", "orthogonal"), [*itertools.product(EXPLICIT, [False, True]), ("circle", True)]
)
def test_the_covariance_is_that_of_exact_derivatives(kind, orthogonal, deriv):
    for seed, (small, unit) in enumerate([(0, 1), (1e-9, 1e6), (-1e-7, 1e-6)]):
        problem = Problem(kind, orthogonal, seed, small, unit)
        start = problem.truth + 0.1 * unit
        problem.check(problem.solve(start, deriv, sstol=None if problem.implicit else 1e-15))


@pytest.mark.parametrize("seed", [8, 12])
def test_an_implicit_fit_takes_no_differences_from_a_rejected_trial(seed):
    problem = Problem("circle", True, seed)
    problem.check(problem.solve(problem.truth + 0.1))


def test_a_coefficient_too_small_to_show_is_no_loss_of_rank():
    problem = Problem("polynomial", False, seed=0)
    problem.check(problem.solve([1e-14, 0.5, 0.3], sclb=[1, 1, 1]))


def test_a_parameter_without_effect_stays_dropped_and_a_fixed_one_fixed():
    problem = Problem("polynomial", False, seed=0)
    output = problem.solve([1, 1, 1, 5, 7], ifixb=[1, 1, 1, 1, 0])
    assert output.info // 10 == 1
    np.testing.assert_equal(output.sd_beta[3:], [np.nan, 0])
    np.testing.assert_allclose(output.cov_beta[:3, :3], problem.covariance, rtol=1e-3)


def test_the_longer_steps_keep_within_the_bounds():
    problem = Problem("polynomial", False, seed=0, small=1e-10)
    fcn, seen = problem.fcn, []
    problem.fcn = lambda b, x: seen.append(b[0]) or fcn(b, x)
    problem.check(problem.solve([1e-10, 0.5, 0.3], sclb=[1, 1, 1], upper=[2e-10, None, None]))
    assert max(seen) <= 2e-10


def test_a_model_that_fails_at_a_longer_step_keeps_its_fit():
    problem = Problem("polynomial", False, seed=0, small=1e-10)
    fcn, refused = problem.fcn, []

    def narrow(b, x):
        if b[0] > 1.01e-10:
            refused.append(b[0])
            raise ValueError("out of range")
        return fcn(b, x)

    problem.fcn = narrow
    output = problem.solve(problem.truth, maxit=0, sclb=[1, 1, 1])
    assert refused
    assert list(output.beta) == list(problem.truth)
