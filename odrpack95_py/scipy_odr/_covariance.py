"""The covariance where ODRPACK's finite differences are lost in rounding.

ODRPACK's step is a fraction of the parameter. For a parameter near zero it hardly changes the
model, so that column of the Jacobian is rounding error, and all standard errors may be wrong.
The covariance is then computed again with longer steps. The estimates stay as they are.
"""

import contextlib
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.rounding import rounding_error
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call
from odrpack95_py._report.layout import Job
from odrpack95_py.scipy_odr._solution import solve_as_scipy

_TARGET_ERROR = 1e-6  # of a new step; to aim lower would let curvature in
_ROUNDS = 4  # each can lengthen a step by 1 / _TARGET_ERROR
_TRIAL_STEP = 1e-3  # for a parameter that showed no effect, as a fraction of its typical size
_CHECK_FACTOR, _AGREEMENT = 10.0, 1e-2  # steps this much shorter must give the same variances
_NEGLIGIBLE_GAIN = 1e-6  # relative reduction of the sum of squares, at a minimum


def refine_covariance(call: Call, fit: Workspace) -> None:
    """Replace the covariance of a finished fit if its steps were too short, and longer ones do."""
    if fit.supplied or not fit.has_covariance or fit.info >= codes.FAILED:
        return
    if not (fit.rank_deficiency or fit.has_short_step or _may_have_stale_base(fit)):
        return
    # The fit itself has succeeded, so a model that fails at a longer step must not undo that.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        if better := _with_longer_steps(call, fit):
            _adopt(fit, better)


def _may_have_stale_base(fit: Workspace) -> bool:
    """On resuming, ODRPACK takes forward differences from its last trial, even a rejected one."""
    if not (fit.implicit or fit.restarted) or fit.central:
        return False
    return not np.array_equal(fit.beta_trial, fit.beta_now)


def _with_longer_steps(call: Call, fit: Workspace) -> Workspace | None:
    """Return a run whose steps are long enough for rounding and short enough for curvature."""
    typical = np.maximum(np.abs(fit.beta), 1 / fit.ssf)
    own = fit.stpb * np.where(fit.beta == 0, typical, np.abs(fit.beta))
    steps = own
    run = fit
    for _ in range(_ROUNDS):
        variances = run.vcv.diagonal()
        noise = rounding_error(fit.beta, run.vcv, fit.data_size)
        wanted = np.maximum(own, noise * np.sqrt(variances) / _TARGET_ERROR)
        wanted = np.where(run.roles < 0, _TRIAL_STEP * typical, wanted)
        if run is not fit and np.allclose(np.log10(wanted), np.log10(steps), rtol=0, atol=1):
            break
        steps = wanted
        run = _run_with(call, fit, wanted)
    else:
        return None
    check = _run_with(call, fit, np.maximum(own, steps / _CHECK_FACTOR))
    agrees = np.allclose(run.vcv.diagonal(), check.vcv.diagonal(), rtol=_AGREEMENT, atol=0)
    if not (agrees and run.has_covariance) or run.rank_deficiency > fit.rank_deficiency:
        return None
    if run.rank_deficiency < fit.rank_deficiency:
        # If a parameter was dropped short of its best value, that warning must stand.
        onward = _run_with(call, fit, steps, iterations=1)
        floor = codes.EPSILON * fit.data_size**2
        if onward.rnorm**2 < (1 - _NEGLIGIBLE_GAIN) * run.rnorm**2 - floor:
            return None
    return run


def _run_with(call: Call, fit: Workspace, steps: Floats, iterations: int = 0) -> Workspace:
    """Run from the solution, with each parameter's origin moved so that it gets this step."""
    fcn: Any = call.fcn
    beta = fit.beta.copy()
    lower = fit.lower
    upper = fit.upper
    shifted = np.copysign(steps / fit.stpb, beta)
    method = 0 if fit.implicit else Job.of(call.job or 0).method
    again = call._replace(
        fcn=lambda trial, x: fcn(np.clip(beta + (trial - shifted), lower, upper), x),
        beta=shifted,
        lower=shifted + (lower - beta),
        upper=shifted + (upper - beta),
        delta=fit.delta.T.reshape(np.shape(call.x)) if fit.moving else None,
        we=fit.penalty if fit.implicit else call.we,
        job=Job(0, int(fit.moving > 0), 0, int(fit.central), method).code,
        ndigit=abs(fit.neta),
        stpb=fit.stpb,
        sclb=fit.ssf,
        maxit=iterations,
        iprint=0,
        work=None,
        iwork=None,
    )
    return solve_as_scipy(again)._workspace


def _adopt(fit: Workspace, better: Workspace) -> None:
    if fit.rank_deficiency and not better.rank_deficiency:
        fit.info -= fit.info % 100 // 10 * 10  # the digit that warns of a low rank
    fit.rvar *= max(fit.idf, 1) / max(better.idf, 1)
    fit.idf = better.idf
    fit.rank_deficiency = better.rank_deficiency
    fit.rcond = better.rcond
    fit.vcv[:] = better.vcv
    fit.roles[:] = better.roles
    fit.sd[:] = np.sqrt(fit.rvar * better.vcv.diagonal())
