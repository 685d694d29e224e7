"""ODRPACK95 (Zwolak, Boggs and Watson 2007): orthogonal distance regression with bounds."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from odrpack95_py._fit import fit
    from odrpack95_py._original import OdrResult, odr

__all__ = ["OdrResult", "fit", "odr"]

__getattr__, __dir__ = _lazy_names(
    __name__, {"OdrResult": "_original", "fit": "_fit", "odr": "_original"}
)
