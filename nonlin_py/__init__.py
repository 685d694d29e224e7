"""NONLIN and DMINV (Stilson 1976): nonlinear least squares with equality constraints."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from nonlin_py._fit import fit
    from nonlin_py._original import dminv, nonlin
    from nonlin_py._original.result import NonlinResult

__all__ = ["NonlinResult", "dminv", "fit", "nonlin"]

__getattr__, __dir__ = _lazy_names(
    __name__,
    {
        "NonlinResult": "_original.result",
        "dminv": "_original",
        "fit": "_fit",
        "nonlin": "_original",
    },
)
