"""The result of a fit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from odrpack95_py.scipy_odr._reasons import stop_reasons

_WORK_ARRAYS = ("work", "work_ind", "iwork")


class Output:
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

    # A slot, so that `vars` shows only results.
    __slots__ = ("__dict__", "__weakref__", "_make_work_arrays")
    _make_work_arrays: Callable[[], dict[str, Any]]

    def __init__(self, output: Sequence[Any]) -> None:
        self.beta, self.sd_beta, self.cov_beta = output[:3]
        if len(output) == 4:
            self.__dict__.update(output[3])
            self.stopreason = stop_reasons(self.info)

    def __getattr__(self, name: str) -> Any:
        """Build the work arrays, which are large and seldom read, when one is first asked for."""
        if name in _WORK_ARRAYS and name in self.__getstate__():
            return self.__dict__[name]
        raise AttributeError(f"'Output' object has no attribute {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        make = getattr(self, "_make_work_arrays", None)
        if make is not None and not all(name in self.__dict__ for name in _WORK_ARRAYS):
            self.__dict__.update(make() | self.__dict__)
        return self.__dict__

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
