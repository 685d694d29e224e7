"""A curve opened for the repaired kernels."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve import Curve
from legacyfit._errors import RefusePoint
from legacyfit._kernels.bounded_step import Box
from legacyfit._kernels.curve import Samples
from legacyfit._kernels.minimum import TRIANGLE
from legacyfit._minimum import Survey, Verdict, new_room, verdict_on
from legacyfit._model import Door
from legacyfit._progress import Progress
from odrpack95_py._kernels.repaired import solve as kernel
from odrpack95_py._kernels.repaired.feet import DISTANCE, NOTES, Feet
from odrpack95_py._kernels.repaired.problem import Problem
from odrpack95_py._kernels.repaired.search import NO_START, OUT_OF_TRIALS, Plan, Room
from odrpack95_py._kernels.repaired.slopes import WORK_ROWS, Slopes

_GOAL = 1e-8  # standard errors
_MOST_TRIALS = 3000
_QUICK_SIZE = 10_000  # points times parameters: a formula's fit of this size needs no progress line
_NO_VECTOR, _NO_TABLE = np.empty(0), np.empty((0, 0))
_NO_SLOPES = Slopes(_NO_TABLE, _NO_TABLE, _NO_TABLE)
_NO_FEET = Feet(*[_NO_TABLE] * 2, *[_NO_VECTOR] * 2, 0, *[_NO_TABLE] * 4, _NO_SLOPES)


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
        self._doors = [values, partials]
        if curve.sx is None:
            near, weights, y, feet = curve.x, 1.0 / curve.sy, curve.y, _NO_FEET
        else:
            near, weights, y, feet = np.empty(curve.x.shape), np.empty(n), np.empty(n), self._feet()
        stencil = curve.stencil(values.handle, near, weights)
        samples = Samples(stencil, _handle(partials), y, np.empty((p + 1, n)), np.empty(n))
        anchor = _NO_TABLE if curve.sx is None else curve.x.copy()
        self._problem = Problem(
            samples, feet, anchor, np.empty(n), curve.sx is not None, curve.model.implicit
        )
        self._room = _room(p)
        self._reporter = None if partials and n * p <= _QUICK_SIZE else _reporter(progress)

    def _feet(self) -> Feet:
        curve, (n, m) = self.curve, self.curve.x.shape
        assert curve.sx is not None
        partials = curve.model.open_partials(curve.parameters.start.size, n, "f", "fx")
        self._doors.append(partials)
        slopes = _NO_SLOPES if partials else _slopes(curve.x, curve.sx)
        table, base, aim, notes = map(np.empty, [(1 + m, n), (n, m), (n, m), (n, NOTES)])
        return Feet(
            curve.x, curve.sx, curve.y, curve.sy, _handle(partials), table, base, aim, notes, slopes
        )

    def forget_feet(self) -> None:
        """Let the next search for the feet start from the measured points."""
        if self._problem.orthogonal:
            self._problem.anchor[:] = self.curve.x

    def use_sy(self, sy: Floats) -> None:
        """Search on with other errors of y."""
        self._problem = self._problem._replace(feet=self._problem.feet._replace(sy=sy))

    def search(
        self, params: Floats, approach: bool = False, radius: float = 1.0, relative: bool = False
    ) -> Attempt | None:
        """Search from `params`, after an ordinary fit if asked to `approach`; None if it cannot."""
        task = kernel.APPROACH_AND_SEARCH if approach else kernel.SEARCH
        plan = Plan(_GOAL, radius, relative, _MOST_TRIALS, _handle(self._reporter))
        parameters, params, tables = self.curve.parameters, params.copy(), new_room(params.size)
        ending, steps, start_norm, *survey = kernel.solve(
            task, self._problem, params, parameters.start, plan, self._room, tables
        )
        self.steps += steps
        if ending == NO_START:
            return None
        residuals = self._problem.distances.copy()
        verdict = verdict_on(Survey(params, *survey, tables), self.linearise, parameters)
        if ending == OUT_OF_TRIALS and not verdict.converged:
            reason = f"after {_MOST_TRIALS:,} trials {verdict.reason}"
            verdict = verdict._replace(reason=reason, better=None)
        norm = math.hypot(*tables[TRIANGLE, :, -1].tolist())
        return Attempt(params, norm, residuals, verdict, start_norm < norm)

    def linearise(self, params: Floats) -> Floats:
        """Return the triangle at `params`, or raise `RefusePoint`."""
        plan, tables = Plan(0.0, 0.0, False, 0, 0), np.empty((1, params.size + 1, params.size + 1))
        params = params.copy()
        ending = kernel.solve(
            kernel.EVALUATE, self._problem, params, params, plan, self._room, tables
        )[0]
        if ending == NO_START:
            raise RefusePoint
        return tables[TRIANGLE]

    def norm_at(self, params: Floats) -> float:
        """Return the root of the sum of squares, or inf."""
        try:
            return math.hypot(*self.linearise(params)[:, -1].tolist())
        except RefusePoint:
            return math.inf

    def point_without_foot(self, params: Floats) -> int | None:
        """Return the first point that cannot be taken to the curve, if there is one."""
        if not self._problem.orthogonal or self.norm_at(params) < math.inf:
            return None
        lost = np.flatnonzero(np.isinf(self._problem.feet.notes[:, DISTANCE]))
        return int(lost[0]) if lost.size else None


def _handle(door: Door | None) -> int:
    return 0 if door is None else door.handle


def _room(p: int) -> Room:
    least, most, scale, held, move, step, trial, memory = np.zeros((8, p))
    reduced, triangle, trial_triangle = np.empty((3, p + 1, p + 1))
    box = Box(least, most, scale, held, move, np.empty((p + 1, 2 * p)), reduced)
    return Room(box, step, trial, memory, triangle, trial_triangle)


def _slopes(x: Floats, sx: Floats) -> Slopes:
    """A step starts well below the extent of the data, which says more than a default sx of 1."""
    extent = np.ptp(x, axis=0)
    longest = np.where(sx > 0, np.where(extent > 0, extent, sx) / 1024, 0.0).T.copy()
    return Slopes(longest, longest / 4, np.empty((WORK_ROWS, len(x))))


def _reporter(progress: Progress) -> Door:
    steps = 0

    def report(norm: float, _nothing: Floats) -> Floats:
        nonlocal steps
        steps += 1
        progress.show(steps, norm * norm)
        return _NO_VECTOR

    return Door("progress", report, "t, x", params=0, x=(0,), out=(0,))
