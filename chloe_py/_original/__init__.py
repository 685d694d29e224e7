"""The entry points of the three original routines: check the input, and run the kernel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from chloe_py._kernels import goodman
from chloe_py._kernels.matinv import matinv as matinv_kernel
from chloe_py._kernels.merson import NOT_FINITE, STALLED, WORK_ROWS
from chloe_py._kernels.merson import merson as merson_kernel
from chloe_py._original.results import ChloeResult, MatinvResult, MersonResult
from legacyfit._checks import Floats, as_count, as_floats, as_number, as_vector, require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.callback import Callback, NativeModel
from legacyfit._runtime.modes import expect

Equations = Callable[[float, Floats], ArrayLike] | NativeModel

_LISTED_Q, _LISTED_EPS = 1e-4, 1e-3

_FAILURES = {
    STALLED: "the step is too short to move on from x = {:.6g}",
    NOT_FINITE: "the solution is not finite at x = {:.6g}",
    goodman.OVERFLOW: "the normal equations overflow, so the correction is not finite",
}


def chloe(
    de: Equations,
    n2: int,
    a: ArrayLike,
    x: ArrayLike,
    xa: float,
    c: ArrayLike,
    *,
    q: float = _LISTED_Q,
    eps: float = _LISTED_EPS,
    dmax: ArrayLike | None = None,
) -> ChloeResult:
    """CHLOE: one undamped iteration of Goodman's method. Call it again while `ic` is 1.

    Args:
        de: ``de(xb, v)`` returns the slopes of the `n2` variables, then those of their increments.
            `v` holds the variables, their increments, the parameters and their increments.
        n2: The number of dependent variables.
        a: The measurements, one row for each of the first N1 variables.
        x: Where they were made, in ascending order.
        xa: Where the initial conditions hold: anywhere, also among or after the data.
        c: Estimates of the `n2` initial conditions, then of the parameters.
        q: MERSON's bound on the relative error of a step.
        eps: The iteration has converged when no constant changes by more than this fraction.
        dmax: Bounds on the absolute changes, one or one for each constant, in place of `eps`.
    """
    return chloe_in_place(de, n2, a, x, xa, as_vector("c", c), q, eps, dmax)


def chloe_in_place(
    de: Equations,
    n2: int,
    a: ArrayLike,
    x: ArrayLike,
    xa: float,
    constants: Floats,
    q: float = _LISTED_Q,
    eps: float = _LISTED_EPS,
    dmax: ArrayLike | None = None,
    own_merson: NativeModel | None = None,
    own_matinv: NativeModel | None = None,
) -> ChloeResult:
    """`chloe`, which works in the caller's `constants` and may call a job's own routines."""
    n2 = as_count("n2", n2, least=1)
    points, start = _ascending(x), as_vector("c", constants)
    measured = _measurements(a, points.size)
    (n1, n4), n23 = measured.shape, start.size
    _check_sizes(n1, n2, n23, n4)
    tests = _not_negative("eps", as_number("eps", eps)), _largest_changes(dmax, n23)
    callback = Callback("de", de, "t, x", params=0, x=(2 * n23,), out=(2 * n2,))
    scalars = goodman.SCALARS
    integrator = inverter = None
    if own_merson:
        integrator = Callback(
            "MERSON", own_merson, "params, x", params=scalars, x=(2 * n23,), out=(2 * n2,)
        )
    if own_matinv:
        inverter = Callback(
            "MATINV", own_matinv, "params, x", params=n23, x=(n23, n23), out=(scalars,)
        )
    handles = (own.handle if own else 0 for own in (integrator, inverter))
    problem = goodman.Problem(
        callback.handle, measured, points, as_number("xa", xa), as_number("q", q), *handles
    )

    shapes = (n23, n23), (n23, n1, n4), (n1, n4), (n2, n4), (n1,)
    out = goodman.Outputs(*(np.full(shape, np.nan) for shape in shapes))
    work = goodman.Work(
        v=np.zeros(2 * n23),
        der=np.zeros(2 * n2),
        d=np.zeros(n23),
        merson=np.zeros((WORK_ROWS, 2 * n2)),
        scalars=np.zeros(scalars),
    )
    ic, trouble, place = goodman.chloe(problem, constants, *tests, out, work)
    return ChloeResult(
        c=start if ic == goodman.BROKEN_DOWN else constants,
        **out._asdict(),
        ic=ic,
        evaluations=callback.calls,
        singular=trouble == goodman.ZERO_PIVOT,
        failure=_FAILURES.get(trouble, "").format(place),
    )


def merson(
    func: Equations,
    x: float,
    z: float,
    y: ArrayLike,
    h: float,
    hmin: float = -1.0,
    e: float = 1e-4,
    *,
    n: int | None = None,
) -> MersonResult:
    """MERSON: integrate ``dy/dx = func(x, y)`` from `x` to `z`.

    Args:
        func: Returns the `n` slopes.
        x, z: The ends of the interval, in either order.
        y: The values at `x`.
        h: The first step. Its sign does not matter.
        hmin: The least step, at which the error is no longer tested; if negative, ``0.01 * h``.
        e: The bound on the relative error of a step. At 0, and from 1 on, the step is fixed.
        n: How many values of `y` to integrate, if the others are constants for `func`.
    """
    values = as_vector("y", y)
    n = values.size if n is None else as_count("n", n, least=1, most=values.size)
    x, z, h = as_number("x", x), as_number("z", z), as_number("h", h)
    hmin, e = as_number("hmin", hmin), as_number("e", e)
    if h == 0 and x != z:
        raise InputError("h must not be 0")
    callback = Callback("func", func, "t, x", params=0, x=values.shape, out=(n,))
    slopes, work = np.zeros(n), np.zeros((WORK_ROWS, n))
    ending, x, h = merson_kernel(callback.handle, x, z, values, slopes, h, hmin, e, work)
    return MersonResult(x, values, slopes, h, callback.calls, _FAILURES.get(ending, "").format(x))


def matinv(a: ArrayLike, c: ArrayLike | None = None) -> MatinvResult:
    """MATINV: invert `a` without pivoting, and solve ``a @ solution = c``.

    Any columns of `a` beyond the square matrix are further right-hand sides.
    """
    matrix = as_floats("a", a)
    if matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] <= matrix.shape[1]:
        raise InputError(f"a must be a square matrix, or a wider one, not of shape {matrix.shape}")
    require_finite("a", matrix)
    side = np.zeros(len(matrix)) if c is None else as_vector("c", c, size=len(matrix))
    expect(len(matrix) * matrix.size, matinv_kernel)
    det, singular = matinv_kernel(matrix, side)
    return MatinvResult(matrix, None if c is None else side, det, singular)


def _ascending(x: ArrayLike) -> Floats:
    points = as_vector("x", x)
    for m in np.flatnonzero(points[1:] <= points[:-1])[:1]:
        raise InputError(
            f"x must be strictly ascending, but x[{m + 1}] = {points[m + 1]} follows {points[m]}"
        )
    return points


def _measurements(a: ArrayLike, n4: int) -> Floats:
    measured = as_floats("a", a)
    if measured.ndim not in (1, 2) or measured.shape[-1] != n4 or measured.size == 0:
        raise InputError(
            f"a must have a row for each measured variable and a column for each of the {n4} "
            f"values of x, not the shape {measured.shape}"
        )
    require_finite("a", measured)
    return measured.reshape(-1, n4)


def _check_sizes(n1: int, n2: int, n23: int, n4: int) -> None:
    if n1 > n2:
        raise InputError(f"a has {n1} measured variables, but n2 says that there are only {n2}")
    if n23 < n2:
        raise InputError(f"c must start with the n2 = {n2} initial conditions, but holds {n23}")
    if n4 <= n23:
        raise InputError(
            f"x has too few points: {n4}, where the {n23} constants in c need at least {n23 + 1}"
        )


def _largest_changes(dmax: ArrayLike | None, n23: int) -> Floats:
    if dmax is None:
        return np.empty(0)
    given = as_floats("dmax", dmax)
    changes = as_vector("dmax", np.full(n23, given) if given.ndim == 0 else given, size=n23)
    _not_negative("dmax", changes.min())
    return changes


def _not_negative(name: str, value: float) -> float:
    if value < 0:
        raise InputError(f"{name} must not be negative, but holds {value}")
    return value
