"""Hartley's modified Gauss-Newton search."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from nonlin_py._kernels.endings import IMPROVED, NO_TAYLOR_STEP
from nonlin_py._kernels.surface import Surface, try_step
from nonlin_py._kernels.taylor import parabola_vertex

_HALVINGS = 10


@routine
def gauss(surface: Surface, b: Floats, ss: float, delta: Floats) -> tuple[int, float]:
    """GAUSS from statement 43 on, a page that is lost: rebuilt from section 2.2 and the tables.

    Only the parabola's vertex is ever taken, wherever it lies. `delta` is left as halved, and not
    multiplied by V; that is what the convergence test sees.
    """
    for _ in range(_HALVINGS + 1):
        at_half = try_step(surface, b, 0.5, delta)
        at_end = try_step(surface, b, 1.0, delta)
        vertex = parabola_vertex(ss, at_half, at_end)
        if math.isfinite(vertex):
            at_vertex = try_step(surface, b, vertex, delta)
            if at_vertex < ss:
                return IMPROVED, at_vertex
        for i in range(delta.size):
            delta[i] *= 0.5
    return NO_TAYLOR_STEP, ss
