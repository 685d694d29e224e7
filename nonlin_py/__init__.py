"""NONLIN and DMINV (Stilson 1976): nonlinear least squares with equality constraints."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from nonlin_py._fit import fit
    from nonlin_py._original import dminv, nonlin

__all__ = ["dminv", "fit", "nonlin"]

__getattr__, __dir__ = _lazy_names(
    __name__, {"dminv": "_original", "fit": "_fit", "nonlin": "_original"}
)
