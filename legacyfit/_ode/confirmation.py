"""Check the end of a search for the pulses that a function may hide."""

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
    """Gives a function the steps that its pulses need.

    A rough scan is always made. A missed pulse that matters nearly always shows in the residuals,
    so a fine one is made only if those are more than noise. A pulse that a scan has seen gets steps
    no longer than its cells, or it would be met only by chance. Unless all is smooth and the
    residuals are noise, the solution is also compared with one of more steps.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._resolution = comparison.groups[0].experiment.resolution
        self._scans: dict[int, bool] = {}

    def raises_steps(self, there: Evaluation, agree: Agreement, is_noise: bool) -> bool:
        """Has the function turned out to need more steps? Raise `Refused` if no number will do."""
        resolution = self._resolution
        if is_noise and resolution.is_confirmed:
            return False
        resolution.is_confirmed = False
        present = resolution.least_steps
        least = max(present, self._steps_for_scans(there, is_noise))

        def solve(steps: int) -> Floats:
            if steps == present:
                return there.predictions.fitted[-1]
            effort = Effort(there.tolerance, least_steps=steps)
            return self._comparison.values(there.params, effort)

        steps: int | None = least
        if not is_noise or least > LEAST_STEPS[0]:
            first = present
            if least > LEAST_STEPS[1]:  # fewer steps may agree by all missing the pulse
                first = least
            steps = steps_needed(solve, agree, first)
        if steps is None:
            raise Refused("no number of steps is confirmed")
        resolution.least_steps = max(steps, least)
        resolution.is_confirmed = True
        return resolution.least_steps > present

    def _steps_for_scans(self, there: Evaluation, is_noise: bool) -> int:
        is_rough = self._resolution.least_steps == LEAST_STEPS[0]
        if is_rough and self._finds_pulse(there, ROUGH_SCAN):
            return LEAST_STEPS[1]
        if not is_noise and self._finds_pulse(there, FINE_SCAN):
            return LEAST_STEPS[2]
        return LEAST_STEPS[0]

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
