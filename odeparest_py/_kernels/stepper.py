"""What MULTISTEP keeps from step to step, and its calls of the user's procedures."""

from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import inlined
from odeparest_py._kernels.lu import decompose
from odeparest_py._kernels.methods import COEFFICIENTS, MAX_ORDER

# How an integration ends. The original would go on for ever, or with rubbish, in all but the first.
COMPLETE, BAD_START, STEP_VANISHED, TOO_MANY_STEPS, NOT_FINITE, MODEL_STOPPED = range(6)

Record = Any  # one element of a structured array, whose fields compiled code sees as attributes

# What is printed about one integration: the counts, dd[0, 0], dd[2, 0], "strong nonlinearity".
TALLY = np.dtype(
    [(name, np.int64) for name in ("outcome", "f", "fy", "fp", "problems", "nonlinearities")]
    + [("stiff_at", np.float64), ("reached", np.float64)],
    align=True,
)
_SCALARS = np.dtype(
    [(name, np.int64) for name in ("ystart", "f", "fy", "fp")]  # the handles; fp may be 0
    + [(name, np.int64) for name in ("method", "order", "old_order", "same", "fails")]
    + [(name, np.float64) for name in ("x", "old_x", "h", "old_h", "ratio", "hmin", "hmax")]
    + [(name, np.float64) for name in ("eps", "tol_higher", "tol", "tol_lower", "tol_newton")]
    + [("takes_factor", np.bool_)],
    align=True,
)


class Stepper(NamedTuple):
    """MULTISTEP's variables. The listing's k, kold, xold, hold and ch are in `now`."""

    now: Record
    par: Floats  # with one more place if the procedures take the factor r themselves
    y: Floats  # the Nordsieck array, of the states and of dy/dp
    saved: Floats  # dd: the states' part of it after the last accepted step
    ymax: Floats
    f: Floats
    fy: Floats
    fp: Floats
    newton: Floats  # jac: the factors of I - a0 h fy
    pivots: Ints
    df: Floats
    delta: Floats
    last_delta: Floats


def new_stepper(handles: list[int], par: Floats, n: int, npar: int, takes_factor: bool) -> Stepper:
    """Allocate for `n` states and dy/dp of `npar` parameters; `handles` are ystart, f, fy, fp."""
    now = np.zeros(1, _SCALARS)[0]
    now["ystart"], now["f"], now["fy"], now["fp"] = handles
    now["takes_factor"] = takes_factor
    ymax, f, df, delta, last_delta = np.zeros((5, n))
    fy, newton = np.zeros((2, n, n))
    y, saved = np.zeros((MAX_ORDER + 1, n * (npar + 1))), np.zeros((MAX_ORDER + 1, n))
    fp, pivots = np.zeros((n, npar)), np.zeros(n, np.int64)
    return Stepper(now, par, y, saved, ymax, f, fy, fp, newton, pivots, df, delta, last_delta)


@inlined
def call_f(s: Stepper, tally: Record) -> None:
    """CALL F(h)."""
    tally.f += 1
    _call_scaled(s, s.now.f, s.now.h, s.f, tally)


@inlined
def call_fp(s: Stepper, tally: Record) -> None:
    """CALL FP(h)."""
    tally.fp += 1
    _call_scaled(s, s.now.fp, s.now.h, s.fp.reshape(s.fp.size), tally)


@inlined
def evaluate_jacobian(s: Stepper, tally: Record) -> None:
    """EVALUATE JACOBIAN: CALL FY(-a0 h), and factor the corrector's matrix."""
    now, n = s.now, len(s.f)
    tally.fy += 1
    factor = -COEFFICIENTS[now.method, now.order, 0] * now.h
    _call_scaled(s, now.fy, factor, s.fy.reshape(s.fy.size), tally)
    for i in range(n):
        for j in range(n):
            s.newton[i, j] = s.fy[i, j]
        s.newton[i, i] += 1.0
    decompose(s.newton, s.pivots)


@inlined
def _call_scaled(s: Stepper, handle: int, factor: float, out: Floats, tally: Record) -> None:
    takes_factor = s.now.takes_factor
    if takes_factor:
        s.par[-1] = factor
    if call_model(handle, s.now.x, s.y[0, : len(s.f)], s.par, out) != ACCEPTED:
        tally.outcome = MODEL_STOPPED
    if not takes_factor:
        for i in range(len(out)):
            out[i] *= factor
