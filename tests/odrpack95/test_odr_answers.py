"""Each kind of problem and weight, against an answer found in another way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from odrpack95_py import odr
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.driver import solve
from tests.odrpack95.problems import (
    GROWTH_DERIVATIVES,
    PAIR_DERIVATIVES,
    TIGHT,
    assert_solves,
    dense_solution,
    growth,
    pair,
    sample,
    weights,
)

CENTRAL = {"job": 10, **TIGHT}
FORMS = ["negative", "diagonal", "diagonal each", "full", "full each"]
DERIVATIVES = {growth: GROWTH_DERIVATIVES, pair: PAIR_DERIVATIVES}
BOTH_MODELS = pytest.mark.parametrize("fcn", [growth, pair])


def odr_in_blocks(*problem, **options):
    """The solver as `scipy_odr` runs it."""
    return solve(Call(*problem, **options), as_scipy=True)


BOTH_ORDERS = pytest.mark.parametrize("odr", [odr, odr_in_blocks])


def test_yorks_line():
    x = np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
    y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
    wx = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1])
    wy = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500])
    slope = -0.5
    for _ in range(50):  # York's iteration
        w = wx * wy / (wx + slope**2 * wy)
        u, v = x - np.average(x, weights=w), y - np.average(y, weights=w)
        adjusted = w * (u / wy + slope * v / wx)
        slope = (w * adjusted) @ v / ((w * adjusted) @ u)
    intercept = np.average(y - slope * x, weights=w)
    slope_variance = 1 / (w @ (adjusted - np.average(adjusted, weights=w)) ** 2)

    result = odr(lambda b, x: b[0] + b[1] * x, [5, -1], y, x, we=wy, wd=wx, **CENTRAL)
    assert_allclose(result.beta, [intercept, slope], rtol=1e-7)
    assert_allclose(result.vcv[1, 1], slope_variance, rtol=1e-6)
    assert_allclose(result.sd[1] ** 2, slope_variance * result.wss / 8, rtol=1e-6)


@pytest.mark.parametrize("n", [15, 1500])
@pytest.mark.parametrize("m", [1, 3])
@BOTH_ORDERS
def test_total_least_squares_by_svd(n, m, odr):
    noise = np.random.default_rng(n + m)
    x = noise.normal(size=(n, m))
    points = np.c_[x, x.sum(axis=1) + 2] + noise.normal(0, 0.2, (n, m + 1))
    centre = points.mean(axis=0)
    _, singular, axes = np.linalg.svd(points - centre, full_matrices=False)
    plane = np.r_[-axes[-1, :m], axes[-1] @ centre] / axes[-1, m]

    start = np.full(m + 1, 0.5)
    result = odr(lambda b, x: x @ b[:m] + b[m], start, points[:, m], points[:, :m], **CENTRAL)
    assert_allclose(result.beta, plane, rtol=1e-6)
    assert_allclose(result.wss, singular[-1] ** 2, rtol=1e-10)


@pytest.mark.parametrize("n", [10, 1100])
def test_ordinary_least_squares_in_closed_form(n):
    _, _, y, x = sample(n=n)
    we = np.linspace(1, 3, n)
    beta, vcv = np.polyfit(x, y, 2, w=np.sqrt(we), cov="unscaled")
    result = odr(np.polyval, [1, 1, 1], y, x, we=we, job=12)
    assert_allclose(result.beta, beta, rtol=1e-8)
    assert_allclose(result.vcv, vcv, rtol=1e-7)
    assert_allclose(result.eps, np.polyval(beta, x) - y, atol=1e-8)
    assert not result.delta.any()


def test_an_implicit_circle_minimises_the_distances():
    noise = np.random.default_rng(3)
    angles = np.linspace(0, 5, 14)
    points = 3 * np.c_[np.cos(angles), np.sin(angles)] + [1, 2] + noise.normal(0, 0.1, (14, 2))

    def distance(b, index):
        return np.hypot(*(points - b[:2]).T) - b[2]

    def circle(b, x):
        return ((x - b[:2]) ** 2).sum(axis=1) - b[2] ** 2

    start = np.array([0.5, 1.5, 2.0])
    expected = dense_solution((distance, start, np.zeros(14), np.zeros(14)), free_x=False)
    result = odr(circle, start, None, points, job=11)
    assert result.info == 2
    assert_allclose(result.beta, expected.beta, rtol=1e-5)
    assert_allclose((result.delta**2).sum(), expected.wss, rtol=1e-3)
    assert_allclose(result.vcv, expected.vcv, rtol=1e-4)
    assert_allclose(circle(result.beta, points + result.delta), 0, atol=1e-4)


@BOTH_MODELS
@pytest.mark.parametrize("job", [0, 10, 20, 30])
def test_every_kind_of_derivative(fcn, job):
    problem = sample(fcn)
    result = odr(*problem, job=job, **DERIVATIVES[fcn], **TIGHT)
    # The original's forward steps of 1e-10 leave only six digits in the derivatives.
    assert_solves(result, dense_solution(problem), rtol=1e-5 if job else 1e-4)
    assert (result.njev > 0) == (job >= 20)


@BOTH_MODELS
@pytest.mark.parametrize("we_form", FORMS)
@pytest.mark.parametrize("wd_form", FORMS)
def test_every_form_of_weight(fcn, we_form, wd_form):
    problem = sample(fcn, n=7)
    we, we_matrices = weights(we_form, 7, problem.y.size // 7)
    wd, wd_matrices = weights(wd_form, 7, problem.x.size // 7, seed=5)
    result = odr(*problem, we=we, wd=wd, **CENTRAL)
    assert_solves(result, dense_solution(problem, we_matrices, wd_matrices))


@BOTH_MODELS
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("job", [30, 32])
@BOTH_ORDERS
def test_many_copies_of_the_points_give_the_same_fit(fcn, form, job, odr):
    """The last block is short."""
    problem, copies = sample(fcn, n=7), 161
    we, we_matrices = weights(form, 7, problem.y.size // 7)
    wd, wd_matrices = weights(form, 7, problem.x.size // 7, seed=5)
    ifixx = np.arange(problem.x.size).reshape(problem.x.shape) % 4
    if form.startswith("full"):  # kept bug: a full WD would move the fixed values
        ifixx[:] = 1
    once = dense_solution(problem, we_matrices, wd_matrices, free_x=ifixx * (job == 30))

    def repeated(array):
        return np.concatenate([array] * copies) if len(array) > 1 else array

    y, x, we, wd, ifixx, delta = map(repeated, (problem.y, problem.x, we, wd, ifixx, once.delta))
    options = {"job": job, "taufac": 0.01, **DERIVATIVES[fcn], **TIGHT}
    result = odr(fcn, problem.beta, y, x, we=we, wd=wd, ifixx=ifixx, **options)
    assert_solves(result, once._replace(delta=delta, wss=once.wss * copies, vcv=once.vcv / copies))


@pytest.mark.parametrize("offset", [0, 5, 30, 1000])
@BOTH_ORDERS
def test_many_points_keep_their_digits_however_ill_conditioned(offset, odr):
    """In blocks, the normal equations serve the first two; they would lose the last altogether."""
    u = np.linspace(-1, 1, 2001)
    x, y = offset + u, np.cos(u) + 0.01 * np.sin(90 * u)
    powers = np.vander(x, 3)
    result = odr(lambda b, x: powers @ b, np.ones(3), y, x, fjacb=lambda b, x: powers, job=32)
    centred, covariance = np.polyfit(u, y, 2, cov=True)
    assert_allclose(result.beta[0], centred[0], rtol=1e-8)
    assert_allclose(result.sd[0] ** 2, covariance[0, 0], rtol=1e-8)


def test_a_weight_of_zero_leaves_a_point_out():
    fcn, start, y, x = sample()
    y[3], kept = 1000, np.arange(12) != 3
    result = odr(fcn, start, y, x, we=kept, **CENTRAL)
    expected = dense_solution((fcn, start, y[kept], x[kept]))
    assert_allclose(result.beta, expected.beta, rtol=1e-6)
    assert_allclose(result.sd**2, expected.vcv.diagonal() * expected.wss / (11 - 3), rtol=1e-4)


def test_a_semidefinite_weight_counts_one_mixture_of_the_responses():
    problem, we = sample(pair), np.array([[[1.0, 2.0], [2.0, 4.0]]])
    assert_solves(odr(*problem, we=we, **CENTRAL), dense_solution(problem, we))


@pytest.mark.parametrize("ifixb", [(1, 0, 1), (0, 1, 1), (0, 0, 1)])
@pytest.mark.parametrize("job", [10, 30])
def test_fixed_parameters(ifixb, job):
    problem = sample(pair)
    result = odr(*problem, ifixb=ifixb, job=job, **PAIR_DERIVATIVES, **TIGHT)
    assert_solves(result, dense_solution(problem, free_beta=ifixb))
    assert ((result.sd > 0) == ifixb).all()


@pytest.mark.parametrize("ifixx", [[[1, 0, 1]], np.arange(36).reshape(12, 3) % 5, [[0, 0, 0]]])
@pytest.mark.parametrize("job", [0, 30])
def test_fixed_variables(ifixx, job):
    problem = sample(pair)
    result = odr(*problem, ifixx=ifixx, job=job, **PAIR_DERIVATIVES, **TIGHT)
    assert_solves(result, dense_solution(problem, free_x=ifixx))
    assert not (result.delta * np.logical_not(ifixx)).any()


@pytest.mark.parametrize(
    "options",
    [
        {"sclb": [1, 10, 0.1], "scld": [[3, 1, 0.2]]},
        {"scld": np.linspace(0.5, 4, 36).reshape(12, 3)},
        {"stpb": [1e-7] * 3, "stpd": np.full((12, 3), 1e-7)},
        {"ndigit": 11, "taufac": 1e-3},
        {"lower": [0, 0, -np.inf], "upper": 9},
    ],
)
def test_controls_change_the_path_but_not_the_answer(options):
    problem = sample(pair)
    assert_solves(odr(*problem, **options, **TIGHT), dense_solution(problem))


@pytest.mark.parametrize("n", [12, 700])
@BOTH_ORDERS
def test_a_redundant_parameter_is_dropped(n, odr):
    _, _, y, x = sample(n=n)

    def by_beta(b, x):
        return np.c_[x, np.ones(n), x]

    result = odr(lambda b, x: by_beta(b, x) @ b, [1, 1, 2], y, x, fjacb=by_beta, job=32, ndigit=12)
    assert result.info // 10 == 1
    assert "rank deficient" in result.message
    assert np.count_nonzero(result.sd) == 2
    assert_allclose([result.beta[0] + result.beta[2], result.beta[1]], np.polyfit(x, y, 1))


@pytest.mark.parametrize("unit", [1e-120, 1e120])
@pytest.mark.parametrize("n", [9, 600])
@BOTH_ORDERS
def test_least_squares_in_extreme_units(unit, n, odr):
    _, _, y, x = sample(n=n)
    result = odr(lambda b, x: unit * np.polyval(b, x), [1, 1], unit * y, x, job=12, ndigit=15)
    assert_allclose(result.beta, np.polyfit(x, y, 1), rtol=1e-7)
