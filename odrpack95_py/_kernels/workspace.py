"""Everything that a fit knows: what the original keeps in WORK, IWORK and its arguments."""

import functools
import math

from legacyfit._runtime.jit import routine
from legacyfit._runtime.structure import (
    Flag,
    Layout,
    Real,
    Reals,
    Structure,
    Whole,
    Wholes,
    opener,
)
from odrpack95_py._kernels.blocks import BLOCK, GROUP
from odrpack95_py._kernels.codes import EPSILON, HUGE


class Workspace(Structure):
    """Arrays have the point as their last axis. "Packed" ones hold the `npp` free parameters."""

    __slots__ = ()

    # Sizes and kinds
    n = Whole()
    m = Whole()
    np = Whole()
    nq = Whole()
    npp = Whole()
    moving = Whole()  # how many variables have deltas: m, or 0 for ordinary least squares
    span = Whole()  # how many points a sum takes at a time
    in_order = Flag()  # one span, summed term by term
    implicit = Flag()
    central = Flag()
    supplied = Flag()
    checked = Flag()
    wants_covariance = Flag(True)
    fresh_covariance = Flag(True)  # from derivatives at the solution
    restarted = Flag()

    # Handles of callbacks
    fcn = Whole()
    fjacb_callback = Whole()
    fjacd_callback = Whole()
    listener = Whole()  # told of every iteration, unless 0

    # The problem
    x = Reals("m", "n")
    y = Reals("nq", "n")  # zero for an implicit model
    lower = Reals("np", default=-HUGE)
    upper = Reals("np", default=HUGE)
    ifixb = Wholes("np", default=1)
    ifixx = Reals("moving", "ifixx_points", default=1)
    ifixx_by_point = Flag()
    # Weights are (1, columns, points) if diagonal, or else (columns, columns, points).
    we1 = Reals("we_rows", "nq", "we_points", default=1)  # WE, then its Cholesky factor
    wd = Reals("wd_rows", "moving", "wd_points", default=1)
    weighted = Flag()  # we1 is not the identity
    weighted_points = Whole()
    penalty = Real()

    # Scales, steps and tolerances. A first scale or step of zero asks for the default.
    ssf = Reals("np")
    ss = Reals("np")  # ssf, packed
    tt = Reals("moving", "tt_points")
    tt_shared = Flag()
    stpb = Reals("np")
    stpd = Reals("moving", "stpd_points")
    default_stpd = Flag()
    epsilon = Real(EPSILON)  # of the model's arithmetic
    epsilon_cube_root = Real(EPSILON ** (1 / 3))  # compilers round powers in ways of their own
    single = Flag()  # the model rounds its arguments to single precision
    ndigit = Whole()
    drifting_probe = Flag()  # SciPy's bug: each nudge of the noise estimate adds to the last
    neta = Whole()  # reliable digits of the model, negative if they were estimated
    eta = Real()  # its relative noise
    row = Whole()  # the point at which noise and derivatives are examined
    sstol = Real(math.sqrt(EPSILON))
    partol = Real(EPSILON ** (2 / 3))
    taufac = Real(1.0)
    maxit = Whole(50)

    # Where the model was last called, and the current, trial and saved estimates
    beta = Reals("np")
    xplusd = Reals("m", "n")
    in_place = Flag()  # xplusd is x + delta
    beta_start = Reals("np")
    beta_now = Reals("np")  # packed, like the next two
    beta_trial = Reals("np")
    beta_saved = Reals("np")
    delta = Reals("moving", "n")
    delta_trial = Reals("moving", "n")
    delta_saved = Reals("moving", "n")
    fn = Reals("nq", "n")  # the model at the trial point
    fs = Reals("nq", "n")  # the model at the best point
    f = Reals("nq", "n")  # weighted residuals; at the end, plain ones
    fjacb = Reals("np", "nq", "n")  # weighted and packed
    fjacd = Reals("moving", "nq", "n")  # weighted

    # The step and its trust region
    s = Reals("np")  # for the parameters, packed
    t = Reals("moving", "n")  # for the deltas
    at_bound = Wholes("np")  # packed: 1 upper, 2 lower, 3 both
    tau = Real()  # the radius; before the first step, minus its share of that step
    alpha = Real()  # the Levenberg-Marquardt parameter
    full_length = Real()  # of the Gauss-Newton step, or negative if it is not known
    gradient_length = Real()  # likewise
    newton_gain = Real()  # what the parameters' last Gauss-Newton step promised to take off the sum
    solves = Whole()  # NLMS: how many steps it took to find alpha
    rnorm = Real()  # the root of the sum of squares
    pnorm = Real()  # the scaled length of the estimates
    actual = Real()  # relative reductions of the sum of squares
    predicted = Real()
    rnorm_saved = Real()
    actual_saved = Real()
    predicted_saved = Real()

    # The derivative check
    notes = Wholes("np_and_m", "nq")
    differences = Reals("np_and_m", "nq")
    fjacb_verdict = Whole(-1)  # -1 unchecked, 0 verified, 1 questionable, 2 wrong
    fjacd_verdict = Whole(-1)
    ntol = Whole()

    # Results
    info = Whole()
    istop = Whole()
    niter = Whole()
    nfev = Whole()
    njev = Whole()
    doublings = Whole()
    mean_solves = Real()  # a total while the fit runs
    wss_delta = Real()
    wss_eps = Real()
    rank_deficiency = Whole()
    rcond = Real()
    roles = Wholes("np")  # 1 estimated, 0 fixed, -1 dropped, -2 unknown
    has_covariance = Flag()
    idf = Whole()
    rvar = Real()
    sd = Reals("np")
    vcv = Reals("np", "np")
    data_size = Real()  # the weighted norm of the model, or of x if the model is implicit
    has_short_step = Flag()  # rounding has spoilt a finite difference

    # The least-squares problem of a step. Row k of `panel` is column k of the matrix.
    panel = Reals("np_and_1", "panel_rows")  # the last is the right-hand side
    needs_reflections = Flag()  # the normal equations have proved too ill-conditioned
    pivots = Wholes("np", default=-1)
    qraux = Reals("np")
    null_vector = Reals("np")

    # Scratch
    zero = Whole()  # the source of those parts of WORK that stay empty
    spare = Reals("np")
    probe = Reals("nq", "n")  # untouched, and so never resident, in most fits
    x_stage = Reals("staged_points", "m")  # the callback's arrays, where ours are not in its order
    out_stage = Reals("staged_values")
    line = Reals("line_length")
    plain = Reals("widest", "block")
    product = Reals("widest", "block")
    inner = Reals("m", "m", "group")
    outer = Reals("nq", "nq", "group")
    slopes = Reals("nq", "m", "group")
    by_variable = Reals("m", "group")
    by_response = Reals("nq", "group")
    noise = Reals("five", "nq")


workspace_in = opener(Workspace)


@routine
def panel_row(fit: Workspace, top: int, response: int, point: int) -> int:
    """Return a residual's row. A span's rows stand below row `top`, one response after another."""
    first = 0 if fit.in_order else point // BLOCK * BLOCK
    return top + response * min(fit.span, fit.n - first) + point - first


@functools.lru_cache(maxsize=128)
def layout_for(
    n: int,
    m: int,
    np: int,
    nq: int,
    in_blocks: bool,
    orthogonal: bool = True,
    supplied: bool = False,
    we: tuple[int, int] = (1, 1),
    wd: tuple[int, int] = (1, 1),
    ifixx_points: int = 1,
    stpd_points: int = 1,
    scld_points: int = 0,
) -> Layout:
    """Lay out a workspace. `we` and `wd` are (points, rows); one point stands for them all."""
    shared = min(n, BLOCK)  # the length of a column that has one value for all the points
    span = shared if in_blocks else n
    widest = max(m, nq)
    staged = max(np, m) if supplied else nq > 1
    sizes = {
        "n": n,
        "m": m,
        "np": np,
        "nq": nq,
        "npp": np,
        "moving": m if orthogonal else 0,
        "in_order": span == n,
        "supplied": supplied,
        "span": span,
        "block": shared,
        "group": min(n, GROUP) if orthogonal and widest > 1 else 1,
        "widest": widest,
        "we_rows": we[1],
        "we_points": max(we[0], shared),
        "wd_rows": wd[1],
        "wd_points": max(wd[0], shared),
        "ifixx_points": max(ifixx_points, shared),
        "ifixx_by_point": ifixx_points > 1,
        "stpd_points": max(stpd_points, shared),
        "tt_points": max(scld_points or n, span),
        "tt_shared": scld_points == 1 and n > 1,
        "np_and_m": np + m,
        "np_and_1": np + 1,
        "panel_rows": np + nq * span,
        "staged_points": n if m > 1 else 0,
        "staged_values": n * nq * staged,
        "line_length": np + widest * span,
        "five": 5,
    }
    return Workspace.lay_out(sizes)
