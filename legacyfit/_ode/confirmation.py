"""Check the end of a search for the pulses that a function may hide."""

import functools
from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._ode.comparison import Comparison, Evaluation
from legacyfit._ode.experiment import LEAST_STEPS
from legacyfit._ode.functions import FINE_SCAN, ROUGH_SCAN, FunctionIntegration, steps_needed
from legacyfit._ode.integration import Effort
from legacyfit._ode.solver import Refused

Agreement = Callable[[Floats, Floats], bool]


class Confirmation:
    """A missed pulse that matters nearly always shows in the residuals.

    So if those are only noise, and a rough scan of the function finds no pulse, the steps will do.
    Otherwise the solution is compared with one of more steps; if a fine scan finds a pulse, with
    one of the most.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._resolution = comparison.groups[0].experiment.resolution
        self._scans: dict[int, bool] = {}

    def raises_steps(self, there: Evaluation, agree: Agreement, is_noise: bool) -> bool:
        """Has the function turned out to need more steps? Raise `Refused` if no number will do."""
        resolution = self._resolution
        resolution.is_confirmed = False
        steps = self._steps(there, agree, is_noise)
        if steps is None:
            raise Refused("no number of steps is confirmed")
        if steps > resolution.least_steps:
            resolution.least_steps = steps
            return True
        resolution.is_confirmed = True
        return False

    def _steps(self, there: Evaluation, agree: Agreement, is_noise: bool) -> int | None:
        least = self._resolution.least_steps

        @functools.cache
        def solve(steps: int) -> Floats:
            if steps == least:
                return there.predictions.fitted[-1]
            effort = Effort(there.tolerance, least_steps=steps)
            return self._comparison.values(there.params, effort)

        if is_noise and least == LEAST_STEPS[0] and not self._finds_pulse(there, ROUGH_SCAN):
            return least
        if is_noise or not self._finds_pulse(there, FINE_SCAN):
            return steps_needed(solve, agree, least)
        fewer = [steps for steps in LEAST_STEPS[:-1] if steps >= least]
        return next((steps for steps in fewer if agree(solve(steps), solve(LEAST_STEPS[-1]))), None)

    def _finds_pulse(self, there: Evaluation, cells: int) -> bool:
        """All groups have the same function, so only the longest is scanned, and only once."""
        if cells not in self._scans:
            groups = self._comparison.groups
            windows = [group.experiment.window for group in groups]
            longest = int(np.argmax([stop - start for start, stop in windows]))
            integration = groups[longest].integration
            assert isinstance(integration, FunctionIntegration)
            params = there.params[groups[longest].columns]
            course = there.trajectories[longest].course
            self._scans[cells] = integration.hides_pulse(params, course, windows[longest], cells)
        return self._scans[cells]
