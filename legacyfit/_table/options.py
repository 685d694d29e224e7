"""Check what a user says about a table, in the commands' options or `read_table`'s arguments."""

import re
from typing import Any

from legacyfit._errors import InputError, Option
from legacyfit._table.cells import Dialect

CHOICES = {
    "decimal": {"point": ".", "comma": ","},
    "delimiter": {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "},
    "dates": {order: order for order in ("dmy", "mdy", "ymd")},
    "clock": {clock: clock for clock in ("h:m", "m:s")},
    "clock_kind": {kind: kind for kind in ("elapsed", "same-day", "overnight")},
}


def read_dialect(**given: Any) -> Dialect:
    """Take the fields of a `Dialect` as users spell them; None is the default."""
    given = {name: value for name, value in given.items() if value is not None}
    for name in CHOICES.keys() & given.keys():
        choices = CHOICES[name]
        given[name] = choices.get(str(given[name]), given[name])
        if given[name] not in choices.values():
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {given[name]!r}")
    if isinstance(given.get("header"), str):
        given["header"] = given["header"].split(",")
    for name in {"header", "missing", "where"} & given.keys():
        many = [given[name]] if isinstance(given[name], str | int | float) else given[name]
        given[name] = tuple(str(one).strip() for one in many)
    if "sheet" in given:
        given["sheet"] = str(given["sheet"])
    if "lines" in given:
        given["lines"] = _parts(str(given["lines"]))
    return Dialect(**given)


def _parts(text: str) -> tuple[tuple[int, int | None], ...]:
    parts: list[tuple[int, int | None]] = []
    end = 0.0
    for item in text.split(","):
        first, last = _range(item)
        if first <= end or (last is not None and last < first):
            raise InputError(Option("lines", text), " must be rising ranges, such as 5:20,31:")
        parts.append((first, last))
        end = float("inf") if last is None else last
    return tuple(parts)


def _range(text: str) -> tuple[int, int | None]:
    """Return the first and the last line; the first is 0 if `text` is no range."""
    match = re.fullmatch(r"\s*([0-9]{0,12})(?:[:-]([0-9]{0,12}))?\s*", text)
    if match is None:
        return 0, None
    first = int(match[1] or 1)
    if match[2] is None:
        return first, first
    return first, int(match[2]) if match[2] else None
