"""What a port supplies to an ODE fit."""

from collections.abc import Callable
from typing import NamedTuple

from legacyfit._checks import Floats


class Tolerances(NamedTuple):
    """Relative tolerances of the integration."""

    rough: float  # to search
    fine: float  # to finish
    finest: float  # for data that call for more


class Integrator(NamedTuple):
    """An integrator of the states and their sensitivities.

    ``new_work(n, width)`` returns the memory of a workspace, which serves one segment after
    another. ``integrate(system, segment, work, times, out)`` takes the memory of a `System`, of a
    `Segment` and that. It fills a row of `out` for each time that it passes, and returns how it
    ended.
    """

    method: str  # its name in messages
    new_work: Callable[[int, int], Floats]
    integrate: Callable[[Floats, Floats, Floats, Floats, Floats], int]
    tolerances: Tolerances
    backward: bool  # can it go to times before t0?
