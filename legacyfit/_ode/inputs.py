"""A measured forcing function."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats


class Input(NamedTuple):
    """It is linear between its times. These ascend, and a repeated one is a step."""

    times: Floats
    values: Floats

    def lines(self, t: Floats) -> Floats:
        """Return the origin, value and slope of the line that holds just after each of `t`."""
        after = self.times.searchsorted(t, "right")
        first = np.maximum(after - 1, 0)
        last = np.minimum(after, self.times.size - 1)
        way = np.where(first == last, 1.0, self.times[last] - self.times[first])
        slope = (self.values[last] - self.values[first]) / way
        return np.column_stack([self.times[first], self.values[first], slope])

    def at(self, t: Floats) -> Floats:
        """Return the values at the times `t`, which may be infinite."""
        t = np.minimum(t, self.times[-1])
        origin, value, slope = self.lines(t).T
        return value + slope * (t - origin)

    def corners(self) -> Floats:
        """Return the times at which the line changes."""
        level = np.r_[True, np.diff(self.values) == 0, True]
        return self.times[~(level[:-1] & level[1:])]
