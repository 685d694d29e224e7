"""The value and the standard error of a formula in the parameters, by the delta method."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._formula import compile_formulas, parse
from legacyfit._result.text import listed

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

# A name, bare or in backquotes, with any label in brackets.
_NAME = re.compile(r"(?:`([^`]+)`|(?<![\w.])([^\W\d]\w*))(?:\[([^\]]*)\])?")


def derive(result: "FitResult", text: str, group: Any) -> tuple[float, float]:
    """`FitResult.derive`."""
    if not isinstance(text, str):
        raise InputError(f"derive takes a formula such as 'log(2)/k', not {type(text).__name__}")
    formula = parse(_NAME.sub(_quoted, text))
    formula = formula.right if formula.response and formula.right else formula  # "life = 1/k"
    label = _label(result, group)
    names = [name for name in formula.all_names if name != "pi" or name in result.names]
    places = [_place(result, name, label) for name in names]
    program = compile_formulas((formula,), (), tuple(names))
    with np.errstate(all="ignore"):
        value, *partials = program.evaluate(np.empty(0), result.params[places], "f", "fp")[:, 0]
    slopes = np.zeros((result.params.size, 1))
    np.add.at(slopes[:, 0], places, partials)
    return float(value), float(result._uncertainty.of_functions(slopes, result.fixed)[0])


def _quoted(match: re.Match[str]) -> str:
    if match[3] is None:
        return match[0]
    label = match[3].strip().strip("'\"")
    return f"`{match[1] or match[2]}[{label}]`"


def _label(result: "FitResult", group: Any) -> Any:
    """The names usually show that the group exists, so a result without its model can tell."""
    if group is None or any(name.endswith(f"[{group}]") for name in result.names):
        return group
    return result._model().spec.groups.labels[result._group_index(group)]


def _place(result: "FitResult", name: str, label: Any) -> int:
    for known in [name] if label is None else [name, f"{name}[{label}]"]:
        if known in result.names:
            return result.names.index(known)
    if local := [known for known in result.names if known.startswith(f"{name}[")]:
        raise InputError(f"{name!r} has a value in each group; give group, or write {local[0]}")
    hint = suggestion(name, result.names)
    raise InputError(f"{name!r} is not a parameter ({listed(result.names)}){hint}")
