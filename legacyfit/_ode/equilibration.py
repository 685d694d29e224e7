"""The steady states from which experiments start. Each distinct one is found once."""

import math
from collections.abc import Hashable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.functions import FunctionIntegration
from legacyfit._ode.integration import Course, Effort, Integration
from legacyfit._ode.solver import Refused

_AT_REST = np.array([math.inf])


class Equilibration:
    """The `Origin` of all experiments that have one `Condition.rest`."""

    def __init__(self, experiment: Experiment, sensitive: bool) -> None:
        rest = experiment.condition.rest
        assert rest is not None
        self._driving = rest.driving
        at_rest = experiment._replace(condition=rest)
        self._integration = _kind_for(experiment)(at_rest, _AT_REST, sensitive, None)
        self.free = self._integration.free
        self.steps = 0
        self.users = 0
        self._found: dict[Hashable, Course] = {}  # the latest, as many as there are users
        self._latest: tuple[Floats, Course] | None = None

    def course(self, params: Floats, effort: Effort, sensitive: bool) -> Course:
        """Return the steady state, or raise `Refused`."""
        key = params[self._driving].tobytes(), effort.tolerance, sensitive
        if key not in self._found:
            if len(self._found) >= self.users:
                del self._found[next(iter(self._found))]
            self._found[key] = self._settle(params, effort, sensitive)
        return self._found[key]

    def rescale(self) -> None:
        """Learn the scales from the latest steady state."""
        if self._latest is not None:
            self._integration.rescale(*self._latest)
            self._latest = None

    def _settle(self, params: Floats, effort: Effort, sensitive: bool) -> Course:
        effort = Effort(effort.tolerance, effort.most_steps)
        try:
            if not sensitive:
                return self._integration.values(params, effort)
            course = self._integration.run(params, effort)
        except Refused as refusal:
            raise Refused(f"{refusal}, under equilibrate") from None
        finally:
            self.steps = self._integration.steps
        self._latest = params.copy(), course
        return course


class Integrations:
    """Opens the integrations of some experiments, and lets them share their steady states."""

    def __init__(self, sensitive: bool = True) -> None:
        self._sensitive = sensitive
        self._origins: dict[Hashable, Equilibration] = {}

    def open(self, experiment: Experiment, times: Floats) -> Integration:
        """Return the integration of an experiment to some ascending times."""
        origin = None
        if (rest := experiment.condition.rest) is not None:
            key = id(rest), (experiment.lower < experiment.upper)[rest.driving].tobytes()
            if key not in self._origins:
                self._origins[key] = Equilibration(experiment, self._sensitive)
            origin = self._origins[key]
            origin.users += 1
        return _kind_for(experiment)(experiment, times, self._sensitive, origin)


def _kind_for(experiment: Experiment) -> type[Integration]:
    if experiment.function is None:
        return Integration
    return FunctionIntegration
