"""The derivatives of a model that is a function, around the point `System.at`."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.kernels.system import SENSITIVITY_SLACK, Segment, System
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into

DIFFERENCE_STEP = 6e-6  # the cube root of the rounding error, for differences of second order

# A difference of first order takes this share of that step. It errs by about half its relative
# move, and will do where the sensitivities may err by as much.
_FIRST_ORDER_SHARE = 0.1
_MOST_STRETCH = 30.0  # times its own difference step, by which a state may move with a parameter


@routine
def differentiate_along(
    system: System, segment: Segment, t: float, sensitivities: Floats, slopes: Floats
) -> bool:
    """Fill the sensitivities' `slopes`, or return False where that needs the whole Jacobian.

    Each column is the derivative of f as a parameter moves and the states follow it, which takes
    one or two calls however many states there are (Maly and Petzold 1996).
    """
    f = system.f
    for j in range(system.free.size):
        stretch = max(_stretch(system, segment, sensitivities, j), 1.0)
        if stretch > _MOST_STRETCH:
            return False
        error = 0.5 * _FIRST_ORDER_SHARE * DIFFERENCE_STEP * stretch
        if error <= SENSITIVITY_SLACK * segment.tolerance:
            wanted = _FIRST_ORDER_SHARE * system.first_moves[j]
            move = _call_moved(system, segment, t, sensitivities, j, wanted, system.first_f)
            for i in range(f.size):
                slopes[i, j] = (system.first_f[i] - f[i]) / move
        else:
            wanted = system.first_moves[j]
            first = _call_moved(system, segment, t, sensitivities, j, wanted, system.first_f)
            wanted = system.second_moves[j]
            second = _call_moved(system, segment, t, sensitivities, j, wanted, system.second_f)
            for i in range(f.size):
                slopes[i, j] = _slope(system, i, first, second)
        for i in range(f.size):
            if not math.isfinite(slopes[i, j]):
                return False
    return True


@routine
def difference_states(system: System, segment: Segment, t: float) -> None:
    """Fill fy, which has every entry: all equations for the first state, and so on."""
    n = system.f.size
    moved = system.moved
    copy_into(moved, system.at)
    for state in range(n):
        value = moved[state]
        step = DIFFERENCE_STEP * max(abs(value), segment.floor[state])
        other = -step
        if abs(value) <= step:  # across zero a root or a logarithm would fail
            if value < 0.0:
                step = -step
            other = 2.0 * step
        first = _call_shifted(system, t, moved, state, step, system.first_f)
        second = _call_shifted(system, t, moved, state, other, system.second_f)
        for i in range(n):
            system.fy[n * state + i] = _slope(system, i, first, second)


@routine
def difference_parameters(system: System, t: float) -> None:
    """Fill fp, in the same order."""
    n = system.f.size
    params = system.params
    copy_into(system.moved, system.at)
    for j in range(system.free.size):
        place = system.free[j]
        first = _call_shifted(system, t, params, place, system.first_moves[j], system.first_f)
        second = _call_shifted(system, t, params, place, system.second_moves[j], system.second_f)
        for i in range(n):
            system.fp[n * j + i] = _slope(system, i, first, second)


@inlined
def parabola_slope(
    first_rise: Floats, second_rise: Floats, first_move: float, second_move: float
) -> Floats:
    """Return the slope at 0 of the parabola through the origin and two points."""
    ratio = second_move / first_move
    return (first_rise * ratio - second_rise / ratio) / (second_move - first_move)


@inlined
def _slope(system: System, i: int, first: float, second: float) -> Floats:
    centre = system.f[i]
    return parabola_slope(system.first_f[i] - centre, system.second_f[i] - centre, first, second)


@routine
def _stretch(system: System, segment: Segment, sensitivities: Floats, j: int) -> float:
    """Return how many of its own difference steps a state would move with parameter j."""
    largest = 0.0
    for i in range(system.at.size):
        largest = max(largest, abs(sensitivities[i, j]) / (abs(system.at[i]) + segment.floor[i]))
    return largest * abs(system.first_moves[j]) / DIFFERENCE_STEP


@routine
def _call_moved(
    system: System, segment: Segment, t: float, sensitivities: Floats, j: int, move: float,
    out: Floats,
) -> float:  # fmt: skip
    """Call f with parameter j and the states moved. Return the move as it was rounded.

    That is NaN if a state would cross zero, where a root or a logarithm would fail.
    """
    n, m = sensitivities.shape
    value = system.params[system.free[j]]
    move = (value + move) - value
    for i in range(n):
        state = system.at[i]
        moved = state + move * sensitivities[i, j]
        if (moved < 0.0) != (state < 0.0):
            error = SENSITIVITY_SLACK * segment.tolerance * segment.floor[n + i * m + j]
            if abs(sensitivities[i, j]) > error:
                return math.nan
            moved = state
        system.moved[i] = moved
    return _call_shifted(system, t, system.params, system.free[j], move, out)


@routine
def _call_shifted(
    system: System, t: float, vector: Floats, place: int, move: float, out: Floats
) -> float:
    """Call f at `moved`, with an entry of that or of `params` shifted. Return the rounded move."""
    value = vector[place]
    vector[place] = value + move
    move = vector[place] - value
    call_model(system.values, t, system.moved, system.params, out)
    vector[place] = value
    return move
