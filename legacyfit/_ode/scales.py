"""The typical sizes of states and parameters, which make a fit independent of its units."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._spec.ode.observations import Observations

FLOOR = 1e-3  # of its size: down to here a state is followed with relative accuracy
_SENSITIVITY_FLOOR = 1e-2
_LEAST_SIZE = 1e-6  # of the smallest known: a state below this may be only rounding error
_LEAST_SEED = 1e-9  # of a state's size
_NEAR_ZERO = 1e-2  # of its reach: a parameter below this is as good as zero
_LEAST_REACH = 1e-9  # of a parameter, so that a difference moves it by some roundings
_MOST_REACH = 1e4  # likewise: the differences of one without effect must stay near it

# A difference of second order to one side goes two steps. It needs this much room for them, which
# one side always has if a step is at most this share of the range.
_ROOM = 2.4
_LARGEST_STEP = 0.2


class Scales(NamedTuple):
    """What is known of the sizes in a problem."""

    sizes: Floats  # of each state
    floors: Floats  # below these the states need only absolute accuracy
    effects: Floats  # of each free parameter on the states, in units of their sizes; 0 if unknown
    reach: Floats  # the change in each that changes a state by its size

    def of_parameters(self, values: Floats) -> Floats:
        """Return each free parameter's size: its value, unless that says little about its effect.

        It is less for one far from zero, such as a date, and more for one near zero.
        """
        magnitude = np.abs(values)
        at_most = np.maximum(self.reach, _LEAST_REACH * magnitude)
        return np.minimum(np.maximum(magnitude, _NEAR_ZERO * self.reach), at_most)

    def sensitivity_floors(self, parameter_sizes: Floats) -> Floats:
        """Return the sensitivities' part of `Segment.floor`."""
        return (self.sizes[:, None] * (_SENSITIVITY_FLOOR / parameter_sizes)).ravel()


class DataSizes:
    """What one group's measurements say about the sizes of its quantities.

    Attributes:
        measured: The largest value of each, or 0.
        floors: The value down to which each needs relative accuracy, or inf.
    """

    def __init__(self, data: Observations, quantities: int) -> None:
        magnitudes = np.abs(data.value)
        self.measured = np.zeros(quantities)
        np.maximum.at(self.measured, data.quantity, magnitudes)
        self.floors = np.where(self.measured > 0, FLOOR * self.measured, np.inf)
        # Small values matter where they weigh heavily.
        if signal_to_noise := (magnitudes / data.sigma).max(initial=0.0):
            np.minimum.at(self.floors, data.quantity, FLOOR * signal_to_noise * data.sigma)

    def scales(self, initial: Floats, peaks: Floats, values: Floats, effects: Floats) -> Scales:
        """Take scales from the states' magnitudes, and from the free parameters' `values`."""
        n = initial.size
        smallest = min(filter(None, initial.tolist() + self.measured.tolist()), default=1.0)
        found = np.maximum(np.maximum(initial, self.measured[:n]), peaks)
        sizes = np.where(found > 0, np.maximum(found, _LEAST_SIZE * smallest), smallest)
        # A state that grows from a seed needs relative accuracy from the start.
        seeds = np.where(initial > 0, np.maximum(initial, _LEAST_SEED * sizes), np.inf)
        floors = np.minimum(np.minimum(FLOOR * sizes, self.floors[:n]), seeds)
        reach = np.array(list(map(_reach, np.abs(values).tolist(), effects.tolist())))
        return Scales(sizes, floors, effects, reach)


def _reach(magnitude: float, effect: float) -> float:
    if not effect > 0.0:
        return magnitude or 1.0
    return min(1.0 / effect, _MOST_REACH * max(magnitude, 1.0))


def difference_moves(
    values: Floats, steps: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return two moves of each value that stay within its bounds, and on its side of zero."""
    step = np.minimum(steps, _LARGEST_STEP * upper - _LARGEST_STEP * lower)
    above = upper - values
    below = values - lower
    central = np.minimum(np.minimum(above, below), np.abs(values)) > step
    upward = np.where(values >= 0, above > _ROOM * step, below <= _ROOM * step)
    first = np.where(central | upward, step, -step)
    return first, np.where(central, -first, 2 * first)
