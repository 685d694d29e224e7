"""The kernel of an orthogonal fit: the problem that remains when each point is at its foot point.

A residual is the signed distance. By the envelope theorem its derivatives are the model's at the
foot point, times a weight.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.foot_bracket import move_beside_kink, open_brackets, share_of_left
from legacyfit._curve.foot_points import move_beside_crease, open_descents
from legacyfit._curve.foot_sweeps import open_sweeps
from legacyfit._curve.locating import Locator, find_nearer_foot_points, locate, open_feet
from legacyfit._curve.ordinary import linearise_ordinary
from legacyfit._curve.samples import (
    EXACT,
    accuracies,
    block_at,
    difference_function,
    fill_residuals,
    open_samples,
    select_group,
    weigh_derivatives,
)
from legacyfit._curve.slopes import open_slopes
from legacyfit._curve.trials import (
    FINE_SLOPES,
    NO_SLOPES,
    ON_KINK,
    SEVERAL,
    Probe,
    answers_at,
    call_at_trial,
    open_trials,
)
from legacyfit._lsq.loss import add_residual_rows
from legacyfit._lsq.search import NO_START, OUT_OF_TRIALS, search_over
from legacyfit._lsq.workspace import Workspace, open_workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED
from legacyfit._runtime.jit import inlined, restartable_kernel, routine, twin_of
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import clear, hypotenuse, length
from legacyfit._runtime.views import view

_TOLERANCE = 1e-7  # of a distance, for its foot point; the sum of squares errs by its square
_DISTANCE_ERROR = 1e-11  # what the tolerances leave in a distance
_ROUGH_SEARCH = 0.01  # a search that is content with this tolerance is not the last
_MOST_ROUNDS = 10
_STEEPEST = 2.0  # sx * slope * weight is at most 1, but on a kink


class Memories(NamedTuple):
    """Those of the structures of a `Locator`."""

    samples: Floats
    trials: Floats
    slopes: Floats
    sweeps: Floats
    brackets: Floats
    descents: Floats
    feet: Floats


@routine
def _linearise(locator: Locator, params: Floats, factors: Floats, work: Workspace) -> int:
    samples, trials, _ = locator.probe
    if locator.is_leading:
        return linearise_ordinary(samples, params, factors, work)
    signal = 0.0
    norm = 0.0
    clear(factors)
    for b in range(samples.counts.size):
        first = samples.firsts[b]
        count = samples.counts[b]
        for k in range(len(trials.x)):
            known = view(locator.feet.places[k], first, count)
            copy_into(view(trials.places[k], first, count), known)
        select_group(samples, params, b)
        is_plain = locate(locator, b, _TOLERANCE)
        distances = view(trials.distances, first, count)
        norm = hypotenuse(norm, length(distances))
        if not (norm < math.inf and _differentiate(locator, b, is_plain)):
            return REFUSED
        signal = hypotenuse(signal, _signal_of(locator.probe, b))
        block = block_at(samples, b)
        copy_into(block.values, distances)
        weigh_derivatives(samples, block.rows, view(trials.weights, 0, count))
        factor = factors[samples.groups[b]]
        if not add_residual_rows(factor, block.rows, samples.loss_kind, samples.loss_scale):
            return REFUSED
    work.signal = signal + norm
    work.accuracy, work.slope_accuracy = accuracies(samples, work.signal)
    if norm > 0.0:
        work.accuracy += _DISTANCE_ERROR * norm / work.signal
        work.slope_accuracy += _TOLERANCE * norm / work.signal
    return ACCEPTED


@routine
def _signal_of(probe: Probe, b: int) -> float:
    """Return the norm of the weighted data; x carries rounding error too, once it moves."""
    samples, trials, _ = probe
    first = samples.firsts[b]
    count = samples.counts[b]
    weights = view(trials.weights, 0, count)
    sizes = view(trials.sizes, 0, count)
    _weigh_sizes(sizes, view(samples.y, first, count), weights)
    for k in range(len(trials.x)):
        x = view(trials.x[k], first, count)
        sx = view(trials.sx[k], first, count)
        _add_sizes(sizes, x, sx, answers_at(samples, b).slopes[k], weights)
    return length(sizes)


@inlined
def _weigh_sizes(sizes: Floats, y: Floats, weights: Floats) -> None:
    for i in range(y.size):
        sizes[i] = abs(y[i]) * weights[i]


@twin_of(_weigh_sizes)
def _weigh_sizes_interpreted(sizes: Floats, y: Floats, weights: Floats) -> None:
    sizes[:] = abs(y) * weights


@inlined
def _add_sizes(sizes: Floats, x: Floats, sx: Floats, slopes: Floats, weights: Floats) -> None:
    for i in range(x.size):
        term = abs(x[i] * slopes[i]) * weights[i]
        sizes[i] += term if _moves(term, x[i], sx[i]) else 0.0


@twin_of(_add_sizes)
def _add_sizes_interpreted(
    sizes: Floats, x: Floats, sx: Floats, slopes: Floats, weights: Floats
) -> None:
    terms = abs(x * slopes) * weights
    sizes += np.where(_moves(terms, x, sx), terms, 0.0)


@inlined
def _moves(term: Any, x: Any, sx: Any) -> Any:
    """Has x an error, and a slope that agrees with its weight?"""
    return (term * sx <= _STEEPEST * abs(x)) & (sx > 0.0)


@routine
def _differentiate(locator: Locator, b: int, is_plain: bool) -> bool:
    """Put the derivatives by the parameters in the table. Are they to be had?"""
    samples, trials, _ = locator.probe
    if is_plain and samples.derivatives == EXACT:
        return True
    if not is_plain:
        for i in range(samples.counts[b]):
            if trials.status[i] == ON_KINK:
                return _differentiate_on_kinks(locator, b)
    return _fill_table(locator.probe, b, NO_SLOPES)


@routine
def _differentiate_on_kinks(locator: Locator, b: int) -> bool:
    """A foot point on a kink moves with it.

    Its derivatives are that mixture of the two sides' which makes its offset normal to the curve.
    """
    samples, trials, _ = locator.probe
    first = samples.firsts[b]
    right = block_at(samples, b).table
    left = view(trials.left_table, 0, right.shape)
    for side in -1, 1:
        copy_into(left, right)
        _move_beside_kinks(locator, b, side)
        if not _fill_table(locator.probe, b, FINE_SLOPES):
            return False
    _move_beside_kinks(locator, b, 0)
    slope_row = samples.own.size + 1 + trials.variable
    for i in range(samples.counts[b]):
        if trials.status[i] != ON_KINK:
            continue
        if trials.variable == SEVERAL:
            share = locator.descents.shares[i]
        else:
            on_left = left[slope_row, i]
            on_right = right[slope_row, i]
            share = share_of_left(trials, locator.brackets, first + i, i, on_left, on_right)
        for row in range(len(right)):
            right[row, i] = share * left[row, i] + (1.0 - share) * right[row, i]
    return True


@routine
def _move_beside_kinks(locator: Locator, b: int, side: int) -> None:
    samples, trials, _ = locator.probe
    for i in range(samples.counts[b]):
        if trials.status[i] != ON_KINK:
            continue
        if trials.variable == SEVERAL:
            move_beside_crease(trials, locator.descents, samples.firsts[b] + i, i, side)
        else:
            move_beside_kink(trials, locator.brackets, samples.firsts[b] + i, i, side)


@routine
def _fill_table(probe: Probe, b: int, wanted: int) -> bool:
    """With NO_SLOPES, a function keeps the slopes by x of its last trial, which was close."""
    samples = probe.samples
    call_at_trial(probe, b, wanted)
    if samples.derivatives == EXACT:
        return True
    count = samples.counts[b]
    arguments = view(probe.trials.arguments, 0, (count, samples.x.shape[1]))
    return difference_function(samples, b, arguments, view(probe.trials.weights, 0, count))


@routine
def _accept(locator: Locator) -> None:
    if not locator.is_leading:
        copy_into(locator.feet.places, locator.probe.trials.places)
        copy_into(locator.feet.distances, locator.probe.trials.distances)


_search = search_over(_linearise, _accept)


@restartable_kernel
def search_orthogonal(arrays: tuple[Floats, ...], work_memory: Floats, is_leading: bool) -> bool:
    """Search from the foot points at hand, and again whenever nearer ones turn up at the end.

    Return False if the curve has shown itself not to be simple around all points. The `arrays` are
    `Memories`; Numba takes a plain tuple more quickly.
    """
    memories = Memories(*arrays)
    samples = open_samples(memories.samples)
    trials = open_trials(memories.trials)
    locator = Locator(
        Probe(samples, trials, open_slopes(memories.slopes)),
        open_sweeps(memories.sweeps),
        open_brackets(memories.brackets),
        open_descents(memories.descents),
        open_feet(memories.feet),
        is_leading,
    )
    work = open_workspace(work_memory)
    first_radius = work.radius
    is_rough = is_leading or work.most_trials == 0 or work.tolerance >= _ROUGH_SEARCH
    was_simple = True
    for _ in range(_MOST_ROUNDS):
        _search(locator, work)
        if work.ending <= OUT_OF_TRIALS or is_rough:
            break
        has_moved, is_simple = find_nearer_foot_points(locator, work.params)
        was_simple &= is_simple
        if not has_moved:
            break
        work.radius = first_radius
        work.contraction = 1.0
    if work.ending != NO_START and not (trials.is_implicit or is_leading):
        fill_residuals(samples, work.params, locator.feet.residuals)
    return was_simple
