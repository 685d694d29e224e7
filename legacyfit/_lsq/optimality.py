"""The test for a minimum, where the search has left it in doubt.

In turn: is the point stationary, does the cost curve upward, do the bounds hold, and what are the
directions in which the Jacobian says nothing? Whatever lower point turns up on the way is left in
the neighbourhood, to search on from.
"""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.axes import gradient
from legacyfit._lsq.criteria import FAINT_EFFECT
from legacyfit._lsq.curvature import CLEAR_OF_NOISE
from legacyfit._lsq.degeneracy import (
    MOST_SUSPECTS,
    degeneracy,
    examine_null_space,
    is_at_turning_point,
    rises_both_ways,
)
from legacyfit._lsq.diagnosis import CONVERGED, Diagnosis, Status
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.nonsmooth import is_stationary_on_kink

# In standard errors.
_CURVATURE_STEP = 0.01
_STATISTICAL_STEPS = (0.01, 0.1, 0.3, 1.0, 3.0)

_INWARD_STEPS = (1e-3, 0.03, 0.5)  # from a bound, in units of the parameter's size
_MOST_AXES = 24  # the weakest, along which the residuals' own curvature counts for most
_CLEAR_CURVATURE = 0.1  # as a share of what the Jacobian alone gives
_STEEPENING = 30.0  # a curved valley may fall so many times as far as its slope promises
_WEAK = 1e-4  # a singular value at which a stalled search may be in a valley that has no end


def examine(here: Neighbourhood) -> Diagnosis:
    """Say whether the point is a minimum."""
    if here.unseen_slope > here.negligible:
        return still_falls(here)
    if np.linalg.norm(here.slopes) > here.negligible:
        diagnosis = _examine_slope(here)
    else:
        diagnosis = _examine_curvature(here)
    if diagnosis.converged:
        _leave_loose_bounds(here)
        diagnosis = examine_null_space(here)
    if here.lower is None:
        _try_bound_ahead(here)
    if diagnosis.converged and here.lower is not None:
        return still_falls(here)
    return diagnosis


def _try_bound_ahead(here: Neighbourhood) -> None:
    """A search crawls along a curved valley that is almost level, so go to its end at once."""
    work = here.point.work
    step = np.where(work.blocked != 0, work.gauss_newton, 0.0)
    gain = -float(gradient(here.point) @ work.gauss_newton) / here.point.norm
    if step.any() and _STEEPENING * gain > here.margin:
        here.refit(here.params + step, here.leader_of(step))


def still_falls(here: Neighbourhood) -> Diagnosis:
    """Name the parameter that leads the way down."""
    step = here.point.work.gauss_newton
    if here.lower is not None:
        step = here.lower.params - here.params
    j = here.leader_of(step)
    names = (here.minimiser.parameters.names[j],)
    if step[j] > 0.0:
        return Diagnosis(Status.STILL_RISES, names)
    return Diagnosis(Status.STILL_DROPS, names)


def _examine_slope(here: Neighbourhood) -> Diagnosis:
    """Object to a slope, unless it is one side of a kink or of a narrow minimum."""
    is_faint = here.point.work.effects * here.sizes < FAINT_EFFECT * here.sigma
    is_settled = np.zeros(here.params.size, bool)
    for j in np.flatnonzero(here.free & is_faint).tolist():
        is_settled[j] = is_at_turning_point(here, j)
        if here.lower is not None:
            return still_falls(here)
    if is_settled.any():
        here.hold(is_settled)
    if not is_stationary_on_kink(here):
        return still_falls(here)
    weak = here.whitened[here.strengths < _WEAK][-MOST_SUSPECTS:]
    return degeneracy(here, [move for move in weak if not rises_both_ways(here, move)])


def _examine_curvature(here: Neighbourhood) -> Diagnosis:
    """Follow each direction in which the true Hessian is much less than the Jacobian suggests."""
    axes = here.whitened[-_MOST_AXES:]
    if here.point.work.curves_upward or not len(axes):
        return CONVERGED
    curvatures, turns = np.linalg.eigh(_hessian(here, axes))
    flat = turns.T[curvatures < _CLEAR_CURVATURE] @ axes
    # The gradient may also say nothing of an axis that is very long, or held by curved constraints.
    long = axes[np.abs(here.sigma * axes / here.sizes).max(axis=1) > 1.0]
    if here.is_boxed:  # there a level axis is no objection
        long = long[:0]
    level = []
    for direction in [*flat, *long][:MOST_SUSPECTS]:
        ahead = here.rise(here.sigma * direction, _STATISTICAL_STEPS)
        behind = here.rise(-here.sigma * direction, _STATISTICAL_STEPS)
        if not (ahead and behind):
            level.append(direction)
    if here.lower is not None:
        return Diagnosis(Status.SADDLE)
    return degeneracy(here, level)


def _hessian(here: Neighbourhood, axes: Floats) -> Floats:
    """Return it along the whitened axes, where the Jacobian's share is the identity."""
    lower, upper = here.minimiser.box
    size = max(_CURVATURE_STEP * here.sigma, CLEAR_OF_NOISE * here.point.noise)
    slope = gradient(here.point)
    hessian = np.zeros((len(axes), len(axes)))
    for k, axis in enumerate(axes):
        ahead = here.params + size * axis
        signed = size
        if not np.all((lower <= ahead) & (ahead <= upper)):
            signed = -size
        there = here.visit(here.params + signed * axis)
        if there is not None:
            hessian[k] = axes @ (gradient(there) - slope) / signed
    hessian = np.nan_to_num(hessian, posinf=0.0, neginf=0.0)
    return 0.5 * hessian + 0.5 * hessian.T


def _leave_loose_bounds(here: Neighbourhood) -> None:
    """A bound that no slope presses against may hide a maximum, as that of b^2 at b = 0."""
    upper = here.minimiser.box[1]
    for j in np.flatnonzero(here.point.work.loose)[:MOST_SUSPECTS]:
        inward = here.axis_of(j)
        if here.params[j] == upper[j]:
            inward = -inward
        here.rise(inward, _INWARD_STEPS)
