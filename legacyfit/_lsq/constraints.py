"""Equality constraints on the parameters."""

from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._formula import Program


class Constraints(NamedTuple):
    """Formulas that are to be zero. One that names a local parameter holds in every group."""

    texts: tuple[str, ...]
    program: Program
    columns: Ints  # the parameters that the program takes
    targets: Floats  # zeros; a profile moves the last
    used: frozenset[str]  # the names in the formulas
