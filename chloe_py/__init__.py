"""CHLOE, MERSON and MATINV (Bradley 1972): fitting differential equations to data."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from chloe_py._fit import fit
    from chloe_py._original import chloe, matinv, merson
    from chloe_py._original.results import ChloeResult, MatinvResult, MersonResult

__all__ = ["ChloeResult", "MatinvResult", "MersonResult", "chloe", "fit", "matinv", "merson"]

__getattr__, __dir__ = _lazy_names(
    __name__,
    {
        "ChloeResult": "_original.results",
        "MatinvResult": "_original.results",
        "MersonResult": "_original.results",
        "chloe": "_original",
        "fit": "_fit",
        "matinv": "_original",
        "merson": "_original",
    },
)
