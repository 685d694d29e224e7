"""A system of differential equations, and one integration of it, as kernels see them.

An integrator carries one vector z: the n states, and then the m sensitivities of each in turn.
"""

from legacyfit._runtime.structure import Flag, Real, Reals, Structure, Whole, Wholes, opener

# How an integration ends.
REACHED = 0
SWITCHED = 1  # it stopped just beyond a switch
BLOWN_UP = 2  # a value is not finite, or the step has shrunk to nothing
TOO_LONG = 3  # it needs more steps than it was allowed
STIFF = 4  # the same, because stability keeps the steps of an explicit method short

# The sensitivities only steer the search and size the errors, so their tolerance is this many
# times that of the states.
SENSITIVITY_SLACK = 100.0
UNDERSHOOT = 100.0  # a state is below zero by error alone, up to so many local errors

# A step that errs by so many tolerances may have met a jump in f: a smooth f gives more warning.
SURPRISE = 30.0
# One that errs by so many may have met a short pulse in a function. The shorter steps that follow
# go through the same times, or they could pass over it after all.
SHOCK = 1e3


class System(Structure):
    """``dy/dt = f(t, y, params)``, with its sparse linearisation at one point."""

    # Handles of callbacks. All but the first may be 0.
    values = Whole()  # gives f
    partials = Whole()  # gives `table`; a function has none, and differences stand in for it
    switch_ranges = Whole()  # from `box` to `levels`
    forcing_ranges = Whole()  # from `window` to `forcing_bounds`

    params = Reals("slots")
    at = Reals("n")  # the states at which the next three were evaluated
    f = Reals("n")
    fy = Reals("fy entries")  # the derivatives by the states that may differ from zero
    fp = Reals("fp entries")  # the same by the m parameters; entries in one place add up
    outside = Flag()  # the states were outside the domain of f, and `at` is on its edge

    fy_equations = Wholes("fy entries")
    fy_states = Wholes("fy entries")
    fp_equations = Wholes("fp entries")
    fp_parameters = Wholes("fp entries")
    table = Reals("table entries")  # f, fy, and the derivatives by all of `params`
    fp_sources = Wholes("fp entries")  # in `table`

    # The differences of a function.
    free = Wholes("m")  # the places of the m parameters in `params`
    first_moves = Reals("m")  # two moves of each that stay within its bounds
    second_moves = Reals("m")
    moved = Reals("n")  # states near `at`
    first_f = Reals("n")  # f after each move
    second_f = Reals("n")

    # The switches. Each is frozen in a mode, the branch that holds; these end the `params`.
    first_mode = Whole()
    saved_modes = Reals("switches")
    box = Reals("box ends")  # the least values of the states and the time, then the greatest
    levels = Reals("level ends")  # the least mode of each switch within the box, then the greatest

    # The smooth functions of the time alone.
    window = Reals("window ends")  # its least and its greatest time
    forcing_bounds = Reals("forcing ends")  # the least value of each there, then the greatest
    forcing_limits = Reals("forcings")  # by how much each may vary in one step
    clear_until = Real()  # up to this time none varies by more

    pivot_matrix = Reals("n", "n")  # for `note_troughs`


class Segment(Structure):
    """One integration, from `t` to `end` or to the first switch.

    The local error of each state z is to stay below ``tolerance * (abs(z) + floor)``.
    """

    origin = Real()  # where the initial values hold
    end = Real()
    stop_row = Whole()  # the output times before this one lie up to `end`
    tolerance = Real()
    floor = Reals("width")  # positive
    per_parameter = Reals("m")  # the reciprocal of each one's magnitude
    longest_step = Real()
    is_explicit = Flag()  # the integrator sets it

    # The integrator keeps these up to date.
    t = Real()
    z = Reals("width")
    row = Whole()  # of the next output time, which lies beyond `t`
    steps_left = Whole()
    peaks = Reals("width")  # the largest magnitude of each value so far
    troughs = Reals("n")  # the least from which each state has grown while far below its floor
    trough_check = Real()  # how far from `origin` they were last looked for
    steps_unchecked = Whole()  # since then
    surprises = Whole()


system_in = opener(System)
segment_in = opener(Segment)
