"""A point on its way downhill: the compiled search, fed with integrations of known accuracy."""

import math
from dataclasses import dataclass

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import StopFit
from legacyfit._kernels import least_squares
from legacyfit._kernels.bounded_step import Box
from legacyfit._kernels.least_squares import Goal, Point
from legacyfit._ode.objective import Evaluation, Objective
from legacyfit._ode.problem import Problem
from legacyfit._ode.solver import MOST_STEPS, Refused
from legacyfit._progress import Progress
from legacyfit._runtime.callback import Callback

_FIRST_DAMPING = 1e-3
_OBSTACLE_MEMORY = 5  # iterations

_SPARE_STEPS = 5_000
_STEP_GROWTH = 20


@dataclass
class Effort:
    """What the searches of one fit share."""

    progress: Progress
    iterations: int = 0
    allowance: int = 0  # the work that trials may still take, in calls of a compiled model
    doubtful: bool = False  # the first search ended in a fit that does not look right
    stopped: bool = False  # by the model; from then on every point is refused


class Search:
    """Starts at the integrator's first tolerance. Raises `Refused` if it cannot start."""

    def __init__(
        self, problem: Problem, start: Floats, effort: Effort, most_steps: int = MOST_STEPS
    ) -> None:
        self.problem, self.effort, self.objective = problem, effort, Objective(problem, start)
        self.point = self.evaluate(start, problem.integrator.tolerances[0], most_steps)
        self._rescale()
        if (
            problem.equations.has_jumps or not problem.equations.exact
        ):  # differences on guessed scales
            self.point = self.evaluate(start, self.point.tolerance)
        self.settled = False
        self.obstacle = ""  # why a trial was refused during the last few steps
        self._obstacle_met = 0
        self._error_growth = 1.0
        self._damping = _FIRST_DAMPING
        self._room = _room(start.size)

    @property
    def accuracy(self) -> float:
        """The relative error of the solution: the tolerance, and what the equations make of it."""
        return self._error_growth * self.point.tolerance

    @property
    def noise(self) -> float:
        """The norm of the error that the integration leaves in the weighted residuals."""
        return self.accuracy * (self.objective.signal + self.point.norm)

    @property
    def most_steps(self) -> int:
        """An integration far dearer than this point's is a wild one, and is refused early."""
        return _SPARE_STEPS + _STEP_GROWTH * self.point.steps

    @property
    def is_exact(self) -> bool:
        """Are the residuals no more than the integration's own error?"""
        return self.point.norm <= 10 * self.noise

    @property
    def sigma(self) -> float:
        """The typical weighted residual."""
        return self.point.norm / math.sqrt(self.point.residuals.size)

    def allow(self, work: int, evaluations: int) -> None:
        """Let the trials from now on take so much `work`, and that of so many `evaluations`."""
        self.effort.allowance = work + evaluations * self.point.work

    def descend(self, goal: float, most_trials: int) -> None:
        """Take steps until the next would be shorter than `goal` standard errors."""
        parameters, p = self.problem.parameters, self.point.params.size
        best = Point(self.point.params.copy(), self.point.triangle.copy())
        latest = self.point

        def follow_best() -> None:
            if latest is not self.point and latest.params.tobytes() == best.params.tobytes():
                self._move_to(latest)

        def linearise(params: Floats) -> Floats:
            nonlocal latest
            follow_best()
            latest = self.trial(params)
            return latest.triangle

        callback = Callback(
            "", linearise, "params", params=p, x=(p,), out=(p + 1, p + 1), may_refuse=True
        )
        target = Goal(goal / math.sqrt(self.point.residuals.size), self.noise, most_trials)
        self.settled, damping = least_squares.search(
            callback.handle, parameters.lower, parameters.upper, target, self._damping, best,
            *self._room
        )  # fmt: skip
        self._damping = min(damping, _FIRST_DAMPING)
        follow_best()

    def trial(self, params: Floats) -> Evaluation:
        """Linearise at another point, as accurately as at this one, or raise `Refused`."""
        self.effort.progress.show(self.effort.iterations, self.point.norm**2)
        if self.effort.allowance < 0:
            raise Refused("the allowance of work is spent")
        try:
            return self.evaluate(params, self.point.tolerance, self.most_steps)
        except Refused as refusal:
            self.obstacle, self._obstacle_met = str(refusal), self.effort.iterations
            raise

    def evaluate(
        self, params: Floats, tolerance: float, most_steps: int = MOST_STEPS
    ) -> Evaluation:
        """`Objective.evaluate`, with the model's own verdicts turned into refusals."""
        work_before = self.objective.work
        try:
            if not self.effort.stopped:
                return self.objective.evaluate(params, tolerance, most_steps)
        except StopFit:
            self.effort.stopped = True
        finally:
            self.effort.allowance -= self.objective.work - work_before
        raise Refused("the model stopped the fit")

    def jump_to(self, params: Floats) -> bool:
        """Go on from another point, if it has a solution."""
        try:
            self._move_to(self.trial(params))
        except Refused:
            return False
        return True

    def tighten(self, tolerance: float) -> bool:
        """Go on with a finer tolerance, if the integrator can meet it, and measure the error."""
        rough = self.point
        self._rescale()
        try:
            self.point = self.evaluate(rough.params, tolerance)
        except Refused as refusal:
            self.obstacle = str(refusal)
            return False
        change = self.point.residuals - rough.residuals
        expected = rough.tolerance * (self.objective.signal + self.point.norm)
        self._error_growth = max(1.0, math.sqrt(change @ change) / expected) if expected else 1.0
        return True

    def _move_to(self, point: Evaluation) -> None:
        self.point = point
        self.effort.iterations += 1
        if self.effort.iterations > self._obstacle_met + _OBSTACLE_MEMORY:
            self.obstacle = ""
        if point.norm < 0.1 * self._rescaled_at:
            self._rescale()

    def _rescale(self) -> None:
        self.objective.rescale(self.point)
        self._rescaled_at = self.point.norm


def _room(p: int) -> tuple[Point, Box, Floats]:
    trial, least, most, scale, held, move, step = np.zeros((7, p))
    triangle, reduced = np.empty((2, p + 1, p + 1))
    box = Box(least, most, scale, held, move, np.empty((p + 1, 2 * p)), reduced)
    return Point(trial, triangle), box, step
