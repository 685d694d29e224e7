"""Several unknown scales of the errors, as for quantities of different size.

Their likelihood has no maximum if one series can be fitted exactly. A series that leaves no
freedom therefore shares the relative scatter of the one that leaves most.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.covariance import uncertainty_at
from legacyfit._lsq.firmness import with_firmness
from legacyfit._lsq.likelihood import KNOWN, Likelihood, Predictions, renumbered
from legacyfit._lsq.likelihood_rows import GivenRows, LikelihoodRows
from legacyfit._lsq.minimiser import EVALUATE, Minimiser
from legacyfit._lsq.restarts import CONTINUATION, Policy
from legacyfit._lsq.rows import Point
from legacyfit._lsq.solving import Solution, first_search, solve
from legacyfit._lsq.uncertainty import Uncertainty

_LEAST_FREEDOM = 0.5  # degrees, for a scale of its own
# Of the common relative scatter: an exact series weighs no more than one so precise, so that the
# integration's error in it does not hide the others.
_MOST_PRECISE = 1e-5
_EXACT = 100.0  # times the noise: residuals below this leave nothing to estimate


class Freedom(NamedTuple):
    """What the points of each unknown scale leave over."""

    degrees: Floats
    factors: list[Floats]  # of their information


def solve_for_scales(minimiser: Minimiser, policy: Policy, rows: LikelihoodRows) -> Solution:
    """Search with one relative scatter for all, and then give each series its own."""
    wanted = _relative_to_sizes(rows.likelihood)
    rows.likelihood = dataclasses.replace(wanted, scale=np.minimum(wanted.scale, 0))
    common = solve(minimiser, policy, first_search(minimiser, policy)).point
    if common.norm > _EXACT * common.noise:
        points = rows.likelihood.standardise(rows.predictions_at(common))
        scatter = rows.likelihood.scatter(points.residuals) * points.scales
        wanted = dataclasses.replace(wanted, least_scales=_MOST_PRECISE * float(scatter[0]))
        common = _separate(minimiser, rows, wanted, common)
    return solve(minimiser, CONTINUATION, common, minimiser.problem.starts)


def information_at(
    minimiser: Minimiser,
    likelihood: Likelihood,
    predictions: Predictions,
    scales: Floats,
    at: Point,
    firmness: dict[int, float],
) -> Uncertainty:
    """Return the uncertainty that Fisher's information gives, with any priors and constraints."""
    factors = likelihood.information(predictions, scales, np.ones(likelihood.y.size, bool))
    informed = minimiser.search(at.params, EVALUATE, rows=GivenRows(factors, at)) or at
    return uncertainty_at(with_firmness(informed, firmness))


def freedom_of(
    likelihood: Likelihood, predictions: Predictions, scales: Floats, uncertainty: Uncertainty,
    at: Point,
) -> Freedom:  # fmt: skip
    """Take from each scale's points their leverage (Förstner 1979)."""
    factors = [
        likelihood.information(predictions, scales, likelihood.scale == k)
        for k in range(scales.size)
    ]
    leverages = [uncertainty.leverage(own, at.work.columns) for own in factors]
    return Freedom(likelihood.counts - np.array(leverages), factors)


def _relative_to_sizes(likelihood: Likelihood) -> Likelihood:
    """Take each unknown scale as a share of its quantity's size."""
    has_units = (likelihood.scale != KNOWN) & ~likelihood.is_lognormal & ~likelihood.by_formula
    norms = np.zeros(likelihood.counts.size + 1)
    np.hypot.at(norms, likelihood.scale, np.where(has_units, likelihood.y / likelihood.sy, 1.0))
    sizes = np.where(norms[:-1] > 0.0, norms[:-1] / np.sqrt(likelihood.counts), 1.0)
    sizes /= np.exp(np.average(np.log(sizes), weights=likelihood.counts))  # keeps the units of y
    return dataclasses.replace(likelihood, sy=likelihood.sy * likelihood.for_points(sizes))


def _separate(
    minimiser: Minimiser, rows: LikelihoodRows, wanted: Likelihood, common: Point
) -> Point:
    """Set the rows' likelihood to as many scales as can be estimated, and search with it."""
    common_scales = rows.likelihood.standardise(rows.predictions_at(common)).scales
    wanted = _pooled(minimiser, rows, wanted, common, np.resize(common_scales, wanted.counts.size))
    while True:
        rows.likelihood = wanted
        point = minimiser.search(common.params, near=common) or common
        scales = wanted.standardise(rows.predictions_at(point)).scales
        wanted = _pooled(minimiser, rows, wanted, point, scales)
        if wanted is rows.likelihood:
            return point


def _pooled(
    minimiser: Minimiser, rows: LikelihoodRows, likelihood: Likelihood, point: Point, scales: Floats
) -> Likelihood:
    """Return the likelihood itself, if each of its scales has freedom enough."""
    if scales.size == 1:
        return likelihood
    predictions = rows.predictions_at(point)
    uncertainty = information_at(minimiser, likelihood, predictions, scales, point, {})
    degrees = freedom_of(likelihood, predictions, scales, uncertainty, point).degrees
    is_short = degrees < _LEAST_FREEDOM
    if not is_short.any():
        return likelihood
    numbers = np.append(np.where(is_short, degrees.argmax(), np.arange(degrees.size)), KNOWN)
    return dataclasses.replace(likelihood, scale=renumbered(numbers[likelihood.scale]))
