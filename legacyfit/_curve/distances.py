"""The kernels of an orthogonal fit: the problem that remains when each point is at its foot point.

A residual is the signed distance. By the envelope theorem its derivatives are the model's at the
foot point, times a weight.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.foot_bracket import BASE, WALL, bracket_foot_points
from legacyfit._curve.foot_points import find_foot_points
from legacyfit._curve.ordinary import (
    EXACT,
    Samples,
    difference_function,
    note_accuracy,
    select_group,
    weigh_derivatives,
)
from legacyfit._curve.trials import ON_KINK, STATE, WEIGHT, Errors, call_at_trial, table_shape
from legacyfit._lsq.loss import add_residual_rows
from legacyfit._lsq.rows import Outcome
from legacyfit._lsq.search import Options, search_over
from legacyfit._lsq.workspace import EPSILON, SIGNAL, SLOPE_ACCURACY, Workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED
from legacyfit._runtime.jit import kernel, restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import clear, hypotenuse, length
from legacyfit._runtime.views import view

_TOLERANCE = 1e-7  # of a distance, for its foot point; the sum of squares errs by its square
_ROUGH_TOLERANCE = 1e-3  # to tell one foot point from another
_BESIDE = 1e-5  # of the distance: how far from a kink each of its sides is linearised
_JUMP = 0.03  # of the distance: so much change in y across a closed bracket is no kink
_OTHER_STARTS = (1.0, -1.0, 0.01, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75)  # of a point's distance
_SCREENING_STARTS = 2  # if these lead back to the same foot points, there are no others


class Orthogonal(NamedTuple):
    """All that the kernels need."""

    samples: Samples
    errors: Errors
    other_side: Floats  # memory for a second table


@routine
def _locate(rows: Orthogonal, b: int, tolerance: float) -> bool:
    """Find block `b`'s foot points from the trial places. Does the table hold the model there?"""
    if rows.errors.variable >= 0:
        return bracket_foot_points(rows.samples, rows.errors, b, tolerance)
    find_foot_points(rows.samples, rows.errors, b, tolerance)
    return False


@routine
def _linearise(rows: Orthogonal, params: Floats, factors: Floats, numbers: Floats) -> int:
    samples, errors = rows.samples, rows.errors
    q, signal, norm = samples.own.shape[1], 0.0, 0.0
    copy_into(errors.trial, errors.accepted)
    clear(factors)
    for b in range(len(samples.blocks)):
        first, count, group = samples.blocks[b, 0], samples.blocks[b, 1], samples.blocks[b, 2]
        select_group(samples, params, group)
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
        block = view(samples.memory, 0, (q + 1, count))
        copy_into(block[q], distances)
        weigh_derivatives(samples, block, view(errors.notes[WEIGHT], 0, count))
        if not add_residual_rows(factors[group], block, samples.loss):
            return REFUSED
    note_accuracy(samples, signal + 100.0 * norm, numbers)  # the foot points' error counts too
    numbers[SLOPE_ACCURACY] += _TOLERANCE * norm / numbers[SIGNAL] if norm else 0.0
    return ACCEPTED


@routine
def _signal_of(rows: Orthogonal, b: int) -> float:
    """Return the norm of the weighted data; x carries rounding error too, once it moves."""
    samples, errors = rows.samples, rows.errors
    first, count, q = samples.blocks[b, 0], samples.blocks[b, 1], samples.own.shape[1]
    table, weights, y = (
        view(samples.memory, 0, table_shape(samples, count)),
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
    first, count, q = samples.blocks[b, 0], samples.blocks[b, 1], samples.own.shape[1]
    table, k, has_kinks = (
        view(samples.memory, 0, table_shape(samples, count)),
        errors.variable,
        False,
    )
    for i in range(0 if is_plain else count):
        has_kinks |= notes[STATE, i] == ON_KINK
    if not has_kinks:
        return _fill_table(rows, b)
    left = view(rows.other_side, 0, (len(table), count))
    for side in range(-1, 2, 2):
        copy_into(left, table)
        for i in range(count):
            if notes[STATE, i] == ON_KINK:
                errors.trial[k, first + i] = notes[BASE, i] + side * _margin(errors, first, i, side)
        if not _fill_table(rows, b):
            return False
    for i in range(count):
        if notes[STATE, i] == ON_KINK:
            n = first + i
            errors.trial[k, n], sx, sy = notes[BASE, i], errors.sx[k, n], errors.sy[n]
            normal = -(notes[BASE, i] - errors.x[k, n]) * (sy / sx) ** 2 / notes[BASE + 1, i]
            if errors.shear.size:
                normal += errors.shear[n]
            share = (table[q + 1 + k, i] - normal) / (table[q + 1 + k, i] - left[q + 1 + k, i])
            share = min(share, 1.0) if share > 0.0 else 0.0
            for row in range(len(table)):
                table[row, i] = share * left[row, i] + (1.0 - share) * table[row, i]
    return True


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
    return _BESIDE * errors.sx[errors.variable, n] * distance + 64.0 * EPSILON * abs(notes[BASE, i])


@routine
def _fill_table(rows: Orthogonal, b: int) -> bool:
    samples, errors, count = rows.samples, rows.errors, rows.samples.blocks[b, 1]
    call_at_trial(samples, errors, b)
    if samples.derivatives == EXACT:
        return True
    places = view(errors.places, 0, (count, len(errors.x)))
    weights = view(errors.notes[WEIGHT], 0, count)
    return difference_function(
        samples, b, places, weights, view(samples.memory, 0, table_shape(samples, count))
    )


@routine
def _accept(rows: Orthogonal) -> None:
    copy_into(rows.errors.accepted, rows.errors.trial)


_search = search_over(_linearise, _accept)


@restartable_kernel
def search_orthogonal(rows: Orthogonal, work: Workspace, options: Options) -> Outcome:
    """The search, from the accepted foot points."""
    return _search(rows, work, options)


@kernel
def find_nearer_foot_points(rows: Orthogonal, params: Floats) -> bool:
    """A foot point may be on a far part of the curve. Return whether any has moved nearer.

    A nearer one lies within the present distance, so that is where the other starts are.
    """
    samples, errors, moved = rows.samples, rows.errors, False
    m = len(errors.x)
    for b in range(len(samples.blocks)):
        first, count, has_others = samples.blocks[b, 0], samples.blocks[b, 1], False
        select_group(samples, params, samples.blocks[b, 2])
        for number in range(len(_OTHER_STARTS)):
            share = _OTHER_STARTS[number]
            for axis in range(m if has_others or number < _SCREENING_STARTS else 0):
                if errors.variable in (-1, axis):
                    for k in range(m):
                        _start_at(errors, first, count, k, share if k == axis else 0.0)
                    is_plain = _locate(rows, b, _ROUGH_TOLERANCE) or errors.variable < 0
                    elsewhere, nearer = _keep_nearer(errors, first, count)
                    has_others, moved = has_others or elsewhere or not is_plain, moved or nearer
    return moved


@routine
def _start_at(errors: Errors, first: int, count: int, k: int, share: float) -> None:
    x, sx = view(errors.x[k], first, count), view(errors.sx[k], first, count)
    distances = view(errors.accepted[len(errors.x)], first, count)
    trial = view(errors.trial[k], first, count)
    for i in range(count):
        trial[i] = x[i] + share * abs(distances[i]) * sx[i]


@routine
def _keep_nearer(errors: Errors, first: int, count: int) -> tuple[bool, bool]:
    """Return whether any trial has ended at another foot point, and whether at a nearer one."""
    trial, accepted, m = errors.trial, errors.accepted, len(errors.x)
    elsewhere = nearer = False
    for n in range(first, first + count):
        distance, is_other = abs(accepted[m, n]), False
        for k in range(m):
            apart = abs(trial[k, n] - accepted[k, n]) - 64.0 * EPSILON * abs(trial[k, n])
            is_other |= apart > 10.0 * _ROUGH_TOLERANCE * distance * errors.sx[k, n]
        if is_other and abs(trial[m, n]) < (1.0 - 10.0 * _ROUGH_TOLERANCE**2) * distance:
            for k in range(m + 1):
                accepted[k, n] = trial[k, n]
            nearer = True
        elsewhere |= is_other
    return elsewhere, nearer
