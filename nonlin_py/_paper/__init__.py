"""The runs that Stilson (1976) reports: the printouts of each method, then the paper's table."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nonlin_py._original import nonlin
from nonlin_py._original.arguments import METHODS
from nonlin_py._original.result import NonlinResult
from nonlin_py._paper import examples, tables, worked_example
from nonlin_py._paper.examples import Example

_BARD_START = (750, 1200)
_GROWTH_START = (0.25, 0.01, 0.5, 0.1, 0.2, 0.01, 0.5, 15)
_CONSTRAINED_METHODS = ("gauss", "spiral")


def _comparison(
    example: Callable[[], Example],
    start: Sequence[float],
    methods: Sequence[str] = tuple(METHODS),
    **options: Any,
) -> str:
    data = example()
    results = {method: data.run(start, method, **options) for method in methods}
    reports = [result.report for result in results.values()]
    return "\n".join([*reports, tables.comparison(results, data.least_ss)])


def _bard_printout() -> str:
    """The appendix's sample, whose deck has observations 11 and 12 the other way round.

    It takes the C library's exp, as that deck's FUNC does, so that the two print the same.
    """
    data = examples.bard(math.exp).reordered([*range(10), 11, 10, *range(12, 15)])
    title = "EXAMPLE PROBLEM FROM BARD, P.124"
    return nonlin(
        data.func, _BARD_START, data.y, data.x, method="marquardt", niter=30, title=title
    ).report


def _constrained_growth(start: Sequence[float]) -> str:
    """Section 4.1 is singular, so one run says little: show too what rounding can change."""
    data = examples.constrained_growth()
    cards = np.arange(data.y.size)

    def rotations(method: str) -> list[NonlinResult]:
        return [data.reordered(np.roll(cards, shift)).run(start, method) for shift in cards]

    spread = tables.spread({method: rotations(method) for method in _CONSTRAINED_METHODS})
    return f"{_comparison(examples.constrained_growth, start, _CONSTRAINED_METHODS)}\n{spread}"


_segmented = partial(_comparison, examples.segmented)
_nitrobenzene = partial(_comparison, examples.nitrobenzene)

# The paper states neither absolute_step nor spiral_passes; only with them do its figures result.
RUNS: dict[str, Callable[[], str]] = {
    "bard_printout": _bard_printout,
    "bard_table": partial(_comparison, examples.bard, _BARD_START, absolute_step=0.01),
    "cow_growth": partial(_comparison, examples.cow_growth, (900, 836, 0.05)),
    "segmented": partial(_segmented, (1, 0.01, 1, 0.01)),
    "segmented_bad_start": partial(_segmented, (5, 1, -2, 0.01)),
    "nitrobenzene1": partial(
        _nitrobenzene, (190.50742, 14719.6413, 0.05386, 1.01018, 0.00471, 0.23189), spiral_passes=1
    ),
    "nitrobenzene2": partial(_nitrobenzene, (195, 14700, 0.0551, 1.011, 1, 0.05)),
    "nitrobenzene3": partial(_nitrobenzene, (100, 10000, 0.01, 1, 0.001, 0.5)),
    "nitrobenzene4": partial(_nitrobenzene, (100, 10000, 0.05, 0.05, 0.001, 0.5)),
    "constrained_growth": partial(_constrained_growth, _GROWTH_START),
    "constrained_growth_fixed": partial(_constrained_growth, _GROWTH_START[:7]),
    "worked_example": worked_example.two_steps,
    "worked_surface": worked_example.surface,
}
