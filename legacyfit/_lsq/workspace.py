"""The state of one search: what it is asked, what it works with, and how it has ended."""

import functools
from typing import NamedTuple

from legacyfit._runtime.structure import Flag, Layout, Real, Reals, Structure, Whole, Wholes, opener

# Which derivatives a search needs. Rows that get them cheaply may always give the best.
BEST_SLOPES = 0
ROUGH_SLOPES = 1
NO_SLOPES = 2


class Workspace(Structure):
    """For p parameters. Each of the groups sees q of them: its local ones, and the shared ones.

    An R factor has ``width`` = q + 1 columns, and a ``reduced`` one local + shared + 1.
    """

    # The problem. The first three are its `Layout`.
    columns = Wholes("groups", "q")
    places = Wholes("groups", "q")
    shared = Wholes("shared")
    points = Real()
    lower = Reals("p")
    upper = Reals("p")
    start_size = Reals("p")  # a parameter counts as at least so large
    stretch = Reals("p", default=1.0)  # of its unit: all groups' values together count as one

    constraint_model = Whole()  # a handle that gives their values, and then their derivatives
    constrained = Wholes("constrained")  # the parameters that it takes
    targets = Reals("constraints")  # the values that they are to have

    prior_model = Whole()  # the same for the priors, in one group's q parameters
    prior_means = Reals("groups", "priors")
    prior_weights = Reals("groups", "priors")  # 0 where a prior does not concern the group
    data_weight = Real(1.0)  # beside the priors; 0 to estimate it from the residuals

    # How to search.
    method = Whole()
    radius = Real()  # of the trust region; 1 lets a parameter change by its own size
    tolerance = Real()  # the error at which to stop, in standard errors
    most_trials = Whole()  # with 0 the start is only evaluated
    tests_curvature = Flag()
    slopes_wanted = Whole()
    least_noise = Real()  # of the model, where it has been measured
    reporter = Whole()  # a handle that hears of each step, or 0

    # What the rows say of the point that they have linearised last.
    signal = Real()  # the norm of the weighted data
    accuracy = Real()  # the relative error of the model's values
    slope_accuracy = Real()  # that of its derivatives
    trial_offset = Real()

    # The present point, and at the end the outcome. The cost is ``norm**2 + offset``.
    params = Reals("p")
    factors = Reals("groups", "width", "width")
    constraints_here = Reals("constraints", "p and value")
    norm = Real()  # of the weighted residuals, under the loss
    offset = Real()  # what a likelihood holds beside squares
    sigma = Real()  # the size of one residual
    noise = Real()  # the norm of the residuals' error
    gauss_newton_norm = Real()  # of the change in the residuals that this step predicts
    gauss_newton = Reals("p")
    contraction = Real(1.0)  # by which the last step has shortened it
    effects = Reals("p")  # the lengths of the Jacobian's columns
    units = Reals("p")  # of the trust region; 0 for a fixed parameter
    active = Wholes("p")  # 1 where a bound holds a parameter
    blocked = Wholes("p")  # 1 where one ends the Gauss-Newton step
    loose = Wholes("p")  # 1 where the slope against that bound is within its own error
    independence = Real()  # the least share of a free parameter's effect that is its own
    rank_tolerance = Real()
    yardstick = Real()  # `norm`, or where that is 0 some other size to divide residuals by
    has_faint_parameter = Flag()
    is_unrestricted = Flag()  # there is one group, no constraint, and no active bound
    curves_upward = Flag()  # as far as the Jacobian has full rank
    ending = Whole()
    steps = Whole()

    # The course of the search.
    trials = Whole()
    damping = Real()
    shrinking = Real()  # the divisor of the radius at the next refusal
    idle_steps = Whole()
    fading_steps = Whole()
    is_crawling = Flag()
    lap_steps = Whole()
    lap_gain = Real()  # in variances of a residual
    overshoot = Real()  # the Gauss-Newton step towards infinity, over the parameter's value

    # A trial.
    trial = Reals("p")
    trial_factors = Reals("groups", "width", "width")
    constraints_there = Reals("constraints", "p and value")
    step = Reals("p")
    least_step = Reals("p")
    most_step = Reals("p")

    # The making of a step.
    held = Wholes("p")
    move = Reals("p")
    clipped = Reals("p")
    multipliers = Reals("p")
    block = Reals("reduced columns", "block rows")  # on their way into `reduced`, transposed
    least_pivots = Reals("reduced columns")
    solution = Reals("reduced columns")
    reduced = Reals("reduced columns", "reduced columns")
    local_rows = Reals("groups", "local", "reduced columns")  # each group's own rows of it

    # Keeping to the constraints.
    normals = Reals("constraints", "p and value")  # orthonormal, with the distance to go
    steepness = Reals("constraints")  # the length of each scaled gradient
    across = Reals("shared")
    origin = Reals("p")

    # The calls of the constraints and the priors.
    constraint_arguments = Reals("constrained")
    constraint_output = Reals("constraint entries")
    prior_arguments = Reals("q")
    prior_output = Reals("prior entries")
    prior_rows = Reals("width", "priors")

    def copy(self) -> "Workspace":
        """Return another with the same contents."""
        return Workspace(self.layout, self.memory.copy())


open_workspace = opener(Workspace)


class Sizes(NamedTuple):
    """How many of each there are."""

    p: int
    groups: int
    q: int
    shared: int
    constraints: int = 0
    constrained: int = 0
    priors: int = 0


def new_workspace(sizes: Sizes) -> Workspace:
    """Return a workspace with every field at its default."""
    return Workspace.allocate(_lay_out(sizes))


@functools.lru_cache(maxsize=32)
def _lay_out(sizes: Sizes) -> Layout:
    local = (sizes.p - sizes.shared) // sizes.groups
    derived = {
        "p and value": sizes.p + 1,
        "width": sizes.q + 1,
        "local": local,
        "reduced columns": local + sizes.shared + 1,
        "block rows": max(sizes.q + local, 2 * sizes.shared + sizes.constraints),
        "constraint entries": sizes.constraints * (1 + sizes.constrained),
        "prior entries": sizes.priors * (1 + sizes.q),
    }
    return Workspace.lay_out(sizes._asdict() | derived)
