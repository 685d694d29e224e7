"""Run something compiled and interpreted, and compare the results exactly."""

import numpy as np

from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode


def both_ways(work):
    with using_mode(COMPILED):
        compiled = work()
    with using_mode(INTERPRETED):
        return compiled, work()


def bits_of(result):
    """Every public attribute of a result. IEEE 754 leaves the sign of a NaN open."""
    names = [name for name in dir(result) if not name.startswith("_")]
    values = {name: getattr(result, name) for name in names}
    return {name: exactly(value) for name, value in values.items() if not callable(value)}


def exactly(value):
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple | list):
        return [exactly(item) for item in value]
    return repr(value) if isinstance(value, str | int | float) else type(value).__name__
