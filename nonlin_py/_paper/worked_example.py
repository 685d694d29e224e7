"""Section 2.1.2 and Figure 2.1: one Taylor-series step and one of steepest descent.

This is no run of NONLIN. The author worked it with exact derivatives, so the layout is ours.
"""

import numpy as np

from legacyfit._checks import Floats
from nonlin_py._original import dminv

_X = np.array([1.0, 2.0, 3.0])
START = np.array([4.2, 0.8])
_RHO = 0.001
# The rows and the columns of Figure 2.1: values of theta 1 and of theta 2.
LEVELS = np.arange(58, 39, -2) / 10
RATES = np.arange(1, 11) / 10


def _model(b: Floats) -> Floats:
    """Eq. 2.11."""
    return b[0] + np.exp(b[1] * _X)


_Y = _model(np.array([5.0, 0.5]))


def steps() -> tuple[Floats, Floats, Floats]:
    """Return the Taylor-series point, the vector of steepest descent, and the point on it."""
    partials = np.array([np.ones(3), _X * np.exp(START[1] * _X)])
    slope = partials @ (_Y - _model(START))
    taylor = START + dminv(partials @ partials.T).inverse @ slope
    return taylor, slope, START + _RHO * slope


def two_steps() -> str:
    """Section 2.1.2."""
    taylor, slope, descent = steps()
    printed_descent = np.array([4.19, 0.5965])
    return "".join(
        f"{label:<32}{''.join(f'{value:14.6f}' for value in values)}\n"
        for label, values in (
            ("DATA", _Y),
            ("START", START),
            ("  SUM OF SQUARES", [sum_of_squares(START)]),
            ("TAYLOR-SERIES POINT", taylor),
            ("  SUM OF SQUARES", [sum_of_squares(taylor)]),
            ("DESCENT VECTOR", slope),
            ("DESCENT POINT", descent),
            ("THE SAME AS THE PAPER ROUNDS IT", printed_descent),
            ("  SUM OF SQUARES", [sum_of_squares(printed_descent)]),
        )
    )


def surface() -> str:
    """Figure 2.1."""
    lines = [
        "SUMS OF SQUARES SURFACE FOR MODEL (2.12): THETA 1 DOWN, THETA 2 ACROSS",
        "    " + "".join(f"{rate:13.1f}" for rate in RATES),
    ]
    for level in LEVELS:
        sums = (sum_of_squares(np.array([level, rate])) for rate in RATES)
        lines.append(f"{level:.1f}:" + "".join(f"{value:13.5E}" for value in sums))
    return "\n".join(lines) + "\n"


def sum_of_squares(b: Floats) -> float:
    """The surface at `b`."""
    return float(np.sum((_Y - _model(b)) ** 2))
