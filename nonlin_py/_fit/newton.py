"""Newton's method, for the last digits where the Taylor-series correction cannot give them.

That correction ignores the curvature of the model and of the constraints. Where the residuals are
large it overshoots in some directions, and a search stalls short of the minimum.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import RefusePoint

_STEPS = 8
_PROBE = 1e-6  # changes the residuals, or the parameter, by at most this share
_ROUNDING = 1e-14


def refine(linearise: Callable[[Floats], Floats], params: Floats) -> Floats:
    """Take Newton steps while they lessen the slope and do not raise the sum of squares."""
    with contextlib.suppress(RefusePoint, np.linalg.LinAlgError):
        here = linearise(params)
        effects = np.hypot.reduce(here, axis=0)
        norm, moving = effects[-1], np.flatnonzero(effects[:-1])
        sizes = np.where(params, np.abs(params), 1.0)
        axes = np.diag(np.fmin(norm / effects[:-1], 100.0 * sizes))[moving]

        def slope(triangle: Floats) -> Floats:
            return (axes @ triangle[:, :-1].T / norm) @ (triangle[:, -1] / norm)

        def curvature(axis: Floats) -> Floats:
            ahead, behind = linearise(params + _PROBE * axis), linearise(params - _PROBE * axis)
            return (slope(ahead) - slope(behind)) / (2.0 * _PROBE)

        for _ in range(_STEPS):
            hessian = np.array([curvature(axis) for axis in axes])
            trial = params - np.linalg.solve(hessian, slope(here)) @ axes
            if not np.isfinite(trial).all():
                break
            there = linearise(trial)
            no_higher = np.hypot.reduce(there[:, -1]) <= norm * (1.0 + _ROUNDING)
            if not (no_higher and np.abs(slope(there)).max() < 0.5 * np.abs(slope(here)).max()):
                break
            params, here = trial, there
    return params
