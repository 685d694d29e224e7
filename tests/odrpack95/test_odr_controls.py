"""JOB's digits, the controls, ISTOP, the derivative checker, restarts and the layout of WORK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from legacyfit import InputError, RefusePoint, StopFit
from odrpack95_py import odr
from tests.odrpack95.problems import (
    GROWTH_DERIVATIVES,
    PAIR_DERIVATIVES,
    TIGHT,
    assert_solves,
    dense_solution,
    growth,
    growth_by_beta,
    growth_by_x,
    pair,
    sample,
    weights,
)


def watched(problem):
    """Return the problem with a model that lists its arguments, and the list."""
    calls = []

    def fcn(b, x):
        calls.append((b, x))
        return problem.fcn(b, x)

    return problem._replace(fcn=fcn), calls


def test_starting_deltas_count_only_if_job_asks_for_them():
    problem, calls = watched(sample())
    delta, ifixx = np.full(12, 0.25), np.arange(12) % 2
    odr(*problem, delta=delta, ifixx=ifixx, job=1000)
    assert_array_equal(calls[0][1], problem.x + delta * ifixx)
    calls.clear()
    odr(*problem, delta=delta)
    assert_array_equal(calls[0][1], problem.x)


def test_the_three_choices_of_covariance():
    problem = sample()
    fresh, stale, none = (odr(*problem, job=job, maxit=1) for job in (12, 112, 212))
    for result, beta in ((fresh, fresh.beta), (stale, problem.beta)):
        jacobian = growth_by_beta(beta, problem.x)
        assert_allclose(result.vcv, np.linalg.inv(jacobian.T @ jacobian), rtol=1e-6)
    assert not none.vcv.any()
    assert fresh.nfev - 6 == stale.nfev == none.nfev


def test_given_steps_are_the_relative_steps_of_the_differences():
    problem, calls = watched(sample())
    odr(*problem, stpb=[1e-3, 1e-4, 1e-5], stpd=1e-6, ndigit=15, maxit=1)
    moves = [b / problem.beta - 1 for b, _ in calls[1:4]]
    assert_allclose(moves, np.diag([1e-3, 1e-4, 1e-5]), rtol=1e-9)
    assert_allclose(calls[4][1] / problem.x - 1, 1e-6, rtol=1e-8)


@pytest.mark.parametrize(("job", "step"), [(0, 1e-6), (10, 10 ** (-8 / 3))])
def test_ndigit_sets_the_default_step(job, step):
    problem, calls = watched(sample())
    odr(*problem, ndigit=8, job=job, maxit=1)
    assert_allclose(calls[1][0][0] / problem.beta[0] - 1, step, rtol=1e-8)


@pytest.mark.parametrize("digits", [5, 9])
def test_the_reliable_digits_of_a_noisy_model_are_found(digits):
    problem, noise = sample(), np.random.default_rng(0)

    def noisy(b, x):
        return growth(b, x) * (1 + 10.0**-digits * noise.choice([-1, 1]))

    assert f"NDIGIT = {digits:5}" in odr(*problem._replace(fcn=noisy), maxit=0).report


def test_taufac_and_sclb_shape_the_first_step():
    _, _, y, x = sample()
    start, scales = np.array([1.0, 1.0]), np.array([1.0, 30.0])
    result = odr(np.polyval, start, y, x, job=12, taufac=0.01, sclb=scales, maxit=0)
    assert result.info == 4
    problem, calls = watched(sample()._replace(fcn=np.polyval, beta=start))
    odr(*problem, job=12, taufac=0.01, sclb=scales, ndigit=15, maxit=1)
    full, first = np.polyfit(x, y, 1) - start, calls[5][0] - start
    share = np.linalg.norm(scales * first) / np.linalg.norm(scales * full)
    assert share == pytest.approx(0.01, rel=0.1)  # DODLM meets its radius to a tenth


def test_each_tolerance_ends_the_fit_with_its_own_code():
    problem = sample()
    full = odr(*problem, **TIGHT)
    by_sum, by_parameters = odr(*problem, sstol=0.1), odr(*problem, sstol=0, partol=0.01)
    assert (by_sum.info, by_parameters.info) == (1, 2)
    assert max(by_sum.niter, by_parameters.niter) < full.niter
    limited = odr(*problem, maxit=2)
    assert (limited.info, limited.niter, limited.converged) == (4, 2, False)


def test_a_refused_point_shortens_the_step():
    problem, refused = sample()._replace(beta=np.array([0.3, 0.3, 0.3])), []

    def fussy(b, x):
        if b[1] > 1.2:
            refused.append(b)
            raise RefusePoint
        return growth(b, x)

    # Central differences: the noise of forward ones is as large as the tolerance here.
    assert_solves(odr(*problem._replace(fcn=fussy), job=10, **TIGHT), dense_solution(sample()))
    assert refused


@pytest.mark.parametrize(
    ("exception", "call", "job", "info"),
    [
        (RefusePoint, 1, 0, 52000),
        (StopFit, 1, 0, 52000),
        (RefusePoint, 3, 0, 53000),
        (StopFit, 7, 20, 54000),
        (RefusePoint, 7, 0, 51000),
        (StopFit, 10, 0, 51000),
        (StopFit, 10, 1, 51000),
    ],
)
def test_where_the_model_stops_decides_the_code(exception, call, job, info):
    problem, calls = watched(sample())

    def stopping(b, x):
        values = problem.fcn(b, x)
        if len(calls) == call:
            raise exception
        return values

    result = odr(*problem._replace(fcn=stopping), job=job, **GROWTH_DERIVATIVES)
    assert (result.info, len(calls), result.nfev) == (info, call, call - 1)
    assert not result.converged
    assert "ISTOP" in result.report


@pytest.mark.parametrize(
    ("beta_error", "x_error", "info", "note"),
    [
        (1, 1, 1, "Verified"),
        (1.01, 1, 1001, "have at least 2 digits in common"),
        (2, 1, 41000, "fewer than 2 digits in common"),
        (1, -1, 40100, "fewer than 2 digits in common"),
        (2, 2, 41100, "fewer than 2 digits in common"),
        (1, 0, 1001, "one is identically zero"),
    ],
)
def test_the_checker_grades_wrong_derivatives(beta_error, x_error, info, note):
    def fjacb(b, x):
        return growth_by_beta(b, x) * [1, beta_error, 1]

    result = odr(*sample(), job=20, fjacb=fjacb, fjacd=lambda b, x: growth_by_x(b, x) * x_error)
    assert result.info == info
    assert note in result.report


RESTARTS = [
    (growth, 12, {}),
    (growth, 600, {"wd": np.linspace(1, 2, 600), "scld": 2.0}),
    (growth, 12, {"job": 2, "lower": 0.4, "ifixb": [1, 1, 0]}),
    (pair, 12, {"job": 30, "we": weights("full each", 12, 2)[0], **PAIR_DERIVATIVES}),
    (pair, 12, {"job": 120, "we": [1, 3], "ifixx": [1, 0, 1], **PAIR_DERIVATIVES}),
]


@pytest.mark.parametrize(("fcn", "n", "options"), RESTARTS)
def test_a_restarted_fit_goes_on_as_if_uninterrupted(fcn, n, options):
    problem, options = sample(fcn, n), {"job": 0, **options}
    whole, first = odr(*problem, **options), odr(*problem, **options, maxit=2)
    assert first.info % 10 == 4
    options["job"] += 10000
    work, iwork = first.work.copy(), first.iwork.copy()
    second = odr(*problem, **options, work=work, iwork=iwork)
    assert (second.info, second.niter) == (whole.info, whole.niter)
    assert_allclose(second.beta, whole.beta, rtol=1e-12)
    assert_allclose(second.delta, whole.delta, atol=1e-12)
    assert_allclose(second.sd, whole.sd, rtol=1e-9)
    assert_array_equal(work, first.work)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"iwork": np.zeros(99)}, "as far as its iterations"),
        ({"iwork": np.full(99, np.nan)}, "integers"),
        ({"job": 10002}, "another method"),
        ({"ifixb": [1, 0, 1]}, "3 free parameters"),
        ({"we": np.ones(12)}, "we must have the form"),
        ({"work": -np.arange(1.0, 999)}, "outside its bounds"),
    ],
)
def test_a_restart_of_another_problem_is_refused(change, words):
    first = odr(*sample(), maxit=1)
    with pytest.raises(InputError, match=words):
        odr(*sample(), **{"job": 10000, "work": first.work, "iwork": first.iwork, **change})


def test_work_and_iwork_have_the_documented_layout():
    n, m, p, q = 12, 3, 3, 2
    problem = sample(pair)
    result = odr(*problem, ifixb=[1, 0, 1], lower=-9, upper=[7, 8, 9], maxit=33)
    work, iwork = result.work, result.iwork
    weights_and_jacobians = n * q * q + 2 * n * q * (p + m) + q * (p + m)
    small = 18 + 13 * p + p * p + m + m * m + q * q + 5 * q
    assert len(work) == small + 4 * n * q + 6 * n * m + weights_and_jacobians
    assert len(iwork) == 20 + 2 * p + q * (p + m)

    fitted = problem.x + result.delta
    delta_squares, eps_squares = (result.delta**2).sum(), (result.eps**2).sum()
    wss = delta_squares + eps_squares
    arrays = result.delta, result.eps, fitted, pair(result.beta, fitted), result.sd, result.vcv
    sums = [wss / (n - 2), wss, delta_squares, eps_squares]
    expected = np.concatenate([*(array.ravel("F") for array in arrays), sums])
    assert_allclose(work[: len(expected)], expected, atol=1e-7)
    bounds_end = len(work) - 1 - (n * q * q - q)  # WE1 is shorter than the space that it gets
    assert_array_equal(work[bounds_end - 6 : bounds_end], [-9, -9, -9, 7, 8, 9])

    roles, counts = np.split(iwork[q * (p + m) + 2 :], [p])
    assert list(roles) == [1, 0, 1]
    assert list(counts[:8]) == [0, n, 2, n - 2, 0, 2001, 6, 6]
    assert list(counts[11:15]) == [33, result.niter, result.nfev, 0]


@pytest.mark.parametrize("iprint", [0, 1000, 110, 130, 1, 2212])
def test_iprint_chooses_the_reports(iprint):
    report = odr(*sample(), iprint=iprint, maxit=4).report
    assert ("Initial summary" in report) == (iprint >= 1000)
    assert ("Final summary" in report) == (iprint % 10 > 0)
    printed = [
        int(line.split()[0]) for line in report.splitlines() if line[66:69] in ("YES", " NO")
    ]
    every = iprint // 10 % 10
    assert printed == (list(range(1, 5, every)) if every else [])
