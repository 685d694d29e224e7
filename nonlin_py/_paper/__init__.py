"""The runs that Stilson (1976) reports: the printouts of each method, then the paper's table."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from legacyfit._published import PublishedRun
from nonlin_py._original import nonlin
from nonlin_py._original.arguments import METHODS
from nonlin_py._original.result import NonlinResult
from nonlin_py._paper import examples, tables, worked_example
from nonlin_py._paper.examples import Example

PAPER = (
    "Stilson (1976), A Study of Three Algorithms for Nonlinear Least Squares Parameter Estimation"
)

_BARD_START = (750, 1200)
_GROWTH_START = (0.25, 0.01, 0.5, 0.1, 0.2, 0.01, 0.5, 15)
_CONSTRAINED_METHODS = ("gauss", "spiral")
_SCALED = "The data are multiplied by the powers of ten in the heading of Table 3.3."


@dataclass(frozen=True)
class Comparison:
    """One example, given to several methods from the same start."""

    example: Callable[[], Example]
    start: Sequence[float]
    methods: Sequence[str] = tuple(METHODS)
    options: Mapping[str, Any] = field(default_factory=dict)

    def results(self) -> dict[str, NonlinResult]:
        """Make the run of each method."""
        data = self.example()
        return {method: data.run(self.start, method, **self.options) for method in self.methods}

    def printout(self) -> str:
        """Their reports, and a table of them."""
        data = self.example()
        results = self.results()
        parts = [result.report for result in results.values()]
        parts.append(tables.comparison(results, self.start, data.least_ss))
        if data.lgrang:
            parts.append(tables.spread({method: self._rotations(method) for method in results}))
        return "\n".join(parts)

    def _rotations(self, method: str) -> list[NonlinResult]:
        """Section 4.1 is singular, so one run says little: show too what rounding can change."""
        data = self.example()
        cards = np.arange(data.y.size)
        return [data.reordered(np.roll(cards, shift)).run(self.start, method) for shift in cards]


def sample_run() -> NonlinResult:
    """The appendix's sample, whose deck has observations 11 and 12 the other way round.

    It takes the C library's exp, as that deck's FUNC does, so that the two print the same.
    """
    data = examples.bard(math.exp).reordered([*range(10), 11, 10, *range(12, 15)])
    title = "EXAMPLE PROBLEM FROM BARD, P.124"
    return nonlin(data.func, _BARD_START, data.y, data.x, method="marquardt", niter=30, title=title)


COMPARISONS = {
    "cow_growth": Comparison(examples.cow_growth, (900, 836, 0.05)),
    "bard_table": Comparison(examples.bard, _BARD_START, options={"absolute_step": 0.01}),
    "segmented": Comparison(examples.segmented, (1, 0.01, 1, 0.01)),
    "segmented_bad_start": Comparison(examples.segmented, (5, 1, -2, 0.01)),
    "nitrobenzene1": Comparison(
        examples.nitrobenzene,
        (190.50742, 14719.6413, 0.05386, 1.01018, 0.00471, 0.23189),
        options={"spiral_passes": 1},
    ),
    "nitrobenzene2": Comparison(examples.nitrobenzene, (195, 14700, 0.0551, 1.011, 1, 0.05)),
    "nitrobenzene3": Comparison(examples.nitrobenzene, (100, 10000, 0.01, 1, 0.001, 0.5)),
    "nitrobenzene4": Comparison(examples.nitrobenzene, (100, 10000, 0.05, 0.05, 0.001, 0.5)),
    "constrained_growth": Comparison(
        examples.constrained_growth, _GROWTH_START, _CONSTRAINED_METHODS
    ),
    "constrained_growth_fixed": Comparison(
        examples.constrained_growth, _GROWTH_START[:7], _CONSTRAINED_METHODS
    ),
}


def _compared(name: str, title: str, unstated: str = "") -> dict[str, PublishedRun]:
    return {name: PublishedRun(title, COMPARISONS[name].printout, unstated)}


RUNS = {
    "worked_surface": PublishedRun("Figure 2.1: sums of squares surface", worked_example.surface),
    "worked_example": PublishedRun("Section 2.1.2: a step of each kind", worked_example.two_steps),
    **_compared("cow_growth", "Eq. 3.1, Table 3.1: growth of a cow"),
    **_compared(
        "bard_table",
        "Eq. 3.2, Table 3.2: example from Bard",
        "The derivative step is 0.01, where the listing takes 0.1% of each parameter.",
    ),
    **_compared(
        "segmented",
        "Eq. 3.3: segmented growth curves",
        "The data are not rounded to the five decimals that are printed, and gamma is 11.18034.",
    ),
    **_compared("segmented_bad_start", "Eq. 3.3: second start"),
    **_compared(
        "nitrobenzene1",
        "Eq. 3.4, Table 3.3: nitrobenzene, first start",
        f"Spiral searches one spiral in an iteration, where the listing searches four. {_SCALED}",
    ),
    **_compared("nitrobenzene2", "Eq. 3.4: second start", _SCALED),
    **_compared("nitrobenzene3", "Eq. 3.4: third start", _SCALED),
    **_compared("nitrobenzene4", "Eq. 3.4: fourth start", _SCALED),
    **_compared("constrained_growth", "Section 4.1: curves joined by constraints"),
    **_compared("constrained_growth_fixed", "Section 4.1: with gamma fixed"),
    "bard_printout": PublishedRun("Appendix: sample printout", lambda: sample_run().report),
}
