"""An ODE fit as it is posed: the user's input, checked, and the port's integrator."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import Parameters
from legacyfit._ode.equations import Equations
from legacyfit._ode.observations import Observations
from legacyfit._ode.system import Course, System


@dataclass(frozen=True)
class Integrator:
    """What a port supplies.

    ``integrate(system, course, out)`` fills `out`, of shape (times, 1 + m, n), and returns how it
    ended, the time that it reached and the steps that it tried.
    """

    method: str  # its name in messages
    integrate: Callable[[System, Course, Floats], tuple[int, float, int]]
    tolerances: tuple[float, float, float]  # to search, to finish, and for data that call for more
    backward: bool  # can it go to times before t0?


class Problem(NamedTuple):
    """A fit, with all of its input checked."""

    integrator: Integrator
    equations: Equations
    parameters: Parameters
    data: Observations

    def with_jumps(self) -> "Problem":
        """Return the same problem, for slopes that have turned out to jump."""
        return self._replace(equations=replace(self.equations, has_jumps=True))

    def require_reachable(self, earliest: float) -> None:
        """Refuse a time that the integrator cannot go to."""
        name, t0 = self.equations.time, self.equations.t0
        if earliest < t0 and not self.integrator.backward:
            raise InputError(
                f"{name} holds {earliest:g}, which is before t0 = {t0:g}; "
                f"{self.integrator.method} integrates only forward, chloe_py.fit both ways"
            )
