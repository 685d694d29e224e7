"""Read the argument `constraints`."""

from collections.abc import Iterable, Mapping

from legacyfit._errors import InputError
from legacyfit._formula import Formula, parse
from legacyfit._formula.program import refuse_unknown_names

Formulas = str | Iterable[str] | None

_COMPARISONS = ("<", ">", "≤", "≥", "!=")


def read_constraints(constraints: Formulas, names: tuple[str, ...]) -> tuple[Formula, ...]:
    """Return formulas in the parameters `names` that are to be zero."""
    if constraints is None:
        return ()
    listed = isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping)
    return tuple(_read_one(text, names) for text in (constraints if listed else [constraints]))


def _read_one(text: object, names: tuple[str, ...]) -> Formula:
    if not isinstance(text, str):
        wanted = "formulas such as 'a - b = 64'"
        raise InputError(f"constraints must be {wanted}, not {type(text).__name__}")
    formula = parse(text, "the constraint")
    operation = formula.steps[formula.root].operation
    if operation == "==":
        formula = parse(text.replace("==", "="), "the constraint")
    elif operation.startswith(_COMPARISONS) or operation in ("and", "or", "not"):
        raise InputError(
            f"the constraint {text!r} is not one equation; odrpack95_py.fit takes bounds"
        )
    refuse_unknown_names(formula, (), names)
    if not formula.all_names:
        raise InputError(f"the constraint {text!r} names no parameter")
    return formula
