"""Makes single searches on a problem."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq.problem import Problem, describe, describe_start
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import MINIMUM, NO_START
from legacyfit._lsq.step_rules import MARQUARDT
from legacyfit._lsq.workspace import BEST_SLOPES, NO_SLOPES, ROUGH_SLOPES, Workspace
from legacyfit._progress import Progress
from legacyfit._runtime.callback import Callback

_MOST_REFINEMENTS = 10
_NOTHING = np.empty(0)

Box = tuple[Floats, Floats]


class Effort(NamedTuple):
    """How to search. The `Workspace` explains the fields."""

    most_trials: int = 500
    tolerance: float = 0.0  # 0 for that of the rows
    tests_curvature: bool = True
    radius: float = 0.5  # so the first step changes no parameter's sign
    method: int = MARQUARDT
    contraction: float = 1.0  # of the last step of the search that this one continues
    slopes_wanted: int = BEST_SLOPES
    least_noise: float = 0.0  # 0 for that of the point nearby
    data_weight: float = 0.0  # beside any priors, if the rows are relative


FULL = Effort()
ROUGH = Effort(most_trials=100, tolerance=0.1, tests_curvature=False)  # it only leads to another
EVALUATE = Effort(most_trials=0)
GLANCE = Effort(most_trials=0, slopes_wanted=ROUGH_SLOPES)
VALUES = Effort(most_trials=0, slopes_wanted=NO_SLOPES)


class Minimiser:
    """Makes the searches of one fit, and counts their `iterations`."""

    def __init__(self, problem: Problem, progress: Progress | None = None) -> None:
        self.problem = problem
        self.rows = problem.rows
        self.parameters = problem.groups.parameters
        self.box = self.parameters.lower, self.parameters.upper
        self.iterations = 0
        self.description, self._callbacks = describe(problem)
        _describe_effort(self.description, FULL)
        if progress is not None and progress.may_speak:
            self._callbacks.append(self._reporter(progress))
            self.description.reporter = self._callbacks[-1].handle

    def begin(self, problem: Problem) -> None:
        """Begin another fit on the same rows. Only their data and the start differ."""
        self.problem = problem
        self.iterations = 0
        if problem.groups.parameters is not self.parameters:
            self.parameters = problem.groups.parameters
            describe_start(self.description, self.parameters.start)

    def search(
        self,
        start: Floats,
        effort: Effort = FULL,
        *,
        rows: Rows | None = None,
        box: Box | None = None,
        near: Point | None = None,
    ) -> Point | None:
        """Search from `start`, warmed by a point `near` it. None means that there is no start."""
        rows = rows or self.rows
        work = self._workspace(start, effort, rows)
        warm_start = None
        if box is not None:
            work.lower[:], work.upper[:] = box
        if near is not None:
            warm_start = near.warm_start
            work.least_noise = effort.least_noise or near.work.least_noise
        point = Point(work, rows.search(work, warm_start))
        self.iterations += work.steps
        if point.ending == NO_START or not point.norm < math.inf:
            return None
        return point

    def try_search(
        self,
        start: Floats,
        effort: Effort = FULL,
        *,
        rows: Rows | None = None,
        box: Box | None = None,
        near: Point | None = None,
    ) -> Point | None:
        """`search` in places of our own choosing, where an error marks the model's domain."""
        if effort.most_trials and self.rows.exhausted:
            return None
        is_inside = near is not None and start is near.params  # a search has ended there
        if not is_inside:
            if not np.isfinite(start).all():
                return None
            start = start.clip(*self.box)
        try:
            return self.search(start, effort, rows=rows, box=box, near=near)
        except InputError:
            raise
        except (RefusePoint, ArithmeticError, ValueError):  # far out, math.exp and math.log raise
            return None

    def finish(self, point: Point, box: Box | None = None) -> Point:
        """Go on from the end of a search, as accurately as the rows can be had."""
        for _ in range(_MOST_REFINEMENTS):
            if not self.rows.refine(point):
                break
            is_doubtful = point.ending != MINIMUM
            effort = Effort(tests_curvature=is_doubtful, contraction=point.work.contraction)
            point = self.search(point.params, effort, box=box, near=point) or point
        return point

    def _workspace(self, start: Floats, effort: Effort, rows: Rows) -> Workspace:
        work = self.description.copy()
        work.params[:] = start
        work.points = rows.points
        work.tolerance = effort.tolerance or rows.tolerance
        if effort is not FULL:
            _describe_effort(work, effort)
        if rows.is_relative and self.problem.priors is not None:
            work.data_weight = effort.data_weight or rows.data_weight
        return work

    def _reporter(self, progress: Progress) -> Callback:
        steps = 0

        def report(norm: float, _x: Floats, _params: Floats) -> Floats:
            nonlocal steps
            steps += 1
            progress.show(steps, norm * norm)
            return _NOTHING

        p = self.parameters.start.size
        return Callback("progress", report, "t, x, params", params=p, x=(p,), out=(0,))


def _describe_effort(work: Workspace, effort: Effort) -> None:
    work.most_trials = effort.most_trials
    work.tests_curvature = effort.tests_curvature
    work.radius = effort.radius
    work.method = effort.method
    work.contraction = effort.contraction
    work.slopes_wanted = effort.slopes_wanted
