"""The one search: Gauss-Newton steps in a trust region (Moré 1978).

It is compiled once for each source of rows. Reductions are shares of the present sum of squares,
so that nothing overflows. Whether its end is a minimum is decided here only in the clear case;
`optimality` has the rest.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from legacyfit._checks import Floats
from legacyfit._lsq.factor import column_length
from legacyfit._lsq.feasible import (
    evaluate_constraints,
    find_normals,
    make_tangent,
    restore,
    take_step,
)
from legacyfit._lsq.step import bounded_step, linear_change, scaled_length
from legacyfit._lsq.step_rules import MARQUARDT, limited_step
from legacyfit._lsq.workspace import (
    ACCURACY,
    ACTIVE,
    EFFECT,
    EPSILON,
    GRADIENT,
    HELD,
    LEAST,
    LOWER,
    MOST,
    NEWTON,
    NORM,
    PARAMS,
    RANK_TOLERANCE,
    SIGNAL,
    SLOPE_ACCURACY,
    START_SIZE,
    STEP,
    TRIAL,
    UNIT,
    UPPER,
    Workspace,
)
from legacyfit._runtime.call import ACCEPTED, STOPPED, call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import clear, hypotenuse, scale
from legacyfit._runtime.views import view

# How a search ends.
NO_START = 0  # the rows have no value at the start
OUT_OF_TRIALS = 1
DEGENERATE = 2  # it can go no further, and the Jacobian may be singular
DOUBTFUL = 3  # it can go no further, though the Jacobian is regular
MINIMUM = 4  # stationary, of full rank, and curved upward

NEGLIGIBLE_STEP = 1e-3  # in standard errors: with a shorter one a point counts as stationary
STAGE_GOAL, STAGE_TRIALS = 0.1, 100
_LAST_STEP = 1e-4  # in standard errors, of 100 points: one so short may be taken without a trial
_LEAST_GAIN = 1e-4  # of the predicted reduction, for a step to be accepted
_FAIR_GAIN = 0.75  # for one that changes a sign: across a pole the prediction fails
_LINEAR = 1e-3  # a gain so near to 1 shows that the trust region is far too small
_STALLED = 1e-3  # of the goal: when so short a step is refused, the search can go no further
_MOST_IDLE = 10  # steps below the noise floor that fail to halve the Gauss-Newton step
_CAUTION = (
    100.0  # no unit of a parameter changes the residuals by more than so many times their norm
)
_LEAST_INDEPENDENCE = 1e3  # times the rank tolerance, for a rank that is beyond doubt

_PROBE_STEP = 0.03  # in standard errors
_MOST_PROBES = 8
_LEAST_OVERLAP = 0.05  # of the first probe with any direction, as a share of the typical one
_GOLDEN_RATIO = 0.5 * (math.sqrt(5.0) - 1.0)


class Options(NamedTuple):
    """How to search."""

    method: int
    radius: float  # the first; 1 lets a parameter change by its own size
    goal: float  # the error at which to stop, in standard errors
    most_trials: int  # with 0 the start is only evaluated
    contraction: float  # by which an earlier search shortened its last step; 1 if there was none
    test_curvature: bool
    by_first_stage: bool  # for rows that can go through it in the same call, which saves time
    points: float
    reporter: int  # a handle that hears of each step, or 0


@routine
def for_a_stage(options: Options) -> Options:
    """Return the options for an easier problem that only leads to this one."""
    radius, points, reporter = options.radius, options.points, options.reporter
    return Options(MARQUARDT, radius, STAGE_GOAL, STAGE_TRIALS, 1.0, False, False, points, reporter)


def search_over(
    linearise: Callable[[Any, Floats, Floats, Floats], int], accept: Callable[[Any], None]
) -> Callable[..., tuple[int, int, float, float, float, float]]:
    """Return the search for a source of rows.

    ``linearise(rows, params, factors, numbers)`` returns a status as a model does, and
    ``accept(rows)`` says that the point linearised last has become the present one.
    """

    @routine
    def search(
        rows: Any, work: Workspace, options: Options
    ) -> tuple[int, int, float, float, float, float]:
        """Move PARAMS downhill.

        Return the ending, the steps taken, the norms of the residuals, of the Gauss-Newton step
        in them and of their noise, and the contraction.
        """
        vectors, here, there = work.vectors, work.factors[0], work.factors[1]
        params, trial, step = vectors[PARAMS], vectors[TRIAL], vectors[STEP]
        if not _place_start(work) or linearise(rows, params, here, work.numbers) != ACCEPTED:
            return NO_START, 0, math.inf, 0.0, 0.0, 1.0
        accept(rows)
        norm, newton, noise, independence = _measure(work, here, options.points)
        radius, damping, contraction = options.radius, 0.0, options.contraction
        steps, trials, idle, shrinking, is_linear, finished = 0, 0, 0, 2.0, True, False
        while trials < options.most_trials and idle < _MOST_IDLE:
            sigma = norm / math.sqrt(options.points)
            is_last = newton <= min(_LAST_STEP * max(sigma, 0.1 * norm), NEGLIGIBLE_STEP * sigma)
            error = newton * contraction if is_last else newton
            enough = options.goal * sigma + 0.1 * noise
            finished = norm <= noise or error <= enough
            if finished:
                break
            damping = limited_step(work, here, options.method, radius, damping, step)
            slope, size = linear_change(work, here, step)
            predicted, floor, gain = -2.0 * slope - size * size, 2.0 * noise / norm, -1.0
            trials += 1
            if is_linear and predicted < 0.01 * min(floor, (newton / norm) ** 2):
                radius *= 100.0  # too short for its outcome to say anything
                continue
            if take_step(work, params, step, trial):
                status = linearise(rows, trial, there, work.numbers)
                if status == STOPPED:
                    break
                if status == ACCEPTED and predicted > 0.0:
                    gain = _reduction(work, there, slope, predicted, floor) / predicted
            length, is_linear = scaled_length(work, step), abs(gain - 1.0) < _LINEAR
            if not gain > (_FAIR_GAIN if _changes_sign(params, trial) else _LEAST_GAIN):
                if not math.sqrt(abs(predicted)) * norm > _STALLED * enough:
                    break
                radius, shrinking = min(radius, length) / shrinking, 2.0 * shrinking
                continue
            radius, shrinking, before = _next_radius(radius, length, gain), 2.0, newton
            copy_into(params, trial)
            copy_into(here, there)
            accept(rows)
            norm, newton, noise, independence = _measure(work, here, options.points)
            steps, contraction = steps + 1, min(newton / before, 1.0)
            idle = idle + (gain > 0.5) if predicted < floor and contraction > 0.9 else 0
            if options.reporter:
                call_model(options.reporter, norm, params, params, view(step, 0, 0))

        sigma = norm / math.sqrt(options.points)
        is_regular = independence > min(_LEAST_INDEPENDENCE * work.numbers[RANK_TOLERANCE], 0.01)
        ending = DOUBTFUL if is_regular else DEGENERATE
        ending = OUT_OF_TRIALS if 0 < options.most_trials <= trials else ending
        if is_regular and newton <= NEGLIGIBLE_STEP * sigma + noise and options.most_trials:
            probe = max(_PROBE_STEP * sigma, 30.0 * noise)
            if probe >= norm or not options.test_curvature or curves_upward(rows, work, probe):
                ending = MINIMUM
            _set_limits(work, params, False)
        if finished and ending == MINIMUM and _take_last_step(work):
            remaining = max(1.0 - (newton / norm) ** 2, 0.0) if norm else 0.0
            norm, newton = norm * math.sqrt(remaining), newton * contraction
        return ending, steps, norm, newton, noise, contraction

    @routine
    def curves_upward(rows: Any, work: Workspace, size: float) -> bool:
        """Do Gauss-Newton steps come back from a small move in no particular direction?

        They multiply the move by a matrix that has an eigenvalue of 1 or more unless the Hessian
        is positive (Ramsin and Wedin 1977). The power method follows only its large eigenvalues,
        so one or two Jacobians serve any number of parameters.
        """
        vectors, here, there = work.vectors, work.factors[0], work.factors[1]
        params, trial, step = vectors[PARAMS], vectors[TRIAL], vectors[STEP]
        _irregular_step(work, size)
        growth, size = 1.0, size / work.numbers[NORM]
        for _ in range(_MOST_PROBES):
            moved = linear_change(work, here, step)[1]
            if moved == 0.0 or growth * math.sqrt(params.size) < _LEAST_OVERLAP:
                return True
            scale(step, size / moved)
            if not take_step(work, params, step, trial):
                return False
            if linearise(rows, trial, there, work.numbers) != ACCEPTED:
                return False
            for j in range(step.size):
                step[j] = trial[j] - params[j]
            moved = linear_change(work, here, step)[1]
            _set_limits(work, trial, True)
            bounded_step(work, there, 0.0, step)
            for j in range(step.size):
                step[j] += trial[j] - params[j] - vectors[NEWTON, j]
            growth *= linear_change(work, here, step)[1] / moved if moved else math.inf
            if not growth < 1.0:
                return False
        return False

    return search


@routine
def _place_start(work: Workspace) -> bool:
    vectors = work.vectors
    for j in range(vectors.shape[1]):
        free = vectors[LOWER, j] < vectors[UPPER, j]
        vectors[UNIT, j] = _size(work, j) if free else 0.0
    return restore(work, vectors[PARAMS])


@routine
def _size(work: Workspace, j: int) -> float:
    return max(abs(work.vectors[PARAMS, j]), work.vectors[START_SIZE, j])


@routine
def _norm(factors: Floats) -> float:
    norm = 0.0
    for g in range(len(factors)):
        norm = hypotenuse(norm, column_length(factors[g], factors.shape[1] - 1))
    return norm


@routine
def _measure(work: Workspace, factors: Floats, points: float) -> tuple[float, float, float, float]:
    """Set the units, the limits and the Gauss-Newton step of a new point.

    A parameter's unit is its own size, so one that has no effect yet is not flung far away. Return
    the norms of the residuals, of that step in them and of their noise; and the independence of
    the parameters, which is 0 where a bound is touched without holding.
    """
    vectors, numbers, norm, terms = work.vectors, work.numbers, _norm(factors), 0.0
    effect, signal, sigma = vectors[EFFECT], numbers[SIGNAL], norm / math.sqrt(points)
    clear(effect)
    for g in range(len(factors)):
        for k in range(work.columns.shape[1]):
            j = work.columns[g, k]
            effect[j] = hypotenuse(effect[j], column_length(factors[g], k))
    numbers[NORM] = max(norm, EPSILON * signal) or 1.0
    reach = max(_CAUTION * numbers[NORM], 1e-3 * signal)
    for j in range(effect.size):
        terms += abs(vectors[PARAMS, j]) * effect[j]
        if vectors[LOWER, j] < vectors[UPPER, j]:
            size = _size(work, j)
            vectors[UNIT, j] = reach / effect[j] if effect[j] * size > reach else size
    numbers[NORM] = norm or numbers[NORM]
    numbers[RANK_TOLERANCE] = 10.0 * max(numbers[SLOPE_ACCURACY], 16.0 * EPSILON)
    # Terms that cancel leave rounding error, but parameters that run away must not hide in it.
    noise = max(numbers[ACCURACY], 4.0 * EPSILON) * (signal + norm)
    noise += min(2.0 * EPSILON * terms, max(1e-7 * signal, 0.03 * sigma))

    _set_limits(work, vectors[PARAMS], False)
    independence = bounded_step(work, factors, 0.0, vectors[NEWTON])
    for j in range(effect.size):
        on_bound = vectors[LEAST, j] == 0.0 or vectors[MOST, j] == 0.0
        vectors[ACTIVE, j] = on_bound and vectors[HELD, j] != 0.0 and vectors[NEWTON, j] == 0.0
        if vectors[ACTIVE, j] and vectors[UNIT, j]:
            least = NEGLIGIBLE_STEP / math.sqrt(points) * effect[j] * vectors[UNIT, j]
            if not abs(vectors[GRADIENT, j]) > least:
                vectors[ACTIVE, j] = independence = 0.0
    newton = linear_change(work, factors, vectors[NEWTON])[1] * numbers[NORM]
    return norm, newton, noise, independence


@routine
def _set_limits(work: Workspace, point: Floats, keep_active: bool) -> None:
    vectors = work.vectors
    for j in range(point.size):
        pinned = keep_active and vectors[ACTIVE, j] != 0.0
        vectors[LEAST, j] = 0.0 if pinned else vectors[LOWER, j] - point[j]
        vectors[MOST, j] = 0.0 if pinned else vectors[UPPER, j] - point[j]
    if len(work.normals):
        evaluate_constraints(work, point, work.constraint_values[0])


@routine
def _reduction(
    work: Workspace, there: Floats, slope: float, predicted: float, floor: float
) -> float:
    """Return the actual reduction. Below the noise `floor`, the slopes at both ends give it."""
    ratio = _norm(there) / work.numbers[NORM]
    actual = (1.0 - ratio) * (1.0 + ratio)
    if not (predicted < floor and abs(actual) < floor):
        return actual
    find_normals(work, work.constraint_values[1])
    make_tangent(work, work.vectors[STEP])
    return -slope - linear_change(work, there, work.vectors[STEP])[0]


@routine
def _changes_sign(params: Floats, trial: Floats) -> bool:
    changes = False
    for j in range(params.size):
        changes |= params[j] < 0.0 < trial[j] or trial[j] < 0.0 < params[j]
    return changes


@routine
def _next_radius(radius: float, length: float, gain: float) -> float:
    """Nielsen's (1999) smooth rule, and a faster growth where the model is linear."""
    miss = 2.0 * gain - 1.0
    factor = 10.0 if abs(gain - 1.0) < _LINEAR else 1.0 / max(1.0 / 3.0, 1.0 - miss * miss * miss)
    return max(radius, factor * length) if factor > 1.0 else factor * length


@routine
def _take_last_step(work: Workspace) -> bool:
    """Take the Gauss-Newton step untried, if it is also tiny beside the parameters."""
    params, trial, step = work.vectors[PARAMS], work.vectors[TRIAL], work.vectors[NEWTON]
    is_tiny = True
    for j in range(step.size):
        is_tiny &= abs(step[j]) <= _LAST_STEP * _size(work, j)
    if taken := is_tiny and take_step(work, params, step, trial):
        copy_into(params, trial)
    return taken


@routine
def _irregular_step(work: Workspace, size: float) -> None:
    """Fill STEP with a feasible move that has a part in every direction of the residuals."""
    here, there, q = work.factors[0], work.factors[1], work.columns.shape[1]
    copy_into(there, here)
    for g in range(len(here)):
        for i in range(q):
            phase = (g * q + i + 1) * _GOLDEN_RATIO % 1.0
            there[g, i, q] = size * (2.0 * phase - 0.5 if phase > 0.5 else 2.0 * phase - 1.5)
    _set_limits(work, work.vectors[PARAMS], True)
    bounded_step(work, there, 0.0, work.vectors[STEP])
