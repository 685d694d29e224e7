"""The test for a minimum, where the search has left it in doubt.

In turn: is the point stationary, does the sum of squares curve upward, and what are the directions
in which the Jacobian says nothing? They may be a symmetry of the model, a minimum of higher order,
or a plateau. Whatever lower point turns up on the way is handed back, to search on from.
"""

from itertools import compress

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.covariance import gradient, principal_axes
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.nonsmooth import is_stationary
from legacyfit._lsq.rows import Point

# In standard errors.
_CURVATURE_STEP = 0.01
_STATISTICAL_STEPS = (0.01, 0.1, 0.3, 1.0, 3.0)
# In units of a parameter's own size. Those just short of 1 take it most of the way to 0.
_NEAR_STEPS = (1e-7, 1e-5, 1e-3, 0.03, 0.2)
_PROFILE_STEPS = (0.01, 0.2)
_FAR_STEPS = (0.5, 0.75, 0.9, 0.97, 0.99, 0.999, 1 - 1e-6, 2.0, 4.0, 10.0, 1e3)
_VAST_STEPS = tuple(10.0**power for power in range(8, 65, 8))  # for a start that rounding hides

_CLEAR_CURVATURE = 0.1  # as a share of what the Jacobian alone gives
_WEAK = 1e-4  # a singular value at which a stalled search may be in a valley that has no end
_FAINT = 0.01  # standard errors, for a change of a parameter by its own size
_CLEAR_RANK = 1e-10  # a singular value that is more than the rounding of any formula
_MOST_SUSPECTS = 12


def examine(minimiser: Minimiser, point: Point) -> tuple[str, Point | None]:
    """Return why the point is no minimum, or "" if it is one; and a lower point, if one was met."""
    if point.norm <= point.noise:  # nothing lies below an exact fit
        return "", None
    here = Neighbourhood(minimiser, point)
    if np.hypot.reduce(here.axes.slopes[: here.axes.rank], initial=0.0) > here.negligible:
        reason = _stalled(here)
    else:
        reason = _not_curving_upward(here)
    reason = reason or _degenerate(here)
    here.try_exits()
    return reason or ("" if here.lower is None else still_falls(here)), here.lower


def still_falls(here: Neighbourhood) -> str:
    """Name the parameter that the Gauss-Newton step would change most."""
    step = -here.axes.slopes[: here.axes.rank] @ here.axes.whitened
    j = int(np.abs(step / here.sizes).argmax())
    name = here.minimiser.parameters.names[j]
    return f"the sum of squares still falls as {name!r} {'rises' if step[j] > 0 else 'drops'}"


def _stalled(here: Neighbourhood) -> str:
    """Object to a slope, unless it is one side of a kink or of a narrow minimum."""
    faint = here.free & (here.point.effects * here.sizes < _FAINT * here.sigma)
    for j in np.flatnonzero(faint):  # as b is at 0 in b^2, perhaps in each of many groups
        faint[j] = _rises_both_ways(here, 1.0 * (np.arange(faint.size) == j))
    if faint.any():
        here.hold(faint)
    if here.lower is not None or not is_stationary(here):
        return still_falls(here)
    rank = here.axes.rank
    weak = here.axes.whitened[here.axes.values[:rank] < _WEAK][-_MOST_SUSPECTS:]
    level = [direction for direction in weak if not _rises_both_ways(here, direction)]
    return _degeneracy(here, level) if level else ""


def _not_curving_upward(here: Neighbourhood) -> str:
    """Follow each direction in which the true Hessian is much less than the Jacobian suggests."""
    axes, size = here.axes.whitened, max(_CURVATURE_STEP * here.sigma, 30.0 * here.point.noise)
    if not len(axes):
        return ""
    hessian, (lower, upper) = np.zeros((len(axes),) * 2), here.minimiser.box
    for k, axis in enumerate(axes):
        ahead = here.params + size * axis
        signed = size if np.all((lower <= ahead) & (ahead <= upper)) else -size
        if (there := here.visit(here.params + signed * axis)) is not None:
            hessian[k] = axes @ (gradient(there) - gradient(here.point)) / signed
    hessian = np.nan_to_num(hessian, posinf=0.0, neginf=0.0)
    curvatures, turns = np.linalg.eigh(0.5 * hessian + 0.5 * hessian.T)
    # The gradient may also say nothing of an axis that is very long, or held by curved constraints.
    long = np.abs(here.sigma * axes / here.sizes).max(axis=1) > 1.0
    suspects = [*(turns.T[curvatures < _CLEAR_CURVATURE] @ axes), *axes[long]][:_MOST_SUSPECTS]
    level = []
    for direction in suspects:
        sides = [here.rises(sign * here.sigma * direction, _STATISTICAL_STEPS) for sign in (1, -1)]
        level += [] if all(sides) else [direction]
    if here.lower is not None:
        return "this is a saddle point"
    return _degeneracy(here, level) if level else ""


def _degenerate(here: Neighbourhood) -> str:
    """Object to a null space, unless it is a symmetry or the sum of squares rises along it."""
    null = [here.in_own_units(direction) for direction in here.axes.null_space[:_MOST_SUSPECTS]]
    level = [direction for direction in null if not _rises_both_ways(here, direction)]
    if not level:
        return ""
    plateaus = [_has_effect_far_off(here, direction) for direction in level]
    if len(level) > 1:  # a product of parameters that are all zero moves only if all do
        for direction in (np.sum(level, axis=0), np.sum(level[1:], axis=0) - level[0]):
            _scan(here, direction)
    if not here.axes.rank and here.free.sum() == here.minimiser.parameters.free:
        return "no parameter has any effect here; try another start"
    if any(plateaus) or _highest_rank(here) > len(here.axes.values) - len(level):
        return _degeneracy(here, level)
    return ""


def _rises_both_ways(here: Neighbourhood, direction: Floats) -> bool:
    unit, alone = here.in_own_units(direction), np.count_nonzero(direction) == 1
    steps = _NEAR_STEPS if alone else _PROFILE_STEPS
    ahead, behind = (here.rises(sign * unit, steps, refit=not alone) for sign in (1, -1))
    if alone and here.lower is not None:
        _minimise_along(here, here.lower.params - here.params)
    return ahead and behind


def _minimise_along(here: Neighbourhood, step: Floats) -> None:
    """The Jacobian is blind to the place of a jump, so that is found by Brent's (1973) method."""
    from scipy.optimize import minimize_scalar

    def norm(multiple: float) -> float:
        there = here.visit(here.params + multiple * step)
        return 2.0 * here.point.norm if there is None else there.norm

    reach = next((4.0**k for k in range(1, 16) if norm(4.0**k) > here.point.norm), None)
    if reach is not None:
        minimize_scalar(norm, bounds=(0.0, reach), options={"xatol": 1e-6 * reach})


def _has_effect_far_off(here: Neighbourhood, direction: Floats) -> bool:
    """Is it one parameter that is on a plateau? It may be the place of a peak outside the data."""
    norms = _scan(here, direction)
    if np.count_nonzero(direction) > 1:
        return False
    places = here.minimiser.rows.places
    for place in () if places is None else places:
        there = here.visit(np.where(direction == 0.0, here.params, place))
        norms += [] if there is None else [there.norm]
    if not any(abs(norm - here.point.norm) > here.margin for norm in norms):
        norms = _scan(here, direction, _VAST_STEPS)
    return any(abs(norm - here.point.norm) > here.margin for norm in norms)


def _scan(
    here: Neighbourhood, direction: Floats, steps: tuple[float, ...] = _FAR_STEPS
) -> list[float]:
    """Go both ways, and return the norms of the residuals wherever there are any."""
    points = [here.params + sign * size * direction for sign in (1, -1) for size in steps]
    return [there.norm for there in map(here.visit, points) if there is not None]


def _highest_rank(here: Neighbourhood) -> int:
    """Return the Jacobian's rank at ordinary points. A symmetry lowers it everywhere."""
    start, ranks = here.minimiser.parameters.start, []
    uneven = 0.5 + 0.618 * np.arange(start.size) % 0.4
    for elsewhere in (start, np.where(start == 0.0, 1.0, start) * uneven, uneven):
        if (there := here.visit(np.where(here.free, elsewhere, here.params))) is not None:
            axes = principal_axes(there, here.free)
            ranks.append(int((axes.values > max(_CLEAR_RANK, 3.0 * axes.tolerance)).sum()))
    return max(ranks, default=start.size if here.minimiser.rows.exhausted else 0)


def _degeneracy(here: Neighbourhood, directions: list[Floats]) -> str:
    leading = [np.abs(here.in_own_units(one) / here.sizes) > 0.01 for one in directions]
    names = compress(here.minimiser.parameters.names, np.any(leading, axis=0))
    listed = ", ".join(map(repr, names))
    return f"the model degenerates here in {listed} (try another start, or a simpler model)"
