"""The original's entry points: check the input, run the kernel, and wrap up its record."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, as_floats, as_number, as_vector, require_finite
from legacyfit._errors import InputError
from odeparest_py._kernels.estimation import SEARCHING, estimate, new_log, new_search
from odeparest_py._kernels.integration import integrate_once
from odeparest_py._kernels.stepper import COMPLETE, TALLY
from odeparest_py._original.arguments import (
    as_matrix,
    as_positive,
    as_schedule,
    as_times,
    check_arguments,
    require_components,
)
from odeparest_py._original.procedures import (
    Model,
    Procedures,
    flatten_ystart,
    open_stepper,
    refuse_bad_start,
    require_positive,
)
from odeparest_py._original.results import MultistepResult, OdeparestResult
from odeparest_py._report.lines import Data
from odeparest_py._report.record import Given, Record, Stretch, describe_outcome, stiff_at

_PASSES_PER_STRETCH = 32


def odeparest(
    f: Model,
    fy: Model,
    fp: Model,
    ystart: Callable[[Floats], Any],
    tobs: ArrayLike,
    cobs: ArrayLike,
    obs: ArrayLike,
    parl: ArrayLike,
    par: ArrayLike,
    paru: ArrayLike,
    *,
    t0: float = 0.0,
    itmax: int = 16,
    converge: float = 0.01,
    eps: float = 1e-4,
    meshp: int = 100,
    stiff: bool = False,
    fa: float | None = None,
) -> OdeparestResult:
    """ODEPAREST: estimate the parameters of y' = f(x, y, par), with the original's bugs.

    Args:
        f, fy, fp: Functions of (x, y, par) that return the derivatives (n,), and their Jacobians
            by y (n, n) and by the parameters (n, npar).
        ystart: A function of `par` that returns (y, ymax) or (y, ymax, dy/dpar) at `t0`.
            ymax is a positive estimate of each state's largest size.
        tobs, cobs, obs: For each observation its time (in order), its component (counted from 1)
            and its value. There must be more observations than parameters.
        parl, par, paru: Lower bounds, first estimates and upper bounds.
        t0: The time of the initial values.
        itmax: The most iterations.
        converge: The search ends when the predicted relative reduction is below this.
        eps: The local error of the integration, relative to ymax.
        meshp: The least step is the distance between two observations, divided by this.
        stiff: Whether to use Gear's formulas from the start.
        fa: The point of the F distribution for the confidence region; by default the 1% point.
    """
    given = check_arguments(
        tobs, cobs, obs, parl, par, paru, t0, itmax, converge, eps, meshp, stiff, fa
    )
    if fp is None:
        raise InputError("fp must be a function, not None")
    n, flat_ystart = flatten_ystart(ystart, given.par)
    return _run(Procedures(n, flat_ystart, f, fy, fp), given)


def odeparest_job(
    procedures: Procedures, data: Data, after_pass: Callable[[Record], None], **controls: Any
) -> OdeparestResult:
    """`odeparest` for an ALGOL job, whose own output goes between the passes."""
    given = check_arguments(data.tobs[1:], *data[1:], t0=data.tobs[0], **controls)
    return _run(procedures, given, after_pass)


def multistep(
    f: Model,
    fy: Model,
    y: ArrayLike,
    t: ArrayLike,
    par: ArrayLike = (),
    *,
    fp: Model | None = None,
    dydp: ArrayLike | None = None,
    ymax: ArrayLike | None = None,
    t0: float = 0.0,
    eps: float = 1e-4,
    meshp: int = 100,
    stiff: bool = False,
) -> MultistepResult:
    """MULTISTEP: integrate from `y` at `t0` through the times `t`, just as `odeparest` does.

    With `fp` it carries dy/dpar along, from `dydp` (n, npar) or else from zero. `ymax` is 1 for
    each state by default. The other arguments are those of `odeparest`.
    """
    start, params = as_vector("y", y), as_floats("par", par)
    params = as_vector("par", params) if params.size or fp is not None else params.reshape(0)
    n, npar = len(start), 0 if fp is None else len(params)
    first_rows = np.vstack([start, np.zeros((npar, n)), np.ones(n)])
    if ymax is not None:
        first_rows[-1] = as_vector("ymax", ymax, size=n)
        require_positive("ymax", first_rows[-1])
    if dydp is not None:
        if fp is None:
            raise InputError("dydp is of no use without fp")
        first_rows[1:-1] = as_matrix("dydp", dydp, n, npar).T
        require_finite("dydp", first_rows[1:-1].T)
    t0 = as_number("t0", t0)
    times = as_times("t", t, t0)
    schedule = as_schedule(t0, times.repeat(n), np.tile(np.arange(n), len(times)), meshp, stiff)
    procedures = Procedures(n, lambda _: first_rows.reshape(-1), f, fy, fp)
    stepper, _callbacks = open_stepper(procedures, params, as_positive("eps", eps))

    values, slopes = np.full(len(times) * n, np.nan), np.full((len(times) * n, npar), np.nan)
    tally = np.zeros(1, TALLY)[0]
    integrate_once(stepper, schedule, values, slopes, tally)
    refuse_bad_start(stepper, tally)
    return MultistepResult(
        y=values.reshape(-1, n),
        dydp=slopes.reshape(-1, n, npar) if npar else None,
        counts=(int(tally["f"]), int(tally["fy"]), int(tally["fp"])),
        stiff_at=stiff_at(tally),
        problems=int(tally["problems"]),
        success=bool(tally["outcome"] == COMPLETE),
        message=describe_outcome(tally),
    )


def _run(
    procedures: Procedures, given: Given, after_pass: Callable[[Record], None] | None = None
) -> OdeparestResult:
    require_components(given.schedule.components, procedures.n)
    npar = len(given.par)
    stepper, _callbacks = open_stepper(procedures, given.par, given.eps)
    search = new_search(given.obs, given.bounds, given.itmax, given.converge)
    stretches: list[Stretch] = []
    while not search.now["finished"]:
        log = new_log(1 if after_pass else _PASSES_PER_STRETCH, npar)
        passes = estimate(stepper, given.schedule, search, log)
        if not stretches:
            refuse_bad_start(stepper, log.tallies[0])
        ended = search.now["ending"] != SEARCHING and log.tallies[passes - 1]["outcome"] == COMPLETE
        normal = (search.normal.copy(), search.pivots.copy()) if ended else None
        stretches.append(Stretch(log, passes, normal))
        if after_pass:
            after_pass(Record(procedures.n, given, stretches[-1:], SEARCHING, search.residuals))
    record = Record(procedures.n, given, stretches, int(search.now["ending"]), search.residuals)
    residuals = np.full_like(given.obs, np.nan) if record.failed else search.residuals.copy()
    par = stepper.par[:npar]
    return OdeparestResult(par, residuals, record.counts, record.status, record.message, record)
