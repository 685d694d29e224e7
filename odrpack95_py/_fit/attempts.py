"""Which searches to make. Nearly always the first is the only one."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.least_squares import refuse_start
from legacyfit._errors import InputError
from odrpack95_py._fit.solver import Attempt, Solver

_MOST_RESTARTS = 8
_CLEARLY_LOWER = 1 - 1e-7
# Other trust regions, each as its first radius and whether it is relative to the parameters.
_OTHER_REGIONS = ((0.3, True), (0.03, False))
_SOFTENINGS = (1.0, 0.1, 1e-2, 1e-3)


def best_attempt(solver: Solver) -> Attempt:
    """Return the first true minimum that no other search has beaten, or else the lowest point."""
    best = None
    for attempt, conclusive in _attempts(solver):
        if attempt is not None and (best is None or _beats(attempt, best)):
            best = attempt
        if best is not None and best.verdict.converged and conclusive:
            break
    if best is None:
        _refuse_start(solver)
    return best


def _beats(attempt: Attempt, best: Attempt) -> bool:
    if attempt.verdict.converged and not best.verdict.converged:
        return _CLEARLY_LOWER * attempt.norm <= best.norm
    return attempt.norm < _CLEARLY_LOWER * best.norm


def _attempts(solver: Solver) -> Iterator[tuple[Attempt | None, bool]]:
    """Yield each search's end, and whether a minimum among those so far would be enough."""
    curve = solver.curve
    start = curve.parameters.start
    if curve.sx is None:
        yield _search(solver, start), True
    elif curve.model.implicit:
        # From afar, a circle may open into a line; the algebraic fit may shrink a conic to 0 = 0.
        yield _search(solver, start), False
        yield _search(solver, start, approach=True), True
        yield _search_softened(solver), True
    else:
        # Distances from a curve that is far too steep hardly change, so an ordinary fit leads.
        led = _search(solver, start, approach=True)
        yield led, led is not None and not led.doubtful
        if not curve.sy.all():
            yield _search_softened(solver), True
        yield _search(solver, start), True
    for radius, relative in _OTHER_REGIONS:
        yield _search(solver, start, curve.sx is not None, radius, relative), True


def _search(
    solver: Solver,
    start: Floats,
    approach: bool = False,
    radius: float = 1.0,
    relative: bool = False,
) -> Attempt | None:
    """Search, and search on from any lower point that the test for a minimum turns up."""
    solver.forget_feet()
    attempt = solver.search(start, approach, radius, relative)
    for _ in range(_MOST_RESTARTS):
        if attempt is None or attempt.verdict.better is None:
            break
        further = solver.search(attempt.verdict.better, False, radius, relative)
        if further is None or further.norm >= attempt.norm:
            break
        attempt = further._replace(doubtful=True)
    return attempt


def _search_softened(solver: Solver) -> Attempt | None:
    """The curve may never reach an exact y: give that an error, and take it away by stages."""
    curve, params = solver.curve, solver.curve.parameters.start
    solver.forget_feet()
    misfit = np.abs(curve.y - curve.model.values(curve.x, params)).mean()
    for share in _SOFTENINGS:
        solver.use_sy(np.where(curve.sy == 0, share * (curve.sy.max() or misfit), curve.sy))
        attempt = solver.search(params, share == 1.0 and not curve.model.implicit)
        params = params if attempt is None else attempt.params
    solver.use_sy(curve.sy)
    return solver.search(params)


def _refuse_start(solver: Solver) -> NoReturn:
    curve = solver.curve
    solver.forget_feet()
    start = curve.parameters.start
    point = solver.point_without_foot(start)
    if point is not None and np.isfinite(curve.model.values(curve.x, start)).all():
        cause = "its slope there is not finite, or it does not reach the point's exact values"
        raise InputError(
            f"at the start, {curve.place_of(point)} cannot be moved on to the curve: {cause}"
        )
    refuse_start(curve)
