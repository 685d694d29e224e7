"""The work that an ODE fit may spend, and what has stood in its way."""

from legacyfit._checks import Floats
from legacyfit._errors import StopFit
from legacyfit._lsq.diagnosis import Status
from legacyfit._ode.comparison import Comparison, Evaluation
from legacyfit._ode.solver import MOST_STEPS, Refused

# An integration far dearer than the present point's is a wild one, and is refused early.
_SPARE_STEPS = 5_000
_STEP_GROWTH = 20

# Further searches may cost this much work, which takes a few seconds, and so many evaluations.
_SPARE_WORK = 3_000_000
_SPARE_EVALUATIONS = 200
_OVERDRAFT = 2  # times that, for a search that is under way
_RESERVE = 12_000_000  # more for the restarts, whose first few may all stray into stiff regions
_OBSTACLE_MEMORY = 5  # steps


class Budget:
    """A fit shares it with its stages. Work is counted as in `Comparison.work`.

    Attributes:
        stopped: By the model; from then on every point is refused.
        obstacle: Why a trial was refused during the last few steps.
    """

    def __init__(self, starts: int = 0) -> None:
        self.stopped = False
        self.obstacle = ""
        self._searches = 1 + starts  # each start that the user asks for has its own allowance
        self._allowed = _SPARE_WORK
        self._reserve = 0
        self._has_restarted = False
        self._spent = 0
        self._most_steps = MOST_STEPS
        self._steps_since_obstacle = 0

    @property
    def exhausted(self) -> bool:
        """Is there no work left for further searches?"""
        return self.stopped or self._spent > self._allowed + self._reserve

    def evaluate(
        self, comparison: Comparison, params: Floats, tolerance: float, is_trial: bool
    ) -> Evaluation:
        """`Comparison.evaluate`. A trial keeps to the work allowed; another point adds to that."""
        if self.stopped:
            raise Refused(Status.STOPPED.value)
        most_steps = MOST_STEPS
        if is_trial:
            if self._spent > _OVERDRAFT * self._allowed + self._reserve:
                raise Refused(Status.TOO_MUCH_WORK.value)
            most_steps = self._most_steps
        before = comparison.work
        try:
            there = comparison.evaluate(params, tolerance, most_steps)
        except StopFit:
            self.stopped = True
            raise Refused(Status.STOPPED.value) from None
        except Refused as refusal:
            self.obstacle = str(refusal)
            self._steps_since_obstacle = 0
            raise
        finally:
            work = comparison.work - before
            self.spend(work)
        if not is_trial:
            allowed = self._searches * (_SPARE_WORK + _SPARE_EVALUATIONS * work)
            self._allowed = max(self._allowed, allowed)
        return there

    def spend(self, work: int) -> None:
        """Hear of work that has been done."""
        self._spent += work

    def restart(self) -> None:
        """Hear of a restart. They all share one allowance, whatever the first search has cost."""
        if not self._has_restarted:
            self._has_restarted = True
            self._spent = 0
            self._reserve = _RESERVE

    def renew(self) -> None:
        """Hear that a search has found a minimum. A profile may ask for any number of them."""
        self._spent = 0
        self._reserve = 0

    def step_to(self, there: Evaluation) -> None:
        """Hear that a search goes on from a new point."""
        self._most_steps = min(_SPARE_STEPS + _STEP_GROWTH * there.steps, MOST_STEPS)
        self._steps_since_obstacle += 1
        if self._steps_since_obstacle > _OBSTACLE_MEMORY:
            self.obstacle = ""
