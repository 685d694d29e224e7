"""Points with errors in x, and the model at the places where their foot points are sought.

A foot point is the nearest place on the curve, in units of the point's errors.
"""

from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.samples import EXACT, Samples, block_at, call_formula
from legacyfit._curve.slopes import WORK_ROWS, differentiate_by_x
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple
from legacyfit._runtime.views import view

# The rows of a block's notes that every way of finding foot points fills.
STATE = 0
WEIGHT = 1  # turns a change of the model into one of the distance

# A point's STATE. Below MOVING it counts the places where a finite start has been sought.
MOVING, FOUND, ON_KINK, LOST = 4.0, 5.0, 6.0, 7.0

BESIDE = 1e-5  # of the distance: how far from a kink each of its sides is linearised


class Errors(NamedTuple):
    """n points in m variables, stored by variable."""

    x: Floats  # (m, n)
    sx: Floats  # (m, n)
    sy: Floats  # of what is left of y's error when that of x is known
    shear: Floats  # (n) or empty: how the error of y follows that of the first variable
    implicit: bool  # then y is the last variable
    variable: int  # the only one with errors, or -1 if there are more or some y is exact
    is_smooth: bool  # there is such a variable, and the model is known to have no kink
    trial: Floats  # (m + 1, n): the foot points, then their signed distances
    x_steps: Floats  # (2, m, n) for a function: the longest, and those to try first
    places: Floats  # (longest block, m): where the model is called
    notes: Floats  # (rows, longest block)
    other_side: Floats  # memory for a second table


@routine
def call_at_trial(samples: Samples, errors: Errors, b: int) -> None:
    """Fill the table of block `b` with the model at the trial places.

    Its rows are the derivatives by the q parameters, which a function has yet to give, the values,
    and the slopes by the variables.
    """
    first, count, handle = samples.firsts[b], samples.counts[b], samples.models[b]
    q, m, table = (
        samples.own.size,
        len(errors.x),
        block_at(samples, b).table,
    )
    places, params = view(errors.places, 0, (count, m)), samples.own
    copy_into(view(places, 0, count), view(errors.trial, first, count))  # all there is, if m is 1
    for i in range(count if m > 1 else 0):
        for k in range(m):
            places[i, k] = errors.trial[k, first + i]
    for i in range(first, first + count if errors.shear.size and errors.implicit else 0):
        places[i - first, m - 1] += errors.shear[i] * (errors.trial[0, i] - errors.x[0, i])
    if samples.derivatives == EXACT:
        call_formula(samples, b, places)
        return
    call_model(handle, 0.0, places, params, table[q])
    work = view(samples.table, table.size, (WORK_ROWS, count))
    for k in range(m):
        longest = view(errors.x_steps[0, k], first, count)
        steps = view(errors.x_steps[1, k], first, count)
        differentiate_by_x(
            handle, places, k, params, table[q], longest, steps, work, table[q + 1 + k]
        )


@routine
def evaluate_trial(samples: Samples, errors: Errors, b: int) -> None:
    """`call_at_trial`, and turn the values into misfits, whose errors are independent of x's."""
    call_at_trial(samples, errors, b)
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    table = block_at(samples, b).table
    add_multiple(table[q], -1.0, view(samples.y, first, count))
    for i in range(count if errors.shear.size else 0):
        shear = errors.shear[first + i]
        if errors.implicit:
            table[q + 1, i] += shear * table[-1, i]
        else:
            table[q, i] -= shear * (errors.trial[0, first + i] - errors.x[0, first + i])
            table[q + 1, i] -= shear


@routine
def seek_start(errors: Errors, first: int, i: int, misfit: float) -> None:
    """There is no tangent here: try the measured place, and then just either side of it."""
    tried, n = errors.notes[STATE, i], first + i
    side = 0.0 if tried == 0.0 else 1.0 if tried == 1.0 else -1.0
    for k in range(len(errors.x)):
        nudge = 1e-9 * errors.sx[k, n] + 1e-15 * abs(errors.x[k, n])
        errors.trial[k, n] = errors.x[k, n] + (side * nudge if errors.sx[k, n] > 0.0 else 0.0)
    has_no_value = tried == 1.0 and misfit - misfit != 0.0
    errors.notes[STATE, i] = LOST if tried == 3.0 or has_no_value else tried + 1.0
