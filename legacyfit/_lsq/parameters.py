"""The parameters of a fit."""

from typing import NamedTuple

from legacyfit._checks import Floats


class Parameters(NamedTuple):
    """An open bound is infinite. A fixed parameter has equal bounds; `free` counts the others."""

    names: tuple[str, ...]
    start: Floats
    lower: Floats
    upper: Floats
    free: int
