"""A fit with a robust loss: the scale of its residuals, and its standard errors."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.likelihood import KNOWN, Likelihood
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.loss import CAUCHY, HUBER, SOFT_L1, SQUARES, Loss
from legacyfit._lsq.minimiser import EVALUATE, Effort, Minimiser
from legacyfit._lsq.restarts import Policy
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.solving import Solution, first_search, solve

# The scale of each loss, in standard deviations, that keeps 95% of the efficiency of least squares
# under normal errors (Holland and Welsch 1977).
TUNING = {HUBER: 1.345, SOFT_L1: 1.287, CAUCHY: 2.385}

_MEDIAN_OF_NOISE = 0.6745  # of the absolute values, in standard deviations
_SETTLED = 1e-3  # a relative change of the weights or the scale
_MOST_REWEIGHINGS = 30
_REWEIGHING = Effort(most_trials=50, tolerance=1e-3, tests_curvature=False)
_MOST_BASINS = 3
_BETTER_BASIN = 0.5  # a restart that shrinks the scatter so much calls for a new scale
_CLEAR_OF_NOISE = 1e3  # the scale of data that are mostly exact stays so far above their rounding

_NARROW = 3.0  # times loss_scale: with more scatter, a quarter of the points lie within it
_OUTLIER = 3.5  # standard deviations
_NORMAL = np.linspace(-8.0, 8.0, 3201)  # nodes at which to average over normal errors


class RobustErrors(NamedTuple):
    """How the covariance of plain squares is to be scaled."""

    scale: float
    profile_scale: float  # the loss's rise at one standard error (Schrader and Hettmansperger 1980)
    method: str


def solve_robustly(minimiser: Minimiser, policy: Policy) -> Solution:
    """Measure what the loss needs on a fit with Huber's, which has no further minima."""
    weighing = Weighing(minimiser)
    point = None
    solution = None
    for _ in range(_MOST_BASINS):
        first = weighing.settle(policy, point)
        solution = solve(minimiser, policy, first, minimiser.problem.starts)
        point = solution.point
        if not weighing.scatter_at(point) < _BETTER_BASIN * weighing.scatter:
            break
    assert solution is not None
    return solution


class Weighing:
    """Sets the scale of the rows' loss, and any weights that depend on the fit.

    A loss is no likelihood, so those weights are held still during each search.
    """

    def __init__(self, minimiser: Minimiser) -> None:
        self._minimiser = minimiser
        self._rows = minimiser.rows
        self._loss = self._rows.loss
        self._wanted: Likelihood | None = None
        self.scatter = 0.0
        if isinstance(self._rows, LikelihoodRows) and not self._rows.likelihood.is_squares:
            self._wanted = self._rows.likelihood
            self._rows.likelihood = _frozen(self._wanted, _sizes(self._wanted))
        if math.isnan(self._loss.scale) and not self._rows.is_relative:
            self._loss = Loss(self._loss.kind, TUNING[self._loss.kind])
        self._weighs_priors = minimiser.problem.priors is not None and self._rows.is_relative

    def settle(self, policy: Policy, point: Point | None) -> Point:
        """Return the end of a search under the final loss, from the start or from `point`."""
        minimiser = self._minimiser
        rows = self._rows
        rows.loss = self._loss
        if self._wanted is None and not (math.isnan(self._loss.scale) or self._weighs_priors):
            return first_search(minimiser, policy)
        if point is None:
            # The scatter about the start is too large, but it already keeps gross errors in check.
            rows.loss = SQUARES
            if (start := minimiser.search(minimiser.parameters.start, EVALUATE)) is not None:
                rows.loss = Loss(HUBER, TUNING[HUBER] * self.scatter_at(start))
            point = first_search(minimiser, policy)
        for _ in range(_MOST_REWEIGHINGS):
            if self.reweigh(point) < _SETTLED:
                break
            rows.loss = Loss(HUBER, TUNING[HUBER] * self.scatter)
            point = minimiser.search(point.params, _REWEIGHING, near=point) or point
        rows.loss = self._loss
        if math.isnan(self._loss.scale):
            rows.loss = Loss(self._loss.kind, TUNING[self._loss.kind] * self.scatter)
        if self._weighs_priors:  # the loss is to rise by 1 at one standard error, as a prior does
            errors = robust_errors(
                scattered_residuals(rows, point), minimiser.parameters.free, rows.loss, True
            )
            if 0.0 < errors.profile_scale < math.inf:
                rows.data_weight = errors.profile_scale**-0.5
        return minimiser.search(point.params, near=point) or point

    def reweigh(self, point: Point) -> float:
        """Take the weights and the `scatter` from a point. Return their largest relative change."""
        change = 0.0
        rows = self._rows
        if self._wanted is not None:
            assert isinstance(rows, LikelihoodRows)
            sy = self._robust_sy(self._wanted, rows, point)
            change = float(np.abs(np.log(sy / rows.likelihood.sy)).max())
            rows.likelihood = _frozen(self._wanted, sy)
        before = self.scatter
        self.scatter = self.scatter_at(point)
        if self._weighs_priors:  # the sum of the loss would let outliers weaken all the data
            rows.data_weight = 1.0 / self.scatter
        return max(change, abs(1.0 - before / self.scatter))

    def scatter_at(self, point: Point) -> float:
        """Return the robust standard deviation of the weighted residuals."""
        if self._weighs_priors:  # its noise is then in the units of the priors
            alone = Minimiser(self._minimiser.problem._replace(priors=None))
            point = alone.search(point.params, EVALUATE, near=point) or point
        residuals = scattered_residuals(self._rows, point)
        scatter = robust_scatter(residuals, self._minimiser.parameters.free)
        noise = point.noise / math.sqrt(self._rows.points)
        return max(scatter, _CLEAR_OF_NOISE * noise) or 1.0

    def _robust_sy(self, wanted: Likelihood, rows: LikelihoodRows, point: Point) -> Floats:
        """Return sy by its formula, and with a robust scale for each series that is long enough."""
        points = wanted.standardise(rows.predictions_at(point))
        residuals = points.residuals * wanted.for_points(points.scales)
        is_any_known = (wanted.scale == KNOWN).any()
        if wanted.counts.size + is_any_known < 2:
            return points.sy
        free = self._minimiser.parameters.free
        sizes = _sizes(wanted) / points.sy
        common = robust_scatter(residuals / sizes, free)
        scales = np.empty(wanted.counts.size)
        rows.is_exact = np.zeros(residuals.size, bool)
        for k, count in enumerate(wanted.counts):
            own = wanted.scale == k
            shared = common * float(sizes[own].mean()) or 1.0
            scales[k] = shared
            if count > 2 * free:
                scatter = robust_scatter(residuals[own], free * count // residuals.size)
                scales[k] = max(scatter, _SETTLED * shared)
                rows.is_exact[own] = scatter < scales[k]
        if not is_any_known:  # with a geometric mean of 1, a given loss_scale keeps the units of y
            scales /= np.exp(np.log(scales).mean())
        return points.sy * wanted.for_points(scales)


def _frozen(wanted: Likelihood, sy: Floats) -> Likelihood:
    """Beside an error that is known, the measured ones count as known too."""
    if (wanted.scale == KNOWN).any():
        return wanted.frozen(sy, KNOWN)
    return wanted.frozen(sy)


def _sizes(wanted: Likelihood) -> Floats:
    """Return the residual that is as large as each point's quantity."""
    return np.where(wanted.is_lognormal, 1.0, wanted.sizes())


def scattered_residuals(rows: Rows, point: Point) -> Floats:
    """Leave out those of exact series, which say nothing of the errors of the others."""
    if not isinstance(rows, LikelihoodRows) or rows.is_exact is None or rows.is_exact.all():
        return rows.residuals(point)
    return rows.likelihood.standardise(rows.predictions_at(point)).residuals[~rows.is_exact]


def robust_scatter(residuals: Floats, fitted: int) -> float:
    """Return the scaled median of their sizes. So many of the least are `fitted`, and left out.

    That is Hill and Holland's (1977) correction for short series.
    """
    sizes = np.abs(residuals)
    twice_the_middle = min(fitted, sizes.size - 1) + sizes.size - 1
    below = twice_the_middle // 2
    above = twice_the_middle - below
    sizes.partition(above)  # several times as quick as `median`, which partitions twice
    return 0.5 * float(sizes[: below + 1].max() + sizes[above]) / _MEDIAN_OF_NOISE


def robust_errors(residuals: Floats, rank: int, loss: Loss, is_relative: bool) -> RobustErrors:
    """Use Huber's (1981, section 7.6) formula, with each point's influence as the data show it."""
    if not is_relative:
        return _known_errors(residuals, loss)
    n = residuals.size
    psi, slopes = loss.influence(residuals)
    method = "Huber's formula, from the influence of the residuals"
    typical = robust_scatter(residuals, 0)
    if typical > _NARROW * loss.scale and n > rank:
        method += f"; rough, as they scatter by {typical:.3g}, far beyond loss_scale"
        slopes = _smoothed_slopes(residuals, rank, loss, typical)
    slope = float(slopes.mean())
    if n <= rank or slope <= 0.0:
        return RobustErrors(math.inf, math.inf, "too few points lie within loss_scale")
    correction = 1.0 + rank / n * float(slopes.var()) / slope**2
    scale = correction * math.sqrt(float(psi @ psi) / (n - rank)) / slope
    return RobustErrors(scale, scale * scale * slope, method)


def _smoothed_slopes(residuals: Floats, rank: int, loss: Loss, typical: float) -> Floats:
    """So few points lie within the scale that the slope must be smoothed (Powell 1991).

    The curve passes through the nearest ones whatever the noise.
    """
    others = residuals[np.argsort(np.abs(residuals))[rank:]]
    width = typical * residuals.size**-0.2
    return (loss.influence(others + width)[0] - loss.influence(others - width)[0]) / (2.0 * width)


def _known_errors(residuals: Floats, loss: Loss) -> RobustErrors:
    """Each point has the influence that its given error would have, unless it is an outlier."""
    density = np.exp(-0.5 * _NORMAL**2)
    density /= density.sum()
    usual = loss.influence(_NORMAL)[0]
    psi, slopes = loss.influence(residuals)
    if (slopes == 1.0).all():  # the loss has changed nothing
        return RobustErrors(1.0, 1.0, "those of least squares, as no point lies beyond loss_scale")
    is_outlier = np.abs(residuals) > _OUTLIER
    variance = np.where(is_outlier, psi * psi, density @ usual**2).mean()
    slope = np.where(is_outlier, slopes, density @ (usual * _NORMAL)).mean()  # by Stein's identity
    if slope <= 0.0:
        return RobustErrors(math.inf, math.inf, "too few points lie within their errors")
    scale = math.sqrt(variance) / slope
    method = "Huber's formula, from the given errors and the influence of the outliers"
    return RobustErrors(float(scale), float(scale * scale * slope), method)
