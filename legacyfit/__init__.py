"""What the four ports share: the result of a fit, many fits at once, and the exceptions."""

import typing as _typing

from legacyfit._lazy import lazy_names as _lazy_names

if _typing.TYPE_CHECKING:
    from legacyfit._errors import InputError, RefusePoint, StopFit
    from legacyfit._many import fit_many
    from legacyfit._result import FitResult, compare, load
    from legacyfit._result.fit_results import FitResults
    from legacyfit._table import read_table

__version__ = "0.2.0"
__all__ = [
    "FitResult",
    "FitResults",
    "InputError",
    "RefusePoint",
    "StopFit",
    "compare",
    "fit_many",
    "load",
    "read_table",
]

__getattr__, __dir__ = _lazy_names(
    __name__,
    {
        "FitResult": "_result",
        "FitResults": "_result.fit_results",
        "InputError": "_errors",
        "RefusePoint": "_errors",
        "StopFit": "_errors",
        "compare": "_result",
        "fit_many": "_many",
        "load": "_result",
        "read_table": "_table",
    },
)
