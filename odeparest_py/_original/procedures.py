"""The user's four procedures: their callbacks, and the checks on what they give at the start."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_vector, require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.callback import Callback, NativeModel, checked_result
from odeparest_py._kernels.stepper import BAD_START, NOT_FINITE, Record, Stepper, new_stepper

Model = Callable[..., Any] | NativeModel


class Procedures(NamedTuple):
    """CALL YSTART, CALL F, CALL FY and CALL FP of a system of `n` equations.

    `ystart` gives one flat vector: y, dy/dp parameter by parameter (unless `fp` is None), ymax.
    Procedures that `take_factor` find r behind the parameters, and multiply by it themselves.
    """

    n: int
    ystart: Model
    f: Model
    fy: Model
    fp: Model | None
    take_factor: bool = False


def open_stepper(procedures: Procedures, par: Floats, eps: float) -> tuple[Stepper, list[Callback]]:
    """Return MULTISTEP's variables, and the callbacks that must live as long as they are in use."""
    n, ystart, f, fy, fp, take_factor = procedures
    npar = 0 if fp is None else len(par)
    params = np.append(par, 0.0) if take_factor else par.copy()
    models = [("f", f, (n,)), ("fy", fy, (n, n))]
    if fp is not None:
        models.append(("fp", fp, (n, npar)))
    callbacks = [
        Callback("ystart", ystart, "params", params=len(params), x=(n,), out=(n * (npar + 2),))
    ]
    callbacks += [
        Callback(name, model, "t, x, params", params=len(params), x=(n,), out=shape)
        for name, model, shape in models
    ]
    stepper = new_stepper(
        [*(callback.handle for callback in callbacks), 0][:4], params, n, npar, take_factor
    )
    stepper.now["eps"] = eps
    return stepper, callbacks


def flatten_ystart(ystart: Any, par: Floats) -> tuple[int, Callable[[Floats], Floats]]:
    """Return the number of equations, and the user's `ystart` in the form of `Procedures`."""
    if not callable(ystart):
        raise InputError(f"ystart must be a function, not {type(ystart).__name__}")

    def parts(par: Floats) -> Any:
        given = ystart(par)
        if not isinstance(given, tuple | list | np.ndarray) or not 2 <= _length(given) <= 3:
            raise InputError("ystart must return (y, ymax) or (y, ymax, dy/dpar)")
        return given

    waiting = [parts(par.copy())]  # the first integration uses this result, not a second call
    n, npar = len(as_vector("ystart's y", waiting[0][0])), len(par)

    def flat(par: Floats) -> Floats:
        y, ymax, *dydp = waiting.pop() if waiting else parts(par)
        rows = np.zeros((npar + 2, n))
        rows[0] = checked_result("ystart (for y)", y, (n,))
        rows[-1] = checked_result("ystart (for ymax)", ymax, (n,))
        if dydp:
            rows[1:-1] = checked_result("ystart (for dy/dpar)", dydp[0], (n, npar)).T
        return rows.reshape(-1)

    return n, flat


def refuse_bad_start(stepper: Stepper, tally: Record) -> None:
    """Raise the error that explains a first integration which could not begin."""
    if tally["outcome"] == BAD_START:
        n = len(stepper.f)
        require_finite("ystart's y", stepper.y[0, :n])
        require_finite("ystart's dy/dpar", stepper.y[0, n:].reshape(-1, n).T)
        require_positive("ystart's ymax", stepper.ymax)
        require_finite("f at the start", stepper.f)
        require_finite("fy at the start", stepper.fy)
    if tally["outcome"] == NOT_FINITE:
        require_finite("fp", stepper.fp)


def require_positive(name: str, values: Floats) -> None:
    """Refuse a vector unless it is finite and positive."""
    require_finite(name, values)
    if values.min() <= 0:
        raise InputError(f"{name}[{values.argmin()}] is {values.min()}, but must be positive")


def _length(given: Any) -> int:
    return len(given) if getattr(given, "ndim", 1) else 0
