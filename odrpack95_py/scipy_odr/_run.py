"""One fit, from its call to its `Output` and its reports."""

import numpy as np

from odrpack95_py._kernels import codes
from odrpack95_py._original.arguments import Call, read_job
from odrpack95_py._report.editions import ODR, odrpack_201
from odrpack95_py.scipy_odr._bounds import may_have_stalled, settle
from odrpack95_py.scipy_odr._covariance import refine_covariance
from odrpack95_py.scipy_odr._errors import OdrError
from odrpack95_py.scipy_odr._output import Output
from odrpack95_py.scipy_odr._printing import Printer
from odrpack95_py.scipy_odr._rescue import is_doubtful, rescue
from odrpack95_py.scipy_odr._solution import Solution, solve_as_scipy

_NO_POINTS = codes.BAD_SIZE + 1000
_TOO_MANY_PARAMETERS = codes.BAD_SIZE + 10


def run_fit(call: Call, printer: Printer | None) -> Output:
    """Fit, and write the reports."""
    runs = [solve_as_scipy(call)]
    is_bounded = call.lower is not None or call.upper is not None
    if is_bounded and may_have_stalled(call, runs[0]):
        runs.append(settle(call, runs[0]))
    rescued = None
    if is_doubtful(call, runs[-1]._workspace):
        rescued = rescue(call, runs[-1])
    if is_bounded and rescued and rescued is not runs[-1]:  # other bounds may hold from there
        settled = settle(call, rescued)
        rescued = rescue(call, settled) or settled
    if rescued is None:
        refine_covariance(call, runs[-1]._workspace)
    elif rescued is not runs[-1]:
        runs.append(rescued)
    if printer is not None:
        edition = ODR if is_bounded else odrpack_201(long=True)  # which has no columns for bounds
        printer.write((run._record for run in runs), edition)
    info = runs[-1].info
    return Output._of(Solution(runs[-1], info if info < codes.FAILED else _failure(call, info)))


def _failure(call: Call, info: int) -> int:
    """Return the code of SciPy's version of ODRPACK for one of ODRPACK95's."""
    if info == _NO_POINTS:  # it goes on to its next test
        return info + _TOO_MANY_PARAMETERS - codes.BAD_SIZE
    if info == codes.BOUNDS_TOO_CLOSE_FOR_DIGITS and not np.isfinite(call.beta).all():
        return codes.NUMERICAL_ERROR
    if info == _TOO_MANY_PARAMETERS and read_job(call.job).implicit:
        points = len(call.x)
        raise OdrError(f"an implicit model of {points} points needs 1 to {points} free parameters")
    return info
