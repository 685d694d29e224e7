"""Read the values of options: lists, numbers, bounds and standard deviations."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._table.cells import NUMBER, shown
from legacyfit._table.numbers import number_of

Texts = Sequence[str] | None  # what an option was given, each time that it was used
Errors = dict[str, float | str]  # for each name, a standard deviation or the name of a column

_PIECE = re.compile(r"`[^`]*`|.", re.DOTALL)


def items(texts: Texts, separators: str = ",;") -> Iterator[str]:
    """Yield the items of lists, separated outside brackets and backticks."""
    for text in texts or ():
        parts, depth = [""], 0
        for piece in _PIECE.findall(text):
            depth += (piece in ("(", "[")) - (piece in (")", "]"))
            if depth == 0 and piece in separators:
                parts.append("")
            else:
                parts[-1] += piece
        if not (found := list(filter(None, map(str.strip, parts)))):
            raise InputError(f"the list {shown(text)} is empty")
        yield from found


def pairs(option: str, given: Iterable[str], form: str = "name=value") -> dict[str, str]:
    """Return the items ``name=value`` as a dictionary."""
    found: dict[str, str] = {}
    for item in given:
        left, _, value = map(str.strip, item.partition("="))
        if not (left and value):
            hint = "; decimals take a point" if item.isdigit() else ""
            raise InputError(f"{option}: {shown(item)} must have the form {form}{hint}")
        if name_of(left) in found:
            raise InputError(f"{option}: {shown(left)} is given twice")
        found[name_of(left)] = value
    return found


def name_of(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch("`[^`]+`", text) else text


def number(option: str, text: str) -> float:
    text = text.strip()
    if "," in text or not NUMBER.fullmatch(text) or math.isinf(number_of(text)):
        raise InputError(f"{option}: {shown(text)} is not a finite number")
    return number_of(text)


def start(texts: Texts) -> dict[str, float]:
    given = pairs("--start", items(texts))
    return {name: number(f"--start {name}", value) for name, value in given.items()}


def names(texts: Texts) -> list[str]:
    return list(map(name_of, items(texts)))


def interval(option: str, text: str) -> tuple[float | None, float | None]:
    """Read ``lower:upper``, with None for an open side."""
    if text.count(":") != 1:
        raise InputError(f"{option}: {shown(text)} must have the form lower:upper")
    lower, upper = (
        None if side.strip() in ("", open_end, f"+{open_end}") else number(option, side)
        for side, open_end in zip(text.split(":"), ("-inf", "inf"), strict=True)
    )
    return lower, upper


def bounds(texts: Texts) -> dict[str, tuple[float | None, float | None]]:
    given = pairs("--bounds", items(texts), "name=lower:upper")
    return {name: interval(f"--bounds {name}", text) for name, text in given.items()}


def errors(option: str, texts: Texts, names: Sequence[str]) -> Errors:
    """Read standard deviations. One without a name before it is for all `names`."""
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return dict.fromkeys(names, column_or_number(option, texts[0]))
    given = pairs(option, items(texts), "name=column or name=number")
    for name in given:
        if name not in names:
            raise InputError(
                f"{option}: {shown(name)} is not one of {', '.join(names)}{suggestion(name, names)}"
            )
    return {name: column_or_number(option, text) for name, text in given.items()}


def error_columns(*given: float | str) -> list[str]:
    return [error for error in given if isinstance(error, str)]


def column_or_number(option: str, text: str) -> float | str:
    return number(option, text) if NUMBER.fullmatch(text.strip()) else name_of(text)
