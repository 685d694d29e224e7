"""CHLOE's results as text.

The listing prints nothing but SINGULAR MATRIX, so the layout is ours. The figures that the next
call or an error estimate would use are given in full, with 17 digits.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from chloe_py._kernels.goodman import BROKEN_DOWN, CONVERGED, NOT_CONVERGED
from legacyfit._checks import Floats
from legacyfit._fortran.fields import e_field, i_field

_MEANINGS = {CONVERGED: "CONVERGED", NOT_CONVERGED: "NOT YET CONVERGED", BROKEN_DOWN: "BROKEN DOWN"}
_FULL_PER_LINE = 3


@dataclass(frozen=True, match_args=False)
class Call(Protocol):
    """What is printed of a `ChloeResult`."""

    c: Floats
    ei: Floats
    r: Floats
    y: Floats
    rms: Floats
    ic: int
    evaluations: int
    singular: bool
    failure: str


def call_report(result: Call) -> str:
    """The outcome of one call, and its output arrays."""
    return "\n".join([*_outcome(result), *_arrays(result)])


def run_report(title: str, results: Sequence[Call]) -> str:
    """The outcome of each call in a run, and the output arrays of the last."""
    lines = [f" {line}" for line in title.splitlines()]
    for number, result in enumerate(results, 1):
        lines += ["", f" CALL {number}", *_outcome(result)]
    return "\n".join([*lines, *_arrays(results[-1])])


def _outcome(result: Call) -> Iterator[str]:
    if result.singular:
        yield " SINGULAR MATRIX"
    yield f" IC = {result.ic}, {_MEANINGS[result.ic]}"
    if result.failure:
        yield f" {result.failure.upper()}"
    elif result.ic == BROKEN_DOWN and not result.singular:
        yield " THE DETERMINANT UNDERFLOWS"
    yield f" EVALUATIONS OF DE = {result.evaluations}"
    yield from _in_full("C", result.c)
    if not result.failure:
        yield from _in_full("RMS", result.rms)


def _arrays(result: Call) -> Iterator[str]:
    if result.failure:
        return
    if not result.singular:
        yield ""
        for number, row in enumerate(result.ei, 1):
            yield from _in_full(f"EI({number},*)", row)
    names = [f"Y({j + 1},M)" for j in range(len(result.y))]
    names += [f"R({i + 1},M)" for i in range(len(result.r))]
    yield ""
    yield "    M" + "".join(name.rjust(16) for name in names)
    for m, values in enumerate(zip(*result.y, *result.r, strict=True), 1):
        yield i_field(m, 5) + "".join(e_field(value, 16, 7, scale=1) for value in values)


def _in_full(name: str, values: Iterable[float]) -> Iterator[str]:
    fields = [e_field(value, 25, 16, scale=1) for value in values]
    for first in range(0, len(fields), _FULL_PER_LINE):
        label = "" if first else f" {name} ="
        yield label.ljust(12) + "".join(fields[first : first + _FULL_PER_LINE])
