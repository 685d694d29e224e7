"""The engine's entry, and the plain numbers that it returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.covariance import has_simple_inverse, simple_inverse, uncertainty_at
from legacyfit._lsq.diagnosis import CONVERGED, Diagnosis
from legacyfit._lsq.firmness import measure_firmness, with_firmness
from legacyfit._lsq.likelihood import KNOWN, Likelihood
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.loss import LINEAR, SQUARES, Loss
from legacyfit._lsq.minimiser import EVALUATE, Minimiser
from legacyfit._lsq.noise import LOG_TWO_PI
from legacyfit._lsq.problem import Problem
from legacyfit._lsq.restarts import POLICIES
from legacyfit._lsq.robust import robust_errors, scattered_residuals, solve_robustly
from legacyfit._lsq.rows import Point
from legacyfit._lsq.solving import Solution, first_search, solve
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._lsq.variances import Freedom, freedom_of, information_at, solve_for_scales
from legacyfit._progress import Progress

_LEAST_VARIANCE = 1e-250  # keeps the likelihood of an exact fit finite
_CORRECTIONS = 2  # of the scales for their freedom, which changes a little with them
_MOST_FREEDOMS = 500  # parameters, for each to get degrees of freedom of its own


class Statistics(NamedTuple):
    """What follows from the error model at the estimates.

    Attributes:
        sum_square: Of the weighted residuals, with any priors: under a robust loss its sum, and for
            counts the deviance. With several unknown scales, n times their geometric mean square.
        log_likelihood: Of the data, without the priors; NaN under a robust loss.
        parameter_count: How many quantities were estimated, scales included.
        scales: How many scales of the errors were estimated, apart from any parameters in sy.
        scatter: For each measured quantity by its number, what turns its given sy into the standard
            deviation of a new measurement. There may be a single entry for all.
        sigma: The same at the maximum of the likelihood, and so without allowing for freedom.
        profile_scale: The rise of a robust loss at one standard error.
    """

    sum_square: float
    dof: int
    uncertainty: Uncertainty
    log_likelihood: float
    parameter_count: float
    scales: int
    scatter: tuple[float, ...]
    sigma: tuple[float, ...]
    errors_method: str = ""
    profile_scale: float | None = None


class Estimates(NamedTuple):
    """All that a fit has found. Values for the points are in the order of the rows."""

    params: Floats
    diagnosis: Diagnosis
    statistics: Statistics
    residuals: Floats  # measured minus computed
    loss: Loss  # with the scale that was measured
    points: int
    iterations: int
    starts_at_best: int


# It also returns the point, for what only the rows can read from that.
Solver = Callable[[Problem], tuple[Estimates, Point]]


def estimate(problem: Problem) -> tuple[Estimates, Point]:
    """Fit the problem."""
    with Progress() as progress:
        return estimate_with(Minimiser(problem, progress))


def estimate_with(minimiser: Minimiser) -> tuple[Estimates, Point]:
    """Fit the problem of a minimiser that has made no search on it yet."""
    return _estimate(minimiser, _solve)


def estimate_at_start(problem: Problem) -> tuple[Estimates, Point]:
    """Take the start for a minimum, as when another search has found it."""
    return _estimate(Minimiser(problem), _stay)


def _stay(minimiser: Minimiser) -> Solution:
    start = minimiser.parameters.start
    point = minimiser.search(start, EVALUATE) or minimiser.rows.refuse_start(start)
    return Solution(point, CONVERGED)


@np.errstate(all="ignore")
def _estimate(
    minimiser: Minimiser, find: Callable[[Minimiser], Solution]
) -> tuple[Estimates, Point]:
    rows = minimiser.rows
    given = rows.likelihood if isinstance(rows, LikelihoodRows) else None
    point, diagnosis, starts_at_best = find(minimiser)
    firmness = {}
    if diagnosis.firm:
        firmness = measure_firmness(minimiser, point, diagnosis.firm)
    if isinstance(rows, LikelihoodRows) and not rows.likelihood.is_squares:
        statistics = _of_likelihood(minimiser, rows, point, firmness)
    else:
        statistics = _of_squares(minimiser, point, firmness)
    if isinstance(rows, LikelihoodRows) and given is not None:
        given_sy = given.sy
        if rows.loss.kind != LINEAR:  # the weights then hold the values of any formula
            given_sy = given.standardise(rows.predictions_at(point)).sy
        statistics = _by_quantity(statistics, rows.likelihood, given_sy)
    residuals = rows.plain_residuals(point)
    if statistics.sum_square == math.inf:
        raise InputError("the sum of squares overflows; give sy, or use other units")
    params = point.params.copy()
    iterations = minimiser.iterations
    estimates = Estimates(
        params, diagnosis, statistics, residuals, rows.loss, rows.points, iterations, starts_at_best
    )
    return estimates, point


def _solve(minimiser: Minimiser) -> Solution:
    rows = minimiser.rows
    policy = POLICIES[minimiser.problem.kind]
    if rows.loss.kind != LINEAR:
        return solve_robustly(minimiser, policy)
    if isinstance(rows, LikelihoodRows) and rows.likelihood.counts.size > 1:
        return solve_for_scales(minimiser, policy, rows)
    return solve(minimiser, policy, first_search(minimiser, policy), minimiser.problem.starts)


def _of_squares(minimiser: Minimiser, point: Point, firmness: dict[int, float]) -> Statistics:
    """The weights are fixed, but perhaps for one common factor."""
    rows = minimiser.rows
    n = rows.points
    uncertainty = _uncertainty_of_squares(minimiser, point, firmness)
    rank: float = uncertainty.rank
    sum_square = of_data = max(point.cost, 0.0)
    if minimiser.problem.priors is not None:
        of_data, rank = _share_of_data(minimiser, point, uncertainty)
    dof = n - round(rank)

    scale = 1.0
    variance = 1.0
    if rows.is_relative:
        scale = math.sqrt(of_data / (n - rank)) if dof > 0 else math.inf
        variance = max(of_data / n, _LEAST_VARIANCE)
    log_likelihood = -0.5 * (n * (LOG_TWO_PI + math.log(variance)) + of_data / variance)
    statistics = Statistics(
        sum_square,
        dof,
        uncertainty.scaled(scale, not rows.is_relative),
        log_likelihood - rows.log_sy,
        uncertainty.rank + rows.is_relative,
        int(rows.is_relative),
        (scale,),
        (math.sqrt(variance),),
    )
    if rows.loss.kind != LINEAR:
        statistics = _under_loss(statistics, minimiser, point)
    if minimiser.problem.priors is not None and rows.is_relative:
        statistics = _beside_priors(statistics, minimiser, point, of_data)
    return statistics


def _uncertainty_of_squares(
    minimiser: Minimiser, point: Point, firmness: dict[int, float]
) -> Uncertainty:
    """Return it without a robust loss, and with any pinned points as tightly pinned as they are."""
    rows = minimiser.rows
    is_invertible = has_simple_inverse(point)
    if is_invertible:
        rows = rows.with_true_weights()
    if rows.loss.kind != LINEAR:
        rows = rows.with_loss(SQUARES)
    if rows is not minimiser.rows:
        point = minimiser.search(point.params, EVALUATE, rows=rows, near=point) or point
    if is_invertible:
        return simple_inverse(point)
    return uncertainty_at(with_firmness(point, firmness))


def _share_of_data(
    minimiser: Minimiser, point: Point, uncertainty: Uncertainty
) -> tuple[float, float]:
    """Return the sum of squares without the priors, and how many parameters the data determine."""
    alone = Minimiser(minimiser.problem._replace(priors=None))
    data = alone.search(point.params, EVALUATE, near=point) or point
    factors = data.work.factors
    if minimiser.rows.is_relative:
        factors = factors * (point.work.signal / data.work.signal)
    return data.norm * data.norm, uncertainty.leverage(factors, data.work.columns)


def _beside_priors(
    statistics: Statistics, minimiser: Minimiser, point: Point, of_data: float
) -> Statistics:
    """The scale of the errors weighs the data against the priors, so it cannot be factored out."""
    scale = statistics.uncertainty.scale
    n = minimiser.rows.points
    sum_square = of_data * max(point.norm * point.norm / n, 1.0)
    profile_scale = statistics.profile_scale
    if profile_scale is not None:  # a robust loss has set the weight of the data
        variance = minimiser.rows.data_weight**-2
        sum_square = point.norm * point.norm * variance
        profile_scale /= variance
    statistics = statistics._replace(sum_square=sum_square, profile_scale=profile_scale)
    if not 0.0 < scale < math.inf:
        return statistics
    effort = EVALUATE._replace(data_weight=1.0 / scale)
    squares = minimiser.rows.with_loss(SQUARES)
    weighed = minimiser.search(point.params, effort, rows=squares, near=point) or point
    uncertainty = uncertainty_at(weighed)._replace(absolute=False)
    return statistics._replace(uncertainty=uncertainty)


def _under_loss(statistics: Statistics, minimiser: Minimiser, point: Point) -> Statistics:
    rows = minimiser.rows
    rank = rows.points - statistics.dof
    errors = robust_errors(scattered_residuals(rows, point), rank, rows.loss, rows.is_relative)
    scatter = 1.0
    if rows.is_relative:
        scatter = errors.scale
    return statistics._replace(
        uncertainty=statistics.uncertainty._replace(scale=errors.scale),
        log_likelihood=math.nan,
        scatter=(scatter,),
        sigma=(scatter,),
        errors_method=errors.method,
        profile_scale=errors.profile_scale,
    )


def _of_likelihood(
    minimiser: Minimiser, rows: LikelihoodRows, point: Point, firmness: dict[int, float]
) -> Statistics:
    """The errors come from Fisher's information, with each scale corrected for its freedom."""
    likelihood = rows.likelihood
    predictions = rows.predictions_at(point)
    points = likelihood.standardise(predictions)
    scales = points.scales
    uncertainty = information_at(minimiser, likelihood, predictions, scales, point, firmness)
    rank = uncertainty.rank
    if scales.size:
        for _ in range(_CORRECTIONS):
            freedom = freedom_of(likelihood, predictions, scales, uncertainty, point)
            scales = points.scales * np.sqrt(likelihood.counts / freedom.degrees)
            if not np.isfinite(scales).all():
                break
            uncertainty = information_at(
                minimiser, likelihood, predictions, scales, point, firmness
            )
        uncertainty = _with_freedoms(uncertainty, freedom, point)

    in_sy = _free_error_parameters(minimiser.problem)
    dof = rows.points - max(rank - in_sy, 0)
    inflation = 1.0
    if in_sy:
        # Like any variance at its maximum likelihood, theirs is too small by the points' leverage.
        inflation = math.sqrt(rows.points / dof) if dof > 0 else math.inf
        uncertainty = uncertainty._replace(scale=uncertainty.scale * inflation, absolute=False)
    return Statistics(
        _sum_square(likelihood, points.scales, points.residuals, points.deviances, point),
        dof,
        uncertainty,
        likelihood.log_likelihood(points),
        rank + scales.size,
        scales.size,
        tuple(np.append(scales, inflation).tolist()),
        tuple(np.append(points.scales, 1.0).tolist()),
    )


def _sum_square(
    likelihood: Likelihood, scales: Floats, residuals: Floats, deviances: Floats, point: Point
) -> float:
    """The point's rows hold the residuals, a 1 for each value of a formula, and the priors."""
    pearson = float(np.sum(residuals[likelihood.is_count] ** 2))
    total = float(residuals @ residuals)
    if point.work.prior_model:
        total = point.norm * point.norm - likelihood.by_formula.sum()
    total += float(deviances.sum()) - pearson
    if (likelihood.scale == KNOWN).any():
        return total
    return total * math.exp(2.0 * np.log(likelihood.for_points(scales)).mean())


def _with_freedoms(uncertainty: Uncertainty, freedom: Freedom, point: Point) -> Uncertainty:
    """Give each parameter the freedom of the scales that it rests on (Satterthwaite 1946)."""
    uncertainty = uncertainty._replace(absolute=False)
    if not (freedom.degrees > 1e-6).all():
        return uncertainty._replace(scale=math.inf)
    if point.params.size > _MOST_FREEDOMS:
        return uncertainty
    lengths = uncertainty.lengths()
    moves = np.nan_to_num(uncertainty.correlation()) * lengths[:, None]
    shares = np.array(
        [
            np.sum((factors[:, :, :-1] @ moves[point.work.columns]) ** 2, axis=(0, 1))
            for factors in freedom.factors
        ]
    )
    return uncertainty._replace(freedoms=1.0 / ((1.0 / freedom.degrees) @ shares**2))


def _free_error_parameters(problem: Problem) -> int:
    parameters = problem.groups.parameters
    columns = np.unique(problem.groups.columns[:, list(problem.error_parameters)])
    return int((parameters.lower < parameters.upper)[columns].sum())


def _by_quantity(statistics: Statistics, likelihood: Likelihood, given_sy: Floats) -> Statistics:
    """Turn the factors of the final weights, by scale, into those of the given sy, by quantity."""
    first = np.zeros(likelihood.quantity.max() + 1, np.int64)
    first[likelihood.quantity] = np.arange(likelihood.y.size)
    units = likelihood.sy[first] / given_sy[first]
    numbers = likelihood.scale[first]
    return statistics._replace(
        scatter=tuple((units * np.array(statistics.scatter)[numbers]).tolist()),
        sigma=tuple((units * np.array(statistics.sigma)[numbers]).tolist()),
    )
