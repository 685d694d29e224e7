"""The result of a fit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from odrpack95_py.scipy_odr._reasons import stop_reasons

_WORK_ARRAYS = ("work", "work_ind", "iwork")


class _Attributes:
    """Owns the instance dictionary that `Output` completes on demand."""

    _make_work_arrays: Callable[[], dict[str, Any]]


class Output(_Attributes):
    """What a fit found, made from the tuple that the low-level `odr` returns.

    All but the first three attributes need its ``full_output``, which `ODR` always asks for.

    Attributes
    ----------
    beta, sd_beta, cov_beta
        The estimates, their standard deviations, and their covariance. `sd_beta` is scaled by the
        residual variance, and `cov_beta` is not.
    delta, eps, xplus, y
        The errors in x and in y, the fitted points x + delta, and the model at those points.
    res_var, sum_square, sum_square_delta, sum_square_eps
        The residual variance, the weighted sum of squares, and its two parts.
    inv_condnum, rel_error
        The inverse condition number, and the relative noise of the model's values.
    info, stopreason
        ODRPACK's code for why the fit ended, and a list of its meanings.
    work, work_ind, iwork
        ODRPACK's work arrays, and where each part of `work` starts.
    """

    beta: Floats
    sd_beta: Floats
    cov_beta: Floats
    delta: Floats
    eps: Floats
    xplus: Floats
    y: Floats
    res_var: float
    sum_square: float
    sum_square_delta: float
    sum_square_eps: float
    inv_condnum: float
    rel_error: float
    info: int
    stopreason: list[str]
    work: Floats
    work_ind: dict[str, int]
    iwork: NDArray[np.int32]

    def __init__(self, output: Sequence[Any]) -> None:
        self.beta, self.sd_beta, self.cov_beta = output[:3]
        if len(output) == 4:
            vars(self).update(output[3])
            self.stopreason = stop_reasons(self.info)

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        """The work arrays are large and seldom read, so they are built only when someone looks."""
        attributes = super().__dict__
        if (make := attributes.get("_make_work_arrays")) is not None:
            attributes.update(make() | attributes)
            attributes.pop("_make_work_arrays", None)
        return attributes

    def __getattr__(self, name: str) -> Any:
        if name in _WORK_ARRAYS and name in vars(self):
            return vars(self)[name]
        raise AttributeError(f"'Output' object has no attribute {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def pprint(self) -> None:
        """Print the estimates, their uncertainty, and why the fit ended."""
        print("Beta:", self.beta)
        print("Beta Std Error:", self.sd_beta)
        print("Beta Covariance:", self.cov_beta)
        if hasattr(self, "info"):
            print("Residual Variance:", self.res_var)
            print("Inverse Condition #:", self.inv_condnum)
            print("Reason(s) for Halting:")
            for reason in self.stopreason:
                print(f"  {reason}")
