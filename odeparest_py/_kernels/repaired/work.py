"""What the repaired MULTISTEP keeps from step to step."""

import functools

from legacyfit._checks import Floats
from legacyfit._runtime.structure import (
    Layout,
    Real,
    Reals,
    Structure,
    Whole,
    Wholes,
    opener,
)
from odeparest_py._kernels.methods import MAX_ORDER


class Work(Structure):
    """The integrator's variables, for n states and `width` values in all."""

    method = Whole()
    order = Whole()
    h = Real()
    elapsed = Real()  # counted from the segment's start, so that a late start costs no resolution
    barrier = Real()  # an elapsed time on which a step must end
    same = Whole()  # steps until the next choice of order and step
    fails = Whole()  # rejected steps in a row
    forced = Whole()  # steps in a row of the least length
    steady = Whole()  # steps of about the length `steady_h`; negative during a rest
    steady_h = Real()

    y = Reals("rows", "width")  # the Nordsieck array
    saved = Reals("rows", "width")  # y before the step
    weights = Reals("width")  # the reciprocal of the local error allowed
    delta = Reals("width")  # the step's correction to row 1 of y
    last_delta = Reals("width")
    correction = Reals("width")  # one iteration's part of `delta`

    fy = Reals("n", "n")  # as a full matrix
    fy_age = Whole()  # steps since a function's was made
    newton = Reals("n", "n")  # the factors of I - a0 h fy
    pivots = Wholes("n")
    factored_gain = Real()  # the a0 times h that is in `newton`
    contraction = Real()  # of the residual, in the last iteration
    trusted_steps = Whole()  # for which that still counts


work_in = opener(Work)


def new_work(n: int, width: int) -> Floats:
    """Return the memory for `n` states, and `width` values in all."""
    return Work.allocate(_layout(n, width)).memory


@functools.lru_cache(maxsize=64)
def _layout(n: int, width: int) -> Layout:
    return Work.lay_out({"n": n, "width": width, "rows": MAX_ORDER + 1})
