"""The kernels of an orthogonal fit: the problem that remains when each point is at its foot point.

A residual is the signed distance. By the envelope theorem its derivatives are the model's at the
foot point, times a weight.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.foot_bracket import BASE, WALL, bracket_foot_points, plain_sweep
from legacyfit._curve.foot_points import SHARE, find_foot_points, move_beside_crease
from legacyfit._curve.ordinary import linearise_ordinary
from legacyfit._curve.samples import (
    EXACT,
    Samples,
    accuracies,
    block_at,
    difference_function,
    fill_residuals,
    open_samples,
    select_group,
    weigh_derivatives,
)
from legacyfit._curve.trials import BESIDE, ON_KINK, STATE, WEIGHT, Errors, call_at_trial
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.loss import add_residual_rows
from legacyfit._lsq.search import NO_START, OUT_OF_TRIALS, search_over
from legacyfit._lsq.workspace import Workspace, open_workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED
from legacyfit._runtime.jit import inlined, restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import clear, hypotenuse, length
from legacyfit._runtime.views import view

_TOLERANCE = 1e-7  # of a distance, for its foot point; the sum of squares errs by its square
_DISTANCE_ERROR = 1e-11  # what the tolerances leave in a distance
_ROUGH_GOAL = 0.01  # a search that is content with this is not the last
_CONTRACTION = 0.1  # of the distance: one step from afar that ends so near shows a simple curve
_ROUGH_TOLERANCE = 1e-3  # to tell one foot point from another
_ELSEWHERE = 10.0 * _ROUGH_TOLERANCE
_JUMP = 0.03  # of the distance: so much change in y across a closed bracket is no kink
_OTHER_STARTS = (1.0, -1.0, 0.01, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75)  # of a point's distance
_MOST_ROUNDS = 10
_SCREENING_STARTS = 2  # if these lead back to the same foot points, there are no others


class Orthogonal(NamedTuple):
    """All that the kernels need."""

    samples: Samples
    errors: Errors
    accepted: Floats  # as the `trial` of the errors, at the present parameters
    is_leading: bool  # x counts as exact for now


@routine
def _locate(rows: Orthogonal, b: int, tolerance: float) -> bool:
    """Find block `b`'s foot points from the trial places. Does the table hold the model there?"""
    if rows.errors.variable >= 0:
        return bracket_foot_points(rows.samples, rows.errors, b, tolerance)
    find_foot_points(rows.samples, rows.errors, b, tolerance)
    return False


@routine
def _linearise(rows: Orthogonal, params: Floats, factors: Floats, work: Workspace) -> int:
    samples, errors = rows.samples, rows.errors
    if rows.is_leading:
        return linearise_ordinary(samples, params, factors, work)
    q, signal, norm = samples.own.size, 0.0, 0.0
    copy_into(errors.trial, rows.accepted)
    clear(factors)
    for b in range(samples.counts.size):
        first, count, group = samples.firsts[b], samples.counts[b], samples.groups[b]
        select_group(samples, params, b)
        is_plain = _locate(rows, b, _TOLERANCE)
        distances = view(errors.trial[len(errors.x)], first, count)
        norm = hypotenuse(norm, length(distances))
        if not norm < math.inf:
            return REFUSED
        if not (is_plain and samples.derivatives == EXACT) and not _differentiate(
            rows, b, is_plain
        ):
            return REFUSED
        signal = hypotenuse(signal, _signal_of(rows, b))
        block = block_at(samples, b).rows
        copy_into(block[q], distances)
        weigh_derivatives(samples, block, view(errors.notes[WEIGHT], 0, count))
        if not add_residual_rows(factors[group], block, samples.loss_kind, samples.loss_scale):
            return REFUSED
    work.signal = signal + norm
    work.accuracy, work.slope_accuracy = accuracies(samples, work.signal)
    if norm > 0.0:
        work.accuracy += _DISTANCE_ERROR * norm / work.signal
        work.slope_accuracy += _TOLERANCE * norm / work.signal
    return ACCEPTED


@routine
def _signal_of(rows: Orthogonal, b: int) -> float:
    """Return the norm of the weighted data; x carries rounding error too, once it moves."""
    samples, errors = rows.samples, rows.errors
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    table, weights, y = (
        block_at(samples, b).table,
        errors.notes[WEIGHT],
        view(samples.y, first, count),
    )
    sizes = table[q]
    for i in range(count):
        sizes[i] = abs(y[i]) * weights[i]
    for k in range(len(errors.x)):
        x, sx = view(errors.x[k], first, count), view(errors.sx[k], first, count)
        slopes = table[q + 1 + k]
        for i in range(count):
            term = abs(x[i] * slopes[i]) * weights[i]
            sizes[i] += term if term * sx[i] <= 2.0 * abs(x[i]) and sx[i] > 0.0 else 0.0
    return length(sizes)


@routine
def _differentiate(rows: Orthogonal, b: int, is_plain: bool) -> bool:
    """Put the derivatives by the parameters in the table.

    A foot point on a kink moves with it. Its derivatives are that mixture of the two sides' which
    makes the point's offset normal to the curve.
    """
    samples, errors, notes = rows.samples, rows.errors, rows.errors.notes
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    table, k, has_kinks = (
        block_at(samples, b).table,
        errors.variable,
        False,
    )
    for i in range(0 if is_plain else count):
        has_kinks |= notes[STATE, i] == ON_KINK
    if not has_kinks:
        return _fill_table(rows, b)
    left = view(errors.other_side, 0, (len(table), count))
    for side in range(-1, 2, 2):
        copy_into(left, table)
        for i in range(count):
            if notes[STATE, i] == ON_KINK:
                _move_beside(errors, first, i, side)
        if not _fill_table(rows, b):
            return False
    for i in range(count):
        if notes[STATE, i] == ON_KINK:
            _move_beside(errors, first, i, 0)
            share = notes[SHARE, i]
            if k >= 0:
                share = _share_of_left(errors, first, i, left[q + 1 + k, i], table[q + 1 + k, i])
            for row in range(len(table)):
                table[row, i] = share * left[row, i] + (1.0 - share) * table[row, i]
    return True


@routine
def _move_beside(errors: Errors, first: int, i: int, side: int) -> None:
    if errors.variable < 0:
        move_beside_crease(errors, first + i, i, side)
    else:
        margin = side * _margin(errors, first, i, side)
        errors.trial[errors.variable, first + i] = errors.notes[BASE, i] + margin


@routine
def _share_of_left(errors: Errors, first: int, i: int, left: float, right: float) -> float:
    """From the slopes on the two sides of a kink in one variable."""
    k, n, notes = errors.variable, first + i, errors.notes
    ratio = errors.sy[n] / errors.sx[k, n]
    normal = -(notes[BASE, i] - errors.x[k, n]) * ratio * ratio / notes[BASE + 1, i]
    share = (right - normal - (errors.shear[n] if errors.shear.size else 0.0)) / (right - left)
    return min(share, 1.0) if share > 0.0 else 0.0


@routine
def _margin(errors: Errors, first: int, i: int, side: float) -> float:
    """Return how far to go from a kink to one side: not across a jump, or out of the domain."""
    notes, n = errors.notes, first + i
    distance, towards_wall = (
        abs(errors.trial[-1, n]),
        side * (notes[WALL, i] - notes[BASE, i]) > 0.0,
    )
    change = abs(notes[WALL + 1, i] - notes[BASE + 1, i])
    if towards_wall and not change <= _JUMP * errors.sy[n] * distance:
        return 0.0
    return BESIDE * errors.sx[errors.variable, n] * distance + 64.0 * EPSILON * abs(notes[BASE, i])


@routine
def _fill_table(rows: Orthogonal, b: int) -> bool:
    samples, errors, count = rows.samples, rows.errors, rows.samples.counts[b]
    call_at_trial(samples, errors, b)
    if samples.derivatives == EXACT:
        return True
    places = view(errors.places, 0, (count, len(errors.x)))
    weights = view(errors.notes[WEIGHT], 0, count)
    return difference_function(samples, b, places, weights)


@routine
def _accept(rows: Orthogonal) -> None:
    if not rows.is_leading:
        copy_into(rows.accepted, rows.errors.trial)


_search = search_over(_linearise, _accept)


@restartable_kernel
def search_orthogonal(
    samples_memory: Floats, errors: Errors, state: Floats, work_memory: Floats, is_leading: bool
) -> bool:
    """Search from the foot points in `state`, and again whenever nearer ones turn up at the end.

    The last row of `state` gets the plain residuals. Return whether a kink has shown.
    """
    samples = open_samples(samples_memory)
    work = open_workspace(work_memory)
    rows = Orthogonal(samples, errors, view(state, 0, errors.trial.shape), is_leading)
    first_radius = work.radius
    has_kinks = False
    clear(errors.notes)
    for _ in range(_MOST_ROUNDS):
        _search(rows, work)
        is_rough = is_leading or work.most_trials == 0 or work.tolerance >= _ROUGH_GOAL
        if work.ending <= OUT_OF_TRIALS or is_rough:
            break
        has_moved, is_plain = _find_nearer_foot_points(rows, work.params)
        has_kinks |= not is_plain
        if not has_moved:
            break
        work.radius = first_radius
        work.contraction = 1.0
    if work.ending != NO_START and not (errors.implicit or is_leading):
        fill_residuals(samples, work.params, state[len(state) - 1])
    return has_kinks


@routine
def _find_nearer_foot_points(rows: Orthogonal, params: Floats) -> tuple[bool, bool]:
    """A foot point may be on a far part of the curve, and a nearer one lies within its distance.

    Return whether any has moved, and whether the curve is smooth and simple around all points.
    """
    samples, errors, m = rows.samples, rows.errors, len(rows.errors.x)
    has_moved = any_has_others = False
    for b in range(samples.counts.size):
        first, count, has_others = samples.firsts[b], samples.counts[b], False
        select_group(samples, params, b)
        for number in range(0 if errors.is_smooth and _contracts(rows, b) else len(_OTHER_STARTS)):
            for axis in range(m if has_others or number < _SCREENING_STARTS else 0):
                if errors.variable < 0 or errors.variable == axis:
                    for k in range(m):
                        _start_at(rows, first, count, k, _OTHER_STARTS[number] * (k == axis))
                    has_others |= not _locate(rows, b, _ROUGH_TOLERANCE) and errors.variable >= 0
                    if _any_elsewhere(rows, first, count, _ELSEWHERE):
                        has_others, has_moved = True, _keep_nearer(rows, first, count) or has_moved
        any_has_others |= has_others
    return has_moved, not any_has_others


@routine
def _contracts(rows: Orthogonal, b: int) -> bool:
    """Does one step from either end of its reach take each point back to its foot point?"""
    first, count, contracts = rows.samples.firsts[b], rows.samples.counts[b], True
    for side in range(-1, 2, 2):
        _start_at(rows, first, count, rows.errors.variable, float(side))
        astray = plain_sweep(rows.samples, rows.errors, b, _ROUGH_TOLERANCE, False)[1]
        contracts &= astray == 0 and not _any_elsewhere(rows, first, count, _CONTRACTION)
    return contracts


@routine
def _start_at(rows: Orthogonal, first: int, count: int, k: int, share: float) -> None:
    errors = rows.errors
    x, sx = view(errors.x[k], first, count), view(errors.sx[k], first, count)
    distances = view(rows.accepted[len(errors.x)], first, count)
    trial = view(errors.trial[k], first, count)
    for i in range(count):
        trial[i] = x[i] + share * abs(distances[i]) * sx[i]


@routine
def _any_elsewhere(rows: Orthogonal, first: int, count: int, share: float) -> bool:
    """Has any trial ended more than a `share` of its distance from the foot point?"""
    errors, found = rows.errors, 0
    distances = view(rows.accepted[len(errors.x)], first, count)
    for k in range(len(errors.x)):
        trial, known = view(errors.trial[k], first, count), view(rows.accepted[k], first, count)
        sx = view(errors.sx[k], first, count)
        for i in range(count):
            found += _is_elsewhere(trial[i], known[i], share * sx[i] * distances[i])
    return found > 0


@inlined
def _is_elsewhere(place: float, known: float, reach: float) -> bool:
    return abs(place - known) > abs(reach) + 64.0 * EPSILON * abs(place)


@routine
def _keep_nearer(rows: Orthogonal, first: int, count: int) -> bool:
    """Accept the trials that have ended at a nearer foot point. Were there any?"""
    trial, accepted, m, found = rows.errors.trial, rows.accepted, len(rows.errors.x), False
    for n in range(first, first + count):
        distance, is_other = abs(accepted[m, n]), False
        for k in range(m):
            reach = _ELSEWHERE * rows.errors.sx[k, n] * distance
            is_other |= _is_elsewhere(trial[k, n], accepted[k, n], reach)
        if is_other and abs(trial[m, n]) < (1.0 - 10.0 * _ROUGH_TOLERANCE**2) * distance:
            for k in range(m + 1):
                accepted[k, n] = trial[k, n]
            found = True
    return found
