"""What a search learns of each point that it steps to."""

import math

from legacyfit._lsq.criteria import EPSILON, is_faint, noise_of, rank_tolerance_of
from legacyfit._lsq.factor import column_length, residual_norm
from legacyfit._lsq.step import bounded_step, limit_steps, linear_change
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import routine
from legacyfit._runtime.vectors import clear, hypotenuse

# No unit of a parameter changes the residuals by more than the larger of these.
_REACH_OF_NORM = 100.0
_REACH_OF_SIGNAL = 1e-3
_FIRM = 10.0  # times its own error: a slope that surely presses a parameter against its bound


@routine
def size_of(work: Workspace, j: int) -> float:
    """Return the size of a parameter, which one near zero takes from its start."""
    return max(abs(work.params[j]), work.start_size[j])


@routine
def survey(work: Workspace) -> None:
    """Set all that the workspace holds of the present point, from its factors."""
    norm = residual_norm(work.factors)
    work.norm = norm
    work.offset = work.trial_offset
    work.sigma = norm / math.sqrt(work.points)
    work.rank_tolerance = rank_tolerance_of(work.slope_accuracy)
    least_norm = max(norm, EPSILON * work.signal) or 1.0
    work.yardstick = norm or least_norm
    _find_effects(work)
    _choose_units(work, max(_REACH_OF_NORM * least_norm, _REACH_OF_SIGNAL * work.signal))
    _estimate_noise(work)

    limit_steps(work, work.params, False)
    work.independence = bounded_step(work, work.factors, 0.0, work.gauss_newton)
    change = linear_change(work, work.factors, work.gauss_newton)[1]
    work.gauss_newton_norm = change * work.yardstick
    _find_active_bounds(work)


@routine
def has_faint_parameter(work: Workspace) -> bool:
    """Could a parameter with hardly any effect of its own grow without bound?"""
    for j in range(work.params.size):
        term = abs(work.params[j]) * work.effects[j] * work.independence
        if is_unbounded_outward(work, j) and is_faint(term, work.sigma, work.noise):
            return True
    return False


@routine
def is_unbounded_outward(work: Workspace, j: int) -> bool:
    """Can the parameter go away from zero for ever?"""
    if work.params[j] > 0.0:
        return work.upper[j] == math.inf
    return work.params[j] < 0.0 and work.lower[j] == -math.inf


@routine
def _find_effects(work: Workspace) -> None:
    effects = work.effects
    clear(effects)
    for g in range(len(work.factors)):
        for k in range(work.columns.shape[1]):
            j = work.columns[g, k]
            effects[j] = hypotenuse(effects[j], column_length(work.factors[g], k))


@routine
def _choose_units(work: Workspace, reach: float) -> None:
    """A parameter's unit is its own size, so one that has no effect yet is not flung far away."""
    for j in range(work.params.size):
        if work.lower[j] < work.upper[j]:
            unit = size_of(work, j) * work.stretch[j]
            if work.effects[j] * unit > reach:
                unit = reach / work.effects[j]
            work.units[j] = unit


@routine
def _estimate_noise(work: Workspace) -> None:
    terms = 0.0
    for j in range(work.params.size):
        terms += abs(work.params[j]) * work.effects[j] / work.stretch[j]
    noise = noise_of(work.accuracy, work.signal, work.norm, terms, work.sigma)
    of_offset = EPSILON * abs(work.offset) / work.yardstick
    work.noise = max(noise + of_offset, work.least_noise)


@routine
def _find_active_bounds(work: Workspace) -> None:
    """A bound holds a parameter if the slope points outward, however narrow the valley."""
    slope_error = work.noise / work.yardstick + work.slope_accuracy
    work.is_unrestricted = len(work.factors) == 1 and work.targets.size == 0
    for j in range(work.params.size):
        is_on_bound = work.least_step[j] == 0.0 or work.most_step[j] == 0.0
        work.active[j] = is_on_bound and work.held[j] != 0 and work.gauss_newton[j] == 0.0
        work.blocked[j] = work.held[j]
        work.loose[j] = False
        if work.active[j]:
            work.is_unrestricted = False
        if work.active[j] and work.units[j] != 0.0:
            least = _FIRM * slope_error * work.effects[j] * work.units[j]
            if not abs(work.multipliers[j]) > least:
                work.loose[j] = True
                work.independence = 0.0
