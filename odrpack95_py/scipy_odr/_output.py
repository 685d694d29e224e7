"""The result of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._stored import Plain, reduced
from odrpack95_py.scipy_odr._reasons import stop_reasons
from odrpack95_py.scipy_odr._solution import ATTRIBUTES, Solution


class _Attributes:
    """Owns the instance dictionary, which `Output` shows only when it is complete."""

    _solution: Solution | None = None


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

    @classmethod
    def _of(cls, solution: Solution) -> "Output":
        """Return an output that copies each attribute from `solution` when it is first read."""
        output = cls.__new__(cls)
        output._solution = solution
        output.beta = solution.beta()
        return output

    def __getattr__(self, name: str) -> Any:
        solution = self._solution
        if solution is None or name not in ATTRIBUTES:
            raise AttributeError(f"'Output' object has no attribute {name!r}")
        value = getattr(solution, name)()
        setattr(self, name, value)
        return value

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        attributes = super().__dict__
        if self._solution is not None:
            for name in ATTRIBUTES:
                getattr(self, name)
            attributes.pop("_solution", None)
        return attributes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if type(self) is not Output:  # a user's subclass is pickled under its own name
            return super().__reduce_ex__(protocol)
        return *reduced("Output", {}), vars(self)

    @classmethod
    def _from_plain(cls, _data: Plain) -> "Output":
        return cls.__new__(cls)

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
