"""What a run of NONLIN leaves behind."""

from functools import cached_property
from typing import Any, NamedTuple, Self

from legacyfit._checks import Floats
from legacyfit._stored import Plain, Storable, reduced
from nonlin_py._original.record import Iteration, Record


class Inversion(NamedTuple):
    """What `dminv` returns."""

    inverse: Floats
    determinant: float

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Inversion", self._asdict())


class NonlinResult(Storable):
    """The estimates `b` of `nonlin`, and how they were reached."""

    b: Floats

    def __init__(self, record: Record) -> None:
        self._record = record
        self.b = record.b.copy()

    @property
    def ss(self) -> float:
        """The final sum of squares."""
        return self._record.ss

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of Z'Z at `b`: not scaled by the variance, and blind to constraints."""
        return self._record.inverse.copy()

    @property
    def iterations(self) -> int:
        """The number of iterations, a last one that found nothing better included."""
        return self._record.iterations

    @property
    def status(self) -> str:
        """``"converged"``, or a word for why not; `message` says more."""
        return self._record.explain().status

    @property
    def message(self) -> str:
        """Why the run ended, in a sentence."""
        return self._record.explain().message

    @cached_property
    def history(self) -> list[Iteration]:
        """One entry for each iteration."""
        return self._record.history()

    @cached_property
    def report(self) -> str:
        """The printout."""
        from nonlin_py._report import printout

        return printout(self._record)

    def _to_plain(self) -> Plain:
        return {"b": self.b, "record": self._record.to_plain()}

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        result = cls(Record.from_plain(data["record"]))
        result.b = data["b"]
        return result

    def __repr__(self) -> str:
        return (
            f"NonlinResult(status={self.status!r}, iterations={self.iterations}, "
            f"b={self.b!r}, ss={self.ss!r})"
        )
