"""The function `odr`, which does without the classes."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from legacyfit._files import StrPath
from odrpack95_py._original.arguments import read_job
from odrpack95_py.scipy_odr._data import Model
from odrpack95_py.scipy_odr._printing import Printer
from odrpack95_py.scipy_odr._request import make_call
from odrpack95_py.scipy_odr._run import run_fit
from odrpack95_py.scipy_odr._shapes import Function, read_sample


def odr(
    fcn: Function,
    beta0: ArrayLike | None = None,
    y: ArrayLike | None = None,
    x: ArrayLike | None = None,
    we: ArrayLike | None = None,
    wd: ArrayLike | None = None,
    fjacb: Function | None = None,
    fjacd: Function | None = None,
    extra_args: Iterable[Any] | None = None,
    ifixx: ArrayLike | None = None,
    ifixb: ArrayLike | None = None,
    job: int = 0,
    iprint: int = 0,
    errfile: StrPath | None = None,
    rptfile: StrPath | None = None,
    ndigit: int = 0,
    taufac: float = 0.0,
    sstol: float = -1.0,
    partol: float = -1.0,
    maxit: int = -1,
    stpb: ArrayLike | None = None,
    stpd: ArrayLike | None = None,
    sclb: ArrayLike | None = None,
    scld: ArrayLike | None = None,
    work: ArrayLike | None = None,
    iwork: ArrayLike | None = None,
    full_output: int = 0,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    initbeta: ArrayLike | None = None,
) -> tuple[Any, ...]:
    """Fit `fcn` to `x` and `y` from `beta0`, and return ``(beta, sd_beta, cov_beta)``.

    `full_output` adds a dictionary of `Output`'s other attributes. The other arguments are those
    of `Data`, `Model` and `ODR`. `initbeta` is the keyword that SciPy takes for `beta0`.
    """
    options = locals() | {"beta0": initbeta if beta0 is None else beta0}
    task = read_job(job)
    model = Model(fcn, fjacb, fjacd, extra_args)
    call = make_call(read_sample(x, y, task.implicit), we, wd, model, task, options)
    output = run_fit(call, Printer(rptfile, errfile, overwrite=False, own=set()))
    results = output.beta, output.sd_beta, output.cov_beta
    if not full_output:
        return results
    left_out = "beta", "sd_beta", "cov_beta", "stopreason"
    return *results, {k: v for k, v in vars(output).items() if k not in left_out}
