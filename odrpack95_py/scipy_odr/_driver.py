"""The class `ODR`, which holds a fit's data, model and options."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from legacyfit._checks import Floats, as_count
from legacyfit._errors import InputError
from legacyfit._files import StrPath
from odrpack95_py._original.arguments import Task, read_job
from odrpack95_py._report.layout import Job, five_digits
from odrpack95_py.scipy_odr._data import Data, Model, as_attribute
from odrpack95_py.scipy_odr._errors import OdrError, OdrWarning
from odrpack95_py.scipy_odr._output import Output
from odrpack95_py.scipy_odr._printing import Printer
from odrpack95_py.scipy_odr._request import make_call
from odrpack95_py.scipy_odr._run import run_fit
from odrpack95_py.scipy_odr._shapes import (
    Sample,
    by_parameter,
    checked_deltas,
    checked_values,
    read_sample,
    read_start,
    require_function,
)

# The arguments of `set_job`: each one's digit of JOB, and how many values it has.
_JOB_DIGITS = {
    "fit_type": ("method", 3),
    "deriv": ("derivatives", 4),
    "var_calc": ("covariance", 3),
    "del_init": ("deltas", 2),
    "restart": ("restart", 2),
}
# By a digit of IPRINT: the length of the report in the file, and of its copy on standard output.
_REPORT_LENGTHS = [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (1, 2), (2, 2)]


class ODR:
    """A fit of `model` to `data`. Each argument becomes an attribute, which `run` reads.

    Parameters
    ----------
    beta0
        Starting parameters; by default the model's `estimate` gives them.
    delta0
        Starting errors in x, in its shape. They are used if `job` is None or says so.
    ifixb, ifixx
        0 fixes a parameter, or a value of x. `ifixx` has the shape of x, or one entry for each
        variable, as have `stpd` and `scld`.
    job, iprint
        ODRPACK's codes for the task and the reports; `set_job` and `set_iprint` compose them.
    errfile, rptfile, overwrite
        Files for the errors and the reports, in place of standard output, and whether they may
        exist already.
    ndigit, taufac, sstol, partol, maxit
        The model's reliable digits, the first step's share of the Gauss-Newton step, the
        tolerances for the sum of squares and the parameters, and the most iterations.
    stpb, stpd, sclb, scld
        Relative steps for differences, and scales, of the parameters and the errors in x.
    work, iwork
        The arrays of an earlier `Output`, for a restart.
    lower, upper
        Bounds on the parameters, None or infinite where open. The model is never called outside.
    """

    # For an object that SciPy pickled.
    lower = upper = None
    overwrite = False

    def __init__(
        self,
        data: Data,
        model: Model,
        beta0: ArrayLike | None = None,
        delta0: ArrayLike | None = None,
        ifixb: ArrayLike | None = None,
        ifixx: ArrayLike | None = None,
        job: int | None = None,
        iprint: int | None = None,
        errfile: StrPath | None = None,
        rptfile: StrPath | None = None,
        ndigit: int | None = None,
        taufac: float | None = None,
        sstol: float | None = None,
        partol: float | None = None,
        maxit: int | None = None,
        stpb: ArrayLike | None = None,
        stpd: ArrayLike | None = None,
        sclb: ArrayLike | None = None,
        scld: ArrayLike | None = None,
        work: ArrayLike | None = None,
        iwork: ArrayLike | None = None,
        overwrite: bool = False,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        if not (hasattr(data, "fix") and hasattr(model, "fcn")):
            kinds = f"{type(data).__name__} and {type(model).__name__}"
            raise InputError(f"data and model must be a Data and a Model, not {kinds}")
        if beta0 is None:
            if model.estimate is None:
                raise InputError("must specify beta0 or provide an estimator with the model")
            beta0 = model.estimate(data)
        self.data = data
        self.model = model
        self.beta0 = as_attribute(beta0)
        self.delta0 = as_attribute(delta0)
        self.ifixb = as_attribute(ifixb)
        self.ifixx = as_attribute(data.fix if ifixx is None else ifixx)
        self.job = job
        self.iprint = iprint
        self.errfile = errfile
        self.rptfile = rptfile
        self.overwrite = overwrite
        self.ndigit = ndigit
        self.taufac = taufac
        self.maxit = maxit
        self.sstol = sstol
        self.partol = partol
        self.stpb = as_attribute(stpb)
        self.stpd = as_attribute(stpd)
        self.sclb = as_attribute(sclb)
        self.scld = as_attribute(scld)
        self.work = as_attribute(work)
        self.iwork = as_attribute(iwork)
        self.lower = as_attribute(lower)
        self.upper = as_attribute(upper)
        self.output: Output | None = None
        if job is None and delta0 is not None:
            self.set_job(del_init=1)
        if model.implicit:
            self.set_job(fit_type=1)
        self._check_shapes()

    def _check_shapes(self) -> None:
        """Call each of the model's functions once, so that a wrong shape shows before the run."""
        model = self.model
        sample = read_sample(self.data.x, self.data.y, self._task().implicit)
        beta = read_start(self.beta0)
        if self.delta0 is not None:
            checked_deltas(self.delta0, sample)
        if not sample.points:
            message = "Empty data detected for ODR instance. Do not expect any fitting to occur"
            warnings.warn(message, OdrWarning, stacklevel=3)
            return
        if (self.lower is not None or self.upper is not None) and self._is_out_of_bounds(beta):
            return
        _try_out("fcn", model, beta, sample, sample.y.shape)
        if model.fjacb is not None:
            _try_out("fjacb", model, beta, sample, sample.derivative_shape(len(beta)))
        if model.fjacd is not None:
            _try_out("fjacd", model, beta, sample, sample.derivative_shape(sample.variables))

    def _is_out_of_bounds(self, beta: Floats) -> bool:
        return any(
            bound is not None and (side * beta > side * by_parameter(name, bound, len(beta))).any()
            for name, bound, side in (("lower", self.lower, -1), ("upper", self.upper, 1))
        )

    def _task(self) -> Task:
        task = read_job(self.job)
        if task.implicit and not self.model.implicit:
            raise OdrError("job requests an implicit model, but an explicit model was passed")
        if self.model.implicit and not task.implicit:
            raise OdrError("job requests an explicit model, but an implicit model was passed")
        return task

    def set_job(
        self,
        fit_type: int | None = None,
        deriv: int | None = None,
        var_calc: int | None = None,
        del_init: int | None = None,
        restart: int | None = None,
    ) -> None:
        """Change digits of `job`. One that is not given stays as it is; all start at 0.

        Parameters
        ----------
        fit_type
            0 explicit ODR, 1 implicit ODR, 2 ordinary least squares.
        deriv
            0 forward or 1 central differences; the model's derivatives, 2 checked or 3 not.
        var_calc
            The covariance from 0 new derivatives, 1 those of the last iteration, 2 not at all.
        del_init
            1 starts from `delta0`, or else from the first elements of `work`.
        restart
            1 goes on from `work` and `iwork`.
        """
        job = Job.of(read_job(self.job).job)
        chosen = fit_type, deriv, var_calc, del_init, restart
        for (name, (digit, count)), value in zip(_JOB_DIGITS.items(), chosen, strict=True):
            if value is None:
                continue
            if value in range(count):
                job = job._replace(**{digit: int(value)})
            else:
                message = f"{name}={value!r} is ignored: it must be from 0 to {count - 1}"
                warnings.warn(message, OdrWarning, stacklevel=2)
        self.job = job.code

    def set_iprint(
        self,
        init: int | None = None,
        so_init: int | None = None,
        iter: int | None = None,
        so_iter: int | None = None,
        iter_step: int | None = None,
        final: int | None = None,
        so_final: int | None = None,
    ) -> None:
        """Choose the initial, iteration and final reports: 0 none, 1 short, 2 long.

        The ``so_`` arguments choose a copy on standard output, besides the one in `rptfile`. Every
        `iter_step`-th iteration is reported, from 1 to 9; with 0, which is the start, none is.
        """
        if self.rptfile is None and (so_init, so_iter, so_final) != (None, None, None):
            raise OdrError("no rptfile specified, cannot output to stdout twice")
        _, first, second, step, last = five_digits(max(self.iprint or 0, 0))
        first = _report_digit("init", first, init, so_init)
        second = _report_digit("iter", second, iter, so_iter)
        last = _report_digit("final", last, final, so_final)
        if iter_step is not None and iter_step in range(10):
            step = int(iter_step)
        self.iprint = 1000 * first + 100 * second + 10 * step + last

    def run(self) -> Output:
        """Fit, and return the `Output`, which is also kept as `output`."""
        task = self._task()
        data = self.data
        sample = read_sample(data.x, data.y, task.implicit)
        call = make_call(sample, data.we, data.wd, self.model, task, vars(self))
        printer = None
        if self.iprint or self.rptfile is not None or self.errfile is not None:
            own = vars(self).setdefault("_own_files", set())
            printer = Printer(self.rptfile, self.errfile, self.overwrite, own)
        self.output = run_fit(call, printer)
        return self.output

    def restart(self, iter: int | None = None) -> Output:
        """Go on from `output` for `iter` more iterations, 10 by default."""
        if self.output is None:
            raise OdrError("cannot restart: run() has not been called before")
        self.set_job(restart=1)
        self.work = self.output.work
        self.iwork = self.output.iwork
        self.maxit = iter
        return self.run()


def _try_out(name: str, model: Model, beta: Floats, sample: Sample, shape: tuple[int, ...]) -> None:
    function = getattr(model, name)
    require_function(name, function)
    checked_values(name, function(beta.copy(), sample.x.copy(), *(model.extra_args or ())), shape)


def _report_digit(name: str, digit: int, in_file: Any, on_screen: Any) -> int:
    now = _REPORT_LENGTHS[min(digit, len(_REPORT_LENGTHS) - 1)]
    lengths = (
        now[0] if in_file is None else as_count(name, in_file, most=2),
        now[1] if on_screen is None else as_count(f"so_{name}", on_screen, most=2),
    )
    if lengths not in _REPORT_LENGTHS:
        raise InputError(f"so_{name} copies a report, so {name} must not be 0")
    return _REPORT_LENGTHS.index(lengths)
