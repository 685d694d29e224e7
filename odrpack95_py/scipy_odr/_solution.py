"""The solver as SciPy runs it, and the attributes of an `Output` in its workspace."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from odrpack95_py._kernels import codes
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py.scipy_odr._reasons import stop_reasons
from odrpack95_py.scipy_odr._work import WorkArrays

# SciPy refuses no NaN, and its estimate of the model's noise is about 100 times ODRPACK's own.
solve_as_scipy = partial(solve, strict=False, as_scipy=True)

ATTRIBUTES = (
    *("beta", "sd_beta", "cov_beta", "delta", "eps", "xplus", "y", "res_var", "sum_square"),
    *("sum_square_delta", "sum_square_eps", "inv_condnum", "rel_error"),
    *("work", "work_ind", "iwork", "info", "stopreason"),
)


class Solution:
    """One method for each of the ATTRIBUTES.

    When the model stops a fit, ODRPACK leaves a mixture of its last trial and its last accepted
    step. These methods give the accepted step, and NaN for what is not known of it.
    """

    __slots__ = ("_fit", "_info", "_result")

    def __init__(self, result: OdrResult, info: int) -> None:
        self._result = result
        self._fit = result._workspace
        self._info = info

    def beta(self) -> Floats:
        if self._info == codes.STOPPED:
            return accepted_beta(self._result)
        if self._info >= codes.NUMERICAL_ERROR and math.isnan(self.sum_square()):
            return np.full(self._fit.np, math.nan)
        return self._fit.beta.copy()

    def sd_beta(self) -> Floats:
        sd = self._result.sd
        sd[self._undetermined()] = math.nan
        return sd

    def cov_beta(self) -> Floats:
        covariance = self._result.vcv
        undetermined = self._undetermined()
        covariance[undetermined, undetermined] = math.nan
        return covariance

    def _undetermined(self) -> list[int]:
        """Return the parameters that ODRPACK has dropped, and would give an error of 0."""
        fit = self._fit
        if not (fit.rank_deficiency and fit.has_covariance):
            return []
        return np.flatnonzero((fit.ifixb != 0) & (fit.roles < 0)).tolist()

    def delta(self) -> Floats:
        return _rows(self._deltas())

    def xplus(self) -> Floats:
        return _rows(self._fit.x + self._deltas())

    def _deltas(self) -> Floats:
        if self._fit.moving:
            return self._fit.delta
        return np.zeros_like(self._fit.x)

    def eps(self) -> Floats:
        return self._responses(self._fit.f)

    def y(self) -> Floats:
        return self._responses(self._fit.fs)

    def _responses(self, values: Floats) -> Floats:
        return _rows(np.full_like(values, math.nan) if self._info == codes.STOPPED else values)

    def res_var(self) -> float:
        return self._fit.rvar

    def sum_square(self) -> float:
        return self.sum_square_delta() + self.sum_square_eps()

    def sum_square_delta(self) -> float:
        return self._fit.wss_delta

    def sum_square_eps(self) -> float:
        fit = self._fit
        if self._info == codes.STOPPED:
            return fit.rnorm * fit.rnorm - fit.wss_delta
        return fit.wss_eps

    def inv_condnum(self) -> float:
        return self._fit.rcond

    def rel_error(self) -> float:
        return self._fit.eta

    def work(self) -> Floats:
        return WorkArrays.of(self._result).shorten_work(self._result.work)

    def work_ind(self) -> dict[str, int]:
        return WorkArrays.of(self._result).starts()

    def iwork(self) -> NDArray[np.int32]:
        return WorkArrays.of(self._result).shorten_iwork(self._result.iwork)

    def info(self) -> int:
        return self._info

    def stopreason(self) -> list[str]:
        return stop_reasons(self._info)


def accepted_beta(result: OdrResult) -> Floats:
    """Return the parameters of the last accepted step; after a failure `beta` is a trial."""
    fit = result._workspace
    beta = fit.beta.copy()
    beta[fit.ifixb != 0] = fit.beta_now[: fit.npp]
    return beta


def _rows(table: Floats) -> Floats:
    """Return a copy, as a vector if there is one row."""
    return (table[0] if len(table) == 1 else table).copy()
