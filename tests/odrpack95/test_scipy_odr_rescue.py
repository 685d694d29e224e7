"""Where ODRPACK's derivatives fail, `scipy_odr` goes on to the answer, or gives NaN."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from odrpack95_py import scipy_odr as odr
from odrpack95_py._original.arguments import Call
from odrpack95_py.scipy_odr._rescue import is_doubtful
from odrpack95_py.scipy_odr._solution import solve_as_scipy
from tests.odrpack95.problems import dense_solution
from tests.odrpack95.test_scipy_odr_covariance import Problem

X = np.linspace(0.1, 10, 20)
WIGGLE = 0.05 * np.sin(9 * X)
UNIX = 1.7e9
ORDINARY = 2


def peak(b, x):
    return b[0] * np.exp(-(((x - b[1]) / b[2]) ** 2)) + b[3]


def saturation(b, x):
    return b[0] * x / (b[1] + x)


TRUTHS = {peak: [4, 5, 1.5, 1], saturation: [6, 2], np.polyval: [0.3, -1, 2]}


def fitted(model, x, y, start, sx=0.01, **options):
    return odr.ODR(odr.RealData(x, y, sx=sx, sy=0.05), odr.Model(model), start, **options).run()


def expected(model, y, start, sx=0.01):
    """The estimates and their standard errors, from one dense problem."""
    we, wd = (np.full((X.size, 1, 1), deviation**-2) for deviation in (0.05, sx))
    found = dense_solution((model, np.array(start, float), y, X), we, wd)
    return found.beta, np.sqrt(found.vcv.diagonal() * found.wss / (X.size - len(start)))


def assert_right(output, beta, errors, which=slice(None), unit=1):
    assert output.info in (1, 2, 3)
    assert (abs(output.beta[which] * unit - beta[which]) < 0.05 * errors[which]).all()
    assert output.sd_beta[which] * unit == pytest.approx(errors[which], rel=0.01)


@pytest.mark.parametrize(
    ("origin", "unit", "truth"),
    [(UNIX, 3600, [2, 1]), (UNIX, 1, [2, 1]), (UNIX, 86400, [0.3, -1, 2]), (0, 1e-20, [2, 1])],
)
@pytest.mark.parametrize("start", [0, 1])
def test_polynomials_in_unix_times_or_tiny_units(origin, unit, truth, start):
    y = np.polyval(truth, X) + WIGGLE
    output = fitted(np.polyval, origin + unit * X, y, [start] * len(truth), sx=0.01 * unit)
    assert_right(output, *expected(np.polyval, y, truth), slice(1), unit ** (len(truth) - 1))


COARSE = {
    "single values": lambda model: lambda b, x: model(b, x).astype(np.float32),
    "single parameters": lambda model: lambda b, x: model(b.astype(np.float32), x),
    "six decimals": lambda model: lambda b, x: model(b, x).round(6),
}


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize("kind", COARSE)
def test_a_model_with_few_digits(model, kind):
    y = model(TRUTHS[model], X) + WIGGLE
    output = fitted(COARSE[kind](model), X, y, 1.1 * np.array(TRUTHS[model]))
    assert_right(output, *expected(model, y, TRUTHS[model]))


def test_single_precision_whose_rounding_passes_for_derivatives():
    """Among many points a few change by a last bit, so ODRPACK finds its full rank."""
    x = np.linspace(0.1, 10, 5000)
    y = saturation([6, 2], x) + 0.05 * np.sin(90 * x)
    output = fitted(COARSE["single values"](saturation), x, y, [6.5, 2.2], job=ORDINARY)
    beta, covariance = curve_fit(lambda x, *b: saturation(b, x), x, y, [6, 2])
    assert_right(output, beta, np.sqrt(covariance.diagonal()))


@pytest.mark.parametrize(("model", "k"), [(peak, 3), (saturation, 0), (np.polyval, 0)])
@pytest.mark.parametrize("tiny", [1e-10, 1e-25])
@pytest.mark.parametrize("is_bounded", [False, True])
def test_a_tiny_start(model, k, tiny, is_bounded):
    truth = np.array(TRUTHS[model], float)
    y, start = model(truth, X) + WIGGLE, 1.1 * truth
    start[k] = tiny
    lower = np.where(truth > 0, 0, -np.inf) if is_bounded else None
    assert_right(fitted(model, X, y, start, lower=lower), *expected(model, y, truth))


@pytest.mark.parametrize("tiny", [1e-12, 1e-20])
def test_a_tiny_start_that_makes_the_curve_level(tiny):
    def growth(b, x):
        return b[1] * np.exp(b[0] * x)

    y = growth([0.2, 3], X) + WIGGLE
    assert_right(fitted(growth, X, y, [tiny, 1]), *expected(growth, y, [0.2, 3]))


def test_an_implicit_model_in_single_precision():
    problem = Problem("circle", True, seed=1, small=0.5)
    fcn = problem.fcn
    problem.fcn = lambda b, x: fcn(b.astype(np.float32), x)
    output = problem.solve(problem.truth + 0.1)
    problem.check(output)
    assert output.beta == pytest.approx(problem.truth, abs=1e-4)


def test_a_rescued_fit_can_be_restarted_and_has_its_residuals():
    x, y = UNIX + 3600 * X, 2 * X + WIGGLE
    job = odr.ODR(odr.RealData(x, y, sx=36, sy=0.05), odr.Model(np.polyval), [1, 1])
    first = job.run()
    assert first.eps == pytest.approx(np.polyval(first.beta, first.xplus) - y, abs=1e-8)
    assert_right(job.restart(), first.beta, first.sd_beta)


@pytest.mark.parametrize(
    ("model", "x", "start"),
    [(np.polyval, UNIX + 60 * X, [1] * 4), (lambda b, x: np.exp(-((x - b[0]) ** 2)), X, [900.5])],
    ids=["lost in rounding", "no effect"],
)
def test_what_cannot_be_estimated_is_nan(model, x, start):
    output = fitted(model, x, X**3 + WIGGLE, start)
    assert np.isnan([*output.beta, *output.sd_beta]).all()
    assert output.stopreason == ["Numerical error detected"]


def test_a_redundant_parameter_leaves_the_curve_right_and_has_no_error():
    output = fitted(lambda b, x: b[0] * b[1] * x + b[2], X, 2 * X + WIGGLE, [1, 1, 1], job=ORDINARY)
    a, b, c = output.beta
    assert [a * b, c] == pytest.approx(np.polyfit(X, 2 * X + WIGGLE, 1), abs=1e-6)
    assert "Problem is not full rank at solution" in output.stopreason
    assert np.isnan(output.sd_beta).sum() == np.isnan(output.cov_beta).sum() == 1


def test_a_limit_on_the_iterations_holds():
    output = fitted(np.polyval, X, 2 * X + WIGGLE, [1e-20, 1], maxit=1)
    assert (output.info, output.beta[0]) == (14, 1e-20)


def test_an_error_of_zero_makes_x_exact():
    y, moves = saturation([6, 2], X) + WIGGLE, np.arange(X.size) % 2
    with np.errstate(divide="ignore"):
        output = fitted(saturation, X, y, [5, 1], sx=0.1 * moves)
    we, wd = (np.full((X.size, 1, 1), deviation**-2) for deviation in (0.05, 0.1))
    found = dense_solution((saturation, np.array([5.0, 1]), y, X), we, wd, free_x=moves)
    assert output.beta == pytest.approx(found.beta, rel=1e-5)
    assert not output.delta[::2].any()


@pytest.mark.parametrize("sx", [1e-2, 1e-4])
def test_an_implicit_model_holds_however_large_the_weights(sx):
    """ODRPACK stops at a penalty of 1000 if the parameters have settled by then."""
    radii = 2 + sx * np.tile([1, -1], 6)
    angles = np.arange(12) * np.pi / 6
    data = odr.RealData(1 + radii * np.array([np.cos(angles), np.sin(angles)]), 1, sx=sx)
    circle = odr.Model(lambda b, x: np.hypot(x[0] - b[0], x[1] - b[1]) - b[2], implicit=True)
    output = odr.ODR(data, circle, [1.1, 0.9, 2.1]).run()
    assert output.sum_square == pytest.approx(12, rel=1e-3)
    assert output.cov_beta[2, 2] == pytest.approx(sx**2 / 12, rel=1e-3)


def test_a_rank_that_only_the_last_iteration_lost_is_doubted():
    call = Call(np.polyval, [1.0, 1.0], 2 * X + WIGGLE, X)
    fit = solve_as_scipy(call)._workspace
    assert not is_doubtful(call, fit)
    fit.rcond = 1.1 * fit.eta
    assert is_doubtful(call, fit)
