"""What one call of odeparest was given and what it did: all that its printout is made from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._stored import Plain
from odeparest_py._kernels import estimation, stepper
from odeparest_py._kernels.estimation import Log
from odeparest_py._kernels.integration import Schedule
from odeparest_py._kernels.statistics import analyse

Counts = tuple[int, int, int]  # calls of f, fy and fp

_ENDINGS = {
    estimation.CONVERGED: ("converged", "the estimated improvement fell below the tolerance"),
    estimation.ON_BOUNDARY: ("boundary", "the search stalled on a step that a bound cut short"),
    estimation.ITMAX: ("itmax", "the limit on iterations was reached"),
    estimation.DEPENDENT: ("linear dependence", "the observations do not fix every parameter"),
    estimation.INTEGRATION_FAILED: ("integration failed", ""),
    estimation.STEP_FAILED: ("step failed", "the residue or the correction is not finite"),
}
_OUTCOMES = {
    stepper.COMPLETE: "the integration is complete",
    stepper.BAD_START: "ystart, f or fy is not finite, or ymax not positive, at x = {x:g}",
    stepper.STEP_VANISHED: "the step vanished at x = {x:g}, where y or f may not be finite",
    stepper.TOO_MANY_STEPS: "over a million steps between two times got no further than x = {x:g}",
    stepper.NOT_FINITE: "dy/dp is not finite at x = {x:g}",
    stepper.MODEL_STOPPED: "the model stopped the integration at x = {x:g}",
}


class Given(NamedTuple):
    """The checked arguments."""

    schedule: Schedule
    obs: Floats
    bounds: Floats  # parl and paru
    par: Floats
    itmax: int
    converge: float
    eps: float
    fa: float | None


class Stretch(NamedTuple):
    """The passes of one call of the kernel, with A'A and its pivots if they ended the search."""

    log: Log
    passes: int
    normal: tuple[Floats, Ints] | None


class Block(NamedTuple):
    """One call of OUT."""

    kind: int
    number: float
    computed: float
    estimated: float
    corrections: Floats
    par: Floats


class Statistics(NamedTuple):
    """The confidence region. The rows of `axes` are its principal axes."""

    conditional: Floats
    independent: Floats
    correlation: Floats
    covariance: Floats
    axes: Floats
    along_axes: Floats
    axes_found: bool


class Pass(NamedTuple):
    """One integration, and what followed from it."""

    tally: stepper.Record
    blocks: list[Block]
    statistics: Statistics | None


@dataclass(frozen=True)
class Record:
    """One call of odeparest."""

    n: int
    given: Given
    stretches: list[Stretch]
    ending: int
    residuals: Floats

    @property
    def status(self) -> str:
        return _ENDINGS[self.ending][0]

    @property
    def message(self) -> str:
        log, passes, _ = self.stretches[-1]
        return _ENDINGS[self.ending][1] or describe_outcome(log.tallies[passes - 1])

    @property
    def failed(self) -> bool:
        """Whether the run was stopped where the original would not have ended properly."""
        return self.ending in (estimation.INTEGRATION_FAILED, estimation.STEP_FAILED)

    @property
    def counts(self) -> list[Counts]:
        rows = (row for log, passes, _ in self.stretches for row in log.tallies[:passes].tolist())
        return [row[1:4] for row in rows]

    @property
    def fa(self) -> float:
        """The given point of the F distribution, or else its 1% point."""
        if self.given.fa is not None:
            return self.given.fa
        from scipy.special import fdtri

        npar = len(self.given.par)
        return float(fdtri(npar, len(self.given.obs) - npar, 0.99))

    def to_plain(self) -> Plain:
        given = self.given._asdict() | {"schedule": self.given.schedule._asdict()}
        stretches = [part._asdict() | {"log": part.log._asdict()} for part in self.stretches]
        return vars(self) | {"given": given, "stretches": stretches}

    @classmethod
    def from_plain(cls, data: Plain) -> Self:
        given = Given(**data["given"] | {"schedule": Schedule(**data["given"]["schedule"])})
        stretches = [Stretch(**part | {"log": Log(**part["log"])}) for part in data["stretches"]]
        return cls(data["n"], given, stretches, data["ending"], data["residuals"])

    def passes(self) -> Iterator[Pass]:
        for log, count, normal in self.stretches:
            for row in range(count):
                blocks = [
                    Block(*block, *vectors)
                    for block, vectors in zip(
                        log.blocks[row].tolist(), log.vectors[row], strict=True
                    )
                    if block[0] != estimation.NO_BLOCK
                ]
                statistics = None
                if normal is not None and row == count - 1 and blocks[0].kind in _WITH_STATISTICS:
                    statistics = self._statistics(*normal, blocks[-1].estimated)
                yield Pass(log.tallies[row], blocks, statistics)

    def _statistics(self, normal: Floats, pivots: Ints, estimated: float) -> Statistics:
        npar = len(pivots)
        (inverse, axes), vectors = np.empty((2, npar, npar)), np.empty((4, npar))
        found = analyse(normal.copy(), pivots.copy(), inverse, axes, vectors)
        spread = self.fa * npar / (len(self.given.obs) - npar) * estimated
        with np.errstate(all="ignore"):  # after steepest descent, A'A can be anything
            variances = inverse.diagonal()
            conditional, along_axes = np.sqrt(spread / vectors[:2])
            independent = np.sqrt(spread * variances)
            correlation = inverse / np.sqrt(np.outer(variances, variances))
        return Statistics(conditional, independent, correlation, inverse, axes.T, along_axes, found)


_WITH_STATISTICS = (estimation.LEAST_SQUARES, estimation.STEEPEST_DESCENT)


def describe_outcome(tally: stepper.Record) -> str:
    """Say how an integration ended."""
    return _OUTCOMES[tally["outcome"]].format(x=tally["reached"])


def stiff_at(tally: stepper.Record) -> float | None:
    """Where MULTISTEP changed from Adams to Gear, if it did."""
    return None if math.isnan(tally["stiff_at"]) else float(tally["stiff_at"])
