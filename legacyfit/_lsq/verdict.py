"""Finish a search, test its end, and go on from any lower point that the test turns up."""

from typing import NamedTuple

import numpy as np

from legacyfit._lsq.degeneracy import MOST_SUSPECTS
from legacyfit._lsq.diagnosis import CONVERGED, Diagnosis, Status
from legacyfit._lsq.minimiser import ROUGH, Effort, Minimiser
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.optimality import examine, still_falls
from legacyfit._lsq.rounding import measure_noise
from legacyfit._lsq.rows import Point
from legacyfit._lsq.runaway import falls_further_out, find_runaway
from legacyfit._lsq.search import MINIMUM, OUT_OF_TRIALS
from legacyfit._lsq.workspace import ROUGH_SLOPES

_MOST_ESCAPES = 30
_MOST_EXITS = 3
_EXIT = ROUGH._replace(slopes_wanted=ROUGH_SLOPES)  # it need only lead to a lower point
_BLURRING = 0.5  # of one residual: with more noise than this the fit is one of rounding errors
_ALWAYS_FINE = 1e-5  # of the data: so little noise blurs only what is an exact fit
_NOISIER = 30.0  # times: a model's noise varies by less among ordinary points
_PICKING = 30.0  # times the noise
_MOST_PICKED = 25.0  # variances of a residual, however large the noise
_MOST_CREEPING = 3  # escapes that gain only a trifle


class Verdict(NamedTuple):
    """A point, and whether it is a minimum."""

    point: Point
    diagnosis: Diagnosis


def judge(minimiser: Minimiser, point: Point, is_last: bool = False) -> Verdict:
    """Return the verdict on the end of a search. After the last, no further trials will follow."""
    verdict = None
    crept = 0
    for _ in range(_MOST_ESCAPES):
        point = minimiser.finish(point)
        if is_clear_minimum(point):
            return Verdict(point, CONVERGED)
        here = _with_measured_noise(Neighbourhood(minimiser, point))
        if verdict is not None and owes_lead_to_noise(here.point, verdict.point):
            return verdict
        if _is_blurred(here.point):
            return Verdict(here.point, Diagnosis(Status.ROUNDING))
        if verdict is not None and here.cost_above(verdict.point) < here.trifle:
            crept += 1
        if _may_overlook_trifles(here, verdict, crept):
            here.overlook_trifles()
        verdict = Verdict(here.point, _diagnose(here, is_last))
        further = here.lower and minimiser.try_search(here.lower.params, near=here.lower)
        if further is None:
            break
        point = further
        is_last = False
    assert verdict is not None
    return verdict


def is_clear_minimum(point: Point) -> bool:
    """Has the search itself left no doubt?"""
    return point.ending == MINIMUM and not point.work.has_faint_parameter


def owes_lead_to_noise(point: Point, other: Point) -> bool:
    """Is the point the noisier, and no lower than a search could pick from that noise?"""
    excess = point.noise - _NOISIER * other.noise
    if excess <= 0.0 or not (point.work.least_noise or _is_blurred(point)):
        return False
    most = _MOST_PICKED * np.square(other.work.sigma) / (point.norm + other.norm)
    return point.above(other) > -min(_PICKING * excess, most)


def _may_overlook_trifles(here: Neighbourhood, last: Verdict | None, crept: int) -> bool:
    """A trifle may be the start of an endless fall, but in a box nothing runs to infinity."""
    if here.is_boxed:
        return True
    if last is None or crept < _MOST_CREEPING:
        return False
    return not falls_further_out(here, last.point)


def _with_measured_noise(here: Neighbourhood) -> Neighbourhood:
    """A search that has assumed too little noise may have stalled in it, so it goes on."""
    point = here.point
    if point.ending == MINIMUM or point.norm <= point.noise:
        return here
    noise = measure_noise(here)
    if noise == 0.0:
        return here
    effort = Effort(least_noise=noise)
    further = here.minimiser.try_search(point.params, effort, near=point)
    if further is None:
        return here
    return Neighbourhood(here.minimiser, further)


def _is_blurred(point: Point) -> bool:
    """Is the noise too large for a fit? What differences show of it is only a rough bound."""
    work = point.work
    if work.signal == 0.0:  # data that are all zero have no digits to lose
        return False
    if point.noise <= _ALWAYS_FINE * work.signal:
        return False
    return work.least_noise > _BLURRING * work.sigma or point.noise > point.norm


def _diagnose(here: Neighbourhood, is_last: bool) -> Diagnosis:
    point = here.point
    # A search that zigzags along a kink needs the test; one in an endless valley does not.
    promised = point.work.gauss_newton_norm
    is_worth_a_test = promised <= here.negligible or (is_last and promised < here.sigma)
    if point.ending == OUT_OF_TRIALS and not is_worth_a_test:
        return still_falls(here)._replace(iterations=here.minimiser.iterations)
    runaway = find_runaway(here)
    if runaway is not None:
        here.shun_infinity(runaway)
    diagnosis = CONVERGED
    if point.ending != MINIMUM and point.norm > point.noise:  # nothing lies below an exact fit
        diagnosis = examine(here)
        _try_exits(here)
    if runaway is not None:
        return Diagnosis(Status.RUNAWAY, (here.minimiser.parameters.names[runaway],))
    if not diagnosis.converged:
        _hold_vanished(here)
        return diagnosis
    if here.lower is not None:
        return still_falls(here)
    return diagnosis._replace(firm=tuple(dict.fromkeys(here.firm)))


def _hold_vanished(here: Neighbourhood) -> None:
    """Near a limit such as 0/0, one parameter's derivative is rounding, and stalls the others."""
    for j in np.flatnonzero(here.has_vanished & here.free)[:MOST_SUSPECTS].tolist():
        if here.lower is None:
            here.refit(here.params, j)


def _try_exits(here: Neighbourhood) -> None:
    """Search from some of the points that were no lower, but had a slope."""
    exits = sorted(here.exits, key=lambda there: -there.work.gauss_newton_norm)
    stride = max(len(exits) // _MOST_EXITS, 1)
    for there in exits[::stride][:_MOST_EXITS]:
        if here.lower is not None:
            return
        end = here.minimiser.try_search(there.params, _EXIT, near=there)
        if end is not None:
            here.note(end)
