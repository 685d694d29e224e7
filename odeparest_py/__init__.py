"""odeparest and MULTISTEP (Hemker 1972): estimating the parameters of stiff ODEs."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from odeparest_py._fit import fit
    from odeparest_py._original import MultistepResult, OdeparestResult, multistep, odeparest
    from odeparest_py._petab import read_petab

__all__ = ["MultistepResult", "OdeparestResult", "fit", "multistep", "odeparest", "read_petab"]

__getattr__, __dir__ = _lazy_names(
    __name__,
    {
        "MultistepResult": "_original",
        "OdeparestResult": "_original",
        "fit": "_fit",
        "multistep": "_original",
        "odeparest": "_original",
        "read_petab": "_petab",
    },
)
