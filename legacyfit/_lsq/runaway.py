"""Parameters that run to infinity, alone or together, as when a model tends to a simpler one.

Far out, rounding can feign a minimum. The way back is more telling: the cost stays level as such a
parameter shrinks tenfold, and rises only later. That of a symmetry never rises.
"""

import math

import numpy as np

from legacyfit._checks import Floats, Mask
from legacyfit._lsq.criteria import EXACT_FIT, is_faint
from legacyfit._lsq.degeneracy import MOST_SUSPECTS
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.rows import Point
from legacyfit._lsq.trust_region import is_running_away

_FIRST_SHRINKING = 0.1
_FEW_TRIALS = 20  # for that refit: on the way from infinity it starts on the valley's floor
_SHRINKING = 0.01  # at each further step
_LEAST_SHARE = 1e-4  # of its value, to which a parameter is shrunk if its start was no smaller
# In variances of a residual. A true minimum is so level only if its error is 300 times its value.
_LEVEL = 1e-3
_RISEN = 0.1
_STEEPENING = 3.0  # over the rise that the slope foretells; a reciprocal gives 9
_FAR_OUT = (10.0, 1e3)  # times a parameter's size
_LEAP = 1.5  # times its value; much further, the others would be too far off to be refitted
_INVOLVED = 0.1  # of the leading parameter's relative change


def find_runaway(here: Neighbourhood) -> int | None:
    """Return a parameter that has grown until the data cannot tell it from infinity."""
    work = here.point.work
    if is_running_away(work):
        return int((work.gauss_newton * np.sign(here.params) / here.sizes).argmax())
    for move in _faint_moves(here)[:MOST_SUSPECTS]:
        growth = np.where(here.params != 0.0, move / here.params, 0.0)
        j = _leader(here, growth)
        if j is not None and _has_run_away(here, j, growth / growth[j]):
            return j
    return None


def falls_further_out(here: Neighbourhood, earlier: Point) -> bool:
    """Leap along the way that a search has crept since `earlier`, and say if that is downhill."""
    ratios = here.params / earlier.params
    growth = np.log(np.where(np.isfinite(ratios) & (ratios > 0.0), ratios, 1.0))
    outward = np.where(_is_unbounded(here), growth, 0.0)
    j = int(outward.argmax())
    if outward[j] <= 0.0:
        return False
    here.refit(here.params * _LEAP ** (growth / growth[j]), j)
    return here.lower is not None


def _is_unbounded(here: Neighbourhood) -> Mask:
    """Which parameters can grow without end, keeping their signs?"""
    lower, upper = here.minimiser.box
    return np.where(here.params > 0.0, upper, -lower) == math.inf


def _faint_moves(here: Neighbourhood) -> list[Floats]:
    """Return the axes along which a parameter can double without changing the fit."""
    moves = list(here.null_space)
    for move in here.whitened:
        change = 1.0 / np.abs(move / here.sizes).max()
        if is_faint(change, here.sigma, here.point.noise):
            moves.append(move)
    # An axis mixes parameters by their effects, and so hides one that has hardly any.
    terms = np.abs(here.params) * here.point.work.effects
    for j in np.argsort(terms)[:MOST_SUSPECTS].tolist():
        if here.free[j] and is_faint(terms[j], here.sigma, here.point.noise):
            moves.insert(0, here.axis_of(j))
    return moves


def _leader(here: Neighbourhood, growth: Floats) -> int | None:
    """Return the parameter that has grown most, among those that the move can take to infinity."""
    is_candidate = _is_unbounded(here) & (np.abs(growth) > _INVOLVED * np.abs(growth).max())
    is_candidate &= ~here.has_vanished  # to shrink it further would only dig into rounding
    if not is_candidate.any():
        return None
    grown = np.abs(here.params) / here.point.work.start_size
    return int(np.where(is_candidate, grown, -1.0).argmax())


def _has_run_away(here: Neighbourhood, j: int, powers: Floats) -> bool:
    """Shrink parameter j, and the others by these `powers` of its factor."""
    point = here.point
    least = min(_LEAST_SHARE * abs(here.params[j]), _FIRST_SHRINKING * point.work.start_size[j])
    there = here.refit(here.params * _FIRST_SHRINKING**powers, j, _FEW_TRIALS)
    if there is None:
        return False
    if point.norm <= EXACT_FIT * point.noise:  # any rise is large beside these residuals
        term = abs(here.params[j]) * point.work.effects[j]
        is_steeper = there.norm > _STEEPENING * (term + point.norm + point.noise)
        is_constrained = j in point.work.constrained  # then it acts through the others
        return is_steeper and is_faint(term, here.sigma, point.noise) and not is_constrained
    if not (here.is_level(there) or abs(_rise(here, there)) < _LEVEL):
        return _rise(here, there) > 0.0 and _is_saturated(here, j)
    while abs(there.params[j]) > least:
        wanted = there.params * _SHRINKING**powers
        there = here.refit(wanted, j)
        if there is None or there.params[j] != wanted[j]:
            return False
        if there.work.active.sum() > point.work.active.sum() + 1:  # a bound explains any rise
            return False
        if _rise(here, there) > _RISEN and not here.is_level(there):
            return bool(there.work.gauss_newton_norm < here.sigma) or _is_saturated(here, j)
    return False


def _is_saturated(here: Neighbourhood, j: int) -> bool:
    """Does further growth change nothing? So it is with a sigmoid that has become a step."""
    outward = here.axis_of(j) * np.sign(here.params[j])
    return all(here.is_level(here.glance(here.params + far * outward)) for far in _FAR_OUT)


def _rise(here: Neighbourhood, there: Point) -> float:
    return float(here.cost_above(there) / here.sigma**2)
