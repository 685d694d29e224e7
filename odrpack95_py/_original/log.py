"""What a fit passed through, kept cheaply, and the report's record that is made of it."""

from typing import TYPE_CHECKING

import numpy as np

from legacyfit._checks import Floats
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Problem

if TYPE_CHECKING:
    from odrpack95_py._report import record


class Log:
    """The moments of a fit that its workspace does not remember."""

    # A log that has noted nothing.
    refusal = 0
    _checked: tuple[Floats, Floats] | None = None
    _start: tuple[float, float, float, int] | None = None
    _start_delta: Floats | None = None
    _iterations: list[tuple] | None = None
    finished = False

    def __init__(self, problem: Problem, fit: Workspace) -> None:
        self.problem, self.fit = problem, fit

    def note_check(self) -> None:
        """Keep the point and the derivatives that were checked."""
        fit = self.fit
        supplied = np.zeros((fit.np + fit.m, fit.nq))
        supplied[: fit.np] = fit.fjacb[..., fit.row]
        supplied[fit.np : fit.np + fit.moving] = fit.fjacd[..., fit.row]
        self._checked = fit.xplusd[:, fit.row].copy(), supplied.T

    def note_start(self) -> None:
        """Keep what the iterations will overwrite."""
        fit, task = self.fit, self.problem.task
        self._start = fit.wss_delta, fit.wss_eps, fit.penalty, fit.maxit
        if task.orthogonal and (task.given_deltas or task.restart):
            self._start_delta = fit.delta.T.copy()

    def note_iteration(self, packed: Floats) -> None:
        """Keep the state after a step, in the order of the record's `Iteration`."""
        fit, beta = self.fit, self.problem.beta.copy()
        beta[fit.ifixb != 0] = packed[: fit.npp]
        progress = fit.niter, fit.nfev, fit.rnorm * fit.rnorm, fit.actual, fit.predicted
        if self._iterations is None:
            self._iterations = []
        self._iterations.append((*progress, fit.alpha, fit.tau, fit.pnorm, beta, fit.penalty))

    def record(self) -> "record.Record":
        """Return all that has happened so far."""
        from odrpack95_py._report.record import Iteration, Record

        fit, task = self.fit, self.problem.task
        was_checked = task.restart and fit.fjacb_verdict >= 0
        return Record(
            job=task.job,
            iprint=self.problem.iprint,
            refusal=self._refusal_record(),
            check=self._check_record(),
            start=self._start_record(),
            iterations=[Iteration(*row) for row in self._iterations or ()],
            end=self._end_record(),
            earlier_notes=fit.notes.T if was_checked else None,
        )

    def _refusal_record(self) -> "record.Refusal | None":
        from odrpack95_py._report.record import Refusal

        if not self.refusal:
            return None
        problem, arrays = self.problem, self.problem.arrays
        given_we = "we" in arrays and not problem.task.implicit
        we = arrays["we"].shape if given_we else (1, 1)
        wd = arrays["wd"].shape if "wd" in arrays else (1, 1)
        wrong_derivatives = self.refusal // 10000 == codes.WRONG_DERIVATIVES // 10000
        return Refusal(
            info=codes.WRONG_DERIVATIVES if wrong_derivatives else self.refusal,
            we_by_point=we[0] >= problem.n,
            we_full=we[1] >= problem.nq,
            wd_by_point=wd[0] >= problem.n,
            wd_full=wd[1] >= problem.m,
            scld_by_point=len(arrays.get("scld", [1])) >= problem.n,
            stpd_by_point=len(arrays.get("stpd", [1])) >= problem.n,
            from_entry=bool(problem.refusal),
        )

    def _check_record(self) -> "record.DerivativeCheck | None":
        from odrpack95_py._report.record import DerivativeCheck

        if self._checked is None:
            return None
        fit, (x, supplied) = self.fit, self._checked
        notes, differences = fit.notes.T, fit.differences.T
        return DerivativeCheck(fit.row, x, notes, supplied, differences, fit.neta, fit.ntol)

    def _start_record(self) -> "record.Start | None":
        from odrpack95_py._report.record import Start, SumOfSquares

        if self._start is None:
            return None
        fit, arrays, (wss_delta, wss_eps, penalty, maxit) = (
            self.fit,
            self.problem.arrays,
            self._start,
        )
        unit_weights = np.full((1, 1, 1), -1.0)
        return Start(
            x=fit.x.T,
            y=fit.y.T,
            beta=self.problem.beta,
            delta=np.zeros((fit.n, fit.m)) if self._start_delta is None else self._start_delta,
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

    def _end_record(self) -> "record.End | None":
        from odrpack95_py._report.record import End, SumOfSquares

        if not self.finished:
            return None
        fit = self.fit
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
