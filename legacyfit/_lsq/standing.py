"""The best point of a fit so far, and the facts about it that decide on further searches."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import (
    EXACT_FIT,
    GOOD_SHARE,
    SMOOTH_RESIDUALS,
    is_correlated,
    is_misfit,
    is_within_known_errors,
)
from legacyfit._lsq.diagnosis import Status
from legacyfit._lsq.minimiser import VALUES, Minimiser
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import DEGENERATE, MINIMUM
from legacyfit._lsq.verdict import Verdict, judge, owes_lead_to_noise

SAME_NORM = 1e-9  # relative
_SAME_COST = 0.01  # of a residual's variance: two searches have reached the same minimum
_MOST_MIRRORS = 8

_LEAST_TO_SHOW_NOISE = 15  # points
_LITTLE_EXPLAINED = 0.25  # of the data's variation is left, or more
_WHITE = 2.0  # standard deviations of the serial correlation of noise
_SPIKE = 1.25  # times the largest residual that normal noise would usually have


class Standing:
    """Holds the `verdict` on the best point.

    Attributes:
        start: The user's.
        returns: How many restarts have come back to the best point.
    """

    def __init__(self, minimiser: Minimiser, first: Point) -> None:
        self.minimiser = minimiser
        self.rows = minimiser.rows
        self.start = minimiser.parameters.start
        self.returns = 0
        self._is_poor: bool | None
        self.replace(judge(minimiser, first))

    def is_poor(self) -> bool:
        """Is the best point no clear minimum, or are its residuals more than noise?"""
        if self._is_poor is None:
            self._is_poor = self._find_poor()
        return self._is_poor

    def has_failed(self) -> bool:
        """Is there no minimum, or only one with a pole among the data?"""
        return not self.converged or self.rows.has_pole(self.best)

    def has_smooth_residuals(self) -> bool:
        """Do the residuals follow a curve of their own, however small they are?"""
        return not self._is_exact() and self.rows.serial_correlation(self.best) > SMOOTH_RESIDUALS

    def sees_only_noise(self) -> bool:
        """Does the fit explain little, though its residuals have neither a pattern nor a spike?"""
        rows = self.rows
        if not rows.is_one_series or rows.points < _LEAST_TO_SHOW_NOISE:
            return False
        if rows.unexplained_share(self.best) < _LITTLE_EXPLAINED:
            return False
        residuals = rows.residuals(self.best)
        is_white = abs(rows.serial_correlation(self.best)) < _WHITE / math.sqrt(rows.points)
        usual_extreme = math.sqrt(2.0 * math.log(rows.points) * np.mean(residuals**2))
        return is_white and np.abs(residuals).max() < _SPIKE * usual_extreme

    def is_at_best(self, cost: float) -> bool:
        """Does a search that ends with this cost count as having found the best point?"""
        best = self.best
        allowed = _SAME_COST * np.square(best.work.sigma) + 4.0 * best.norm * best.noise
        return abs(cost - best.cost) <= allowed

    def centre(self) -> Floats:
        """Return the start, with the best point's value in place of each 0."""
        return np.where(self.start == 0.0, self.best.params, self.start)

    def turned(self, point: Point) -> list[int]:
        """Return the parameters whose sign is not that of their start."""
        return turned_from(self.start, point)

    def consider(self, point: Point, margin: float = 0.0) -> bool:
        """Keep the point if it is lower by `margin` variances, or as low and otherwise better."""
        if self.is_at_best(point.cost):
            self.returns += 1
        if not self._may_be_better(point):
            return False
        verdict = judge(self.minimiser, point)
        if not self._is_better(verdict, margin):
            return False
        if not self.is_at_best(verdict.point.cost):
            self.returns = 0
        self.replace(verdict)
        return True

    def replace(self, verdict: Verdict) -> None:
        """Take another best point."""
        self.verdict = verdict
        self.best = verdict.point
        self.converged = verdict.diagnosis.converged
        self._is_poor = None

    def restore_signs(self) -> None:
        """Of two equal fits, as with a width and its negative, prefer the start's signs."""
        turned = self.turned(self.best)
        if not turned:
            return
        for chosen in dict.fromkeys([tuple(turned), *zip(turned[:_MOST_MIRRORS])]):
            image = self.best.params.copy()
            image[list(chosen)] = np.copysign(image, self.start)[list(chosen)]
            if np.array_equal(image, self.best.params):
                continue
            there = self.minimiser.try_search(image, VALUES, near=self.best)
            if there and abs(there.above(self.best)) <= SAME_NORM * there.norm + self.best.noise:
                self.consider(self.minimiser.try_search(image, near=there) or there)

    def _slack(self, point: Point) -> float:
        return SAME_NORM * self.best.norm + point.noise + self.best.noise

    def _wins_a_tie(self, point: Point) -> bool:
        return not self.converged or len(self.turned(point)) < len(self.turned(self.best))

    def _may_be_better(self, point: Point) -> bool:
        """Is the point worth a test?"""
        rise = point.above(self.best)
        if not self.converged and owes_lead_to_noise(self.best, point):
            return True
        if rise < -self._slack(point):
            return self.converged or point.ending == MINIMUM or not self.is_at_best(point.cost)
        if rise >= self._slack(point) or not self._wins_a_tie(point):
            return False
        return self.converged or point.ending == MINIMUM

    def _is_better(self, verdict: Verdict, margin: float) -> bool:
        point, diagnosis = verdict
        if diagnosis.status is not Status.ROUNDING and owes_lead_to_noise(self.best, point):
            return True
        if owes_lead_to_noise(point, self.best):
            return False
        rise = point.above(self.best)
        if abs(rise) <= self._slack(point):
            return diagnosis.converged and self._wins_a_tie(point)
        if not self.converged:
            margin = 0.0
        elif not diagnosis.converged:
            margin = 1.0  # what the data cannot tell from a true minimum does not displace it
        return -rise * (point.norm + self.best.norm) > margin * np.square(self.best.work.sigma)

    def _is_exact(self) -> bool:
        return self.best.norm <= EXACT_FIT * self.best.noise

    def _find_poor(self) -> bool:
        if self.converged and self._is_exact():
            return False
        if self.has_failed() or self.best.ending == DEGENERATE:
            return True
        return misfits(self.rows, self.best)


def turned_from(start: Floats, point: Point) -> list[int]:
    """Return the parameters whose sign is not that of this start."""
    turned = []
    ends = point.params.tolist()
    for j, first in enumerate(start.tolist()):
        if ends[j] < 0.0 < first or first < 0.0 < ends[j]:
            turned.append(j)
    return turned


def misfits(rows: Rows, point: Point) -> bool:
    """Are the residuals more than noise?"""
    share = rows.unexplained_share(point)
    if share <= GOOD_SHARE:
        return False
    serial_correlation = rows.serial_correlation(point)
    if rows.has_known_errors and is_within_known_errors(point.norm * point.norm, rows.points):
        return is_correlated(serial_correlation, rows.points)
    return is_misfit(share, serial_correlation, rows.points)
