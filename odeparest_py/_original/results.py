"""What `odeparest` and `multistep` return."""

import functools
from dataclasses import dataclass, field
from typing import Self

from legacyfit._checks import Floats
from legacyfit._stored import Plain, Storable
from odeparest_py._report import printout
from odeparest_py._report.record import Counts, Record


@dataclass(frozen=True, eq=False)
class OdeparestResult(Storable):
    """The outcome of `odeparest`.

    Attributes:
        par: The parameters after the last correction.
        residuals: Observed minus computed, before the last correction; NaN if that failed.
        counts: The calls of (f, fy, fp) in each integration.
        status: "converged", "boundary", "itmax", "linear dependence", "integration failed" or
            "step failed".
        message: The status in words.
    """

    par: Floats
    residuals: Floats = field(repr=False)
    counts: list[Counts] = field(repr=False)
    status: str
    message: str
    _record: Record = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether the original's test of convergence was met by a step that no bound cut short."""
        return self.status == "converged"

    @functools.cached_property
    def report(self) -> str:
        """The printout, as the paper's JOB gives it."""
        return printout(self._record)

    def _to_plain(self) -> Plain:
        names = "par", "residuals", "counts", "status", "message"
        return {name: getattr(self, name) for name in names} | {"record": self._record.to_plain()}

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        fields = dict(data)
        return cls(_record=Record.from_plain(fields.pop("record")), **fields)


@dataclass(frozen=True, eq=False)
class MultistepResult(Storable):
    """The outcome of `multistep`. Times that were not reached have NaN.

    Attributes:
        y: The solution, of shape (len(t), n).
        dydp: Its derivatives by the parameters, of shape (len(t), n, npar); None without `fp`.
        counts: The calls of (f, fy, fp).
        stiff_at: Where Gear's formulas took over from Adams's, or None.
        problems: How many steps were accepted although their error exceeded eps.
        success: Whether the last time was reached.
        message: How the integration ended.
    """

    y: Floats
    dydp: Floats | None = field(repr=False)
    counts: Counts
    stiff_at: float | None
    problems: int
    success: bool
    message: str
