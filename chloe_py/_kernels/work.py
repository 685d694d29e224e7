"""What the integrator of `fit` keeps from step to step, and the solution between its steps."""

import functools

from chloe_py._kernels.merson import WORK_ROWS
from legacyfit._checks import Floats
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.structure import Layout, Real, Reals, Structure, Whole, opener

# The nodes: the start of the step before this one, and the two ends of this one.
EARLIER = 0
START = 1
END = 2
_NODES = 3

# Rows of MERSON's own work array.
ORIGIN_ROW = 0
ERROR_ROW = 3

_CUBIC_TERMS = 4


class Work(Structure):
    """The integrator's variables, for n states and `width` values in all."""

    h = Real()  # the length of the next step
    accepted = Whole()  # steps in this segment
    forced = Whole()  # steps in a row of the least length
    aligned = Whole()  # steps still to be taken at the present length
    stages = Reals("rows", "width")  # MERSON's work array

    times = Reals("nodes")
    values = Reals("nodes", "width")
    slopes = Reals("nodes", "width")
    cubic = Reals("terms", "width")  # through the step, as a Nordsieck array

    checked_at = Real()  # the time of the last check for stiffness
    stiff_checks = Whole()  # in a row that have found it
    vector = Reals("n")  # of the power method
    image = Reals("n")


work_in = opener(Work)


def new_work(n: int, width: int) -> Floats:
    """Return the memory for `n` states, and `width` values in all."""
    return Work.allocate(_layout(n, width)).memory


@functools.lru_cache(maxsize=64)
def _layout(n: int, width: int) -> Layout:
    sizes = {"rows": WORK_ROWS, "nodes": _NODES, "terms": _CUBIC_TERMS}
    return Work.lay_out(sizes | {"n": n, "width": width})


@inlined
def shift_nodes(work: Work) -> None:
    """Make the end of this step the start of the next."""
    for node in range(END):
        work.times[node] = work.times[node + 1]
        copy_into(work.values[node], work.values[node + 1])
        copy_into(work.slopes[node], work.slopes[node + 1])


@routine
def fit_cubic(work: Work) -> None:
    """Fill `cubic` with Hermite's polynomial through the ends of the step."""
    h = work.times[END] - work.times[START]
    for i in range(work.cubic.shape[1]):
        fall = work.values[START, i] - work.values[END, i]
        first = h * work.slopes[START, i]
        last = h * work.slopes[END, i]
        work.cubic[0, i] = work.values[END, i]
        work.cubic[1, i] = last
        work.cubic[2, i] = 3.0 * fall + first + 2.0 * last
        work.cubic[3, i] = 2.0 * fall + first + last


@routine
def interpolate(work: Work, t: float, out: Floats) -> None:
    """Fill `out` with the values at a time within the step, by Hermite's polynomial.

    Through three nodes it is of degree five, and as accurate as the steps. The first step has only
    two, but passes no output time unless it is very short.
    """
    first = EARLIER
    if work.accepted == 0:
        first = START
    anchor = work.values[END]  # so that the weights' rounding touches only the differences from it
    copy_into(out, anchor)
    for node in range(first, _NODES):
        lagrange = 1.0
        tilt = 0.0  # the slope of Lagrange's polynomial at its node
        for other in range(first, _NODES):
            if other != node:
                gap = work.times[node] - work.times[other]
                lagrange *= (t - work.times[other]) / gap
                tilt += 1.0 / gap
        offset = t - work.times[node]
        of_value = lagrange**2 * (1.0 - 2.0 * tilt * offset)
        of_slope = lagrange**2 * offset
        values = work.values[node]
        slopes = work.slopes[node]
        for i in range(out.size):
            out[i] += of_value * (values[i] - anchor[i]) + of_slope * slopes[i]
