"""Read the values of options: lists, numbers, bounds and priors."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._table.cells import NUMBER, number_of, shown

Texts = Sequence[str] | None  # what an option was given, each time that it was used
Range = tuple[float | None, float | None]

_PIECE = re.compile(r"`[^`]*`|.", re.DOTALL)
# A name and "=", but not the start of a formula such as "1 + (x >= 2)".
_NAMED = re.compile(r"\s*(`[^`]+`|[^<>!=]+)=(?!=)")
_PRIOR = re.compile(r"(.+)=(.+?)(?:\+/?-|±)(.+)", re.DOTALL)


def items(texts: Texts, separators: str = ",;") -> Iterator[str]:
    """Yield the items of lists, separated outside brackets and backticks."""
    for text in texts or ():
        parts = [""]
        depth = 0
        for piece in _PIECE.findall(text):
            if piece in ("(", "["):
                depth += 1
            elif piece in (")", "]"):
                depth -= 1
            if depth == 0 and piece in separators:
                parts.append("")
            else:
                parts[-1] += piece
        found = [part.strip() for part in parts if part.strip()]
        if not found:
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


def by_name(option: str, texts: Texts, names: Sequence[str]) -> dict[str, str]:
    """Read a value for each of some `names`. One without a name before it is for all of them."""
    if is_for_all(texts):
        [text] = texts or ()
        return dict.fromkeys(names, text.strip())
    given = pairs(option, items(texts))
    for name in given:
        if name not in names:
            hint = suggestion(name, names)
            raise InputError(f"{option}: {shown(name)} is not one of {', '.join(names)}{hint}")
    return given


def is_for_all(texts: Texts) -> bool:
    return texts is not None and len(texts) == 1 and not _NAMED.match(texts[0])


def name_of(text: str) -> str:
    text = text.strip()
    if re.fullmatch("`[^`]+`", text):
        return text[1:-1]
    return text


def names(texts: Texts) -> list[str]:
    return list(map(name_of, items(texts)))


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(text.strip()) is not None


def number(option: str, text: str) -> float:
    text = text.strip()
    if "," in text or not is_number(text) or math.isinf(number_of(text)):
        raise InputError(f"{option}: {shown(text)} is not a finite number")
    return number_of(text)


def count(option: str, text: str, hint: str = "") -> int:
    if not text.isdecimal():
        raise InputError(f"{option} takes a count, not {shown(text)}{hint}")
    return int(text)


def start(texts: Texts) -> dict[str, float]:
    given = pairs("--start", items(texts))
    return {name: number(f"--start {name}", value) for name, value in given.items()}


def interval(option: str, text: str) -> Range:
    """Read ``lower:upper``, with None for an open side."""
    if text.count(":") != 1:
        raise InputError(f"{option}: {shown(text)} must have the form lower:upper")
    lower, upper = text.split(":")
    return _side(option, lower, ("", "-inf")), _side(option, upper, ("", "inf", "+inf"))


def _side(option: str, text: str, open_ends: Sequence[str]) -> float | None:
    if text.strip() in open_ends:
        return None
    return number(option, text)


def bounds(texts: Texts) -> dict[str, Range]:
    given = pairs("--bounds", items(texts), "name=lower:upper")
    return {name: interval(f"--bounds {name}", text) for name, text in given.items()}


def priors(texts: Texts) -> dict[str, tuple[float, float]]:
    found = {}
    for item in items(texts):
        match = _PRIOR.fullmatch(item)
        if match is None:
            form = "formula=mean+-sd, as in log10(k)=-1+-0.5"
            raise InputError(f"--prior: {shown(item)} must have the form {form}")
        formula, mean, deviation = map(str.strip, match.groups())
        if formula in found:
            raise InputError(f"--prior: {shown(formula)} is given twice")
        found[formula] = number("--prior", mean), number("--prior", deviation)
    return found
