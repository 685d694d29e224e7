"""The routines of ODRPACK that drivers call: DMPREC, DZERO, DWGHT, DWINF and DIWINF.

The last three had other arguments in ODRPACK 2.01, and a job gets the form that it calls.
"""

from collections.abc import Sequence

import numpy as np

from legacyfit._checks import Floats
from legacyfit._fortran.parts import Part, relay, shim
from legacyfit._fortran.reference import Reference as Ref
from odrpack95_py._kernels.codes import EPSILON
from odrpack95_py._original.work import iwork_layout, work_layout

# How many parts of WORK and IWORK each version has. ODRPACK95 adds those for the bounds.
_WORK_PARTS = 49, 51
_IWORK_PARTS = 21, 22


def dmprec() -> float:
    return EPSILON


def dzero(n: Ref, m: Ref, a: Ref, lda: Ref) -> None:
    if n.integer > 0 and m.integer > 0:
        a.reals(lda.integer, m.integer)[: n.integer] = 0.0


def dwght(n: Ref, m: Ref, wt: Ref, ldwt: Ref, ld2wt: Ref, table: Ref) -> None:
    """Weight `table` in place; dwght.f90 has copied T there."""
    values = table.reals()
    values[...] = _weighted(values, wt.reals(), ldwt.integer, ld2wt.integer)


def dwght_77(
    n: Ref, m: Ref, wt: Ref, ldwt: Ref, ld2wt: Ref, t: Ref, ldt: Ref, wtt: Ref, ldwtt: Ref
) -> None:
    rows, columns, leading = n.integer, m.integer, (ldwt.integer, ld2wt.integer)
    values = t.reals(ldt.integer, columns)[:rows]
    weighted = _weighted(values, wt.reals(*leading, columns), *leading)
    wtt.reals(ldwtt.integer, columns)[:rows] = weighted


def _weighted(table: Floats, weights: Floats, ldwt: int, ld2wt: int) -> Floats:
    """Multiply each row by its weights, which may be a number, a diagonal or a matrix."""
    n, m = table.shape
    if table.size == 0:
        return table
    if weights[0, 0, 0] < 0:
        return abs(weights[0, 0, 0]) * table
    by_point = weights[: n if ldwt >= n else 1, :, :m]
    if ld2wt < m:
        return by_point[:, 0] * table
    return np.cumsum(by_point[:, :m] * table[:, np.newaxis], axis=2)[:, :, -1]


def dwinf(*arguments: Ref) -> None:
    *sizes, isodr = (each.integer for each in arguments[:7])
    n, m, parameters, nq, ldwe, ld2we = sizes
    layout = work_layout(n, m, parameters, nq, ldwe, ld2we, bool(isodr)) if min(sizes) >= 1 else {}
    _locate(list(layout.values()), arguments[7:], spare=1)


def diwinf(*arguments: Ref) -> None:
    m, parameters, nq = (each.integer for each in arguments[:3])
    layout = iwork_layout(m, parameters, nq) if min(m, parameters) >= 1 else {}
    _locate(list(layout.values()), arguments[3:], spare=0)


def _locate(parts: list[slice], places: Sequence[Ref], spare: int) -> None:
    """Set where each part begins, and then the array's least length; or all to 1, without parts."""
    parts = parts[: len(places) - 1]
    numbers = [*(part.start + 1 for part in parts), parts[-1].stop + spare] if parts else []
    for place, number in zip(places, numbers or [1] * len(places), strict=True):
        place.integer = number


PARTS = [
    relay("DMPREC", dmprec, returns="double precision"),
    relay("DZERO", dzero),
    Part("DWGHT", shim(__package__, "dwght.f90"), dwght, arguments=7),
    relay("DWGHT", dwght_77),
    *(relay("DWINF", dwinf, arguments=7 + parts + 1) for parts in reversed(_WORK_PARTS)),
    *(relay("DIWINF", diwinf, arguments=3 + parts + 1) for parts in reversed(_IWORK_PARTS)),
]
