"""Which searches to make. Nearly always the first is the only one."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from legacyfit._curve.least_squares import refuse_start
from legacyfit._errors import InputError
from odrpack95_py._fit.solver import Attempt, Region, Solver
from odrpack95_py._kernels.repaired.solve import APPROACH, SEARCH, SEARCH_ON

_MOST_RESTARTS = 8
_RANGE = 1e150  # of numbers that can be squared
_CLEARLY_LOWER = 1 - 1e-7
_USUAL_REGION = Region()
_OTHER_REGIONS = (Region(0.3, relative=True), Region(0.03))
_SOFTENINGS = (1.0, 0.1, 1e-2, 1e-3, 0.0)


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
    if curve.sx is None:
        yield _search(solver, SEARCH), True
    elif curve.model.implicit:
        # From afar, a circle may open into a line; the algebraic fit may shrink a conic to 0 = 0.
        yield _search(solver, SEARCH), False
        yield _search(solver, APPROACH), True
        yield _search_softened(solver), True
    else:
        # Distances from a curve that is far too steep hardly change, so an ordinary fit leads.
        led = _search(solver, APPROACH)
        yield led, led is not None and not (led.doubtful or _on_a_bound(solver, led))
        if not curve.sy.all():
            yield _search_softened(solver), True
        yield _search(solver, SEARCH), True
    for region in _OTHER_REGIONS:
        yield _search(solver, SEARCH if curve.sx is None else APPROACH, region), True


def _on_a_bound(solver: Solver, attempt: Attempt) -> bool:
    """The ordinary fit may have led into a corner of the box that is a minimum, but a poor one."""
    _, _, lower, upper, _ = solver.curve.parameters
    return bool(((attempt.params == lower) != (attempt.params == upper)).any())


def _search(solver: Solver, task: int, region: Region = _USUAL_REGION) -> Attempt | None:
    """Search, and search on from any lower point that the test for a minimum turns up."""
    attempt = solver.search(task, solver.curve.parameters.start, region)
    for _ in range(_MOST_RESTARTS):
        if attempt is None or attempt.verdict.better is None:
            break
        further = solver.search(SEARCH_ON, attempt.verdict.better, region)
        if further is None or further.norm >= attempt.norm:
            break
        attempt = further._replace(doubtful=True)
    return attempt


def _search_softened(solver: Solver) -> Attempt | None:
    """The curve may never reach an exact y: give that an error, and take it away by stages."""
    curve, params = solver.curve, solver.curve.parameters.start
    error = curve.sy.max() or np.abs(curve.y - curve.model.values(curve.x, params)).mean()
    task = SEARCH if curve.model.implicit else APPROACH
    for share in _SOFTENINGS:
        solver.use_sy(np.where(curve.sy == 0, share * error, curve.sy))
        if attempt := solver.search(task, params, _USUAL_REGION):
            task, params = SEARCH_ON, attempt.params
    return attempt


def _refuse_start(solver: Solver) -> NoReturn:
    curve, point = solver.curve, solver.point_without_foot()
    if point is not None and np.isfinite(curve.model.values(curve.x, curve.parameters.start)).all():
        assert curve.sx is not None
        errors = max(curve.sy[point], *curve.sx[point])
        if not _RANGE**-1 < errors <= max(errors, abs(curve.y[point])) < _RANGE:
            raise InputError(f"the squares at {curve.place_of(point)} are out of range; rescale")
        raise InputError(
            f"at the start, {curve.place_of(point)} cannot be moved on to the curve: the curve "
            "does not reach its exact values, or has no finite slope there"
        )
    refuse_start(curve)
