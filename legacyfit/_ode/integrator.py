"""What a port supplies to an ODE fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

from legacyfit._checks import Floats
from legacyfit._ode.system import Segment, System


class Integrator(NamedTuple):
    """An integrator of the states and their sensitivities.

    ``new_work(n, width)`` makes a workspace, which serves one segment after another.
    ``integrate(system, segment, work, out)`` fills a row of `out` for each time that it passes. It
    returns how it ended, the time reached, the rows filled and the steps tried.
    """

    method: str  # its name in messages
    new_work: Callable[[int, int], Any]
    integrate: Callable[[System, Segment, Any, Floats], tuple[int, float, int, int]]
    tolerances: tuple[float, float, float]  # to search, to finish, and for data that call for more
    backward: bool  # can it go to times before t0?
