"""What the three original routines return."""

from dataclasses import dataclass

from chloe_py._report import call_report
from legacyfit._checks import Floats
from legacyfit._stored import Storable


@dataclass(frozen=True, eq=False)
class ChloeResult(Storable):
    """CHLOE's output arguments, with the listing's names and shapes.

    Unless `ic` is 0, the arrays belong to the constants that were passed in, and not to `c`.
    """

    c: Floats  # (N23) the new constants
    ei: Floats  # (N23, N23) the inverse of the normal matrix
    u: Floats  # (N23, N1, N4) the derivatives of the measured variables by the constants
    r: Floats  # (N1, N4) measured minus computed
    y: Floats  # (N2, N4) the computed variables
    rms: Floats  # (N1)
    ic: int  # 0 converged, 1 not yet, 2 broken down
    evaluations: int  # calls of DE
    singular: bool  # MATINV met a zero pivot, where the listing prints SINGULAR MATRIX
    failure: str  # why the port stopped where the listing would hang or go on with NaN

    @property
    def report(self) -> str:
        """The results of this call as text."""
        return call_report(self)


@dataclass(frozen=True, eq=False)
class MersonResult(Storable):
    """The arguments that MERSON changes."""

    x: float  # z, but for rounding
    y: Floats
    f: Floats  # the slopes at the last stage
    h: float  # the adjusted step
    evaluations: int
    failure: str  # why the port stopped where the listing would hang or go on with NaN


@dataclass(frozen=True, eq=False)
class MatinvResult(Storable):
    """The arguments that MATINV changes."""

    a: Floats  # the inverse, then the solutions for any further columns
    c: Floats | None  # the solution
    det: float
    singular: bool  # a pivot was zero, and `a` and `c` are half reduced
