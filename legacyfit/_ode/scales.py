"""The typical sizes of states and parameters, which make a fit independent of its units."""

from dataclasses import dataclass

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.parameters import Parameters
from legacyfit._ode.observations import Observations

_FLOOR = 1e-3  # of its size: down to here a state is followed with relative accuracy
_SENSITIVITY_FLOOR = 1e-2


@dataclass(frozen=True)
class Scales:
    """What is known of the sizes in a problem."""

    sizes: Floats  # of each state
    floors: Floats  # below these the states need only absolute accuracy
    reach: Floats  # the change in each parameter that would change the solution by its own size

    def of_parameters(self, params: Floats) -> Floats:
        """Return each parameter's size: its value, unless that says little about its effect.

        It is less for one far from zero, such as a date, and more for one near zero.
        """
        magnitude = np.abs(params)
        at_most = np.maximum(self.reach, 1e-3 * magnitude)
        return np.minimum(np.maximum(magnitude, 1e-2 * self.reach), at_most)

    def course_floor(self, parameter_sizes: Floats) -> Floats:
        """Return `Course.floor` for the sensitivities to parameters of these sizes."""
        floor = np.empty((1 + parameter_sizes.size, self.sizes.size))
        floor[0] = self.floors
        floor[1:] = self.sizes * (_SENSITIVITY_FLOOR / parameter_sizes)[:, None]
        return floor


class DataSizes:
    """What the measurements say about the sizes of n states."""

    def __init__(self, data: Observations, n: int) -> None:
        magnitudes = np.abs(data.value)
        weighted = magnitudes / data.sigma
        self.signal = float(np.hypot.reduce(weighted))
        self._measured, self._finest = np.zeros(n), np.full(n, np.inf)
        np.maximum.at(self._measured, data.state, magnitudes)
        if signal_to_noise := weighted.max():  # small values matter where they weigh heavily
            np.minimum.at(self._finest, data.state, _FLOOR * signal_to_noise * data.sigma)

    def first_scales(self, initial: Floats, params: Floats) -> Scales:
        """Guess the scales before anything has been integrated."""
        return self._scales(initial, initial, np.where(params == 0, 1.0, np.abs(params)))

    def learned_scales(
        self, initial: Floats, params: Floats, peaks: Floats, reach: Floats
    ) -> Scales:
        """Take the scales from the peaks of a solution, and the parameters' effect on it."""
        # A parameter without effect has an endless reach, but its differences must stay near it.
        usual = np.maximum(np.abs(params), 1.0)
        reach = np.where((reach > 0) & (reach < np.inf), np.minimum(reach, 1e4 * usual), usual)
        return self._scales(initial, peaks, reach)

    def _scales(self, initial: Floats, peaks: Floats, reach: Floats) -> Scales:
        initial = np.abs(initial)
        known = np.maximum(initial, self._measured)
        smallest = min(known[known > 0].tolist(), default=1.0)
        found = np.maximum(known, peaks)
        # A state that is only rounding error must not be followed with relative accuracy.
        sizes = np.where(found > 0, np.maximum(found, 1e-6 * smallest), smallest)
        floors = _FLOOR * np.where(self._measured > 0, self._measured, sizes)
        # A state that grows from a seed needs relative accuracy from the start.
        seeds = np.where(initial > 0, np.maximum(initial, 1e-9 * sizes), np.inf)
        return Scales(sizes, np.minimum(np.minimum(floors, self._finest), seeds), reach)


def difference_offsets(params: Floats, moves: Floats, parameters: Parameters) -> Floats:
    """Return two moves of each parameter that stay within its bounds, and on its side of zero."""
    lower, upper = parameters.lower, parameters.upper
    step = np.minimum(moves, 0.2 * upper - 0.2 * lower)
    above, below = upper - params, params - lower
    central = np.minimum(np.minimum(above, below), np.abs(params)) > step
    upward = np.where(params >= 0, above > 2.4 * step, below <= 2.4 * step)
    first = np.where(central | upward, step, -step)
    return np.column_stack([first, np.where(central, -first, 2 * first)])
