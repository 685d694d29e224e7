"""A problem, and the searches that are made on it."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.groups import Groups, coupled_layout
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import MINIMUM, NO_START, Options
from legacyfit._lsq.step_rules import MARQUARDT
from legacyfit._lsq.workspace import LOWER, PARAMS, START_SIZE, UPPER, new_workspace
from legacyfit._progress import Progress
from legacyfit._runtime.callback import Callback

FIRST_RADIUS = 0.5  # so the first step changes no parameter's sign
MOST_TRIALS = 500
_MOST_REFINEMENTS = 10
_NOTHING = np.empty(0)

Box = tuple[Floats, Floats]


class Problem(NamedTuple):
    """All that defines a fit."""

    rows: Rows
    groups: Groups
    constraints: Constraints | None = None
    method: int = MARQUARDT
    starts: int = 0  # how many further starts the user has asked for
    other_starts: tuple[Floats, ...] = ()  # and those that a named model offers


class Minimiser:
    """Makes the searches of one fit, and counts their `iterations`."""

    def __init__(self, problem: Problem, progress: Progress | None = None) -> None:
        self.problem, self.rows, self.iterations = problem, problem.rows, 0
        self.parameters = parameters = problem.groups.parameters
        self.box = parameters.lower, parameters.upper
        self._sizes = [abs(value) or 1.0 for value in parameters.start.tolist()]
        self._progress = progress if progress is not None and progress.may_speak else None
        self._layout, self._constraints, self._count = problem.groups.layout, None, 0
        if problem.constraints is not None:
            program, p = problem.constraints.program, len(self._sizes)
            model, out = program.native("f", "fp"), (program.entries("f", "fp"),)
            self._constraints = Callback("constraints", model, "params", params=p, x=(0,), out=out)
            self._layout, self._count = coupled_layout(self._layout.columns), program.entries("f")

    def search(
        self,
        start: Floats,
        *,
        rows: Rows | None = None,
        box: Box | None = None,
        near: Point | None = None,
        method: int = MARQUARDT,
        radius: float = FIRST_RADIUS,
        goal: float = 0.0,
        most_trials: int = MOST_TRIALS,
        test_curvature: bool = True,
        contraction: float = 1.0,
        by_first_stage: bool = False,
    ) -> Point | None:
        """Search from `start`, warmed by a point `near` it. None means that there is no start."""
        rows, constraints = rows or self.rows, self._constraints
        handle = 0 if constraints is None else constraints.handle
        work = new_workspace(self._layout, start.size, handle, self._count)
        vectors = work.vectors
        vectors[PARAMS], (vectors[LOWER], vectors[UPPER]) = start, box or self.box
        vectors[START_SIZE] = self._sizes
        reporter = self._reporter(rows) if most_trials else None
        options = Options(
            method,
            radius,
            goal or rows.goal,
            most_trials,
            contraction,
            test_curvature,
            by_first_stage,
            float(rows.points),
            0 if reporter is None else reporter.handle,
        )
        outcome, warm_start = rows.search(work, options, near and near.warm_start)
        ending, steps, norm, newton, noise, contraction = outcome
        self.iterations += steps
        if ending == NO_START or not norm < math.inf:
            return None
        return Point(vectors[PARAMS], ending, norm, newton, noise, contraction, work, warm_start)

    def venture(self, start: Floats, **options: object) -> Point | None:
        """`search` in places of our own choosing, where an error marks the model's domain."""
        if (self.rows.exhausted and options.get("most_trials") != 0) or not np.isfinite(
            start
        ).all():
            return None
        try:
            return self.search(start.clip(*self.box), **options)  # type: ignore[arg-type]
        except InputError:
            raise
        except (RefusePoint, ArithmeticError, ValueError):  # far out, math.exp and math.log raise
            return None

    def finish(self, point: Point) -> Point:
        """Go on from the end of a search, as accurately as the rows can be had."""
        for _ in range(_MOST_REFINEMENTS):
            if not self.rows.refine(point):
                break
            further = self.search(
                point.params,
                near=point,
                test_curvature=point.ending != MINIMUM,
                contraction=point.contraction,
            )
            point = further or point
        return point

    def _reporter(self, rows: Rows) -> Callback | None:
        if self._progress is None and type(rows).accepted is Rows.accepted:
            return None
        count = self.iterations

        def report(norm: float, _x: Floats, params: Floats) -> Floats:
            nonlocal count
            count += 1
            rows.accepted(params)
            if self._progress is not None:
                self._progress.show(count, norm * norm)
            return _NOTHING

        p = len(self._sizes)
        return Callback("progress", report, "t, x, params", params=p, x=(p,), out=(0,))


def minimise(problem: Problem, start: Floats, lower: Floats, upper: Floats) -> Point | None:
    """Make one search within these bounds, with no test of its end and no restart.

    ``norm**2`` is then the sum of squares. None means that the model has no value at `start`, or
    that the constraints cannot be met.
    """
    minimiser = Minimiser(problem)
    minimiser.box = lower, upper
    with np.errstate(all="ignore"):
        point = minimiser.venture(start, test_curvature=False)
        return point and minimiser.finish(point)
