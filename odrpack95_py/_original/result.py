"""What `odr` returns. Nothing is copied or rendered before it is read."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._stored import Plain, Storable, migration
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.trial import AT_LOWER, AT_UPPER
from odrpack95_py._original.history import Log
from odrpack95_py._original.messages import describe
from odrpack95_py._original.storage import plain_log, restored_log
from odrpack95_py._original.work import write_iwork, write_work

if TYPE_CHECKING:
    from odrpack95_py._report.record import Record


class OdrResult(Storable):
    """The outcome of `odr`. After an error code, whatever was not computed is zero."""

    def __init__(self, log: Log) -> None:
        self._log, self._workspace = log, log.fit

    def __repr__(self) -> str:
        counts = f"info={self.info}, niter={self.niter}, nfev={self.nfev}"
        return f"OdrResult(beta={self.beta}, wss={self.wss:.8g}, {counts}: {self.message})"

    def _to_plain(self) -> Plain:
        return plain_log(self._log)

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        return cls(restored_log(data))

    @cached_property
    def beta(self) -> Floats:
        """The estimated parameters."""
        return self._workspace.beta.copy()

    @cached_property
    def delta(self) -> Floats:
        """The estimated errors in x, in its shape: the fitted point is x + delta."""
        fit, shape = self._workspace, self._log.problem.x_shape
        return fit.delta.T.copy().reshape(shape) if fit.moving else np.zeros(shape)

    @cached_property
    def eps(self) -> Floats:
        """The model at the fitted points minus y, in the shape of y."""
        return self._workspace.f.T.copy().reshape(self._log.problem.y_shape)

    @cached_property
    def sd(self) -> Floats:
        """The standard deviations of `beta`: zero for one that is fixed or dropped."""
        return self._workspace.sd.copy()

    @cached_property
    def vcv(self) -> Floats:
        """The covariance of `beta`, not multiplied by the residual variance as `sd` is."""
        return self._workspace.vcv.copy()

    @property
    def wss(self) -> float:
        """The weighted sum of squares; NaN if the model was never evaluated."""
        fit = self._workspace
        return fit.wss_delta + fit.wss_eps if fit.nfev else math.nan

    @property
    def info(self) -> int:
        """The original's INFO: why the fit ended, or did not start."""
        return self._workspace.info

    @property
    def converged(self) -> bool:
        """Whether a tolerance was met, and not merely because the model left no step to take."""
        info = self.info
        met = info < codes.FAILED and 1 <= info % 10 < codes.ITERATION_LIMIT
        stuck = info % 1000 >= codes.RANK_ZERO or self._last_trial_failed
        return met and (not stuck or self.wss == 0)

    @property
    def message(self) -> str:
        """`info` in words."""
        fit = self._workspace
        at_bound = any(s in (AT_LOWER, AT_UPPER) for s in fit.at_bound)
        return describe(self.info, at_bound=at_bound, not_finite=self._last_trial_failed)

    @property
    def niter(self) -> int:
        """How many iterations were begun."""
        return self._workspace.niter

    @property
    def nfev(self) -> int:
        """How many evaluations the model accepted."""
        return self._workspace.nfev

    @property
    def njev(self) -> int:
        """How often the user's derivatives were evaluated."""
        return self._workspace.njev

    @cached_property
    def work(self) -> Floats:
        """The original's WORK, from which a fit can be restarted."""
        return write_work(self._log.problem, self._workspace)

    @cached_property
    def iwork(self) -> Ints:
        """The original's IWORK, from which a fit can be restarted."""
        return write_iwork(self._log.problem, self._workspace)

    @cached_property
    def report(self) -> str:
        """What the original would have printed for this `iprint`."""
        from odrpack95_py._report import render

        return render(self._record)

    @property
    def _last_trial_failed(self) -> bool:
        return not np.isfinite(self._workspace.fn).all()

    @property
    def _record(self) -> "Record":
        """All that has happened so far. Only now is the report's code imported."""
        from odrpack95_py._original.recording import record_of

        return record_of(self._log)


migration.serve("odrpack95_py._original.log", Log)
