"""The report's record, put together from a fit's log and workspace."""

import numpy as np

from odrpack95_py._kernels import codes
from odrpack95_py._original.history import Log
from odrpack95_py._report.record import (
    DerivativeCheck,
    End,
    Record,
    Refusal,
    Start,
    SumOfSquares,
)


def record_of(log: Log) -> Record:
    """Return all that has happened so far."""
    fit, task = log.fit, log.problem.task
    was_checked = task.restart and fit.fjacb_verdict >= 0
    return Record(
        job=task.job,
        iprint=log.problem.iprint,
        refusal=_refusal(log),
        check=_check(log),
        start=_start(log),
        iterations=log.iterations or (),
        end=_end(log),
        earlier_notes=fit.notes.T if was_checked else None,
    )


def _refusal(log: Log) -> Refusal | None:
    if not log.refusal:
        return None
    problem, arrays = log.problem, log.problem.arrays
    given_we = "we" in arrays and not problem.task.implicit
    we = arrays["we"].shape if given_we else (1, 1)
    wd = arrays["wd"].shape if "wd" in arrays else (1, 1)
    wrong_derivatives = log.refusal // 10000 == codes.WRONG_DERIVATIVES // 10000
    return Refusal(
        info=codes.WRONG_DERIVATIVES if wrong_derivatives else log.refusal,
        we_by_point=we[0] >= problem.n,
        we_full=we[1] >= problem.nq,
        wd_by_point=wd[0] >= problem.n,
        wd_full=wd[1] >= problem.m,
        scld_by_point=len(arrays.get("scld", [1])) >= problem.n,
        stpd_by_point=len(arrays.get("stpd", [1])) >= problem.n,
        from_entry=bool(problem.refusal),
    )


def _check(log: Log) -> DerivativeCheck | None:
    if log.checked is None:
        return None
    fit, (x, supplied) = log.fit, log.checked
    notes, differences = fit.notes.T, fit.differences.T
    return DerivativeCheck(fit.row, x, notes, supplied, differences, fit.neta, fit.ntol)


def _start(log: Log) -> Start | None:
    if log.start is None:
        return None
    fit, arrays, (wss_delta, wss_eps, penalty, maxit) = (
        log.fit,
        log.problem.arrays,
        log.start,
    )
    unit_weights = np.full((1, 1, 1), -1.0)
    return Start(
        x=fit.x.T,
        y=fit.y.T,
        beta=log.problem.beta,
        delta=np.zeros((fit.n, fit.m)) if log.start_delta is None else log.start_delta,
        lower=fit.lower,
        upper=fit.upper,
        ifixb=fit.ifixb,
        ifixx=(fit.ifixx.T != 0).astype(np.int64),
        we=arrays.get("we", unit_weights),
        wd=arrays.get("wd", unit_weights),
        sclb=fit.ssf,
        scld=fit.tt.T,
        stpb=fit.stpb,
        stpd=fit.stpd.T,
        weighted_points=fit.weighted_points,
        digits=fit.neta,
        taufac=fit.taufac,
        sstol=fit.sstol,
        partol=fit.partol,
        maxit=maxit,
        wss=SumOfSquares(wss_eps + wss_delta, wss_delta, wss_eps),
        penalty=penalty,
    )


def _end(log: Log) -> End | None:
    if not log.finished:
        return None
    fit = log.fit
    return End(
        info=fit.info,
        niter=fit.niter,
        nfev=fit.nfev,
        njev=fit.njev,
        rank_deficiency=fit.rank_deficiency,
        rcond=fit.rcond,
        istop=fit.istop,
        wss=SumOfSquares(fit.wss_delta + fit.wss_eps, fit.wss_delta, fit.wss_eps),
        beta=fit.beta,
        lower=fit.lower,
        upper=fit.upper,
        roles=fit.roles,
        unfixed=fit.npp,
        eps=fit.f.T,
        delta=fit.delta.T if fit.moving else np.zeros((fit.n, fit.m)),
        sd=fit.sd if fit.has_covariance else None,
        residual_variance=fit.rvar,
        degrees_of_freedom=fit.idf,
        penalty=fit.penalty,
    )
