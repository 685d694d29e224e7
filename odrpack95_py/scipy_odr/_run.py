"""One fit, from SciPy's arguments to its `Output`."""

import math
from pathlib import Path

from odrpack95_py._kernels import codes
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call, read_job
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py.scipy_odr._bounds import may_have_stalled, settle
from odrpack95_py.scipy_odr._errors import OdrError
from odrpack95_py.scipy_odr._output import Output
from odrpack95_py.scipy_odr._printing import Printer
from odrpack95_py.scipy_odr._request import Options, make_call
from odrpack95_py.scipy_odr._shapes import Sample, read_sample
from odrpack95_py.scipy_odr._work import WorkArrays

_TOO_MANY_PARAMETERS = codes.BAD_SIZE + 10
_NO_POINTS = codes.BAD_SIZE + 1000


def run_fit(options: Options, own_files: set[Path]) -> Output:
    """Fit, and write the reports. `own_files` is for the `Printer`."""
    task = read_job(options["job"])
    sample = read_sample(options["x"], options["y"], task.implicit)
    call = make_call(sample, task, options)
    printer = None
    if call.iprint or options["rptfile"] is not None or options["errfile"] is not None:
        printer = Printer(options["rptfile"], options["errfile"], options["overwrite"], own_files)
    runs = [solve(call, strict=False)]
    info = runs[0].info
    if may_have_stalled(call, runs[0]):
        last, info = settle(call, runs[0])
        runs.append(last)
    if printer is not None:
        printer.write(run._record for run in runs)
    if info == _NO_POINTS:  # SciPy's version of ODRPACK goes on to the next test
        info += _TOO_MANY_PARAMETERS - codes.BAD_SIZE
    if info == _TOO_MANY_PARAMETERS and task.implicit:
        raise OdrError(
            f"an implicit model needs from 1 to {sample.points} free parameters"
            f" for its {sample.points} points"
        )
    return _output(sample, call, runs[-1], info)


def _output(sample: Sample, call: Call, result: OdrResult, info: int) -> Output:
    fit, x_shape, y_shape = result._workspace, sample.x.shape, sample.y.shape
    wss_delta, wss_eps = fit.wss_delta, fit.wss_eps
    details = {
        "delta": fit.delta.reshape(x_shape).copy() if fit.moving else result.delta.T,
        "eps": fit.f.reshape(y_shape).copy(),
        "xplus": fit.xplusd.reshape(x_shape).copy(),
        "y": fit.fs.reshape(y_shape).copy(),
        "res_var": fit.rvar,
        "sum_square": wss_delta + wss_eps,
        "sum_square_delta": wss_delta,
        "sum_square_eps": wss_eps,
        "inv_condnum": fit.rcond,
        "rel_error": fit.eta,
        "info": info,
    }
    output = Output((fit.beta.copy(), fit.sd.copy(), fit.vcv.copy(), details))
    if info >= codes.STOPPED:
        _mend_after_failure(output, sample, fit)
    output._make_work_arrays = lambda: WorkArrays(sample, call).for_scipy(result)
    return output


def _mend_after_failure(output: Output, sample: Sample, fit: Workspace) -> None:
    """ODRPACK leaves a mixture of its last trial and its last accepted step."""
    if output.info == codes.STOPPED:
        output.beta[fit.ifixb != 0] = fit.beta_now[: fit.npp]
        output.xplus = sample.x + output.delta
        output.sum_square = fit.rnorm**2
        output.sum_square_eps = output.sum_square - output.sum_square_delta
        output.eps[:] = output.y[:] = math.nan
    elif math.isnan(output.sum_square):
        output.beta[:] = math.nan
