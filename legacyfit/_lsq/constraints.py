"""Equality constraints on the parameters."""

from typing import NamedTuple

from legacyfit._formula import Program


class Constraints(NamedTuple):
    """Formulas that are to be zero. One that names a local parameter holds in every group."""

    texts: tuple[str, ...]
    program: Program
    used: frozenset[str]  # the names in them
