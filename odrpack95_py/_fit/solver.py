"""A curve opened for the repaired kernels."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve import Curve
from legacyfit._errors import RefusePoint
from legacyfit._kernels.curve import Samples
from legacyfit._kernels.minimum import TRIANGLE
from legacyfit._minimum import Survey, Verdict, new_room, verdict_on
from legacyfit._progress import Progress
from legacyfit._runtime.callback import Callback
from odrpack95_py._kernels.repaired.feet import DISTANCE, NOTES, Feet
from odrpack95_py._kernels.repaired.problem import Problem
from odrpack95_py._kernels.repaired.search import NO_START, OUT_OF_TRIALS, Plan
from odrpack95_py._kernels.repaired.slopes import WORK_ROWS, Slopes
from odrpack95_py._kernels.repaired.solve import EVALUATE, SEARCH, Outcome, solve
from odrpack95_py._kernels.repaired.steps import ROOM_TABLES

_GOAL = 1e-8  # standard errors
_MOST_TRIALS = 3000
_QUICK_SIZE = 10_000  # points times parameters: a formula's fit of this size needs no progress line
_NO_VECTOR, _NO_TABLE = np.empty(0), np.empty((0, 0))
_NO_PLAN = Plan(0.0, 0.0, False, 0, 0)
_NO_SLOPES = Slopes(_NO_TABLE, _NO_TABLE, _NO_TABLE)
_NO_FEET = Feet(
    _NO_TABLE,
    _NO_TABLE,
    _NO_VECTOR,
    _NO_VECTOR,
    0,
    _NO_TABLE,
    _NO_TABLE,
    _NO_TABLE,
    _NO_TABLE,
    _NO_SLOPES,
)


class Region(NamedTuple):
    """The trust region of a search, as in `Plan`."""

    first_radius: float = 1.0
    relative: bool = False


class Attempt(NamedTuple):
    """Where one search has ended."""

    params: Floats
    norm: float
    residuals: Floats
    verdict: Verdict
    doubtful: bool  # it is worse than the start, or was reached by a jump


class Solver:
    """One thread uses it at a time. `steps` counts those of all its searches."""

    def __init__(self, curve: Curve, progress: Progress) -> None:
        self.curve, self.steps = curve, 0
        n, p = curve.points, curve.parameters.start.size
        values, partials = curve.model.open(p, n), curve.model.open_partials(p, n, "fp", "f")
        self._callbacks = [values, partials]
        if curve.sx is None:
            near, weights, y, feet = curve.x, curve.weights(), curve.y, _NO_FEET
        else:
            near, weights, y, feet = np.empty(curve.x.shape), np.empty(n), np.empty(n), self._feet()
        stencil = curve.stencil(values.handle, near, weights)
        samples = Samples(stencil, _handle(partials), y, np.empty((p + 1, n)), np.empty(n))
        anchor = _NO_TABLE if curve.sx is None else np.empty(curve.x.shape)
        self._problem = Problem(samples, feet, anchor, curve.sx is not None, curve.model.implicit)
        self._memory = np.empty((ROOM_TABLES, (p + 1) ** 2))
        self._reporter = None if partials and n * p <= _QUICK_SIZE else _reporter(progress)

    def _feet(self) -> Feet:
        curve, (n, m) = self.curve, self.curve.x.shape
        assert curve.sx is not None
        partials = curve.model.open_partials(curve.parameters.start.size, n, "f", "fx")
        self._callbacks.append(partials)
        slopes = _NO_SLOPES if partials else _slopes(curve.x, curve.sx)
        table, notes, (base, aim) = np.empty((1 + m, n)), np.empty((n, NOTES)), np.empty((2, n, m))
        return Feet(
            curve.x, curve.sx, curve.y, curve.sy, _handle(partials), table, base, aim, notes, slopes
        )

    def use_sy(self, sy: Floats) -> None:
        """Search on with other errors of y."""
        self._problem = self._problem._replace(feet=self._problem.feet._replace(sy=sy))

    def search(self, task: int, params: Floats, region: Region) -> Attempt | None:
        """Search from `params`, as the kernel's `task` says; None if it cannot start."""
        plan = Plan(_GOAL, *region, _MOST_TRIALS, _handle(self._reporter))
        params, tables = params.copy(), new_room(params.size)
        residuals = np.empty(self.curve.points)
        outcome = self._solve(task, params, plan, tables, residuals)
        self.steps += outcome.steps
        if outcome.ending == NO_START:
            return None
        survey = Survey(params, outcome.found, outcome.rank, outcome.quality, tables)
        verdict = verdict_on(survey, self.linearise, self.curve.parameters, self.curve.x)
        if outcome.ending == OUT_OF_TRIALS and not verdict.converged:
            reason = f"after {_MOST_TRIALS:,} trials, {verdict.reason}"
            verdict = verdict._replace(reason=reason, better=None)
        norm = math.hypot(*tables[TRIANGLE, :, -1].tolist())
        return Attempt(params, norm, residuals, verdict, doubtful=outcome.start_norm < norm)

    def linearise(self, params: Floats) -> Floats:
        """Return the triangle at `params`, or raise `RefusePoint`."""
        tables = new_room(params.size)
        if self._solve(EVALUATE, params.copy(), _NO_PLAN, tables, _NO_VECTOR).ending == NO_START:
            raise RefusePoint
        return tables[TRIANGLE]

    def point_without_foot(self) -> int | None:
        """Return the first point that cannot be taken to the starting curve, if there is one."""
        if self.curve.sx is None:
            return None
        self.search(SEARCH, self.curve.parameters.start, Region())
        lost = np.flatnonzero(np.isinf(self._problem.feet.notes[:, DISTANCE]))
        return int(lost[0]) if lost.size else None

    def _solve(
        self, task: int, params: Floats, plan: Plan, tables: Floats, residuals: Floats
    ) -> Outcome:
        start = self.curve.parameters.start
        return solve(task, self._problem, params, start, plan, self._memory, tables, residuals)


def _handle(callback: Callback | None) -> int:
    return 0 if callback is None else callback.handle


def _slopes(x: Floats, sx: Floats) -> Slopes:
    """A step starts well below the extent of the data, which says more than a default sx of 1."""
    extent = np.ptp(x, axis=0)
    longest = np.where(sx > 0, np.where(extent > 0, extent, sx) / 16, 0.0).T.copy()
    return Slopes(longest, longest / 64, np.empty((WORK_ROWS, len(x))))


def _reporter(progress: Progress) -> Callback:
    steps = 0

    def report(norm: float, _nothing: Floats) -> Floats:
        nonlocal steps
        steps += 1
        progress.show(steps, norm * norm)
        return _NO_VECTOR

    return Callback("progress", report, "t, x", params=0, x=(0,), out=(0,))
