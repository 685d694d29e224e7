"""ODRPACK95 as it was published: `odr`, with every option of the Fortran's ODR."""

from numpy.typing import ArrayLike

from odrpack95_py._original.arguments import Call, Model
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult


def odr(
    fcn: Model,
    beta: ArrayLike,
    y: ArrayLike | None,
    x: ArrayLike,
    *,
    fjacb: Model | None = None,
    fjacd: Model | None = None,
    delta: ArrayLike | None = None,
    we: ArrayLike | None = None,
    wd: ArrayLike | None = None,
    ifixb: ArrayLike | None = None,
    ifixx: ArrayLike | None = None,
    job: int | None = None,
    ndigit: int | None = None,
    taufac: float | None = None,
    sstol: float | None = None,
    partol: float | None = None,
    maxit: int | None = None,
    iprint: int | None = None,
    stpb: ArrayLike | None = None,
    stpd: ArrayLike | None = None,
    sclb: ArrayLike | None = None,
    scld: ArrayLike | None = None,
    work: ArrayLike | None = None,
    iwork: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> OdrResult:
    """Fit a model by orthogonal distance regression, with the original's numbers (ODR).

    There are n points, m variables, nq responses and np parameters. Arrays have the Fortran's
    shapes, and a trailing axis of length 1 may be left out. No argument is changed.

    Parameters
    ----------
    fcn
        ``fcn(beta, xplusd)``, in Python or Numba, returns the model, (n, nq); `xplusd` has the
        shape of `x`. It may raise `legacyfit.RefusePoint` or `legacyfit.StopFit`, as may the
        derivatives.
    beta, y, x
        Starting values (np,), responses (n, nq) and variables (n, m). An implicit model reads
        only the shape of `y`, and takes None for one response.
    fjacb, fjacd
        Derivatives by the parameters, (n, np, nq), and by the variables, (n, m, nq). They are
        used only if `job` says so.
    delta
        Starting errors in `x`, used only if `job` says so.
    we, wd
        Weights, that is inverse variances, of `y` and `x`: (1 or n, 1 or nq, nq) and
        (1 or n, 1 or m, m), or one number; 1 by default. For an implicit model `we` is the first
        penalty, 10 by default.
    ifixb, ifixx
        0 fixes a parameter, (np,), or a value of `x`, (1 or n, m).
    job
        Five digits ABCDE. A: 1 restarts from `work` and `iwork`. B: 1 starts from `delta`.
        C: the covariance from 0 new derivatives, 1 the last ones, 2 not at all. D: 0 forward or
        1 central differences, 2 checked or 3 unchecked derivatives. E: 0 explicit ODR, 1 implicit
        ODR, 2 ordinary least squares.
    ndigit
        Reliable digits of the model; estimated by default, from four more calls.
    taufac
        The first radius of the trust region, as a share of the Gauss-Newton step; 1 by default.
    sstol, partol
        Tolerances for the relative change in the sum of squares, 1.5e-8 by default, and in the
        parameters and deltas, 3.7e-11 or for an implicit model 6.1e-6.
    maxit
        The most iterations: 50, 100 for an implicit model, and 10 more on an explicit restart.
    iprint
        Four digits that choose what the result's `report` holds; 2001 by default.
    stpb, stpd, sclb, scld
        Relative steps for differences, and scales (reciprocals of typical sizes), of the
        parameters, (np,), and the deltas, (1 or n, m). By default from `ndigit`, `beta` and `x`.
    work, iwork
        Those of an earlier result, for a restart.
    lower, upper
        Bounds on the parameters, which may be infinite. The model is never called outside them.

    Returns
    -------
    OdrResult
        The original's errors come back in its `info`: look at `converged` or `message`.

    Raises
    ------
    legacyfit.InputError
        For what the original has no code for, such as NaN, or `x` and `y` of unequal length.
    """
    # fmt: off
    return solve(Call(
        fcn, beta, y, x, fjacb, fjacd, delta, we, wd, ifixb, ifixx, job, ndigit, taufac, sstol,
        partol, maxit, iprint, stpb, stpd, sclb, scld, work, iwork, lower, upper,
    ))
    # fmt: on
