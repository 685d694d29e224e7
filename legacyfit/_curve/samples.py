"""The points of a curve as its kernels hold them, and the calls of its model on them."""

import functools
import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._curve.differences import (
    FORWARD_ACCURACY,
    JUMP,
    SCRATCH_ROWS,
    Stencil,
    differentiate,
    scratch_at_end,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine, short_kernel
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.structure import Layout, Real, Reals, Structure, Whole, Wholes, opener
from legacyfit._runtime.vectors import (
    add_multiple,
    clear,
    dot,
    hypotenuse,
    invert,
    length,
    multiply,
)
from legacyfit._runtime.views import view

# Where the derivatives by the parameters come from.
EXACT = 0
CHEAP = 1
ACCURATE = 2
NONE = 3  # they are left at zero

_WORST_SLOPES = 1e-4  # no parameter is called undetermined for a larger error than this
_NOISE_SAFETY = 3.0
_JUST_INSIDE = 1e-40  # of a bound at 0


class Samples(Structure):
    """n points in m variables, and a model of q parameters. It is called on one block at a time."""

    x = Reals("n", "m")
    y = Reals("n")
    weights = Reals("n")
    signal = Real()  # the norm of the weighted data
    variation = Real()  # their sum of squares about their mean
    loss_kind = Whole()
    loss_scale = Real(1.0)

    # Each block is a run of points in one group.
    firsts = Wholes("blocks")
    counts = Wholes("blocks")
    groups = Wholes("blocks")
    models = Wholes("blocks")  # handles

    columns = Wholes("groups", "q")  # of the `Layout`
    lower = Reals("p")  # a parameter that the model does not take counts as fixed
    upper = Reals("p")

    # The group in hand.
    own = Reals("q")
    own_lower = Reals("q")
    own_upper = Reals("q")
    inside = Reals("q")

    # For a block: a table of its derivatives, its values and any slopes by x; then spare rows.
    table = Reals("table")
    entries = Whole()  # the rows of that table

    # What differences have shown of a function. `Stencil` explains the arrays.
    derivatives = Whole()
    known_noise = Real()  # the norm of the weighted values' error, where it has been measured
    forward_steps = Reals("groups", "q")
    central_steps = Reals("groups", "q")
    slope_errors = Reals("groups", "q")
    value_errors = Reals("groups", "q")


open_samples = opener(Samples)


class Sizes(NamedTuple):
    """How many of each there are; `slopes` is m if x has errors, and otherwise 0."""

    n: int
    m: int
    p: int
    q: int
    groups: int
    blocks: int
    longest: int
    slopes: int


def new_samples(sizes: Sizes) -> Samples:
    """Return a record for `fill_samples`."""
    return Samples.allocate(_lay_out(sizes))


@functools.lru_cache(maxsize=32)
def _lay_out(sizes: Sizes) -> Layout:
    entries = sizes.q + 1 + sizes.slopes
    table = (entries + SCRATCH_ROWS) * sizes.longest
    return Samples.lay_out(sizes._asdict() | {"entries": entries, "table": table})


@short_kernel
def fill_samples(
    memory: Floats, x: Floats, y: Floats, sy: Floats, blocks: Ints, columns: Ints,
    lower: Floats, upper: Floats,
) -> None:  # fmt: skip
    """Each row of `blocks` has its first point, its count, its group and its model."""
    samples = open_samples(memory)
    copy_into(samples.x, x)
    copy_into(samples.y, y)
    copy_into(samples.lower, lower)
    copy_into(samples.upper, upper)
    for b in range(len(blocks)):
        samples.firsts[b] = blocks[b, 0]
        samples.counts[b] = blocks[b, 1]
        samples.groups[b] = blocks[b, 2]
        samples.models[b] = blocks[b, 3]
    for g in range(len(columns)):
        for k in range(columns.shape[1]):
            samples.columns[g, k] = columns[g, k]
    invert(samples.weights, sy)
    _describe(samples)


class Block(NamedTuple):
    """A run of points, and the memory in which the model answers for them."""

    x: Floats
    y: Floats
    weights: Floats
    table: Floats
    rows: Floats  # the table without the slopes by x
    values: Floats  # the last of those


@inlined
def block_at(samples: Samples, b: int) -> Block:
    """Return block b."""
    first = samples.firsts[b]
    count = samples.counts[b]
    m = samples.x.shape[1]
    q = samples.own.size
    return Block(
        view(samples.x, first * m, (count, m)),
        view(samples.y, first, count),
        view(samples.weights, first, count),
        view(samples.table, 0, (samples.entries, count)),
        view(samples.table, 0, (q + 1, count)),
        view(samples.table, q * count, count),
    )


@routine
def _describe(samples: Samples) -> None:
    """Split the weighted data into their weighted mean, and the rest."""
    unit = 1.0 / length(samples.weights)
    along = 0.0
    for b in range(samples.counts.size):
        block = block_at(samples, b)
        copy_into(block.values, block.y)
        multiply(block.values, block.weights)
        along += dot(block.values, block.weights) * unit
    rest = 0.0
    for b in range(samples.counts.size):
        block = block_at(samples, b)
        copy_into(block.values, block.y)
        multiply(block.values, block.weights)
        add_multiple(block.values, -along * unit, block.weights)
        rest = hypotenuse(rest, length(block.values))
    samples.signal = hypotenuse(along, rest)
    samples.variation = rest * rest


@routine
def select_group(samples: Samples, params: Floats, b: int) -> None:
    """Take in hand the group of block b."""
    for k in range(samples.own.size):
        j = samples.columns[samples.groups[b], k]
        samples.own[k] = params[j]
        samples.own_lower[k] = samples.lower[j]
        samples.own_upper[k] = samples.upper[j]


@routine
def call_formula(samples: Samples, b: int, x: Floats) -> None:
    """Fill the table.

    A minimum may lie on a bound where the slope is infinite, as for sqrt(a) with a >= 0. Then the
    formula is taken just inside.
    """
    params = samples.own
    table = block_at(samples, b).table
    has_moved = False
    call_model(samples.models[b], 0.0, x, params, table)
    for k in range(params.size):
        inward = int(params[k] == samples.own_lower[k]) - int(params[k] == samples.own_upper[k])
        samples.inside[k] = params[k]
        if inward and not math.isfinite(length(table[k])):
            samples.inside[k] += inward * max(EPSILON * abs(params[k]), _JUST_INSIDE)
            has_moved = True
    if has_moved:
        call_model(samples.models[b], 0.0, x, samples.inside, table)


@routine
def difference_function(samples: Samples, b: int, x: Floats, weights: Floats) -> bool:
    """Fill in the derivatives of a table that holds the function's values."""
    rows = block_at(samples, b).rows
    if not math.isfinite(length(rows[samples.own.size])):
        return False
    count = samples.counts[b]
    if samples.derivatives == NONE:
        clear(view(rows, 0, samples.own.size * count))
        return True
    g = samples.groups[b]
    stencil = Stencil(
        samples.models[b],
        x,
        weights,
        samples.own_lower,
        samples.own_upper,
        samples.known_noise,
        samples.forward_steps[g],
        samples.central_steps[g],
        samples.slope_errors[g],
        samples.value_errors[g],
        scratch_at_end(samples.table, count),
    )
    return differentiate(stencil, samples.own, samples.derivatives == ACCURATE, rows)


@routine
def fill_formula(samples: Samples, params: Floats, b: int) -> None:
    """`fill_table` for a kernel that takes no function, and so need not compile the differences."""
    select_group(samples, params, b)
    call_formula(samples, b, block_at(samples, b).x)


@routine
def fill_table(samples: Samples, params: Floats, b: int) -> bool:
    """Evaluate the model and its derivatives at the measured x. Are they to be had?"""
    select_group(samples, params, b)
    block = block_at(samples, b)
    if samples.derivatives == EXACT:
        call_formula(samples, b, block.x)
        return True
    call_model(samples.models[b], 0.0, block.x, samples.own, block.values)
    return difference_function(samples, b, block.x, block.weights)


@routine
def weigh_derivatives(samples: Samples, rows: Floats, weights: Floats) -> None:
    """Weight the columns of J, and clear those of the fixed parameters."""
    for k in range(samples.own.size):
        if samples.own_lower[k] < samples.own_upper[k]:
            multiply(rows[k], weights)
        else:
            clear(rows[k])


@routine
def fill_residuals(samples: Samples, params: Floats, out: Floats) -> None:
    """Fill `out` with measured minus computed, at the measured x."""
    for b in range(samples.counts.size):
        select_group(samples, params, b)
        block = block_at(samples, b)
        if samples.derivatives == EXACT:
            call_model(samples.models[b], 0.0, block.x, samples.own, block.table)
        else:
            call_model(samples.models[b], 0.0, block.x, samples.own, block.values)
        own = view(out, samples.firsts[b], samples.counts[b])
        copy_into(own, block.y)
        add_multiple(own, -1.0, block.values)


@routine
def accuracies(samples: Samples, signal: float) -> tuple[float, float]:
    """Return the relative errors of the values and the derivatives, as differences show them."""
    if samples.derivatives == EXACT:
        return 0.0, 0.0
    if samples.derivatives == CHEAP:
        return 0.0, FORWARD_ACCURACY
    worst = 0.0
    noise = 0.0
    for g in range(len(samples.slope_errors)):
        greatest = 0.0
        for k in range(samples.own.size):
            worst = max(worst, min(samples.slope_errors[g, k], _WORST_SLOPES))
            if samples.slope_errors[g, k] < JUMP:
                greatest = max(greatest, samples.value_errors[g, k])
        noise = hypotenuse(noise, greatest)
    if signal == 0.0:
        return 0.0, worst
    return _NOISE_SAFETY * noise / signal, worst
