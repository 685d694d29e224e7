"""The result of every `fit`: `FitResult`, over functions of plain numbers.

| Job | Modules |
|---|---|
| The numbers | `findings`, from the engine by `making` |
| What was fitted | `overview` and `description`, from the spec |
| What follows from those alone | `derived`, `comparison`, `report`, `text` with `layout` |
| The curves and their points | `fit`, with `series` and `scatter` |
| What needs the curves | `bands`, `profiles`, `inverse` with `roots` |
| Pictures and tables of the curve | `sampling`, `plot` |
| Storing | `plain`, with `stored_model` and `format_1` |
"""

from legacyfit._result.comparison import Comparison
from legacyfit._result.fit_result import (
    FitResult,
    compare,
    curve_columns,
    failed_result,
    fit_posed,
    load,
    quantile,
    result_of,
    set_titles,
)
from legacyfit._result.fitted import Fitted

__all__ = [
    "Comparison",
    "FitResult",
    "Fitted",
    "compare",
    "curve_columns",
    "failed_result",
    "fit_posed",
    "load",
    "quantile",
    "result_of",
    "set_titles",
]
