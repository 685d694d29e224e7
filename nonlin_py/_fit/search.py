"""Search from the start, and again in other manners until a point passes as a clear minimum."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._minimum import Verdict
from legacyfit._progress import Progress
from nonlin_py._fit.landscape import Landscape
from nonlin_py._kernels.marquardt import FIRST_LAMBDA
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._kernels.repaired.main import Manner, iterate
from nonlin_py._kernels.repaired.plane import Ground, new_plane

# From careful to bold. Which of them gets down a given valley cannot be told beforehand.
_MANNERS = (
    Manner(MARQUARDT, 100.0, 1e-4),
    Manner(MARQUARDT, 1.0, 1e-4),
    Manner(MARQUARDT, 0.0, 0.0),
)

_ITERATIONS = 500  # for each manner
_LAST_ITERATIONS = 5000  # more for the best of them, if it was still under way
_RESTARTS = 5  # from lower ground that the test for a minimum has found
_VALUES_BETWEEN_REPORTS = 200_000
_MOST_MIRRORS = 8
_REAL_FALL = 1e-9


class _Outcome(NamedTuple):
    params: Floats
    norm: float
    verdict: Verdict
    manner: Manner
    unfinished: bool

    @property
    def is_clear(self) -> bool:
        """A parameter that is undetermined may only have been left on a plateau."""
        return self.verdict.converged and not self.verdict.flat.size

    def beats(self, other: "_Outcome") -> bool:
        if math.isclose(self.norm, other.norm, rel_tol=_REAL_FALL):
            return self.verdict.converged and not other.verdict.converged
        return self.norm < other.norm


class Search:
    """One fit. `iterations` counts those of all its attempts."""

    def __init__(self, landscape: Landscape, progress: Progress) -> None:
        self._landscape, self._progress, self.iterations = landscape, progress, 0
        constraints, p = landscape.constraints, landscape.problem.parameters.start.size
        plane = new_plane(np.empty(p), constraints.weights.size)
        self._ground = Ground(landscape.problem.samples, constraints, plane, np.empty(p))
        self._room = np.empty((2, p + 1, p + 1)), np.empty((3, p))

    def run(self, method: int) -> tuple[Floats, Verdict]:
        """Return the lowest point found, and the verdict on it."""
        outcomes = self._attempts(method)
        best = next(outcomes)
        while not best.is_clear and (outcome := next(outcomes, None)):
            best = outcome if outcome.beats(best) else best
        if best.unfinished and not best.verdict.converged:
            best = self._attempt(best.params, best.manner, _LAST_ITERATIONS)
        if (mirrored := self._mirror_image(best)) is not None:
            outcome = self._attempt(mirrored, best.manner, _ITERATIONS)
            best = best if best.beats(outcome) else outcome
        return best.params, best.verdict

    def _attempts(self, method: int) -> Iterator[_Outcome]:
        starts = self._landscape.starts()
        for manner in dict.fromkeys((_MANNERS[0]._replace(method=method), *_MANNERS)):
            first, *others = [self._attempt(start, manner, _ITERATIONS) for start in starts]
            yield next((other for other in others if other.beats(first)), first)

    def _mirror_image(self, outcome: _Outcome) -> Floats | None:
        """Return an equal fit with the start's signs, as where a width has turned negative."""
        turned = np.flatnonzero(outcome.params * self._landscape.problem.parameters.start < 0)
        if not (turned.size and outcome.verdict.converged):
            return None
        for chosen in dict.fromkeys([tuple(turned), *zip(turned[:_MOST_MIRRORS])]):
            image = outcome.params.copy()
            image[list(chosen)] *= -1.0
            if math.isclose(self._landscape.norm_at(image), outcome.norm, rel_tol=_REAL_FALL):
                return image
        return None

    def _attempt(self, start: Floats, manner: Manner, budget: int) -> _Outcome:
        plane, limit = self._ground.plane, self.iterations + budget
        for _ in range(_RESTARTS + 1):
            plane.b[:] = start
            norm, sloping = self._descend(manner, limit)
            params, unfinished = plane.b.copy(), self.iterations >= limit
            if sloping:
                params = self._landscape.refine(params, plane.units)
                norm = self._landscape.norm_at(params)
            verdict = self._landscape.examine(params, plane.units)
            if verdict.better is None or unfinished:
                break
            start = verdict.better
        if unfinished and not verdict.converged:
            reason = f"after {self.iterations} iterations, {verdict.reason}"
            verdict = verdict._replace(reason=reason)
        return _Outcome(params, norm, verdict, manner, unfinished)

    def _descend(self, manner: Manner, limit: int) -> tuple[float, bool]:
        """Iterate to rest or to `limit`. Return the residuals' norm, and if a slope is left."""
        problem, damping = self._landscape.problem, FIRST_LAMBDA
        stride = max(_VALUES_BETWEEN_REPORTS // problem.samples.rows.size, 5)
        while True:
            most = min(stride, limit - self.iterations)
            done, norm, damping, sloping = iterate(self._ground, manner, damping, most, *self._room)
            if norm == math.inf:
                problem.refuse_start()
            self.iterations += done
            self._progress.show(self.iterations, norm * norm)
            if done < stride:
                return norm, sloping
