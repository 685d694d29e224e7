"""What a fit assumes of the errors of its measurements, and of its parameters beforehand."""

import enum
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula import Formula, Program

FITTED_VALUE = "fit"  # its name in a formula for sy


class Distribution(enum.IntEnum):
    """The argument `noise`, in lower case."""

    NORMAL = 0
    LOGNORMAL = 1  # residuals and sy are those of the natural logarithm
    POISSON = 2


class Scale(enum.Enum):
    """The factor between `sy` and the true standard deviation."""

    KNOWN = "known"  # it is 1: `absolute_sigma`, counts, or a formula with parameters of its own
    SHARED = "shared"  # one is estimated for all the quantities of this kind
    OWN = "own"  # one is estimated for this quantity alone


class ErrorModel(NamedTuple):
    """The errors of one measured quantity. A curve has only one."""

    distribution: Distribution = Distribution.NORMAL
    scale: Scale = Scale.SHARED
    formula: Formula | None = None  # for sy; the numbers that go with the points are then 1


class Priors(NamedTuple):
    """Normal priors on formulas. One that names a local parameter holds in every group."""

    texts: tuple[str, ...]
    program: Program  # their k values, in one group's q parameters
    means: Floats  # (G, k)
    deviations: Floats  # (G, k); inf where a prior does not concern the group
    used: frozenset[str]  # the names in the formulas

    @property
    def rows(self) -> int:
        """How many they add."""
        return int(np.isfinite(self.deviations).sum())
