"""The one restart policy: which searches a fit makes. Nearly always the first is the only one."""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq import starts, tactics
from legacyfit._lsq.covariance import spread_and_null_space
from legacyfit._lsq.loss import CAUCHY, LINEAR
from legacyfit._lsq.minimiser import Minimiser, Problem
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.optimality import examine, still_falls
from legacyfit._lsq.rows import Point
from legacyfit._lsq.search import DEGENERATE, MINIMUM, OUT_OF_TRIALS
from legacyfit._lsq.workspace import ACTIVE
from legacyfit._progress import Progress

_MOST_ESCAPES = 30  # to lower points that the test for a minimum has found
_LAST_TRIALS = 5000  # for the best search, if it was still under way
_SCATTERED_STARTS, _SCATTERED_TRIALS = 12, 150
_SHRINKINGS = (1e-2, 1e-4, 1e-6)  # of a start whose rates may be so high that the data see nothing
_NUDGES = (0.01, 0.1, 0.5, 1.0, 3.0) * 4  # of a start that cannot be put on the constraints
_SAME_NORM = 1e-9
_MOST_MIRRORS = 8
_HOPS = (0.5, -0.5, 1.2, -1.2, 2.5, -2.5)  # in standard errors
_HOP_OPTIONS = {"goal": 0.01, "most_trials": 15, "test_curvature": False}
_MOST_HOPS, _MOST_KINKED = 5, 6

_GOOD_FIT = 0.01  # of the data's variation: a fit that leaves less is not looked at further
_POOR_FIT = 0.1  # and one that leaves more is poor, unless there are points enough to show noise
_ENOUGH_POINTS = 30


class Solution(NamedTuple):
    """The best point of a fit, and what is known of it."""

    problem: Problem
    point: Point
    reason: str  # why it is no minimum; "" if it is one
    spread: Floats  # (rank, p): the unscaled covariance is spread.T @ spread
    null_space: Floats  # the undetermined directions, as rows
    iterations: int


def solve(problem: Problem) -> Solution:
    """Find the lowest minimum that the start leads to, and test it."""
    with np.errstate(all="ignore"), Progress() as progress:
        minimiser = Minimiser(problem, progress)
        searches = _Searches(minimiser)
        searches.run()
        point, parameters = searches.best, minimiser.parameters
        is_free = problem.constraints is None and not any(point.work.vectors[ACTIVE].tolist())
        is_regular = is_free and point.ending == MINIMUM
        spread, null_space = spread_and_null_space(point, parameters, is_regular)
        reason = problem.rows.objection(point, searches.reason)
    return Solution(problem, point, reason, spread, null_space, minimiser.iterations)


class _Searches:
    """The `best` point so far, and the `reason` why it is no minimum."""

    def __init__(self, minimiser: Minimiser) -> None:
        self._minimiser, self._problem, self._rows = minimiser, minimiser.problem, minimiser.rows
        self._start = minimiser.parameters.start
        self.best, self.reason = self._tested(self._first_search())

    def run(self) -> None:
        """Make the further searches that the best point, or the user, calls for."""
        problem, minimiser = self._problem, self._minimiser
        for start in problem.other_starts:
            self._try(tactics.plain, start, problem.rows.leads_by_stages)
        if minimiser.parameters.free and (ways := self._ways()):
            self._retry_from_the_start(ways)
            self._retry_elsewhere()
        if problem.starts:
            for start in starts.within_bounds(problem.groups, self._centre(), problem.starts):
                self._try(tactics.plain, start, problem.rows.leads_by_stages)
        if kinked := self._rows.kinked_parameters():
            self._step_over_kinks(kinked)
        if self.best.ending == OUT_OF_TRIALS:
            further = minimiser.venture(self.best.params, near=self.best, most_trials=_LAST_TRIALS)
            self.best, self.reason = self._tested(further or self.best, is_last=True)

    def _first_search(self) -> Point:
        """The model's errors come out of this one, since the start is the user's."""
        minimiser, method, rows = self._minimiser, self._problem.method, self._rows
        start, point = self._start, None
        for stage in rows.stages() if rows.leads_by_stages and not rows.leads_itself else ():
            point = minimiser.search(start, rows=stage, **tactics.ROUGH) or point
            start = start if point is None else point.params
        point = minimiser.search(start, near=point, method=method, by_first_stage=rows.leads_itself)
        if point is None:
            return self._search_from_an_awkward_start() or self._refuse_start()
        if rows.scatters and point.ending != MINIMUM and self._misfits(point):
            # The stages cost far less than the test of a wild point would.
            staged = tactics.by_stages(minimiser, self._start, tactics.plain, rows.stages())
            return staged if staged and staged.norm < point.norm else point
        return point

    def _search_from_an_awkward_start(self) -> Point | None:
        """The constraints may be level there, or the curve out of some point's reach."""
        minimiser, start, rows = self._minimiser, self._start, self._rows
        if self._problem.constraints is not None:
            sizes, noise = np.where(start, start, 1.0), np.random.default_rng(0)
            nudged = (start + size * sizes * noise.normal(size=sizes.size) for size in _NUDGES)
            return next(filter(None, map(minimiser.venture, nudged)), None)
        if rows.leads_by_stages:
            return minimiser.search(start, method=self._problem.method)
        stages = () if rows.scatters else rows.stages()
        return tactics.by_stages(minimiser, start, tactics.plain, stages)

    def _refuse_start(self) -> NoReturn:
        constraints = self._problem.constraints
        free = Minimiser(self._problem._replace(constraints=None))
        if constraints is None or free.search(self._start, most_trials=0) is None:
            self._rows.refuse_start(self._start)
        texts = ", ".join(map(repr, constraints.texts))
        raise InputError(
            f"no point was found that meets the constraints ({texts}) with a finite model; they may"
            " contradict each other, a bound or a fixed parameter, or need a start nearer to them"
        )

    def _tested(self, point: Point, is_last: bool = False) -> tuple[Point, str]:
        """Finish a search, and go on from any lower point that the test of its end turns up."""
        minimiser = self._minimiser
        for _ in range(_MOST_ESCAPES):
            point = minimiser.finish(point)
            if point.ending == MINIMUM:
                return point, ""
            # A search that zigzags along a kink needs the test; one in an endless valley does not.
            may_zigzag = is_last and point.newton < self._sigma(point)
            if point.ending == OUT_OF_TRIALS and not may_zigzag:
                falls = still_falls(Neighbourhood(minimiser, point))
                return point, f"after {minimiser.iterations:,} iterations, {falls}"
            reason, lower = examine(minimiser, point)
            if not (lower and (further := minimiser.venture(lower.params, near=lower))):
                break
            point, is_last = further, False
        return point, reason

    def _try(
        self,
        tactic: tactics.Tactic,
        start: Floats,
        staged: bool,
        margin: float = 0.0,
        **options: int,
    ) -> bool:
        """Search again. Return whether the best point has been replaced."""
        self._rows.coarsen()
        stages = tactics.stages_of(self._rows) if staged else ()
        point = tactics.by_stages(self._minimiser, start, tactic, stages, **options)
        return point is not None and self._consider(point, margin)

    def _consider(self, point: Point, margin: float = 0.0) -> bool:
        """Keep the point if it is lower by `margin` variances, or as low and otherwise better."""
        best, variance = self.best, self.best.norm * self.best.norm / self._rows.points
        slack = _SAME_NORM * best.norm + point.noise + best.noise
        fewer_turned = len(self._turned(point)) < len(self._turned(best))
        if not point.norm < best.norm + (slack if self.reason or fewer_turned else -slack):
            return False
        if point.norm > best.norm - slack and point.ending != MINIMUM and self.reason:
            return False
        point, reason = self._tested(point)
        if self.reason:
            margin = 0.0
        elif reason:
            margin = 1.0  # what the data cannot tell from a true minimum does not displace it
        reduction = (best.norm - point.norm) * (best.norm + point.norm)
        is_lower = point.norm < best.norm - slack and reduction > margin * variance
        is_as_low = point.norm < best.norm + slack and not reason
        if is_lower or (is_as_low and (self.reason or fewer_turned)):
            self.best, self.reason = point, reason
        return self.best is point

    def _turned(self, point: Point) -> list[int]:
        """Return the parameters whose sign is not that of their start."""
        pairs = zip(point.params.tolist(), self._start.tolist(), strict=True)
        return [
            j for j, (value, start) in enumerate(pairs) if value < 0 < start or start < 0 < value
        ]

    def _restore_signs(self) -> None:
        """Of two equal fits, as with a width and its negative, prefer the start's signs."""
        turned = self._turned(self.best)
        for chosen in dict.fromkeys([tuple(turned), *zip(turned[:_MOST_MIRRORS])]):
            image = self.best.params.copy()
            image[list(chosen)] = np.copysign(image, self._start)[list(chosen)]
            if np.array_equal(image, self.best.params):
                continue
            there = self._minimiser.venture(image, near=self.best, most_trials=0)
            if there and abs(there.norm - self.best.norm) <= _SAME_NORM * there.norm + there.noise:
                self._consider(self._minimiser.venture(image, near=there) or there)

    def _ways(self) -> list[tuple[tactics.Tactic, bool]]:
        """Return the other tactics that the best point calls for, and whether to go by stages."""
        rows, staged, ways = self._rows, self._rows.leads_by_stages, []
        if self._turned(self.best):
            self._restore_signs()
            ways += [(tactics.signs_kept, staged)] if self._turned(self.best) else []
        is_poor, has_rivals = self._is_poor(), rows.has_rival_minima or rows.loss.kind == CAUCHY
        if is_poor or has_rivals:
            ways += [(tactics.plain, not staged)] if any(tactics.stages_of(rows)) else []
        if is_poor:
            staged = staged or rows.loss.kind != LINEAR
            ways += [(tactics.linear_first, staged), (tactics.cautious, staged)]
        return ways

    def _retry_from_the_start(self, ways: list[tuple[tactics.Tactic, bool]]) -> None:
        """Take other ways from the user's start, until one ends where there is no doubt."""
        for tactic, staged in ways:
            if self._try(tactic, self._start, staged):
                self._restore_signs()
                if not (self._rows.has_rival_minima or self._turned(self.best) or self._is_poor()):
                    break

    def _step_over_kinks(self, kinked: list[int]) -> None:
        """A kink that passes a data point leaves a ridge, and the next minimum may be lower."""
        moved = np.unique(self._problem.groups.columns[:, kinked])[:_MOST_KINKED]
        for _ in range(_MOST_HOPS):
            origin = self.best
            spread = spread_and_null_space(origin, self._minimiser.parameters, False)[0]
            sigma = self._sigma(origin)
            for j in moved[spread[:, moved].any(axis=0)]:
                step = sigma * (spread[:, j] / np.hypot.reduce(spread[:, j])) @ spread
                for size in _HOPS:
                    hop = origin.params + size * step
                    point = self._minimiser.venture(hop, near=origin, **_HOP_OPTIONS)
                    if point and point.norm < self.best.norm * (1.0 - _SAME_NORM):
                        self._consider(self._minimiser.venture(point.params, near=point) or point)
            if self.best is origin:
                break

    def _retry_elsewhere(self) -> None:
        """Search from scattered starts, while there is no minimum or only a poor one."""
        rows = self._rows
        if not (self.reason or rows.has_pole(self.best) or (rows.scatters and self._is_poor())):
            return
        centre, staged = self._centre(), rows.leads_by_stages or rows.scatters
        staged = staged or rows.loss.kind != LINEAR
        # Rates that are far too high may also end in a true minimum that fits only the noise, and
        # so may the stages, if the early data hold nothing else.
        shrunk = [factor * centre for factor in _SHRINKINGS] if self.reason or rows.scatters else []
        scattered = starts.around(self._problem.groups, centre, _SCATTERED_STARTS)
        tries = [(start, False) for start in shrunk if rows.scatters]
        for start, by_stages in [*tries, *((start, staged) for start in [*shrunk, *scattered])]:
            # Of two minima that the data cannot tell apart, the user's start chooses.
            if self._try(tactics.plain, start, by_stages, 1.0, most_trials=_SCATTERED_TRIALS):
                self._restore_signs()
                if not self._is_poor():
                    break

    def _sigma(self, point: Point) -> float:
        return point.norm / math.sqrt(self._rows.points)

    def _centre(self) -> Floats:
        return np.where(self._start == 0.0, self.best.params, self._start)

    def _is_poor(self) -> bool:
        """Is the best point no clear minimum, or are its residuals more than noise?"""
        point, rows = self.best, self._rows
        if point.norm <= 10.0 * point.noise and not self.reason:
            return False
        if self.reason or point.ending == DEGENERATE or rows.has_pole(point):
            return True
        return self._misfits(point)

    def _misfits(self, point: Point) -> bool:
        rows = self._rows
        share = point.norm * point.norm / rows.variation if rows.variation else math.inf
        if share <= _GOOD_FIT:
            return False
        if share > _POOR_FIT and rows.points < _ENOUGH_POINTS:
            return True
        residuals = rows.residuals(point) / point.norm
        # Durbin and Watson (1950): the serial correlation of noise is within 3/sqrt(n) of zero.
        serial = float(residuals[1:] @ residuals[:-1]) / float(residuals @ residuals)
        return serial > min(3.0 / math.sqrt(rows.points), 0.5)
